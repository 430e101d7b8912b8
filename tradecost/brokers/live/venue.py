"""The `Venue` protocol: all that the engine asks of a service that takes live orders, and its values.

Symbols are canonical, share counts are signed (negative for a sale or a short position), money is in the
account's currency, and every time is aware and in the exchange's time zone.
"""

import ipaddress
from collections.abc import Callable, Collection, Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from decimal import ROUND_DOWN, ROUND_UP, Decimal
from enum import StrEnum
from typing import Literal, Protocol, TypeAlias
from urllib.parse import urlsplit

import pandas as pd

from tradecost.errors import BrokerError

MAX_PRICE_AGE = timedelta(minutes=30)
"""While the market is open, no order is based on a price that is older than this."""

OrderFilter: TypeAlias = Literal["open", "closed", "all"]


class UnansweredError(BrokerError):
    """A request timed out or its reply was unreadable, so it is unknown whether the request took effect."""


class OrderRejectedError(BrokerError):
    """The venue did not accept an order. The message is the venue's reason, which the journal stores."""


class DuplicateOrderError(OrderRejectedError):
    """The venue did not accept an order because it already has one with the same client id."""


@dataclass(frozen=True, kw_only=True)
class VenueRules:
    """The venue's fixed rules for the size and price of an order."""

    zone: tzinfo
    """The exchange's time zone."""
    least_buy: float
    """The venue rejects a buy that is worth less money than this."""
    share_step: Decimal
    """The smallest fraction of a share that an order can have."""
    tick_size: Callable[[float], Decimal]
    """Gives the step between valid limit prices near a given price."""

    def quantity(self, shares: float) -> Decimal:
        """The unsigned size of an order for `shares`, rounded down to what the venue accepts."""
        return Decimal(repr(abs(float(shares)))).quantize(self.share_step, ROUND_DOWN).normalize()

    def limit_price(self, price: float, offset: float) -> float:
        """The highest valid limit price within the fraction `offset` above `price`, but never below it."""
        return max(self._on_a_tick(price * (1 + offset), ROUND_DOWN), self._on_a_tick(price, ROUND_UP))

    def _on_a_tick(self, price: float, rounding: str) -> float:
        return float(Decimal(f"{price:.9f}").quantize(self.tick_size(price), rounding))


@dataclass(frozen=True)
class MarketClock:
    """The venue's time, and whether the market is open."""

    now: datetime
    is_open: bool
    next_open: datetime
    next_close: datetime

    @property
    def session(self) -> date:
        """The date of the trading session in progress, or of the next one if the market is closed."""
        return (self.now if self.is_open else self.next_open).date()


@dataclass(frozen=True)
class MarketHours:
    """When one trading session opens and closes."""

    open: datetime
    close: datetime


@dataclass(frozen=True)
class AccountSummary:
    """The account's identity, cash and trading permissions."""

    id: str
    cash: float
    block: str | None
    """The venue's reason for blocking the account from trading, or None if the account can trade."""
    can_short: bool


@dataclass(frozen=True)
class Position:
    """The account's holding in one symbol."""

    shares: float
    price: float
    """The price at which the venue values one share, or 0 if it gives none. Its age is unknown."""
    is_stock: bool


def shares_of(positions: Mapping[str, Position]) -> dict[str, float]:
    """The signed shares of each position, by symbol."""
    return {symbol: position.shares for symbol, position in positions.items()}


@dataclass(frozen=True)
class Asset:
    """Which kinds of order the venue accepts for a symbol."""

    tradable: bool
    fractionable: bool
    shortable: bool


@dataclass(frozen=True)
class LatestPrice:
    """A symbol's most recent price, and when it was traded or quoted."""

    price: float
    time: datetime
    offer: float
    """What a buyer should expect to pay: the ask if the price comes from a quote, or else the price."""


@dataclass(frozen=True, kw_only=True)
class CorporateAction:
    """A split, merger, spin-off, rename or the like, described by what becomes of one share."""

    kind: str
    """The type of action in plain words, such as "forward split", "reverse split" or "name change"."""
    day: date
    """The first day on which the action is in effect (the ex-date)."""
    symbol: str
    shares: Mapping[str, float]
    """The shares, by symbol, that replace one share of `symbol`. A 2-for-1 split of A is `{"A": 2}`."""
    cash: float = 0.0
    """The cash that is paid for each share of `symbol`."""

    @property
    def key(self) -> str:
        """Identifies the action by its terms, so an action that a venue lists twice is booked once."""
        return f"{self.day} {self.symbol} {self.kind} {' '.join(sorted(self.shares))}"

    @property
    def symbols(self) -> list[str]:
        """The symbols whose positions the action can change, with `symbol` first."""
        return list({self.symbol: 0.0, **self.shares})

    @property
    def successor(self) -> str | None:
        """The company's new symbol, if the action changes its symbol."""
        if self.kind in ("name change", "reverse split", "unit split") and self.symbol not in self.shares:
            return next(iter(self.shares))
        return None

    def __str__(self) -> str:
        return f"the {self.kind} of {self.symbol} on {self.day}"


class OrderSide(StrEnum):
    """What an order does to a position. `SELL` and `COVER` may only reduce a position, never flip it."""

    BUY = "buy"
    SELL = "sell"
    SHORT = "short"
    COVER = "cover"


@dataclass(frozen=True, kw_only=True)
class OrderRequest:
    """An order that is valid for the day: a limit order if it has a `limit`, or else a market order."""

    client_id: str
    """The engine's id for the order. The venue accepts at most one order under each id."""
    symbol: str
    side: OrderSide
    shares: float
    limit: float | None = None
    notional: float = 0.0
    """If not 0, the order buys for this amount of money, and `shares` is only an estimate."""


class OrderStatus(StrEnum):
    """An order's status at the venue. A status that an adapter does not recognise counts as `WORKING`."""

    WORKING = "working"
    CANCELLING = "cancelling"
    FILLED = "filled"
    CANCELLED = "cancelled"
    EXPIRED = "expired"
    REJECTED = "rejected"
    REPLACED = "replaced"


@dataclass(frozen=True, kw_only=True)
class OrderReport:
    """The venue's view of one order, whoever placed it."""

    id: str
    client_id: str
    symbol: str
    status: OrderStatus
    status_text: str
    """The venue's own word for the status. It is shown to the user, and no logic depends on it."""
    shares: float
    filled: float
    price: float
    """The average price of the fills so far, or 0 if nothing has filled."""
    reserved: float | None
    """The cash that the order may still spend: 0 for a sale, and None for a market buy of a share count."""
    submitted: datetime | None
    filled_at: datetime | None
    is_stock: bool

    @property
    def left(self) -> float:
        """The signed shares that have not filled."""
        return self.shares - self.filled

    @property
    def has_ended(self) -> bool:
        """Whether no more shares can fill: the status is final, or all the shares have filled."""
        is_working = self.status in (OrderStatus.WORKING, OrderStatus.CANCELLING)
        return not is_working or 0 < abs(self.shares) <= abs(self.filled)


class Venue(Protocol):
    """One account at a service that takes live orders, with the service's market data.

    Any method may raise `UnansweredError`, another `BrokerError` if the venue refuses the request, or
    `InputError` if it refuses the credentials.
    """

    name: str
    """The venue's name as messages to the user spell it."""
    rules: VenueRules

    def clock(self) -> MarketClock:
        """The venue's own time, which the engine trusts over this machine's."""

    def calendar(self, start: date, end: date) -> list[MarketHours]:
        """The trading sessions from `start` to `end`, both included, oldest first."""

    def account(self) -> AccountSummary:
        """The account's cash and permissions. The cash may lag a fill by some seconds."""

    def positions(self) -> dict[str, Position]:
        """The account's open positions by symbol. They may lag a fill by some seconds."""

    def assets(self, symbols: Collection[str]) -> dict[str, Asset]:
        """The assets by symbol. A symbol that the venue does not know is left out."""

    def orders(self, which: OrderFilter, since: datetime | None = None) -> list[OrderReport]:
        """The account's orders, newest first. Orders that were submitted before `since` may be left out."""

    def order(self, client_id: str) -> OrderReport | None:
        """The order with this client id, or None if the venue shows no such order.

        An order that was replaced is reported as its replacement, with the fills of both.
        """

    def submit(self, request: OrderRequest) -> OrderReport:
        """Send an order exactly once, without any retry.

        Raises:
            DuplicateOrderError: The venue already has an order with this client id.
            OrderRejectedError: The venue refused the order for another reason.
            UnansweredError: The order may or may not have arrived. Only `order` can tell.
        """

    def cancel(self, order_id: str) -> None:
        """Ask to cancel an order, by the venue's id. A refusal or a timeout raises nothing: poll `order`."""

    def latest_prices(self, symbols: Collection[str], now: datetime) -> dict[str, LatestPrice]:
        """The most recent price of each symbol that has one, however old that price is."""

    def daily_bars(self, symbols: Collection[str], start: date, before: date) -> dict[str, pd.DataFrame]:
        """Adjusted open, high, low, close and volume by date, from `start` up to but excluding `before`.

        A symbol that has no bar in that period is left out.
        """

    def corporate_actions(self, symbols: Collection[str], start: date, end: date) -> list[CorporateAction]:
        """The actions that change a position in `symbols`, and are processed from `start` to `end`."""

    def close(self) -> None: ...


class Timer(Protocol):
    """A source of elapsed time and of waiting, in seconds: the `time` module, or a simulator's clock."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Connection(Protocol):
    """The means to open a venue. Every `connection=` argument in the library accepts one."""

    @property
    def key_id(self) -> str:
        """Identifies the credentials, so that alerts of different accounts are kept apart."""

    @property
    def timer(self) -> Timer: ...

    def redact(self, text: str) -> str:
        """Return `text` with any credentials in it masked."""

    def _open_venue(self) -> Venue:
        """Open the venue for a `with` block. Only `open_venue` calls this, so it is not public."""


def is_loopback(url: str) -> bool:
    """Whether a URL points to this machine, as a simulator's does. Such a request must bypass any proxy."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def open_venue(connection: Connection) -> closing[Venue]:
    """Open the connection's venue for a `with` block. Opening it sends no request."""
    return closing(connection._open_venue())
