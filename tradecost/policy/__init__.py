"""When to trade, and on what terms. It works on plain values, and knows no Backtrader."""

from tradecost.policy.improvement import has_budget
from tradecost.policy.plain import PlainPolicy
from tradecost.policy.policy import Policy
from tradecost.policy.records import Decision, Fallback, Reason, Refusal, Snapshot
from tradecost.policy.terms import Circumstances, Terms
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
