"""A sleeve's true shares and cash, taken from the simulator, to check the journal against."""

from dataclasses import dataclass, field

from benchmarks.years.market import Market
from tradecost.runs import Settings
from tradecost.testing.account import SimulatedOrder
from tradecost.testing.simulator import SimulatedAction

GAMMA, DELTA, CASH_BUFFER = 0.025, 0.10, 0.01


@dataclass
class Today:
    orders: list[SimulatedOrder] = field(default_factory=list)
    hindered: set[str] = field(default_factory=set)
    """The symbols that were halted, stale, rejected again and again, or had a corporate action."""
    unsettled: bool = False
    """Whether something gave a reason to plan again: a gap, a halt, a rejection, a lost order, meddling."""
    meddled: bool = False
    killed: bool = False
    has_run: bool = False
    """Whether the sleeve's schedule has finished its run for this session."""
    least_cash: float = float("inf")


@dataclass
class Sleeve:
    settings: Settings
    market: Market
    symbols: list[str]
    """Every symbol that is, was or may become the sleeve's. No other sleeve has any of them."""
    weights: dict[str, float] = field(default_factory=dict)
    """The sleeve's target weights, by each symbol's current name after any rename."""
    written_as: dict[str, str] = field(default_factory=dict)
    """For each renamed symbol, the old name that the target file still uses."""
    other_cash: float = 0.0
    """The sleeve's cash before today's fills: its capital, earlier fills, and corporate actions' cash."""
    unapplied: dict[str, SimulatedAction] = field(default_factory=dict)
    """The corporate actions that the simulator has listed but not yet applied to the position."""
    disputed: set[str] = field(default_factory=set)
    """The symbols whose position the journal cannot explain, after a manual sale or an unapplied action."""
    written_off: set[str] = field(default_factory=set)
    """The delisted holdings that the owner has written off with `paper accept`."""
    unknowable: float = 0.0
    """The slippage of a lost order that the journal cannot infer, as the owner moved cash the same day."""
    proceeds: float = 0.0
    """The cash from the owner's manual sales, which the journal books only after `paper accept`."""
    unlisted: set[str] = field(default_factory=set)
    """The symbols with a corporate action, if Alpaca's list of those has been down in every session since."""
    today: Today = field(default_factory=Today)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def cash(self) -> float:
        return self.other_cash - sum(order.filled * order.price for order in self.today.orders)

    @property
    def value(self) -> float:
        return self.cash + sum(map(self.market.value, self.positions))

    @property
    def positions(self) -> dict[str, float]:
        held = self.market.account.positions
        return {s: held[s] for s in self.symbols if s in held and s not in self.written_off}

    @property
    def hindered(self) -> set[str]:
        """The symbols that nobody could be expected to trade today."""
        dead = {symbol for symbol in self.symbols if not self.market.price(symbol)}
        return self.today.hindered | self.disputed | dead

    def begin_session(self) -> None:
        self.other_cash, self.today = self.cash, Today()

    def watch_cash(self) -> None:
        self.today.least_cash = min(self.today.least_cash, self.cash)

    def current_weights(self) -> dict[str, float]:
        return {symbol: self.market.value(symbol) / self.value for symbol in self.positions}

    def shortfalls(self) -> dict[str, float]:
        """The ideal weight of each symbol, less its current weight."""
        current = self.current_weights()
        return {s: self.weights.get(s, 0.0) - current.get(s, 0.0) for s in self.weights | current}

    def distance(self) -> float:
        shortfalls = self.shortfalls().values()
        return (sum(map(abs, shortfalls)) + abs(sum(shortfalls))) / 2
