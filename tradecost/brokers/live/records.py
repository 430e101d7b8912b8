"""The engine's own orders, plans and runs: what the journal stores, and what a run returns to its caller."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum

from tradecost.accounting import exact_shares
from tradecost.brokers.live.venue import OrderSide

SHARE_DUST = 2e-9
"""Share counts have nine decimals, so a difference up to this size is a rounding error."""


class OrderState(StrEnum):
    """How far an order has got on its way from a plan to the venue."""

    PLANNED = "planned"
    UNKNOWN = "unknown"
    """The order is about to be sent, or was sent and got no answer. The venue must be asked what happened."""
    OPEN = "open"
    ENDED = "ended"


class OrderOutcome(StrEnum):
    """How an order ended, for the cases that the engine treats differently."""

    OTHER = ""
    """The order is still active, or it was rejected or expired."""
    FILLED = "filled"
    CANCELLED = "cancelled"
    NOT_SENT = "not_sent"
    """The engine dropped the order, and no attempt to send it is known to have reached the venue."""
    IN_DOUBT = "in_doubt"
    """The engine stopped waiting for the order, but it may still fill at the venue."""


class PlanState(StrEnum):
    """Whether a plan is still being executed, or else how it ended."""

    OPEN = "open"
    DONE = "done"
    INCOMPLETE = "incomplete"
    """The plan ended with orders unfilled, so another run on the same day makes a new plan."""
    CANCELLED = "cancelled"


class RunStatus(StrEnum):
    """Whether a run is still going, or else how it ended."""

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
    """One order of a paper run. Share counts are negative for a sale, and prices are per share.

    Args:
        symbol: The symbol as the venue spells it.
        shares: The shares that the plan wanted to trade.
        plan_price: The price on which the plan was based.
        fractionable: Whether the venue trades fractions of this symbol.
        client_id: The id that tradecost gave the order, and stored before sending it.
        state: "planned", "unknown" (sent without an answer), "open" or "ended".
        sent: The shares that were ordered. A buy may have been reduced to fit the cash.
        filled: The shares that have filled so far.
        fill_price: The average price of the fills.
        alpaca_id: The venue's id for the order, or "" if the venue has not confirmed it.
        status: For people to read: the venue's last status for the order, or why the order was not sent.
        limit_price: The limit of a buy, or None for a market order.
        fee: What the fills would have cost, in money, under the run's fee schedule.
    """

    symbol: str
    shares: float
    plan_price: float
    fractionable: bool = False
    client_id: str = ""
    state: OrderState = OrderState.PLANNED
    sent: float = 0.0
    filled: float = 0.0
    fill_price: float = 0.0
    alpaca_id: str = ""
    status: str = ""
    limit_price: float | None = None
    fee: float | None = None

    def __post_init__(self) -> None:
        self.outcome = OrderOutcome.OTHER
        """How the order ended. It is not a dataclass field, because every field is in the JSON output."""

    @property
    def is_in_doubt(self) -> bool:
        """Whether the run stopped waiting for this order although it may still fill."""
        return self.outcome == OrderOutcome.IN_DOUBT

    @property
    def at_risk(self) -> float:
        """The money that this order may still spend if it is a buy in doubt, and otherwise 0."""
        unfilled = max(self.sent - self.filled, 0.0) if self.is_in_doubt else 0.0
        return unfilled * (self.limit_price or self.plan_price)

    @property
    def has_failed(self) -> bool:
        """Whether the order was sent, and ended with some of the sent shares unfilled."""
        was_sent = bool(self.sent) and self.outcome != OrderOutcome.NOT_SENT
        return self.state == OrderState.ENDED and was_sent and abs(self.sent - self.filled) > SHARE_DUST

    @property
    def left(self) -> float:
        """The planned shares that have not filled, negative for a sale."""
        left = self.shares - self.filled
        return left if abs(left) > SHARE_DUST else 0.0

    def __str__(self) -> str:
        side = "buy" if self.shares > 0 else "sell"
        why = "cut to the cash" if self.outcome == OrderOutcome.FILLED else self.status or self.state
        return f"{side} {exact_shares(abs(self.left)):f} {self.symbol} ({why})"


@dataclass(kw_only=True)
class PaperPlan:
    """A plan's orders in the sequence of sending, with the whole account's cash and shares before them."""

    session: date
    created: datetime
    cash: float
    positions: Mapping[str, float]
    value: float
    """The value of the part of the account that belongs to the configuration called `name`."""
    orders: list[PaperOrder]
    name: str = ""
    set_aside: float = 0.0
    """The part of the account's cash that this plan must not spend, such as the cash of other sleeves."""
    state: PlanState = PlanState.OPEN
    id: int = 0

    def in_state(self, *states: OrderState) -> list[PaperOrder]:
        return [order for order in self.orders if order.state in states]

    def side(self, order: PaperOrder) -> OrderSide:
        """The order's side. A position that flips sign has two orders, and the first closes the position."""
        is_first = order is next(each for each in self.orders if each.symbol == order.symbol)
        closes = is_first and self.positions.get(order.symbol, 0.0) * order.shares < 0
        if order.shares > 0:
            return OrderSide.COVER if closes else OrderSide.BUY
        return OrderSide.SELL if closes else OrderSide.SHORT

    def unsent(self, side: OrderSide) -> list[PaperOrder]:
        return [order for order in self.in_state(OrderState.PLANNED) if self.side(order) == side]

    def assign_client_ids(self, serial: int) -> None:
        """Derive each order's client id from the date, the day's plan number and the account's balances.

        A run that has lost its journal derives the same ids again, so the venue rejects the repeated orders.
        """
        account = hashlib.sha256(json.dumps([self.cash, sorted(self.positions.items())]).encode())
        prefix = f"tradecost-{self.session:%Y%m%d}-{serial}-{account.hexdigest()[:8]}"
        for order in self.orders:
            order.client_id = f"{prefix}-{self.side(order)}-{order.symbol}"


@dataclass(kw_only=True)
class PaperRun:
    """What one run on a paper account did. Weights and distances are fractions of the configuration's value.

    Args:
        session: The trading day of the run, or the next trading day if the market was closed.
        status: "traded", "held", "closed", "paused", "dry_run" or "failed".
        message: What happened and why, in words.
        drift: The distance of the holdings from the weights before trading.
        weights: The strategy's weights by symbol, or None if it set none.
        orders: The run's orders, in the sequence of sending.
        other_holdings: Shares in the account that are not this configuration's, and were left alone.
        next_open: When the market opens next, if it was closed.
        selection_id: Identifies a period, if the strategy keeps the same weights for that whole period.
        name: The name of the configuration that ran.
        frozen: The symbols that could not be traded, each with the reason.
        notices: Other things that the account's owner should know, such as a renamed symbol.
        value: The configuration's holdings plus its cash after the run, in money.
        cash: The configuration's cash after the run.
        distance: The distance of the holdings from the weights after the run, frozen symbols included.
        target: The weights that the plan aimed for, if a lead moved them away from the strategy's weights.
        led_by: The distance from the strategy's weights to `target`.
    """

    session: date
    status: RunStatus = RunStatus.RUNNING
    message: str = ""
    drift: float | None = None
    weights: Mapping[str, float] | None = None
    orders: list[PaperOrder] = field(default_factory=list)
    other_holdings: Mapping[str, float] = field(default_factory=dict)
    next_open: datetime | None = None
    selection_id: str = ""
    name: str = ""
    frozen: Mapping[str, str] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    value: float | None = None
    cash: float | None = None
    distance: float | None = None
    target: Mapping[str, float] | None = None
    led_by: float = 0.0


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
