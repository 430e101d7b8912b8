"""A backtest's return and risk statistics, such as CAGR, the Sharpe ratio and the maximum drawdown.

They follow Appendix D of Valle's paper on rebalancing, except that years are measured from the dates and not
from a count of bars.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradecost.core import VALUE_DUST, Floats, number
from tradecost.data import LONGEST_GAP, bars_a_year, trading_days
from tradecost.errors import InputError

_DAYS_A_YEAR = 365.25
_CALENDAR_TOLERANCE = 0.01
"""Annualise with the usual bars a year, such as 252, if that gives the backtest's length this closely.

The value is a fraction of the length that the dates give.
"""


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Yearly statistics of a backtest's time-weighted returns. Returns and risks are fractions.

    A statistic is None where it is undefined: with too few bars, no risk, or no benchmark for the last three.

    Args:
        cagr: The compound annual growth rate.
        volatility: The annualised standard deviation of the returns.
        sharpe: The annualised mean return above the risk-free rate, over `volatility`.
        sortino: The same mean return, over the deviation of the returns below the risk-free rate.
        max_drawdown: The largest fall from a peak, as a positive fraction of the peak.
        excess_return: The CAGR less the benchmark's CAGR.
        tracking_error: The annualised standard deviation of the returns less the benchmark's.
        information_ratio: The annualised mean return above the benchmark's, over `tracking_error`.
    """

    cagr: float | None
    volatility: float | None
    sharpe: float | None
    sortino: float | None
    max_drawdown: float
    excess_return: float | None = None
    tracking_error: float | None = None
    information_ratio: float | None = None


def statistics_of(
    growth: "pd.Series[float]", risk_free: float, benchmark: "pd.Series[float] | None"
) -> Statistics:
    """Compute return and risk statistics from the value, by date, of 1 invested before the first trades.

    The first bar spans no time and has only the opening fees, so it is merged into the second bar's return.
    """
    years, yearly = years_spanned(growth.index), _returns_a_year(growth.index)
    path = np.array([1.0, *growth])
    values = np.delete(path, 1)
    returns = np.where(values[:-1] > 0, bar_returns(values[1:]), 0.0)
    excess = returns - ((1 + number(risk_free, "risk_free", least=-1)) ** (1 / yearly) - 1)
    downside = math.sqrt(yearly * (np.minimum(excess, 0) ** 2).mean()) if len(returns) else None
    relative: dict[str, float | None] = {}
    if benchmark is not None:
        index = _benchmark_on_dates(benchmark, growth)
        active = returns - (index[1:] / index[:-1] - 1)
        ours, theirs = _cagr(values, years), _cagr(index, years)
        relative = {
            "excess_return": None if ours is None or theirs is None else ours - theirs,
            "tracking_error": _volatility(active, yearly),
            "information_ratio": _ratio(active, _volatility(active, yearly), yearly),
        }
    return Statistics(
        cagr=_cagr(values, years),
        volatility=_volatility(returns, yearly),
        sharpe=_ratio(excess, _volatility(returns, yearly), yearly),
        sortino=_ratio(excess, downside, yearly),
        max_drawdown=float((1 - path / np.maximum.accumulate(path)).max()),
        **relative,
    )


def bar_returns(growth: Floats) -> Floats:
    """Turn cumulative growth into each bar's return: [1.1, 1.21] gives [0.1, 0.1]. After ruin they are 0."""
    before = np.append(1.0, growth)[:-1]
    return np.asarray(np.divide(growth, before, out=np.ones(len(growth)), where=before != 0) - 1)


def years_spanned(dates: pd.Index) -> float:
    """The years from the first date to the last."""
    return float((dates[-1] - dates[0]).days) / _DAYS_A_YEAR


def _returns_a_year(dates: pd.Index) -> float:
    """The bars a year to annualise with: the usual number, such as 252, unless the dates contradict it."""
    usual, returns, years = bars_a_year(dates), len(dates) - 1, years_spanned(dates)
    # Allow a few days' slack, so that one holiday in a short backtest does not change the bars a year.
    tolerance = max(LONGEST_GAP / _DAYS_A_YEAR, _CALENDAR_TOLERANCE * years)
    return usual if abs(returns / usual - years) <= tolerance else returns / years


def _benchmark_on_dates(benchmark: "pd.Series[float]", growth: "pd.Series[float]") -> Floats:
    known = benchmark.dropna().sort_index()
    known = known.groupby(trading_days(known.index, "benchmark price")).last()
    prices = known.reindex(growth.index, method="ffill", tolerance=pd.Timedelta(days=LONGEST_GAP))
    if prices.hasnans:
        raise InputError(f"the benchmark has no price on {prices.index[prices.isna()][0]:%Y-%m-%d}")
    return np.array(prices, dtype=np.float64)


def _cagr(values: Floats, years: float) -> float | None:
    if not years:
        return None
    with np.errstate(over="ignore"):
        rate = np.power(values[-1] / values[0], 1 / years) - 1
    return float(rate) if np.isfinite(rate) else None


def _volatility(returns: Floats, yearly: float) -> float | None:
    return float(returns.std(ddof=1)) * math.sqrt(yearly) if len(returns) > 1 else None


def _ratio(returns: Floats, risk: float | None, yearly: float) -> float | None:
    return yearly * float(returns.mean()) / risk if risk and risk > VALUE_DUST else None
