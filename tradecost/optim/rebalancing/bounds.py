"""Lower bounds on any plan's fees and on its distance from the target weights.

A plan that meets such a bound is proven best, without running the slower exact solver (the MILP).

The bounds assume a fee that is a straight line under the real one (`CostArrays.floor`), and orders in single
shares. Higher fees, lots, a second order to flip a position and further constraints can only make a plan
dearer, so the bounds still hold.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, MONEY_TOLERANCE, SHARE_TOLERANCE, Floats
from tradecost.optim.constraints import CashReserve
from tradecost.optim.rebalancing.problem import Problem
from tradecost.optim.rebalancing.weight_gaps import SideGaps, buy_and_sell_gaps, fewest_orders

_BLENDS = np.linspace(0.05, 0.95, 19)[:, None]
"""The mixes, from 5/95 to 95/5, in which the required buying and selling are averaged to get a bound."""
_GRID = np.array([(buy, sell) for buy in range(-2, 3) for sell in range(-2, 3)], dtype=float)
_LEAST_FEE = 1e-3
"""Stands in for a fee per order of zero where the search for a cost bound takes the fee's logarithm."""


@dataclass(frozen=True)
class CostBound:
    """Lower bounds on the fees and the number of orders needed to get close enough to the target weights.

    Only plans with fees up to `ceiling` are considered. An infinite `cost` means that there is no such plan.
    """

    cost: float
    ceiling: float
    buys: int
    sells: int
    orders: int


def cost_bound(problem: Problem, ceiling: float, *, enough: float = math.inf) -> CostBound:
    """Compute lower bounds on the fees and the number of orders that a rebalance needs.

    Only plans with fees up to `ceiling` are considered. The work stops once the fee bound reaches `enough`.
    """
    gamma = problem.gamma + DISTANCE_TOLERANCE
    bound = CostBound(0.0, ceiling, 0, 0, 0)
    if problem.has_short_futures:
        return bound
    # Fees shrink the account and so change the trades needed. Each pass uses the last pass's fee bound.
    for _ in range(1 if problem.costs.external else 3):
        buys, sells = buy_and_sell_gaps(problem, gamma, bound.cost, ceiling)
        bound = _by_counting(problem, buys, sells, bound)
        if bound.cost >= min(enough, ceiling):
            return bound
    return bound if problem.fractional else _with_waste(problem, buys, sells, bound)


def distance_bound(problem: Problem) -> float:
    """A lower bound on any plan's distance from the target weights plus its fees, both as fractions."""
    if problem.has_shorts:
        return 0.0
    ideal = problem.weights * problem.value
    wanted = (ideal - problem.holdings) / problem.prices
    rounded = [np.where(problem.whole, way(wanted), wanted) for way in (np.floor, np.ceil)]
    allowed = [np.clip(shares, problem.lowest, problem.highest) for shares in rounded]
    excess = [(shares - wanted) * problem.prices for shares in allowed]
    # The distance from the target weights is the larger of the total underweight and the total overweight, so
    # any weighted average of the two is a lower bound.
    blends = np.linspace(0, 1, 41)[:, None]
    blended = [np.maximum(-blends * gaps, (1 - blends) * gaps) for gaps in excess]
    reserves = (rule for rule in problem.constraints if isinstance(rule, CashReserve))
    idle = max((rule.amount / problem.value + rule.fraction for rule in reserves), default=0.0)
    return max(float(np.minimum(*blended).sum(axis=1).max()) / problem.value, idle - problem.cash_weight)


def is_out_of_reach(problem: Problem) -> bool:
    """Whether whole shares are provably too coarse to get within gamma of the target weights.

    Gamma is the allowed distance. False only means that this quick test found no proof.
    """
    # Skip the proof if typical rounding error, an eighth of a share per symbol, is well within tolerance.
    if problem.prices.sum() < 4 * problem.gamma * problem.value:
        return False
    fees = problem.paid(problem.most_fees) / problem.value
    return distance_bound(problem) > problem.gamma + fees + DISTANCE_TOLERANCE


def _by_counting(problem: Problem, buys: SideGaps, sells: SideGaps, known: CostBound) -> CostBound:
    """Bound the fees from below by the fewest orders and the least traded value that a rebalance needs."""
    buy_count, sell_count = fewest_orders(buys.cover, buys.need), fewest_orders(sells.cover, sells.need)
    if buy_count > len(buys.cover) or sell_count > len(sells.cover):
        return replace(known, cost=math.inf)
    (per_order, rate), orders = problem.cost_arrays.floor, buy_count + sell_count
    bought, sold = max(buys.need, 0), max(sells.need, 0)
    variable = rate * (bought + sold)
    if problem.whole.all():
        # A lone buy (or sale) must be rounded up to whole shares. Avoiding that costs a second order's fee.
        if buy_count == 1:
            bought = _least_single_order(buys, bought)
        funding = bought * (1 + problem.cash_buffer) - problem.cash + problem.paid(known.cost)
        sold = max(sold, funding)
        if sell_count == 1:
            sold = _least_single_order(sells, sold)
        variable = min(variable + per_order, rate * (bought + sold))
    cost = max(known.cost, per_order * orders + variable)
    return CostBound(cost, known.ceiling, buy_count, sell_count, orders)


def _least_single_order(side: SideGaps, volume: float) -> float:
    prices = side.prices[side.cover >= side.need]
    return float((np.ceil(volume / prices - SHARE_TOLERANCE) * prices).min())


def _with_waste(problem: Problem, buys: SideGaps, sells: SideGaps, known: CostBound) -> CostBound:
    """Raise the lower bound on fees by allowing for whole shares that overshoot their target weights.

    An overshooting buy creates an overweight that sales must offset, and vice versa. The method is Lagrangian
    relaxation.
    """
    # Bound the number of orders: count the largest ones needed to meet each mix of required buys and sales.
    scores = np.hstack([_gain(buys, _BLENDS, 1 - _BLENDS, 0), _gain(sells, 1 - _BLENDS, _BLENDS, 0)])
    needs = _BLENDS * buys.need + (1 - _BLENDS) * sells.need
    reached = np.cumsum(-np.sort(-scores), axis=1)
    orders = max(known.orders, int(((reached < needs).sum(axis=1) + (needs[:, 0] > 0)).max()))
    if orders > scores.shape[1]:
        return replace(known, cost=math.inf)
    known = replace(known, orders=orders)

    # Any Lagrange multipliers give a valid bound on the fees, so a coarse grid search for them is enough.
    per_order, rate = problem.cost_arrays.floor
    typical_order = max(buys.need + sells.need, MONEY_TOLERANCE) / max(orders, 1)
    centre = np.full(2, math.log(max(per_order, _LEAST_FEE) / typical_order))
    cost = known.cost
    for step in (1.0, 0.4, 0.15, 0.05):
        grid = centre + step * _GRID
        values = _lagrangian(problem, buys, sells, known, rate + np.exp(grid))
        centre, cost = grid[values.argmax()], max(cost, float(values.max()))
    return replace(known, cost=cost)


def _gain(side: SideGaps, reward: Floats, penalty: Floats, rate: float) -> Floats:
    """Score each symbol's order: reward progress toward its target weight, penalise overshoot and fees.

    The order is tried rounded down and rounded up to whole shares, and the higher score is returned.
    """
    rounded_down = (reward - rate) * (side.rounded_down * side.prices)
    full = reward * side.cover - penalty * side.waste - rate * side.full * side.prices
    return np.maximum(rounded_down, full)


def _lagrangian(
    problem: Problem, buys: SideGaps, sells: SideGaps, counts: CostBound, multipliers: Floats
) -> Floats:
    """A lower bound on the fees for each pair of Lagrange multipliers on the required buys and sales."""
    per_order, rate = problem.cost_arrays.floor
    buy_price, sell_price = multipliers[:, :1], multipliers[:, 1:]
    net_buys = np.sort(per_order - _gain(buys, buy_price, sell_price, rate))
    net_sells = np.sort(per_order - _gain(sells, sell_price, buy_price, rate))
    others = np.sort(np.hstack([net_buys[:, counts.buys :], net_sells[:, counts.sells :]]))
    further = counts.orders - counts.buys - counts.sells
    required = np.hstack([net_buys[:, : counts.buys], net_sells[:, : counts.sells], others[:, :further]])
    optional = np.minimum(others[:, further:], 0)
    result: Floats = multipliers @ [buys.need, sells.need] + required.sum(axis=1) + optional.sum(axis=1)
    return result
