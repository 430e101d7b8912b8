"""The values that every package shares: symbols, checked numbers, portfolios, costs and plans.

`portfolio`, `costs` and `plan` hold the inputs and the result of a rebalance. `cost_curve` and `cost_arrays`
compute fees, and `legs` turns a plan into broker orders. `symbols`, `weights`, `lots`, `days` and `values`
check and normalise what users pass. `tolerances` says when two floats count as equal.
"""

from tradecost.core.cost_arrays import CostArrays
from tradecost.core.costs import FREE, RETAIL_COSTS, Costs, costs_among, curve_of, is_linear
from tradecost.core.days import are_previous_evenings, trading_day
from tradecost.core.legs import fee_of_trade, legs, legs_in_sequence
from tradecost.core.lots import lots_by_symbol
from tradecost.core.plan import Plan, Route, Status
from tradecost.core.portfolio import (
    Future,
    Portfolio,
    checked_futures,
    distance,
    distance_between,
    invested,
    notional,
    unit_prices,
)
from tradecost.core.symbols import (
    CASH,
    CURRENCIES,
    Spellings,
    by_canonical,
    canonical,
    ticker_in,
    undecorated,
)
from tradecost.core.tolerances import (
    DISTANCE_TOLERANCE,
    LONG_ONLY_DUST,
    MONEY_TOLERANCE,
    SHARE_TOLERANCE,
    SOLVER_TOLERANCE,
    VALUE_DUST,
)
from tradecost.core.values import (
    NOTHING,
    BySymbol,
    Floats,
    FrozenNumbers,
    Mask,
    by_symbol,
    check_reusable,
    count,
    instance,
    number,
    positive,
    symbols_of,
)
from tradecost.core.weights import (
    IMPLAUSIBLE_LEVERAGE,
    check_sum_with_cash,
    checked_weights,
    is_blank_row,
    moved_toward,
    scaled_to_account,
    stated_weights,
    sums_to,
)
