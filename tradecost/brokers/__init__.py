"""The brokers that fill the sizer's orders: a simulated one for backtests, and one for paper trading.

`simulated` is the backtest broker, and `adjusted_positions` and `orders` support it. `protocol` says what a
sizer may ask of any broker, and `adapter` makes Backtrader's own brokers answer that. `commission` and
`schemes` convert between `Costs` and Backtrader's commission schemes. `live` trades a paper account, through
`alpaca`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tradecost.accounting import CashFlow, Fill, Ledger
from tradecost.brokers.adapter import StatedBroker, broker_of, fee_of
from tradecost.brokers.commission import CostsCommission
from tradecost.brokers.protocol import (
    LOT,
    PLANNED,
    SPENDS,
    Broker,
    LiveContext,
    SizerState,
    StrategyState,
    portfolio_at,
)
from tradecost.brokers.schemes import first_difference
from tradecost.brokers.simulated import SimulatedBroker

if TYPE_CHECKING:
    from tradecost.brokers.alpaca import AlpacaBroker, AlpacaConnection
    from tradecost.brokers.live import IncompleteRunError, PaperOrder, PaperRun

__all__ = [
    "AlpacaBroker",
    "AlpacaConnection",
    "CashFlow",
    "CostsCommission",
    "Fill",
    "IncompleteRunError",
    "Ledger",
    "PaperOrder",
    "PaperRun",
    "SimulatedBroker",
]


def __getattr__(name: str) -> Any:
    """Import the names for live trading on first use, so that a backtest does not pay for loading them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    package = "alpaca" if name.startswith("Alpaca") else "live"
    return getattr(import_module(f"{__name__}.{package}"), name)
