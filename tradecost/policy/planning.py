"""Planning one bar's orders: gathering the fees, constraints and cash reserves, and calling the optimiser."""

from dataclasses import dataclass, replace

from tradecost.core import DISTANCE_TOLERANCE, MONEY_TOLERANCE, Costs, Plan, instance, notional
from tradecost.errors import InfeasibleError, PlanError
from tradecost.optim import Problem, order_fault, rebalance
from tradecost.optim.constraints import CashBuffer, CashReserve, Constraint, permissions
from tradecost.policy.improvement import URGENT
from tradecost.policy.plain import plain_plan
from tradecost.policy.records import Snapshot
from tradecost.policy.terms import Circumstances, Hooks, Terms, trigger_of
from tradecost.policy.triggers import would_fire

# The extra cash to try raising with a withdrawal, as fractions of the cash that is lacking. The sales fill
# on a later bar, and without a reserve a small overnight fall in prices would require another order.
_WITHDRAWAL_RESERVES = (0.02, 0.005, 0.0)


@dataclass(frozen=True)
class PlanMaker:
    """Plans one bar's orders, using any methods that the user's sizer overrides, such as `costs_for`."""

    circumstances: Circumstances
    terms: Terms
    hooks: Hooks

    def checked_plan(self, snapshot: Snapshot) -> Plan:
        """Plan the bar's orders, with the user's own `make_plan` if the sizer has one.

        Raises `PlanError` if the user's orders are unaffordable or break a constraint, and `InfeasibleError`
        if a withdrawal is more than the account can raise.
        """
        withdrawal = self.circumstances.withdrawal
        if withdrawal and (lacking := -self._liquidation_value(snapshot)) > MONEY_TOLERANCE:
            raise InfeasibleError(
                f"a withdrawal of {withdrawal:,.2f} is {lacking:,.2f} too much: the account is worth "
                f"{snapshot.portfolio.value + withdrawal:,.2f} before the fees of selling everything"
            )
        if not self.hooks.make_plan:
            return self.default_plan(snapshot)
        if not isinstance(plan := self.hooks.make_plan(snapshot), Plan):
            raise PlanError(f"make_plan must return a Plan, not {type(plan).__name__}")
        costs, limits = self.costs(snapshot), self.constraints(snapshot)
        if fault := order_fault(
            snapshot.portfolio, plan.orders, costs, fractional=self.terms.fractional, constraints=limits
        ):
            raise PlanError(f"the plan for {snapshot.date} was not sent, because {fault}")
        return plan

    def default_plan(self, snapshot: Snapshot) -> Plan:
        """Plan the bar's orders in the built-in way, which applies unless the sizer overrides `make_plan`."""
        reserves = self._withdrawal_reserves(snapshot)
        if self.hooks.plain:
            return plain_plan(self.problem(snapshot, *self._cash_constraints(reserves[0])))
        # Sales for a withdrawal raise a little extra cash in case prices fall. If little else is left, that
        # cash would trigger another rebalance, so try smaller amounts until the account ends near its
        # weights.
        plans = []
        for reserve in reserves:
            plans.append(plan := self._optimised_plan(snapshot, reserve))
            if self._ends_clear_of_trigger(plan):
                return plan
        return next(plan for plan in plans if plan.distance <= plans[-1].distance + URGENT)

    def costs(self, snapshot: Snapshot) -> Costs:
        """The fees to plan with: the sizer's `costs_for` method, else its `costs`, else the broker's."""
        if self.hooks.costs_for:
            return self.hooks.costs_for(snapshot)
        return instance(self.terms.costs or self.circumstances.costs, Costs, "costs")

    def constraints(self, snapshot: Snapshot) -> list[Constraint]:
        """The constraints on this bar's orders. `PlainSizer` keeps only permissions, as to sell short."""
        hook = self.hooks.constraints_for
        given = hook(snapshot) if hook else (*self.terms.constraints, *self.circumstances.constraints)
        return permissions(given) if self.hooks.plain else list(given)

    def problem(self, snapshot: Snapshot, *further_constraints: Constraint) -> Problem:
        """The optimiser's input for rebalancing to today's weights, ignoring any forecast of them."""
        return Problem.of(
            snapshot.portfolio,
            snapshot.weights,
            self.costs(snapshot),
            gamma=self.terms.gamma,
            fractional=self.terms.fractional,
            constraints=[*self.constraints(snapshot), *further_constraints],
        )

    def with_volumes(self, snapshot: Snapshot) -> Snapshot:
        """The snapshot with each symbol's daily trading volume added, if the caller can supply volumes."""
        add_volumes = self.circumstances.with_volumes
        return replace(snapshot, portfolio=add_volumes(snapshot)) if add_volumes else snapshot

    def reaches_gamma(self, plan: Plan) -> bool:
        """Whether a plan leaves the account within gamma, the allowed drift, of the target weights."""
        return plan.distance <= self.terms.gamma + DISTANCE_TOLERANCE

    def _optimised_plan(self, snapshot: Snapshot, reserve: float) -> Plan:
        terms = self.terms
        return rebalance(
            snapshot.portfolio,
            snapshot.target,
            self.costs(snapshot),
            gamma=terms.gamma,
            fractional=terms.fractional,
            top_up=terms.top_up,
            constraints=[*self.constraints(snapshot), *self._cash_constraints(reserve)],
            objective=terms.objective,
            solver=terms.solver,
        )

    def _ends_clear_of_trigger(self, plan: Plan) -> bool:
        """Whether a plan leaves so little drift that overnight moves will hardly trigger a rebalance."""
        if self.reaches_gamma(plan):
            return True
        trigger = trigger_of(self.terms)
        # A calendar trigger has no drift threshold, so any drift over gamma is traded on its next date.
        has_threshold = would_fire(trigger, 1.0)
        return has_threshold and not would_fire(trigger, 2 * plan.distance - self.terms.gamma)

    def _cash_constraints(self, reserve: float) -> list[Constraint]:
        """Constraints that keep some cash unspent, in case prices move between the plan and its fills."""
        given = self.terms.cash_buffer
        fraction = self.circumstances.cash_buffer if given is None else given
        return [kind(amount) for kind, amount in ((CashBuffer, fraction), (CashReserve, reserve)) if amount]

    def _withdrawal_reserves(self, snapshot: Snapshot) -> list[float]:
        """The amounts of extra cash to try raising on top of a withdrawal, the largest first."""
        lacking = -snapshot.portfolio.cash
        if lacking <= 0 or not self.circumstances.withdrawal or self.circumstances.fills_at_once:
            return [0.0]
        most = max(0.0, self._liquidation_value(snapshot) / 2)
        return list(dict.fromkeys(min(share * lacking, most) for share in _WITHDRAWAL_RESERVES))

    def _liquidation_value(self, snapshot: Snapshot) -> float:
        """The cash left after selling every holding. A holding worth less than its fee counts as zero."""
        portfolio, costs = snapshot.portfolio, self.costs(snapshot)
        held = ((symbol, n, notional(portfolio, symbol)) for symbol, n in portfolio.shares.items() if n)
        fees = sum(min(costs.of(symbol).fee(-n, price), abs(n) * price) for symbol, n, price in held)
        return portfolio.value - (0.0 if costs.external else fees)
