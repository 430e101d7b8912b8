"""When to trade, and on what terms. `decide` is the entry point. Nothing here knows Backtrader."""

from tradecost.policy.decision import decide, take_snapshot
from tradecost.policy.improvement import has_budget
from tradecost.policy.memory import Memory
from tradecost.policy.planning import PlanMaker
from tradecost.policy.records import Decision, Fallback, Reason, Refusal, Snapshot
from tradecost.policy.terms import Circumstances, Hooks, Terms, check_terms, trigger_of
from tradecost.policy.trend import TREND_BARS, Trend
from tradecost.policy.triggers import (
    PERIODS,
    Band,
    Calendar,
    Drift,
    Trigger,
    check_lead,
    delta_of,
    parse_trigger,
)
