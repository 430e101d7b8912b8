"""An account's running balances of shares and cash, updated by events such as fills and dividends."""

import math
from collections.abc import Iterable, Mapping

from tradecost.accounting import events
from tradecost.accounting.ledger import Ledger
from tradecost.core import SHARE_TOLERANCE, VALUE_DUST, Costs, FrozenNumbers, Future, by_symbol

DAYS_A_YEAR = 360  # Stock lenders divide a yearly borrow rate by 360 days.


def split_shares(shares: float, ratio: float) -> float:
    """The signed shares after a split. A holding of whole shares stays whole, and loses any fraction."""
    if not float(shares).is_integer():
        return shares * ratio
    return float(math.trunc(shares * ratio + math.copysign(SHARE_TOLERANCE, shares)))


class Book:
    """An account's shares and cash. Only `record` changes them, and `ledger` keeps the events for reports."""

    def __init__(self, costs: Costs, futures: Mapping[str, Future]) -> None:
        self.cash = 0.0
        """The cash includes the proceeds of short sales, and excludes the margin of futures."""
        self.shares: dict[str, float] = {}
        self.ledger = Ledger(external=costs.external, futures=futures)
        self._costs, self._futures = costs, futures
        self._settled_at: dict[str, float] = {}
        self._frozen: FrozenNumbers | None = None

    def frozen_shares(self) -> FrozenNumbers:
        """A read-only copy of the shares. It is reused until they change, as a backtest asks on every bar."""
        if self._frozen is None:
            self._frozen = by_symbol(self.shares, "share count")
        return self._frozen

    def replay(self, batch: Iterable[events.Event]) -> None:
        """Apply a batch of account events, such as fills and dividends, after sorting them by date."""
        for event in events.in_date_order(batch):
            self.record(event)

    def record(self, event: events.Event) -> None:
        """Apply one event to the shares and the cash. A corporate action in a symbol not held is ignored."""
        match event:
            case events.Fill(symbol=symbol, shares=shares, price=price):
                if symbol in self._futures:
                    self.record(events.Settlement(symbol, price, event.date))
                self._pay(self.spent(symbol, shares, price) + (0.0 if self._costs.external else event.fee))
                self._add_shares({symbol: shares})
                self.ledger.fills.append(event)
            case events.Transfer(day, amount):
                self._pay(-amount)
                self.ledger.cash_flows[day] = self.ledger.cash_flows.get(day, 0.0) + amount
            case events.Interest(day, amount):
                self._pay(amount)
                self.ledger.interest[day] = amount
            case events.CashInterest(day, amount):
                self._pay(-amount)
                self.ledger.cash_interest[day] = amount
            case events.Dividend(day, symbol, per_share) if symbol in self.shares:
                self._pay(-(amount := self.shares[symbol] * per_share))
                self.ledger.dividends[day] = self.ledger.dividends.get(day, 0.0) + amount
            case events.Split(_, symbol, ratio, price) if symbol in self.shares:
                held, self._frozen = self.shares.pop(symbol), None
                kept = held * ratio if price is None else split_shares(held, ratio)
                self._add_shares({symbol: kept})
                self._pay((kept - held * ratio) * (price or 0.0))
            case events.Settlement(symbol, price) if symbol in self._futures:
                held, rise = self.shares.get(symbol, 0.0), price - self._settled_at.get(symbol, price)
                self._pay(self.value_of(symbol, held, rise) - held * self.multiplier(symbol) * rise)
                self._settled_at[symbol] = price
            case events.Adjustment(cash, added):
                self._pay(-cash)
                self._add_shares(added)

    def value_of(self, symbol: str, shares: float, price: float) -> float:
        """What a position counts for in the account's value: its market value, or a future's margin."""
        future = self._futures.get(symbol)
        return abs(shares) * future.tied_up(price) if future else shares * price

    def values(self, prices: Mapping[str, float]) -> dict[str, float]:
        """What each position counts for in the account's value at these prices, by symbol."""
        values = {symbol: held * prices[symbol] for symbol, held in self.shares.items()}
        for symbol in filter(values.__contains__, self._futures):
            values[symbol] = self.value_of(symbol, self.shares[symbol], prices[symbol])
        return values

    def multiplier(self, symbol: str) -> float:
        return self._futures[symbol].multiplier if symbol in self._futures else 1.0

    def spent(self, symbol: str, shares: float, price: float) -> float:
        """The cash that a trade would take, before its fee. It is negative if the trade raises cash."""
        held = self.shares.get(symbol, 0.0) if symbol in self._futures else 0.0
        return self.value_of(symbol, held + shares, price) - self.value_of(symbol, held, price)

    def interest(self, prices: Mapping[str, float], days: int) -> float:
        """The borrow fee, in money, for holding the short stock positions for `days` at these prices."""
        if min(self.shares.values(), default=0.0) >= 0:
            return 0.0
        shorts = [symbol for symbol, held in self.shares.items() if held < 0 and symbol not in self._futures]
        yearly = sum(-self.shares[s] * prices[s] * self._costs.of(s).borrow_rate for s in shorts)
        return yearly * days / DAYS_A_YEAR

    def _pay(self, amount: float) -> None:
        self.cash = 0.0 if abs(self.cash - amount) <= VALUE_DUST * abs(amount) else self.cash - amount

    def _add_shares(self, added: Mapping[str, float]) -> None:
        self._frozen = None
        for symbol, shares in added.items():
            if held := self.shares.pop(symbol, 0.0) + shares:
                self.shares[symbol] = held
