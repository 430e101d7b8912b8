"""One rebalance as arrays, the orders that it allows, and the one check that every plan must pass.

`arrays` defines `Problem`, and `check` validates a plan. `order_ranges`, `trading_units` and `rounding` say
which order sizes are allowed. `subclassed_costs` refuses fees that a plan cannot model.
"""

from tradecost.optim.rebalancing.problem.arrays import Problem
from tradecost.optim.rebalancing.problem.check import (
    breaks_constraints,
    is_acceptable,
    order_fault,
    plan_fault,
)
from tradecost.optim.rebalancing.problem.rounding import OrderRounding
from tradecost.optim.rebalancing.problem.subclassed_costs import check_fees_follow_fields
from tradecost.optim.rebalancing.problem.trading_units import FLOAT_ERROR, Fractional
