"""The broker for backtests. It fills Backtrader's orders, and keeps the account in an `accounting.Book`.

No other module overrides private methods of `BackBroker`. `tests/test_backtrader_internals.py` lists them.
"""

import datetime as dt
import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn

import backtrader as bt

from tradecost import accounting, core
from tradecost.brokers.adjusted_positions import AdjustedPositions
from tradecost.brokers.commission import CostsCommission
from tradecost.brokers.orders import PLAIN_MARKET_ORDER, clone, market_order
from tradecost.brokers.protocol import LOT, PLANNED, SPENDS, Broker
from tradecost.data import Feed, Market, Quotes
from tradecost.errors import InputError, log

_LEAST_FILL = 0.01  # A buy that lack of cash has reduced to less than this much money is cancelled.
_CALENDAR_DAYS = 365


class SimulatedBroker(Broker, bt.brokers.BackBroker):
    """A Backtrader broker that charges the same fees that the sizer plans with.

    A buy that the cash cannot cover is reduced, where Backtrader's own broker would refuse it. If the feeds
    have traded prices from `add_feeds`, the account holds real shares, and gets splits and dividends.

    Args:
        costs: The fees. They are charged once for each order, however many fills it takes. Required.
        fill: "next-open" fills market orders at the next bar's open, and "close" at once at the close.
        futures: A `Future` for each symbol that is one. Their gains and losses are settled on every bar.
        cash_flows: `CashFlow`s, paid at their day's close. A withdrawal waits until the cash is there.
        cash_rate: The yearly interest on positive cash, as a fraction: 0.04 is 4%.

    Attributes:
        ledger: The fills, fees, dividends, interest and cash flows of the run.

    Raises:
        InputError: An argument is invalid, or during the run a withdrawal exceeds the account's value.
    """

    params = (
        ("costs", None),
        ("fill", "next-open"),
        ("futures", None),
        ("cash_flows", ()),
        ("cash_rate", 0.0),
    )

    ledger: accounting.Ledger
    pending: deque[bt.Order]

    @property
    def cash(self) -> float:
        """The account's cash. Assigning to it changes the balance, and does not count as a deposit."""
        return self._book.cash

    @cash.setter
    def cash(self, amount: float) -> None:
        today = self._last_bar.date if self._last_bar else dt.date.min
        self._book.record(accounting.Adjustment(amount - self.cash, date=today))

    def init(self) -> None:
        """Reset the broker to a new account. Raises `InputError` if a parameter is invalid."""
        if self.p.fill not in ("next-open", "close"):
            raise InputError(f"fill must be next-open or close, not {self.p.fill!r}")
        if self.p.coc or self.p.coo:
            raise InputError("SimulatedBroker does not cheat on open or close; it has fill='close' instead")
        self.costs = core.instance(self.p.costs, core.Costs, "SimulatedBroker's costs")
        self.futures, self.fills_at_once = core.checked_futures(self.p.futures), self.p.fill == "close"
        self._book = accounting.Book(self.costs, self.futures)
        self._flows = accounting.FlowCalendar(self.p.cash_flows)
        self._last_bar: Quotes | None = None
        super().init()
        self.comminfo = {None: CostsCommission(replace(self.costs, by_symbol={}, borrow_rate=0))}
        self.ledger, self.cash_owed, self.sizer_notes = self._book.ledger, 0.0, None
        self._partial_fills: dict[int, tuple[float, float, float]] = {}
        """For each partly filled order, by its ref: the shares filled, their value, and the fees charged."""
        self._prices: Mapping[str, float] = {}
        self._cash_rate = core.number(self.p.cash_rate, "cash_rate", least=-1, most=1)
        self._fractional: bool | Collection[str] = False
        self._is_warming_up = False
        for cached in ("_market", "_adjusted"):
            self.__dict__.pop(cached, None)

    def start(self) -> None:
        """Match the symbols in `costs` and `futures` to the feeds. Backtrader calls this before a run."""
        symbols = Market(self.cerebro.datas).symbols
        self.p.costs = core.costs_among(self.p.costs, symbols)
        self.p.futures = core.Spellings(symbols).respell_keys(core.checked_futures(self.p.futures), "future")
        super().start()
        self.ledger.traded_symbols = traded = tuple(self._adjusted.traded_symbols)
        adjusted = sorted(self._market.feeds.keys() - {*traded, *self.futures})
        self.ledger.adjusted_costs = {symbol: self.costs.of(symbol) for symbol in adjusted}
        unlisted = filter(self._market.has_unlisted_splits, traded)
        self.ledger.unlisted_splits = {symbol: self.costs.of(symbol) for symbol in unlisted}

    def balances(self) -> tuple[Mapping[str, float], float]:
        """Return the real shares held, by symbol, and the cash, after booking the bar's corporate actions."""
        self.prices_at(self._market.quotes())
        self._adjusted.book_direct_edits()
        return self._book.frozen_shares(), self._book.cash

    def prices_at(self, quotes: Quotes) -> Mapping[str, float]:
        """Return the traded price of each symbol on the bar of `quotes`.

        The first call on a bar books its interest, dividends and splits, so that shares match the prices.

        Args:
            quotes: The feeds' prices on the current bar.
        """
        if quotes is not self._last_bar:
            last, self._last_bar = self._last_bar, quotes
            self._adjusted.book_direct_edits()
            if last and last.listed:
                self._book_interest(quotes.date, (quotes.date - last.date).days)
            self._prices = self._adjusted.advance(quotes, self.pending, self._fractional)
        return self._prices

    def order_size(self, symbol: str, shares: float) -> float:
        """Return Backtrader's `size` for an order, in shares that match the feed's adjusted prices.

        Args:
            symbol: The symbol to trade.
            shares: The number of real shares, not adjusted for later splits or dividends.
        """
        return self._adjusted.size_of(symbol, shares)

    def open_orders(self) -> Iterable[bt.Order]:
        """Return the orders that have been accepted and have not ended yet."""
        return self.pending

    def stop(self) -> None:
        """Warn of withdrawals that were never paid. Backtrader calls this after the last bar."""
        if self.cash_owed:
            log.warning("Withdrawals of %.2f were never paid: no plan raised the cash.", self.cash_owed)

    def setcommission(self, *args: object, **kwargs: object) -> NoReturn:
        """Refuse a Backtrader commission scheme, because this broker's fees come only from `costs`.

        Args:
            *args: Ignored.
            **kwargs: Ignored.

        Raises:
            InputError: Always.
        """
        raise InputError("SimulatedBroker takes its fees from costs=, and from nowhere else")

    addcommissioninfo = setcommission

    def buy(self, owner: bt.Strategy, data: Feed, size: float, *more: Any, **terms: Any) -> bt.Order:
        """Place a buy order and return it. Backtrader's `Strategy.buy` calls this.

        Args:
            owner: The strategy that places the order.
            data: The feed of the symbol to trade.
            size: The positive number of shares, adjusted for splits and dividends like the feed's prices.
            *more: Backtrader's further positional arguments, starting with `price`.
            **terms: Backtrader's order keywords, such as `price`, `exectype` and `valid`.
        """
        if more or terms != PLAIN_MARKET_ORDER:
            return super().buy(owner, data, size, *more, **terms)
        return self._submit_alone(market_order(bt.BuyOrder, owner, data, size))

    def sell(self, owner: bt.Strategy, data: Feed, size: float, *more: Any, **terms: Any) -> bt.Order:
        """Place a sell order and return it. Backtrader's `Strategy.sell` calls this.

        Args:
            owner: The strategy that places the order.
            data: The feed of the symbol to trade.
            size: The positive number of shares, adjusted for splits and dividends like the feed's prices.
            *more: Backtrader's further positional arguments, starting with `price`.
            **terms: Backtrader's order keywords, such as `price`, `exectype` and `valid`.
        """
        if more or terms != PLAIN_MARKET_ORDER:
            return super().sell(owner, data, size, *more, **terms)
        return self._submit_alone(market_order(bt.SellOrder, owner, data, size))

    def _submit_alone(self, order: bt.Order) -> bt.Order:
        self._ocoize(order, None)
        return self.submit(order, check=True)

    def notify(self, order: bt.Order) -> None:
        """Queue a copy of an order, in its present state, for its strategy's `notify_order`.

        Args:
            order: The order whose status has changed.
        """
        self.notifs.append(clone(order))

    def transmit(self, order: bt.Order, check: bool = True) -> bt.Order:
        """Accept an order and return it. The cash is checked only when the order fills.

        Backtrader's advance check lets one order that lacks cash get later, affordable orders refused too.

        Args:
            order: The new order.
            check: Backtrader's request to check the cash in advance. It has no effect.
        """
        return super().transmit(order, check=False)

    def submit(self, order: bt.Order, check: bool = True) -> bt.Order:
        """Submit an order and return it. With `fill="close"`, a market order fills at once.

        Args:
            order: The new order.
            check: Backtrader's request to check the cash in advance. It has no effect.
        """
        submitted = super().submit(order, check)
        first = order.parent or order
        if self.fills_at_once and first.exectype == bt.Order.Market and first.status == bt.Order.Accepted:
            self.pending.remove(first)
            self._try_exec(first)
            self._follow_up(first)
            self._get_value()
            self._pay_withdrawals()
        return submitted

    def next(self) -> None:
        """Process a bar: cash out symbols whose prices have ended, fill orders, and pay cash flows."""
        quotes = self._market.quotes()
        self.prices_at(quotes)
        for symbol in quotes.stale:
            feed = self._market.feeds[symbol]
            if self.positions.get(feed) and self._market.has_ended(symbol):
                self._cash_out(symbol, feed)
        self._work_orders()
        self._get_value()
        if due := self._flows.take_due(quotes.date):
            self._transfer(max(due - self.cash_owed, 0.0))
            self.cash_owed = max(self.cash_owed - due, 0.0)
        self._pay_withdrawals()

    def _attach_sizer(self, fractional: bool | Collection[str]) -> None:
        self._fractional, self._is_warming_up = fractional, True

    def _start_interest(self) -> None:
        self._is_warming_up = False

    def _book_interest(self, today: dt.date, days: int) -> None:
        """Book interest on cash and borrowing fees on short positions, for the days since the last bar."""
        has_begun = not self._is_warming_up or self.ledger.fills
        if has_begun and (earned := max(self.cash, 0.0) * self._cash_rate * days / _CALENDAR_DAYS):
            self._book.record(accounting.CashInterest(today, earned))
        if days and (owed := self._book.interest(self._prices, days)):
            self._book.record(accounting.Interest(today, owed))

    def _work_orders(self) -> None:
        """Try to fill the pending orders, sales first. `BackBroker.next` does this too, but more slowly."""
        while self._toactivate:
            self._toactivate.popleft().activate()
        self._process_order_history()
        if not self.pending:
            return
        # Unfilled orders rejoin the queue, so None marks where this bar's pass ends, as in Backtrader.
        self.pending = deque([*sorted(self.pending, key=_spends), None])
        while (order := self.pending.popleft()) is not None:
            if order.expire():
                self.notify(order)
                self._ococheck(order)
            elif order.active():
                self._try_exec(order)
            self._follow_up(order)

    def _follow_up(self, order: bt.Order) -> None:
        if order.alive():
            self.pending.append(order)
        else:
            self._bracketize(order, cancel=order.status != bt.Order.Completed)

    def _pay_withdrawals(self) -> None:
        if not self.cash_owed:
            return
        dust = core.VALUE_DUST * self._value
        if (lacking := self.cash_owed - self._value) > dust:
            raise InputError(
                f"on {self._market.quotes().date}, a withdrawal of {self.cash_owed:,.2f} empties the account "
                f"of its {self._value:,.2f}, and still lacks {lacking:,.2f}"
            )
        if self.cash_owed <= self.cash + dust:
            self._transfer(-min(self.cash_owed, self.cash))
            self.cash_owed = 0.0

    def _transfer(self, amount: float) -> None:
        """Deposit or withdraw cash by Backtrader's `add_cash`, so that it does not count as a return."""
        if amount:
            self.add_cash(amount)
            self._get_value()

    @cached_property
    def _market(self) -> Market:
        """The feeds by symbol. `Market.of` finds this attribute, so the strategies share the same object."""
        return Market(self.cerebro.datas)

    @cached_property
    def _adjusted(self) -> AdjustedPositions:
        return AdjustedPositions(self, self._book, self._market, self.futures)

    def _try_exec(self, order: bt.Order) -> None:
        if self._market.symbol(order.data) not in self._market.quotes().stale:
            super()._try_exec(order)

    def _try_exec_market(self, order: bt.Order, popen: float, phigh: float, plow: float) -> None:
        feed = order.data
        if not self.fills_at_once and feed.datetime[0] <= order.created.dt:
            return
        price = feed.close[0] if self.fills_at_once or not popen > 0 else popen
        # Backtrader caps slippage at the bar's high or low, which would cancel it in a feed of closes.
        slip, limit = (self._slip_up, math.inf) if order.isbuy() else (self._slip_down, 0.0)
        if self.p.slip_open:
            # `slip_fixed` is money per real share, so it is applied to the traded price.
            factor = self.order_size(self._market.symbol(feed), 1.0)
            price = slip(limit, price * factor) / factor
        self._execute(order, ago=0, price=price)

    def _execute(self, order: bt.Order, ago: int = 0, price: float | None = None, **_: Any) -> None:
        if price is None:
            return
        if (symbol := self._market.symbol(order.data)) in self.futures:
            self._book.record(accounting.Settlement(symbol, price, date=self._market.quotes().date))
        size, traded = order.executed.remsize, self._adjusted.traded_price(symbol, price)
        shares = self._adjusted.shares_of(symbol, size)
        is_whole = float(shares).is_integer() or float(order.created.size).is_integer()
        if self.p.filler is not None and abs(most := self.p.filler(order, price, ago)) != abs(size):
            shares = self._adjusted.shares_of(symbol, math.copysign(most, size))
            shares = math.trunc(shares) if is_whole and order.info.get(PLANNED) else shares
            size = self.order_size(symbol, shares)
        affordable = self._affordable(order, shares, traded, step=order.info.get(LOT) or is_whole)
        size = size if affordable == shares else self.order_size(symbol, affordable)
        if affordable != shares and not self._awaits_sells(order):
            self.ledger.shrunk_orders += 1
            order.executed.remsize = size
            if not affordable:
                order.cancel()
                self.notify(order)
        if affordable:
            self._fill(order, size, price, affordable, self._fee(order, affordable, traded))
        if affordable or not order.alive():
            self._ococheck(order)

    def _fee(self, order: bt.Order, shares: float, price: float) -> float:
        """The fee for a fill: the fee of the whole order so far, less what its earlier fills were charged."""
        symbol = self._market.symbol(order.data)
        done, money, charged = self._partial_fills.get(order.ref, (0, 0, 0))
        value = (money + shares * price) / (done + shares) * self._book.multiplier(symbol)
        held = self._book.shares.get(symbol, 0.0) - done
        return core.fee_of_trade(self.costs.of(symbol), held, done + shares, value) - charged

    def _affordable(self, order: bt.Order, shares: float, price: float, *, step: float) -> float:
        """The part of an order's shares that the cash can pay for, fee included.

        A reduced order is a multiple of `step` shares, or any fraction if `step` is 0.
        """
        symbol = self._market.symbol(order.data)
        budget = max(self.cash - self.cash_owed, 0.0) + core.VALUE_DUST * abs(self._value)

        def fits(size: float) -> bool:
            fee = self._fee(order, size, price) if size and not self.costs.external else 0.0
            return bool(self._book.spent(symbol, size, price) + fee <= budget)

        if self._book.spent(symbol, shares, price) < 0:
            return shares if fits(shares) else 0
        most = accounting.most_that_fits(shares, fits, step=step)
        return most if most == shares or abs(most) * price >= _LEAST_FILL else 0

    def _awaits_sells(self, order: bt.Order) -> bool:
        sells = (other for other in self.pending if other is not None and not _spends(other))
        return _spends(order) and any(other.exectype == bt.Order.Market for other in sells)

    def _fill(self, order: bt.Order, size: float, price: float, shares: float, fee: float) -> None:
        """Book a fill of real `shares`, and report it to Backtrader at the adjusted `size` and `price`."""
        day, symbol = self._market.quotes().date, self._market.symbol(order.data)
        ref = None if order.exectype == bt.Order.Historical else order.ref
        traded = self._adjusted.traded_price(symbol, price)
        fill = accounting.Fill(date=day, symbol=symbol, shares=shares, price=traded, fee=fee, order=ref)
        self._book.record(fill)
        if -2 * core.VALUE_DUST * abs(self._value) < self.cash < 0:
            self.cash = 0.0
        self._adjusted.apply_fill(order, size, price, 0.0 if self.costs.external else fee)
        done, money, charged = self._partial_fills.pop(order.ref, (0, 0, 0))
        if order.alive():
            self._partial_fills[order.ref] = done + shares, money + shares * traded, charged + fee
        self.notify(order)

    def _cash_out(self, symbol: str, feed: Feed) -> None:
        for waiting in [order for order in self.pending if order.data is feed]:
            self.cancel(waiting)
        quotes, size = self._market.quotes(), self.positions[feed].size
        # Backtrader closes a `Trade` only through an order, so make one up for the delisted position.
        side = bt.SellOrder if size > 0 else bt.BuyOrder
        order = side(data=feed, size=abs(size), price=quotes.listed[symbol], exectype=bt.Order.Historical)
        self._fill(order, -size, quotes.listed[symbol], self._adjusted.shares_of(symbol, -size), 0.0)
        price = self._prices[symbol]
        log.warning("%s: the prices of %s have ended, so it was cashed out at %g", quotes.date, symbol, price)

    def _get_value(self, datas: Sequence[Feed] | None = None, lever: bool = False) -> float:
        """The value of the account, or of the positions in `datas`, taken from the book.

        Backtrader's version gives NaN if a close is missing, and stores a partial value as the total.
        """
        quotes, book = self._market.quotes(), self._book
        prices = self.prices_at(quotes)
        values = book.values(prices)
        if datas:
            asked = math.fsum(values.get(self._market.symbol(feed), 0.0) for feed in datas)
            return asked + self.cash * (len(datas) > 1)
        for symbol in filter(values.__contains__, self.futures):
            book.record(accounting.Settlement(symbol, prices[symbol], date=quotes.date))
        self._valuemkt = self._valuemktlever = math.fsum(values.values())
        # Backtrader's fund mode has no value per share for an empty account, so keep the last one.
        if self._fundshares:
            self._fundval: float = (self.cash + self._valuemkt) / self._fundshares
        while self._cash_addition:
            book.record(accounting.Transfer(quotes.date, self._cash_addition.popleft()))
            self._fundshares: float = (self.cash + self._valuemkt) / (self._fundval or math.inf)
        self._value = self._valuelever = self.cash + self._valuemkt
        return self._value


def _spends(order: bt.Order) -> bool:
    return bool(order.info.get(SPENDS, order.isbuy()))
