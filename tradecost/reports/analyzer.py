"""Recording a run from inside Backtrader."""

from dataclasses import asdict
from datetime import date
from typing import Any

import backtrader as bt
import pandas as pd

from tradecost.brokers.ledger import Fill, Ledger
from tradecost.data.market import Market
from tradecost.errors import InputError
from tradecost.reports.result import Result
from tradecost.sizers.records import Reason
from tradecost.sizers.sizer import sizer_of
from tradecost.sizers.snapshots import current_portfolio


class TradeCostAnalyzer(bt.Analyzer):
    """Measures a strategy that uses a `TradeCostSizer`, on any broker."""

    _result: Result | None = None

    def start(self) -> None:
        self._days: dict[date, tuple[float, float, float]] = {}
        self._heard = Ledger()

    def notify_order(self, order: bt.Order) -> None:
        symbol = Market.of(self.strategy).symbol(order.data)
        for part in order.executed.iterpending():
            day = date.fromordinal(int(part.dt))
            fill = Fill(
                date=day, symbol=symbol, shares=part.size, price=part.price, fee=part.comm, order=order.ref
            )
            self._heard.fills.append(fill)

    def next(self) -> None:
        sizer, market = sizer_of(self.strategy), Market.of(self.strategy)
        if sizer.weights is None or sizer.decisions[-1].reason == Reason.WARMING_UP:
            return
        quotes = market.quotes()
        portfolio = current_portfolio(market, self.strategy.broker, quotes)
        self._days[quotes.date] = portfolio.value, portfolio.cash, portfolio.distance(sizer.weights)

    def stop(self) -> None:
        if self._days:
            sizer, dates = sizer_of(self.strategy), pd.DatetimeIndex(list(self._days), name="date")
            self._result = Result(
                daily=pd.DataFrame(
                    list(self._days.values()), index=dates, columns=["value", "cash", "distance"]
                ),
                # A broker's own ledger also has external fees, and the fills of the last bar.
                ledger=getattr(self.strategy.broker, "ledger", self._heard),
                decisions=sizer.decisions,
                refusals=sizer.refusals,
            )

    @property
    def result(self) -> Result:
        """The record of the finished run."""
        if self._result is None:
            raise InputError("the strategy gave its sizer no weights to trade; is there too little history?")
        return self._result

    def get_analysis(self) -> dict[str, Any]:
        """The figures by name, or nothing if there were never any weights."""
        return asdict(self._result.figures) if self._result else {}
