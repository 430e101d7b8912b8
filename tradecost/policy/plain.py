"""Ordinary rebalancing, which trades every symbol back to its weight. It is the baseline for comparisons."""

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, Floats, Plan, Status
from tradecost.optim import Problem, plan_fault


def plain_plan(problem: Problem) -> Plan:
    """Trade every symbol to its weight, whatever the fees. Buys are scaled down if the cash falls short."""
    wanted = problem.wanted(0)
    orders = np.clip(problem.units.rounded(wanted, np.trunc), problem.lowest, problem.highest)
    bought = float(np.maximum(orders, 0) @ problem.prices)
    lacking = problem.cash_buffer * bought - problem.cash_after(orders)
    if bought and lacking > 0:
        affordable = problem.units.rounded(orders * max(0.0, 1 - lacking / bought), np.trunc)
        orders = np.where(orders > 0, affordable, orders)
    if plan_fault(problem, orders):
        near = _near_orders(problem)
        orders = problem.no_orders if near is None else near
    return problem.plan(orders, lower_bound=0.0, status=Status.NEAREST)


def _near_orders(problem: Problem) -> Floats | None:
    """Affordable orders that bring the account close to its target weights, or None if none were found.

    The fees depend on the orders, and the orders on the cash left after fees, so both are computed four
    times.

    The fees depend on the orders and the orders on the cash left after fees, so this takes a few rounds.
    """
    fees, best = 0.0, None
    for _ in range(4):
        wanted = problem.wanted(fees)
        orders = np.clip(problem.units.rounded(wanted, np.floor), problem.lowest, problem.highest)
        kept = problem.cash_buffer * float(np.maximum(np.ceil(wanted), 0) @ problem.prices)
        spare = problem.cash - float(orders @ problem.prices) - problem.paid(fees) - kept
        if problem.units.steps.any():
            # Orders were rounded down. Spend the spare cash on those that were nearest the next share.
            steps = problem.units.steps
            has_room = (steps > 0) & (orders + steps <= problem.highest)
            remainders = np.where(has_room, wanted - orders, 0) / np.where(has_room, steps, 1)
            round_up_from = 0.5 if problem.cash_weight > DISTANCE_TOLERANCE else 0
            for index in np.argsort(-remainders, kind="stable").tolist():
                price = problem.prices[index] * steps[index]
                if remainders[index] > round_up_from and price <= spare:
                    orders[index] += steps[index]
                    spare -= price
        elif spare < 0 < (bought := float(np.maximum(orders, 0) @ problem.prices)):
            orders = np.where(orders > 0, orders * max(0.0, 1 + spare / bought), orders)
        if plan_fault(problem, orders) is None and (
            best is None or problem.distance(orders) < problem.distance(best)
        ):
            best = orders
        fees = problem.cost(orders)
    return best
