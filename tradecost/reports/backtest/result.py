"""The record of a backtest, and the figures that sum it up."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tradecost.accounting import Fill, Ledger
from tradecost.core import Status
from tradecost.data import bars_a_year
from tradecost.errors import InputError
from tradecost.policy import Decision, Fallback, Refusal
from tradecost.reports.backtest.statistics import Statistics, bar_returns, years_spanned


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A backtest in numbers, counted from the first bar on which the sizer had weights to trade.

    Money is in the account's currency. Returns, distances and gaps are fractions, so 0.05 is 5%.

    Args:
        start: The date of the first bar that counts.
        end: The date of the last bar.
        bars: The number of bars from `start` to `end`.
        orders: The orders that filled, in whole or in part.
        orders_per_year: The filled orders, divided by the years that the backtest spans.
        annual_turnover: The share of the account replaced in a year: half the traded value over its value.
        mean_distance: The distance from the weights after each day's fills, averaged over the days on which
            the account was not empty.
        fees: All fees, whether they were paid from the account or billed outside it.
        external_fees: The part of `fees` that was billed outside the account, and is not in `final_value`.
        final_value: Cash and holdings on the last bar.
        total_return: The time-weighted return, in which a deposit is not a gain.
        net_deposits: Deposits less withdrawals.
        interest: The borrowing cost of short positions.
        rejected_orders: The orders that the broker refused.
        shrunk_orders: The buys that the broker cut down to the available cash.
        dividends: The dividends received, less those that short positions paid.
        cash_interest: The interest that the cash earned.
        unproven_plans: The plans sent when the solver's budget of work ran out, before they were proven.
        largest_unproven_gap: The most by which the cost of an unproven plan may exceed the least possible.
        timed_out_plans: The plans sent at the solver's time limit. They may differ from run to run.
        largest_timed_out_gap: The most by which the cost of a timed-out plan may exceed the least possible.
    """

    start: dt.date
    end: dt.date
    bars: int
    orders: int
    orders_per_year: float
    annual_turnover: float
    mean_distance: float
    fees: float
    external_fees: float
    final_value: float
    total_return: float
    net_deposits: float
    interest: float
    rejected_orders: int
    shrunk_orders: int
    dividends: float = 0.0
    cash_interest: float = 0.0
    unproven_plans: int = 0
    largest_unproven_gap: float = 0.0
    timed_out_plans: int = 0
    largest_timed_out_gap: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Result:
    """Everything that a backtest recorded. `figures` and `statistics` sum it up.

    Args:
        daily: By date, after that day's fills: the account's `value` and `cash`, its `distance` from the
            weights, and `growth`, which is what 1 invested at the start has become.
        holdings: By symbol, on the last bar: `shares`, their `current_weight`, and the strategy's `weight`.
        statistics: The yearly return and risk figures.
        ledger: Every fill, cash flow, dividend and interest payment.
        decisions: The sizer's decision on each bar, with its reason and any plan.
        refusals: The orders that the broker refused.
        fallbacks: The periods for which a selecting strategy found no new weights.
        delta: The drift that triggered trading, as of the last bar. None for a calendar or a band trigger.
        gamma: The distance allowed after trading, as of the last bar. None if the plans ignore gamma.
    """

    daily: pd.DataFrame
    holdings: pd.DataFrame
    statistics: Statistics
    ledger: Ledger
    decisions: list[Decision]
    refusals: list[Refusal]
    fallbacks: Sequence[Fallback] = ()
    delta: float | None = None
    gamma: float | None = None

    def __repr__(self) -> str:
        figures = self.figures
        return (
            f"<Result {figures.start} to {figures.end}: {figures.orders:,} orders, fees {figures.fees:,.0f}, "
            f"mean distance {figures.mean_distance:.2%}, final value {figures.final_value:,.0f}>"
        )

    def _repr_html_(self) -> str:
        # Import here to avoid a cycle: `reports.page` imports this module.
        from tradecost.reports.page import backtest_html

        return backtest_html(self)

    def write_report(
        self, path: str | PathLike[str], *, subject: str = "", baselines: Mapping[str, "Result"] | None = None
    ) -> None:
        """Write the backtest's HTML page, which works offline.

        Args:
            path: The file to write or replace.
            subject: A line of text to go under the page's title.
            baselines: Other results to compare with, each under the name that the page should show.

        Raises:
            InputError: The file cannot be written, or a baseline is named "tradecost".
        """
        from tradecost.reports.page import ExplainedRebalance, write_backtest

        results = {"tradecost": self, **(baselines or {})}
        if results["tradecost"] is not self:
            raise InputError("tradecost names this run, so a baseline needs another name")
        write_backtest(Path(path).expanduser(), subject, results, ExplainedRebalance.of(self))

    @cached_property
    def returns(self) -> "pd.Series[float]":
        """The account's return on each date, net of cash flows. These compound to `total_return`."""
        growth = self.daily["growth"]
        return pd.Series(bar_returns(growth.to_numpy()), growth.index, name="returns")

    @cached_property
    def fills(self) -> pd.DataFrame:
        """A DataFrame of the ledger's fills, with each one's date, symbol, signed shares, price and fee."""
        fills = pd.DataFrame(map(vars, self.ledger.fills), columns=[field.name for field in fields(Fill)])
        return fills.astype({"date": "datetime64[s]", "shares": float, "price": float, "fee": float})

    @cached_property
    def turnover(self) -> pd.Series:
        """The turnover of each fill, by date: half its traded value over that day's account value.

        A future counts with its margin, as it does in the weights.
        """
        traded = [fill for fill in self.ledger.fills if fill.order is not None]
        dates = pd.DatetimeIndex(np.array([fill.date for fill in traded], "datetime64[s]"), name="date")
        margins = {symbol: future.tied_up(1) for symbol, future in self.ledger.futures.items()}
        amounts = [abs(fill.shares) * fill.price * margins.get(fill.symbol, 1.0) for fill in traded]
        # An emptied account would inflate turnover, so divide by the day's withdrawal if that is larger.
        withdrawn = [-self.ledger.cash_flows.get(day.date(), 0.0) for day in self.daily.index]
        values = np.maximum(self.daily["value"].to_numpy(), withdrawn)
        return pd.Series(amounts, dates, float) / (2 * values[self.daily.index.get_indexer(dates, "nearest")])

    @cached_property
    def figures(self) -> Figures:
        """The backtest's totals: orders, fees, turnover, mean distance from the weights and final value."""
        value, dates = self.daily["value"], self.daily.index
        # Yearly rates count the first bar's own length too, so that twelve monthly bars make a whole year.
        years = years_spanned(dates) + 1 / bars_a_year(dates)
        growth = float(self.daily["growth"].iloc[-1])
        orders = len({fill.order for fill in self.ledger.fills} - {None})
        unproven, timed_out = self._gaps(Status.UNPROVEN), self._gaps(Status.TIME_LIMIT)
        return Figures(
            start=value.index[0].date(),
            end=value.index[-1].date(),
            bars=len(value),
            orders=orders,
            orders_per_year=orders / years,
            annual_turnover=float(self.turnover.sum()) / years,
            mean_distance=float(self.daily["distance"].mean()),
            fees=self.ledger.fees,
            external_fees=self.ledger.external_fees,
            final_value=float(value.iloc[-1]),
            total_return=growth - 1,
            net_deposits=math.fsum(self.ledger.cash_flows.values()),
            interest=math.fsum(self.ledger.interest.values()),
            dividends=math.fsum(self.ledger.dividends.values()),
            cash_interest=math.fsum(self.ledger.cash_interest.values()),
            rejected_orders=len(self.refusals),
            shrunk_orders=self.ledger.shrunk_orders,
            unproven_plans=len(unproven),
            largest_unproven_gap=max(unproven, default=0.0),
            timed_out_plans=len(timed_out),
            largest_timed_out_gap=max(timed_out, default=0.0),
        )

    def _gaps(self, status: Status) -> list[float]:
        return [each.plan.gap for each in self.decisions if each.plan and each.plan.status == status]
