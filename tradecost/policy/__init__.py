"""The rules that decide whether to rebalance on a bar, and with which orders. They do not use Backtrader.

`decision` has the entry point, `decide`. `terms` and `records` hold its inputs and results, and `memory` its
state between bars. `triggers` say when to trade, `planning` calls the optimiser, and `improvement` judges
whether the orders are worth their fees. `lead` and `trend` trade ahead of changing weights, `reachable`
allows for untradable symbols, and `plain` is ordinary rebalancing, for comparison.

A plan is one bar's orders. The drift is the account's distance from the strategy's weights, as a fraction of
its value. By default a drift over delta causes a plan, which brings the drift down to gamma.
"""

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
