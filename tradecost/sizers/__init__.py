"""The Backtrader sizer, and the triggers that say when it trades."""

from tradecost.sizers.plain import PlainSizer
from tradecost.sizers.records import Decision, Reason, Refusal, Snapshot
from tradecost.sizers.sizer import TradeCostSizer
from tradecost.sizers.triggers import Band, Calendar, Drift, Trigger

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
