"""The Backtrader sizer, and the triggers that say when it trades.

`sizer` has `TradeCostSizer`. `weights` keeps the strategy's weights, `symbols` matches them to feeds, and
`circumstances` reads the broker's state. `orders` sends the orders, `fees` and `stop_orders` warn of
mistakes, and `backtrader_internals` holds every use of Backtrader's private parts.
"""

from tradecost.policy import Band, Calendar, Decision, Drift, Reason, Refusal, Snapshot, Trigger
from tradecost.sizers.sizer import PlainSizer, TradeCostSizer, latest_weights, preview, sizer_of
from tradecost.sizers.symbols import by_feed_name, symbol_of

__all__ = [
    "Band",
    "Calendar",
    "Decision",
    "Drift",
    "PlainSizer",
    "Reason",
    "Refusal",
    "Snapshot",
    "TradeCostSizer",
    "Trigger",
]
