"""The simulated venue: the `Venue` protocol over a simulated account and exchange, without any network."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import date, datetime, timedelta
from functools import partial
from itertools import takewhile

import pandas as pd

from tradecost.brokers import live
from tradecost.brokers.alpaca import ALPACA_RULES
from tradecost.testing.account import Account, SimulatedOrder
from tradecost.testing.exchange import DAILY_VOLUME, Bar
from tradecost.testing.simulator import Simulator

_STATUSES = {"pending_cancel": live.OrderStatus.CANCELLING, "canceled": live.OrderStatus.CANCELLED}


class SimulatedVenue:
    """Implements `live.Venue`, which documents each method, with the trading rules of Alpaca's paper service.

    Like Alpaca, it reports cash and fill prices to nine decimals. API keys, rate limits and network faults
    belong to the HTTP server, so this class has none.
    """

    name, rules = "Alpaca", ALPACA_RULES

    def __init__(self, simulator: Simulator) -> None:
        self.exchange, self.conditions, self.lock = simulator._exchange, simulator.conditions, simulator._lock
        self._account, self._actions = simulator.account, simulator._actions

    def close(self) -> None:
        """Do nothing, so that the account is still there for the next run."""

    @contextmanager
    def current_account(self) -> Iterator[Account]:
        """Lock the account for one request, after filling or ending the orders that are due by now."""
        with self.lock:
            self._account.process_orders()
            yield self._account

    def clock(self) -> live.MarketClock:
        session = self.exchange.session_at(now := self.exchange.now)
        next_open = next(hours.open for hours in self.exchange.sessions(now.date()) if hours.open > now)
        return live.MarketClock(now, session.open <= now, next_open, session.close)

    def calendar(self, start: date, end: date) -> list[live.MarketHours]:
        return list(takewhile(lambda hours: hours.open.date() <= end, self.exchange.sessions(start)))

    def account(self) -> live.AccountSummary:
        block = "trading_blocked" if self.conditions.blocked else None
        with self.current_account() as account:
            cash = round(account.reported_balances()[0], 9)
            return live.AccountSummary(account.id, cash, block, self.conditions.shorting_enabled)

    def positions(self) -> dict[str, live.Position]:
        with self.current_account() as account:
            held = account.reported_balances()[1]
            return {s: live.Position(float(held[s]), self.exchange.mark(s), is_stock=True) for s in held}

    def assets(self, symbols: Collection[str]) -> dict[str, live.Asset]:
        untradable = self.conditions.untradable.union(self.exchange.delisted)
        indivisible, not_lent = self.conditions.indivisible, self.conditions.hard_to_borrow
        known = (symbol for symbol in symbols if symbol in self.exchange.bars)
        return {s: live.Asset(s not in untradable, s not in indivisible, s not in not_lent) for s in known}

    def orders(self, which: live.OrderFilter, since: datetime | None = None) -> list[live.OrderReport]:
        with self.current_account() as account:
            return [_report(order) for order in reversed(account.visible_orders(which))]

    def order(self, client_id: str) -> live.OrderReport | None:
        """Return the order with this client id, if any. This venue never replaces an order by itself."""
        with self.current_account() as account:
            return _report(order) if (order := account.find(client_id)) else None

    def submit(self, request: live.OrderRequest) -> live.OrderReport:
        with self.current_account() as account:
            order = SimulatedOrder(
                client_id=request.client_id,
                symbol=request.symbol,
                shares=float(self.rules.quantity(request.shares)) * (1 if request.shares > 0 else -1),
                submitted=self.exchange.now,
                day_limit=request.limit,
                notional=request.notional or None,
                closes_position=request.side in (live.OrderSide.SELL, live.OrderSide.COVER),
            )
            return _report(account.place(order))

    def cancel(self, order_id: str) -> None:
        with self.current_account() as account, suppress(live.OrderRejectedError):
            if order := account.find(order_id):
                account.cancel(order)

    def latest_prices(self, symbols: Collection[str], now: datetime) -> dict[str, live.LatestPrice]:
        delayed = self.conditions.thin if self.conditions.delayed_sip else ()
        return {s: trade for s in symbols if (trade := self.last_trade(s, delayed=s in delayed))}

    def daily_bars(self, symbols: Collection[str], start: date, before: date) -> dict[str, pd.DataFrame]:
        history = {s: self.exchange.history(s, start, before - timedelta(days=1)) for s in symbols}
        return {symbol: _frame(bars) for symbol, bars in history.items() if bars}

    def corporate_actions(
        self, symbols: Collection[str] | None, start: date, end: date
    ) -> list[live.CorporateAction]:
        """Return the announced actions that change a position in `symbols`, or with None in any symbol."""
        split = partial(live.CorporateAction, kind="forward split", day=self.exchange.now.date())
        actions = [action.announcement for action in self._actions if action.listed]
        actions += [split(symbol=symbol, shares={symbol: 2.0}) for symbol in sorted(self.conditions.splits)]
        actions = [each for each in actions if start <= each.day <= end and each.shares != {each.symbol: 1}]
        return [action for action in actions if symbols is None or any(s in symbols for s in action.symbols)]

    def last_trade(self, symbol: str, *, delayed: bool) -> live.LatestPrice | None:
        """Return a symbol's last trade on the live feed, or on the feed that is 15 minutes behind."""
        is_old = symbol in self.conditions.stale or (symbol in self.conditions.thin and not delayed)
        time = min(self.exchange.now - timedelta(minutes=15 * delayed), self.exchange.last_trade_time(symbol))
        price = self.exchange.price(symbol)
        return live.LatestPrice(price, time - timedelta(days=is_old), price) if price else None


def _frame(bars: list[Bar]) -> pd.DataFrame:
    rows = [(first, max(first, last), min(first, last), last, DAILY_VOLUME) for _, first, last in bars]
    days = pd.DatetimeIndex([bar.day for bar in bars])
    return pd.DataFrame(rows, days, ["open", "high", "low", "close", "volume"], dtype=float)


def _report(order: SimulatedOrder) -> live.OrderReport:
    status = _STATUSES.get(order.status) or live.OrderStatus("working" if order.is_open else order.status)
    reserved = order.notional or (order.shares - order.filled) * (order.limit or order.day_limit or 0)
    return live.OrderReport(
        id=order.id,
        client_id=order.client_id,
        symbol=order.symbol,
        status=status,
        status_text=order.status,
        shares=0.0 if order.notional else order.shares,
        filled=order.filled,
        price=round(order.price, 9),
        reserved=(reserved or None) if order.shares > 0 else 0.0,
        submitted=order.submitted,
        filled_at=order.filled_at,
        is_stock=True,
    )
