"""What the journal keeps about plans, and what a run reports."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from tradecost.accounting import exact_shares
from tradecost.brokers.live.venue import OrderSide
from tradecost.errors import BrokerError

SHARE_DUST = 2e-9
"""Alpaca counts shares to nine decimals."""
IN_DOUBT = "in doubt: "
"""Begins the status of an order that we gave up on, and that may still fill."""


class OrderState(StrEnum):
    PLANNED = "planned"
    UNKNOWN = "unknown"
    """About to be sent, or sent without an answer. Only asking settles it."""
    OPEN = "open"
    ENDED = "ended"


class PlanState(StrEnum):
    OPEN = "open"
    DONE = "done"
    INCOMPLETE = "incomplete"
    """Over, but short of its orders. Another run on the same day plans again."""
    CANCELLED = "cancelled"


class RunStatus(StrEnum):
    RUNNING = "running"
    TRADED = "traded"
    HELD = "held"
    CLOSED = "closed"
    PAUSED = "paused"
    DRY_RUN = "dry_run"
    FAILED = "failed"

    @property
    def is_success(self) -> bool:
        """Whether the run did its job: it traded, or it decided that no trade was needed."""
        return self in (RunStatus.TRADED, RunStatus.HELD)


@dataclass(kw_only=True)
class PaperOrder:
    """One order of a plan. Shares are signed."""

    symbol: str
    shares: float
    plan_price: float
    fractionable: bool = False
    client_id: str = ""
    state: OrderState = OrderState.PLANNED
    sent: float = 0.0
    """The shares that were asked for, after fitting them to the cash."""
    filled: float = 0.0
    fill_price: float = 0.0
    alpaca_id: str = ""
    status: str = ""
    """Alpaca's last word on it, or why it was not sent."""
    limit_price: float | None = None
    fee: float | None = None
    """What its fills would have cost under the run's fees."""

    @property
    def is_in_doubt(self) -> bool:
        return self.status.startswith(IN_DOUBT)

    @property
    def at_risk(self) -> float:
        """What a buy that is in doubt may still spend."""
        unfilled = max(self.sent - self.filled, 0.0) if self.is_in_doubt else 0.0
        return unfilled * (self.limit_price or self.plan_price)

    @property
    def has_failed(self) -> bool:
        """Whether it was sent, and ended short of that."""
        was_sent = bool(self.sent) and not self.status.startswith("not sent")
        return self.state == OrderState.ENDED and was_sent and abs(self.sent - self.filled) > SHARE_DUST

    @property
    def left(self) -> float:
        left = self.shares - self.filled
        return left if abs(left) > SHARE_DUST else 0.0

    def __str__(self) -> str:
        side = "buy" if self.shares > 0 else "sell"
        why = "cut to the cash" if self.status == "filled" else self.status or self.state
        return f"{side} {exact_shares(abs(self.left)):f} {self.symbol} ({why})"


@dataclass(kw_only=True)
class PaperPlan:
    """A plan's orders in the order of sending, and the account as it was before them."""

    session: date
    created: datetime
    cash: float
    positions: Mapping[str, float]
    value: float
    """Of the name's part of the account."""
    orders: list[PaperOrder]
    name: str = ""
    set_aside: float = 0.0
    """The part of the cash that is not the name's to spend."""
    state: PlanState = PlanState.OPEN
    id: int = 0

    def in_state(self, *states: OrderState) -> list[PaperOrder]:
        return [order for order in self.orders if order.state in states]

    def side(self, order: PaperOrder) -> OrderSide:
        """buy, sell, short or cover. A position that crosses zero has two orders, and the first closes it."""
        is_first = order is next(each for each in self.orders if each.symbol == order.symbol)
        closes = is_first and self.positions.get(order.symbol, 0.0) * order.shares < 0
        if order.shares > 0:
            return OrderSide.COVER if closes else OrderSide.BUY
        return OrderSide.SELL if closes else OrderSide.SHORT

    def unsent(self, side: OrderSide) -> list[PaperOrder]:
        return [order for order in self.in_state(OrderState.PLANNED) if self.side(order) == side]

    def name_orders(self, serial: int) -> None:
        """Ids that follow from the account, so Alpaca refuses a repeat even if the journal is lost."""
        account = hashlib.sha256(json.dumps([self.cash, sorted(self.positions.items())]).encode())
        prefix = f"tradecost-{self.session:%Y%m%d}-{serial}-{account.hexdigest()[:8]}"
        for order in self.orders:
            order.client_id = f"{prefix}-{self.side(order)}-{order.symbol}"


@dataclass(kw_only=True)
class PaperRun:
    """What one run did."""

    session: date
    status: RunStatus = RunStatus.RUNNING
    message: str = ""
    drift: float | None = None
    weights: Mapping[str, float] | None = None
    orders: list[PaperOrder] = field(default_factory=list)
    other_holdings: Mapping[str, float] = field(default_factory=dict)
    """Shares outside the strategy's symbols that were left alone."""
    next_open: datetime | None = None
    selection_id: str = ""
    """Set if the strategy means to keep its weights for a period."""
    name: str = ""
    frozen: Mapping[str, str] = field(default_factory=dict)
    """Why each of these symbols was not traded."""
    notices: list[str] = field(default_factory=list)
    """Whatever else the account's owner should hear of."""
    value: float | None = None
    cash: float | None = None
    distance: float | None = None
    """From the weights, where a frozen symbol counts with the weight that it should have. Like the value
    and the cash, it is the name's after the run."""
    target: Mapping[str, float] | None = None
    """What the plan was made for, if it led the weights."""
    led_by: float = 0.0
    """The distance from the weights to that."""


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    """A past run as the journal stores it. The figures mean what they do in `PaperRun`."""

    started: datetime
    session: date
    status: RunStatus
    message: str
    drift: float | None
    value: float | None
    cash: float | None
    distance: float | None
    led_by: float
    frozen: Mapping[str, str]


def is_session_done(runs: Iterable[RunRecord], due: datetime) -> bool:
    """Whether the trading session whose run is due at `due` needs no further scheduled run.

    Only a successful run of that session that started at or after `due` counts. So a run by hand in the
    morning does not replace the scheduled run before the close.
    """
    return any(run.status.is_success and run.session == due.date() and run.started >= due for run in runs)


class IncompleteRunError(BrokerError):
    """A run stopped with part of its plan left. `run` has the orders as they stand."""

    def __init__(self, run: PaperRun) -> None:
        super().__init__(run.message)
        self.run = run
