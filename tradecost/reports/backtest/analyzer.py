"""Recording a run from inside Backtrader."""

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
from tradecost.sizers import PlainSizer, TradeCostSizer, opinion_of, sizer_of

_WAITING = (Reason.WARMING_UP, Reason.EMPTY)


class TradeCostAnalyzer(bt.Analyzer):
    """Measures a strategy that uses a `TradeCostSizer`, on any broker."""

    params = (
        ("risk_free", 0.0),  # A yearly rate.
        ("benchmark", None),  # A Series of prices by date.
    )

    _result: Result | None = None
    _why_no_result = "the strategy gave its sizer no weights to trade; is there too little history?"

    def start(self) -> None:
        self._days: dict[date, tuple[float, ...]] = {}
        self._heard = Ledger()
        self._late_fills: list[Fill] = []
        self._opening_fund_value: float = self.strategy.broker.fundvalue

    def notify_fund(self, cash: float, value: float, fundvalue: float, shares: float) -> None:
        # This comes before the strategy's turn, so the opening fees are not in it yet.
        if not self._has_begun:
            self._opening_fund_value = fundvalue
        if self._late_fills:
            self._amend_last_day()

    def notify_order(self, order: bt.Order) -> None:
        if broker_of(self.strategy).ledger:
            return
        symbol = Market.of(self.strategy).symbol(order.data)
        for part in order.executed.iterpending():
            day = Market.of(self.strategy).date(order.data, part.dt)
            fill = Fill(
                date=day, symbol=symbol, shares=part.size, price=part.price, fee=part.comm, order=order.ref
            )
            self._heard.fills.append(fill)
            if self._days and next(reversed(self._days)) == day:
                self._late_fills.append(fill)

    def next(self) -> None:
        sizer = sizer_of(self.strategy)
        if (weights := opinion_of(sizer)) is None or not self._has_begun:
            return
        quotes, broker, seen = Market.of(self.strategy).quotes(), broker_of(self.strategy), sizer.snapshot
        if seen and seen.portfolio.prices is broker.prices_at(quotes) and _is_unchanged(seen, sizer):
            self._account, value, distance = seen.portfolio, seen.portfolio.value, seen.drift
        else:
            self._account = account = portfolio_at(quotes, broker)
            if broker.cash_owed:
                # Until it is paid, a withdrawal is still part of the account.
                self._account = account = account.replace(cash=self.strategy.broker.getcash())
            value, distance = account.value, _distance(account, weights)
        growth = self.strategy.broker.fundvalue / self._opening_fund_value
        self._days[quotes.date] = value, self.strategy.broker.getcash(), distance, growth
        self._weights = weights

    def _amend_last_day(self) -> None:
        """Under cheat-on-close, Backtrader books a day's fills only after that day has been measured."""
        day, (value, cash, _, growth) = self._days.popitem()
        sizer, shares = sizer_of(self.strategy), dict(self._account.shares)
        for fill in self._late_fills:
            shares[fill.symbol] = shares.get(fill.symbol, 0.0) + fill.shares
            cash -= fill.shares * fill.price + fill.fee
        self._late_fills.clear()
        self._account = account = self._account.replace(shares=shares, cash=cash)
        # The strategy's own fills may have changed its weights. Any that it gave today do not count yet.
        weights = sizer.weights if sizer.decisions[-1].date <= day else None
        distance = _distance(account, self._weights if weights is None else weights)
        self._days[day] = account.value, cash, distance, growth * account.value / value if value else growth

    def stop(self) -> None:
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
                # A broker's own ledger also has external fees, and the fills of the last bar.
                ledger=broker_of(self.strategy).ledger or self._heard,
                decisions=sizer.decisions,
                refusals=sizer.refusals,
                fallbacks=vars(self.strategy).get("fallbacks", ()),
                delta=delta_of(sizer.p.trigger) if sizer.p.trigger else sizer.p.delta,
                gamma=None if sizer.p.objective or isinstance(sizer, PlainSizer) else sizer.p.gamma,
            )
        elif any(decision.reason == Reason.EMPTY for decision in sizer_of(self.strategy).decisions):
            self._why_no_result = (
                "the account is empty on every bar: it starts with nothing, and gets no deposit"
            )

    @property
    def _has_begun(self) -> bool:
        """Whether the sizer has had weights to trade, and money to trade them with."""
        if self._days:
            return True
        sizer = sizer_of(self.strategy)
        return sizer.weights is not None and sizer.decisions[-1].reason not in _WAITING

    @property
    def result(self) -> Result:
        """The record of the finished run."""
        if self._result is None:
            raise InputError(self._why_no_result)
        return self._result

    def get_analysis(self) -> dict[str, Any]:
        """The figures by name, or nothing if there were never any weights."""
        return asdict(self._result.figures) | asdict(self._result.statistics) if self._result else {}


def _distance(account: Portfolio, weights: Mapping[str, float]) -> float:
    return account.distance(weights) if account.value else nan


def _is_unchanged(seen: Snapshot, sizer: TradeCostSizer) -> bool:
    """On most bars nothing trades, and what the sizer has measured still holds."""
    same_cash = seen.portfolio.cash == sizer.broker.getcash()
    return same_cash and seen.weights is sizer.weights and not sizer.decisions[-1].plan
