"""The dated events that change an account's shares or cash: fills, payments, dividends and splits."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


@dataclass(frozen=True, kw_only=True)
class PricedOrder:
    """An order with its price and its fee in money. `shares` is positive to buy and negative to sell."""

    date: dt.date
    symbol: str
    shares: float
    price: float
    fee: float


@dataclass(frozen=True, kw_only=True)
class Fill(PricedOrder):
    """An order, or a part of one, that was executed at this price and fee.

    Args:
        date: The day of the execution.
        symbol: The symbol that was traded.
        shares: The shares or contracts executed, positive for a buy and negative for a sale.
        price: The execution price of one share, or a future's quoted price.
        fee: The commission and the spread, in money.
        order: Backtrader's `ref` of the order, or None if the fill had no order.
    """

    order: int | None
    """Backtrader's `ref` of the order, or None if there was none, as when a delisted stock becomes cash."""


class Transfer(NamedTuple):
    """A deposit, or a withdrawal if `amount` is negative. It counts as neither a gain nor a loss."""

    date: dt.date
    amount: float


class Interest(NamedTuple):
    """The borrow fee that short positions have cost since the last bar, in money."""

    date: dt.date
    amount: float


class CashInterest(NamedTuple):
    """The interest that the cash has earned since the last bar, in money."""

    date: dt.date
    amount: float


class Dividend(NamedTuple):
    """A dividend on the shares that are held when the ex-date begins. A short position pays it."""

    date: dt.date
    symbol: str
    per_share: float


class Split(NamedTuple):
    """A stock split that gives `ratio` new shares for each old one.

    With a `price`, a holding of whole shares stays whole, and the fraction left over is paid in cash at that
    price. Without one, the fraction is kept.
    """

    date: dt.date
    symbol: str
    ratio: float
    price: float | None


class Settlement(NamedTuple):
    """A future is marked to market at `price`. The cash gets its gain, less the rise in its margin."""

    symbol: str
    price: float
    date: dt.date


class Adjustment(NamedTuple):
    """Cash and shares that are added without a trade, as by Backtrader's `setcash` or a reconciliation."""

    cash: float
    shares: Mapping[str, float] = {}
    date: dt.date = dt.date.min
    """An adjustment without a date is an opening balance, which comes before every other event."""


Event: TypeAlias = Fill | Transfer | Interest | CashInterest | Dividend | Split | Settlement | Adjustment

_ORDER_WITHIN_A_DAY = (Dividend, Split, Interest, CashInterest, Adjustment, Transfer, Fill, Settlement)


def in_date_order(events: Iterable[Event]) -> list[Event]:
    """Sort events by date, and within a day in the order in which they reach an account.

    Dividends and then splits come first, because they apply to the shares held overnight. Interest,
    adjustments and transfers follow, since the day's orders are planned on their result. Then come the
    fills, and last the settlement of futures at the close. Events of one kind and day keep their order.
    """
    return sorted(events, key=lambda event: (event.date, _ORDER_WITHIN_A_DAY.index(type(event))))
