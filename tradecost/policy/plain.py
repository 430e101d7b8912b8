"""Rebalancing as it is usually done, to compare with."""

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, Floats, Plan, Status
from tradecost.optim import Problem
from tradecost.optim.constraints import Constraint, permissions
from tradecost.policy.policy import Policy
from tradecost.policy.records import Snapshot


class PlainPolicy(Policy):
    """Trades every symbol back to its weight, whatever that costs."""

    def make_plan(self, snapshot: Snapshot) -> Plan:
        problem = self._problem(snapshot, *self._buffers(self._reserves(snapshot)[0]))
        wanted = problem.wanted(0)
        orders = np.clip(problem.units.rounded(wanted, np.trunc), problem.lowest, problem.highest)
        bought = float(np.maximum(orders, 0) @ problem.prices)
        lacking = problem.cash_buffer * bought - problem.cash_after(orders)
        if bought and lacking > 0:
            affordable = problem.units.rounded(orders * max(0.0, 1 - lacking / bought), np.trunc)
            orders = np.where(orders > 0, affordable, orders)
        if problem.fault(orders):
            near = _near_orders(problem)
            orders = problem.no_orders if near is None else near
        return problem.plan(orders, lower_bound=0.0, status=Status.NEAREST)

    def _limits(self, snapshot: Snapshot) -> list[Constraint]:
        return permissions(super()._limits(snapshot))

    def _with_aim(self, snapshot: Snapshot) -> None:
        return None

    def _is_worth_sending(self, snapshot: Snapshot, plan: Plan) -> bool:
        return True

    def _is_hopeless(self, snapshot: Snapshot) -> bool:
        return False


def _near_orders(problem: Problem) -> Floats | None:
    """Orders that end close to the weights, whatever they cost, or None if none were found."""
    fees, best = 0.0, None
    for _ in range(4):
        wanted = problem.wanted(fees)
        orders = np.clip(problem.units.rounded(wanted, np.floor), problem.lowest, problem.highest)
        kept = problem.cash_buffer * float(np.maximum(np.ceil(wanted), 0) @ problem.prices)
        spare = problem.cash - float(orders @ problem.prices) - problem.paid(fees) - kept
        if problem.units.steps.any():
            # Round up those that are closest to their next share, while the cash lasts.
            steps = problem.units.steps
            has_room = (steps > 0) & (orders + steps <= problem.highest)
            covers = np.where(has_room, wanted - orders, 0) / np.where(has_room, steps, 1)
            for index in np.argsort(-covers, kind="stable").tolist():
                price = problem.prices[index] * steps[index]
                if (
                    covers[index] > (0.5 if problem.cash_weight > DISTANCE_TOLERANCE else 0)
                    and price <= spare
                ):
                    orders[index] += steps[index]
                    spare -= price
        elif spare < 0 < (bought := float(np.maximum(orders, 0) @ problem.prices)):
            orders = np.where(orders > 0, orders * max(0.0, 1 + spare / bought), orders)
        if problem.fault(orders) is None and (
            best is None or problem.distance(orders) < problem.distance(best)
        ):
            best = orders
        fees = problem.cost(orders)
    return best
