"""How sizers, strategies and brokers talk to each other beyond Backtrader's own interface.

Methods that a public class implements for these protocols begin with an underscore, as Backtrader's own
`_getsizing` does. That keeps them out of the public interface, and clear of the names in a user's subclass.
"""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import backtrader as bt

from tradecost.accounting import Ledger
from tradecost.core import NOTHING, RETAIL_COSTS, BySymbol, Costs, Future, Portfolio
from tradecost.data import Feed, Quotes
from tradecost.errors import TradecostError
from tradecost.optim.constraints import Constraint
from tradecost.policy import Decision, Fallback, Memory

PLANNED = "planned"
"""The key in `order.info` that marks an order as the sizer's, and not the strategy's own."""
SPENDS, LOT = "spends", "lot"
"""Keys in `order.info`: whether the order uses up cash, and the lot size to keep if it has to be reduced."""


@dataclass(frozen=True, kw_only=True)
class LiveContext:
    """What a live run tells its sizer and strategy, which start afresh each day. Symbols are feed names."""

    date: dt.date
    """The trading day. Earlier bars are replayed only to warm up the strategy."""
    memory: Memory
    """When the sizer last checked whether to rebalance, and which symbols it could not trade then."""
    overdue: bool
    """Whether an earlier plan today was left partly unfilled, so that a new plan is needed."""
    has_traded: bool
    """Whether an order of an earlier run has filled today."""
    indivisible: frozenset[str]
    """The symbols that the venue trades only in whole shares."""
    forced: bool = False
    """Whether the user asked for a rebalance even if the trigger does not fire."""
    symbols: Mapping[str, str] = field(default_factory=dict)
    """The venue's symbol for each feed name."""
    frozen: frozenset[str] = frozenset()
    """The symbols that cannot be traded today. They keep their current weights, and need no feed."""
    problems: Mapping[str, TradecostError]
    """For each symbol that looks like a typo, the error to raise if the strategy gives it a weight."""
    selection: tuple[str, Mapping[str, float]] | None = None
    """The `selection_id` and the weights that an optimising strategy chose in an earlier run, to reuse."""


@dataclass(frozen=True, kw_only=True)
class SizerState:
    """What a live run reads from a sizer once the Cerebro has run."""

    memory: Memory
    decision: Decision | None = None
    """The sizer's latest decision. It is from a warm-up bar if the strategy did not call the sizer today."""
    weights: Mapping[str, float] | None = None
    constraints: tuple[Constraint, ...] = ()
    """The sizer's `constraints` parameter, without those that the strategy passes for a single bar."""
    can_decide_again: bool = False


@dataclass(frozen=True, kw_only=True)
class StrategyState:
    """What a live run reads from a strategy once the Cerebro has run."""

    ranks_all_symbols: bool = True
    """Whether the strategy may pick any of its symbols, so that a symbol unknown to the venue is an error.

    It is False if weights or index members are given by date, since those may name delisted stocks.
    """
    selection_id: str = ""
    """Identifies the optimiser settings and the period behind the weights, so a later run can reuse them."""
    fallbacks: tuple[Fallback, ...] = ()


@runtime_checkable
class LiveSizer(Protocol):
    """A sizer that a live run can question, and can ask for a new plan after an order has failed."""

    def _live_state(self) -> SizerState: ...
    def _decide_again(self, memory: Memory | None) -> None: ...


@runtime_checkable
class LiveStrategy(Protocol):
    """A strategy that has something for a live run to store or report."""

    def _live_state(self) -> StrategyState: ...


class Broker:
    """What the sizer and the analyzer may ask of a broker. Subclasses override the defaults that differ.

    It is a plain base class, because `typing.Protocol` cannot mix with Backtrader's metaclass.
    """

    costs: Costs = RETAIL_COSTS
    """The fees that the sizer plans with, unless it has costs of its own."""
    futures: Mapping[str, Future] = {}
    cash_buffer = 0.0
    """The fraction of the buys' value to keep in cash, so that they can be paid for if prices rise."""
    cash_owed = 0.0
    """The total of the withdrawals that are due but still wait for cash to be raised."""
    fills_at_once = False
    ledger: Ledger | None = None
    session: LiveContext | None = None
    """What a live run tells the sizer and the strategy about today. It is None in a backtest."""
    sizer_notes = None
    """Always None. The attribute remains only because an earlier release had it."""

    def balances(self) -> tuple[Mapping[str, float], float]:
        """Return the real shares held, by symbol, and the cash."""
        raise NotImplementedError

    def prices_at(self, quotes: Quotes) -> Mapping[str, float]:
        """Return the price of one real share of each symbol.

        Args:
            quotes: The feeds' prices on the current bar.
        """
        return quotes.listed

    def order_size(self, symbol: str, shares: float) -> float:
        """Return the `size` to give Backtrader for an order.

        Args:
            symbol: The symbol to trade.
            shares: The number of real shares, not adjusted for later splits or dividends.
        """
        return shares

    def open_orders(self) -> Iterable[bt.Order]:
        """Return the orders that have been placed and have not ended yet."""
        return ()

    def check_fillable(self, symbol: str, feed: Feed) -> None:
        """Raise `InputError` if this broker would fill or value an order for a symbol wrongly.

        Args:
            symbol: The symbol to be traded.
            feed: The symbol's data feed.
        """

    def _attach_sizer(self, fractional: bool | Collection[str]) -> None:
        """Tell the broker, before the first bar, which symbols the sizer trades in fractional shares."""

    def _start_interest(self) -> None:
        """Tell the broker that the strategy's warm-up is over, so that cash starts to earn interest."""


def portfolio_at(quotes: Quotes, broker: Broker, lots: BySymbol = NOTHING) -> Portfolio:
    """The broker's account on the bar of `quotes`, with any withdrawal that is due taken off the cash."""
    shares, cash = broker.balances()
    return Portfolio(
        shares,
        broker.prices_at(quotes),
        cash - broker.cash_owed,
        untradable={*quotes.stale, *broker.session.frozen} if broker.session else quotes.stale,
        indivisible=broker.session.indivisible if broker.session else (),
        lots=lots,
        futures=broker.futures,
    )
