"""The statistics of Valle's Appendix D, with years taken from the dates and not from a count of bars."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradecost.core import VALUE_DUST, Floats, number
from tradecost.data import LONGEST_GAP, bars_a_year, trading_days
from tradecost.errors import InputError

_DAYS_A_YEAR = 365.25
_USUAL_WITHIN = 0.01  # Of the whole span.


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """Yearly figures of the bars' time-weighted returns. One is None where it is undefined."""

    cagr: float | None
    volatility: float | None
    sharpe: float | None
    sortino: float | None
    max_drawdown: float
    excess_return: float | None = None
    """The CAGR less the benchmark's."""
    tracking_error: float | None = None
    information_ratio: float | None = None


def statistics_of(
    growth: "pd.Series[float]", risk_free: float, benchmark: "pd.Series[float] | None"
) -> Statistics:
    """`growth` is that of 1 before the first day's trades, so their fees are part of the first return."""
    years, yearly = years_spanned(growth.index), _returns_a_year(growth.index)
    path = np.array([1.0, *growth])
    values = np.delete(path, 1)
    returns = np.divide(values[1:], values[:-1], out=np.ones(len(growth) - 1), where=values[:-1] > 0) - 1
    excess = returns - ((1 + number(risk_free, "risk_free", least=-1)) ** (1 / yearly) - 1)
    downside = math.sqrt(yearly * (np.minimum(excess, 0) ** 2).mean()) if len(returns) else None
    relative: dict[str, float | None] = {}
    if benchmark is not None:
        index = _aligned(benchmark, growth)
        active, ours, theirs = (
            returns - (index[1:] / index[:-1] - 1),
            _cagr(values, years),
            _cagr(index, years),
        )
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


def years_spanned(dates: pd.Index) -> float:
    """From the first date to the last."""
    return float((dates[-1] - dates[0]).days) / _DAYS_A_YEAR


def _returns_a_year(dates: pd.Index) -> float:
    """The usual number for the bar size, such as 252, unless the dates contradict it."""
    usual, returns, years = bars_a_year(dates), len(dates) - 1, years_spanned(dates)
    # In a short run, one weekend or holiday more or less says nothing about the market's calendar.
    tolerance = max(LONGEST_GAP / _DAYS_A_YEAR, _USUAL_WITHIN * years)
    return usual if abs(returns / usual - years) <= tolerance else returns / years


def _aligned(benchmark: "pd.Series[float]", growth: "pd.Series[float]") -> Floats:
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
