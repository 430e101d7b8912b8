"""What can happen to an account. Nothing else changes its book."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


@dataclass(frozen=True, kw_only=True)
class PricedOrder:
    """Signed shares at a price."""

    date: dt.date
    symbol: str
    shares: float
    price: float
    fee: float


@dataclass(frozen=True, kw_only=True)
class Fill(PricedOrder):
    """Shares that changed hands."""

    order: int | None
    """Backtrader's `ref` of the order, or None for a holding that was cashed out."""


class Transfer(NamedTuple):
    """A deposit, or if negative a withdrawal. It is neither a gain nor a loss."""

    date: dt.date
    amount: float


class Interest(NamedTuple):
    """What short positions have cost since the last bar."""

    date: dt.date
    amount: float


class CashInterest(NamedTuple):
    """What the cash has earned since the last bar."""

    date: dt.date
    amount: float


class Dividend(NamedTuple):
    """Paid on the shares that are held as the ex-date begins. A short position pays it."""

    date: dt.date
    symbol: str
    per_share: float


class Split(NamedTuple):
    """`ratio` new shares for an old one. With a `price`, a whole holding's new fraction is paid out."""

    date: dt.date
    symbol: str
    ratio: float
    price: float | None


class Settlement(NamedTuple):
    """A future is marked to `price`: its gain is paid, less the rise in its margin."""

    symbol: str
    price: float
    date: dt.date = dt.date.min  # OLD NAME: the default goes once every caller gives a date.


class Adjustment(NamedTuple):
    """Cash and shares that a program adds by hand, as with Backtrader's `setcash`."""

    cash: float
    shares: Mapping[str, float] = {}
    date: dt.date = dt.date.min
    """The default stands for an opening balance, which comes before every other event."""


Event: TypeAlias = Fill | Transfer | Interest | CashInterest | Dividend | Split | Settlement | Adjustment

_ORDER_WITHIN_A_DAY = (Dividend, Split, Interest, CashInterest, Adjustment, Transfer, Fill, Settlement)


def in_date_order(events: Iterable[Event]) -> list[Event]:
    """Sort events by date, and within a day in the order in which they reach an account.

    Dividends and then splits come first, because they apply to the shares held overnight. Interest,
    adjustments and transfers follow, since the day's orders are planned on their result. Then come the
    fills, and last the settlement of futures at the close. Events of one kind and day keep their order.
    """
    return sorted(events, key=lambda event: (event.date, _ORDER_WITHIN_A_DAY.index(type(event))))
