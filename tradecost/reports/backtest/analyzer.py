"""The Backtrader analyzer that records a backtest bar by bar, and builds its `Result`."""

from collections.abc import Mapping
from dataclasses import asdict
from datetime import date
from math import nan
from typing import Any

import backtrader as bt
import pandas as pd

from tradecost.accounting import Fill, Ledger
from tradecost.brokers import broker_of, portfolio_at
from tradecost.core import Portfolio
from tradecost.data import Market
from tradecost.errors import InputError
from tradecost.policy import Reason, Snapshot, delta_of
from tradecost.reports.backtest.result import Result
from tradecost.reports.backtest.statistics import statistics_of
from tradecost.sizers import PlainSizer, TradeCostSizer, latest_weights, sizer_of

_NOT_STARTED = (Reason.WARMING_UP, Reason.EMPTY)
_ALWAYS_EMPTY = "the account is empty on every bar: it starts with nothing, and gets no deposit"


class TradeCostAnalyzer(bt.Analyzer):
    """Records a strategy's value, fees and distance from its ideal weights, on any broker.

    The strategy must use a `TradeCostSizer`.

    Add it with `cerebro.addanalyzer(TradeCostAnalyzer)`, and read `result` after the run.

    Args:
        risk_free: The yearly risk-free rate for the Sharpe and Sortino ratios, such as 0.03.
        benchmark: A Series of prices by date, for the excess return, tracking error and information ratio.
    """

    params = (("risk_free", 0.0), ("benchmark", None))

    _result: Result | None = None
    _why_no_result = "the strategy gave its sizer no weights to trade; is there too little history?"

    def start(self) -> None:
        """Begin an empty record. Backtrader calls this before the first bar."""
        self._days: dict[date, tuple[float, ...]] = {}
        self._notified = Ledger()
        self._late_fills: list[Fill] = []
        self._opening_fund_value: float = self.strategy.broker.fundvalue

    def notify_fund(self, cash: float, value: float, fundvalue: float, shares: float) -> None:
        """Note the value that returns are measured from, and account for fills reported a bar late.

        Backtrader calls this on every bar.

        Args:
            cash: The broker's cash. Not used.
            value: The account's value. Not used.
            fundvalue: The value of one fund share, which deposits and withdrawals do not change.
            shares: The number of fund shares. Not used.
        """
        # Measure returns from the fund value just before the first trades, so their fees count as a loss.
        if not self._has_begun:
            self._opening_fund_value = fundvalue
        if self._late_fills:
            self._amend_last_day()

    def notify_order(self, order: bt.Order) -> None:
        """Record an order's new fills, unless the broker keeps a ledger itself.

        Args:
            order: The Backtrader order whose status has changed.
        """
        if broker_of(self.strategy).ledger:
            return
        symbol = Market.of(self.strategy).symbol(order.data)
        for part in order.executed.iterpending():
            day = Market.of(self.strategy).date(order.data, part.dt)
            fill = Fill(
                date=day, symbol=symbol, shares=part.size, price=part.price, fee=part.comm, order=order.ref
            )
            self._notified.fills.append(fill)
            if self._days and next(reversed(self._days)) == day:
                self._late_fills.append(fill)

    def next(self) -> None:
        """Record this bar's account value, cash, distance from the ideal weights and cumulative return.

        Nothing is recorded until the sizer has had weights to trade.
        """
        sizer = sizer_of(self.strategy)
        if (weights := latest_weights(sizer)) is None or not self._has_begun:
            return
        quotes, broker, snapshot = Market.of(self.strategy).quotes(), broker_of(self.strategy), sizer.snapshot
        if snapshot and _is_unchanged(snapshot, sizer, broker.prices_at(quotes)):
            self._account, value, distance = snapshot.portfolio, snapshot.portfolio.value, snapshot.drift
        else:
            self._account = account = portfolio_at(quotes, broker)
            if broker.cash_owed:
                # A withdrawal that has not been paid out yet still counts toward the account's value.
                self._account = account = account.replace(cash=self.strategy.broker.getcash())
            value, distance = account.value, _distance(account, weights)
        growth = self.strategy.broker.fundvalue / self._opening_fund_value
        self._days[quotes.date] = value, self.strategy.broker.getcash(), distance, growth
        self._weights = weights

    def _amend_last_day(self) -> None:
        """Correct the previous day's record to include its fills, which cheat-on-close reports a bar late."""
        day, (value, _, _, growth) = self._days.popitem()
        sizer, fees = sizer_of(self.strategy), sum(fill.fee for fill in self._late_fills)
        fills = [(fill.symbol, fill.shares, fill.price) for fill in self._late_fills]
        self._account = account = self._account.after(fills, fees=fees)
        self._late_fills.clear()
        # Use the sizer's latest weights only if they are no newer than the day being corrected.
        weights = sizer.weights if sizer.decisions[-1].date <= day else None
        distance = _distance(account, self._weights if weights is None else weights)
        growth = growth * account.value / value if value else growth
        self._days[day] = account.value, account.cash, distance, growth

    def stop(self) -> None:
        """Build the `result`. Backtrader calls this after the last bar.

        Raises:
            InputError: `risk_free` is not a rate, or the benchmark has no price for one of the days.
        """
        if self._days:
            sizer, account = sizer_of(self.strategy), self._account
            dates = pd.DatetimeIndex(list(self._days), name="date")
            daily = pd.DataFrame(list(self._days.values()), dates, ["value", "cash", "distance", "growth"])
            current = account.weights if account.value else {}
            holdings = {"shares": account.shares, "current_weight": current, "weight": sizer.weights or {}}
            table = pd.DataFrame({name: dict(column) for name, column in holdings.items()}, dtype=float)
            self._result = Result(
                daily=daily,
                holdings=table.fillna(0.0).sort_index(),
                statistics=statistics_of(daily["growth"], self.p.risk_free, self.p.benchmark),
                # Prefer the broker's ledger, which adds separately billed fees and the last bar's fills.
                ledger=broker_of(self.strategy).ledger or self._notified,
                decisions=sizer.decisions,
                refusals=sizer.refusals,
                fallbacks=vars(self.strategy).get("fallbacks", ()),
                delta=delta_of(sizer.p.trigger) if sizer.p.trigger else sizer.p.delta,
                gamma=None if sizer.p.objective or isinstance(sizer, PlainSizer) else sizer.p.gamma,
            )
        elif any(decision.reason == Reason.EMPTY for decision in sizer_of(self.strategy).decisions):
            self._why_no_result = _ALWAYS_EMPTY

    @property
    def _has_begun(self) -> bool:
        """Whether the sizer has had weights to trade, and money to trade them with."""
        if self._days:
            return True
        sizer = sizer_of(self.strategy)
        has_decided = bool(sizer.decisions) and sizer.decisions[-1].reason not in _NOT_STARTED
        return sizer.weights is not None and has_decided

    @property
    def result(self) -> Result:
        """The `Result` of the finished run.

        Raises:
            InputError: The strategy never gave any weights, or the account was empty on every bar.
        """
        if self._result is None:
            raise InputError(self._why_no_result)
        return self._result

    def get_analysis(self) -> dict[str, Any]:
        """Return the `Figures` and `Statistics` as one dict by name. It is empty if the run has no result."""
        return asdict(self._result.figures) | asdict(self._result.statistics) if self._result else {}


def _distance(account: Portfolio, weights: Mapping[str, float]) -> float:
    return account.distance(weights) if account.value else nan


def _is_unchanged(snapshot: Snapshot, sizer: TradeCostSizer, prices: Mapping[str, float]) -> bool:
    """Whether the account is as the sizer last saw it, so its distance from the weights can be reused."""
    if snapshot.portfolio.prices is not prices:
        return False
    same_cash = snapshot.portfolio.cash == sizer.broker.getcash()
    return same_cash and snapshot.weights is sizer.weights and not sizer.decisions[-1].plan
