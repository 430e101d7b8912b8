"""Selecting weights for a real account, so that a user's constraint on sums of money still works."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from tradecost.core import Spellings
from tradecost.errors import InfeasibleError
from tradecost.optim.constraints import Constraint, Lending, Outcome, permissions
from tradecost.optim.constraints.outcome import Amount

_T = TypeVar("_T")

_BY_SYMBOL = ("long", "short", "buys", "sells")
_TOTALS = ("value", "cash", "fees", "expected_return")


def select_for_account(
    select: Callable[[list[Constraint]], _T], constraints: Sequence[Constraint], value: float, *, first: bool
) -> _T:
    """Run a weight optimiser with constraints that may name sums of money, such as "at most 5,000 a stock".

    Weights do not determine the fees or the number of orders, nor the cash unless `Lending` is given. Limits
    on those are skipped here, and enforced later on the orders. So are money limits on buys and sales, on the
    first purchase or if no weights meet them: several rebalances can reach what one cannot.

    Args:
        select: The optimiser, as a function of the constraints.
        constraints: The user's constraints.
        value: The account's value, which converts money to weights.
        first: Whether the account holds nothing yet.
    """

    def leaving(*to_plans: str) -> list[Constraint]:
        shown = [rule if rule._scale_free else _InMoney(rule, value, to_plans) for rule in constraints]
        return [*shown, *permissions(rule for rule in constraints if not rule._scale_free)]

    lends = any(isinstance(rule, Lending) for rule in constraints)
    undecided = ("fees", "orders") if lends else ("fees", "orders", "cash")
    if not first and not all(rule._scale_free for rule in constraints):
        with suppress(InfeasibleError):
            return select(leaving(*undecided))
    return select(leaving(*undecided, "buys", "sells"))


@dataclass(frozen=True)
class _InMoney(Constraint):
    """Wraps a constraint on sums of money so that it applies to the weights of an account worth `value`.

    Its inequalities are skipped if they involve an amount named in `left_out`, such as "fees".
    """

    rule: Constraint
    value: float
    left_out: Collection[str]

    def slack(self, outcome: Outcome) -> Iterable[Amount]:
        skipped = self._slacks_using(self.left_out, outcome)
        money = self._slacks_using(_BY_SYMBOL + _TOTALS, outcome)
        for at, slack in enumerate(self.rule.slack(_Money(outcome, self.value))):
            if at not in skipped:
                yield slack * (1 / self.value) if at in money else slack

    def applies_to_selections(self) -> bool:
        return self.rule.applies_to_selections()

    def __str__(self) -> str:
        return str(self.rule)

    def _respelt(self, known: Spellings) -> Constraint:
        return replace(self, rule=self.rule._respelt(known))

    def _slacks_using(self, names: Collection[str], outcome: Outcome) -> set[int]:
        """The indices of the wrapped constraint's inequalities that involve the named amounts, such as fees.

        They are found by making those amounts infinite, and seeing which results are then not finite.
        """
        amounts = *_BY_SYMBOL, *_TOTALS, "orders"
        probe: dict[str, Any] = {name: math.inf if name in names else 1.0 for name in amounts}
        probe |= {name: dict.fromkeys(outcome.symbols, probe[name]) for name in _BY_SYMBOL}
        with np.errstate(invalid="ignore"):
            slacks = self.rule.slack(Outcome(**probe, futures=outcome.futures, benchmark=outcome.benchmark))
            return {at for at, slack in enumerate(slacks) if not math.isfinite(slack)}


class _Money(Outcome):
    """Shows a constraint the portfolio in money, by multiplying each weight by the account's value."""

    def __init__(self, weights: Outcome, value: float) -> None:
        amounts = {name: getattr(weights, name) * value for name in _TOTALS}
        amounts |= {name: {s: w * value for s, w in getattr(weights, name).items()} for name in _BY_SYMBOL}
        unscaled = {name: getattr(weights, name) for name in ("futures", "benchmark", "tracking_error")}
        super().__init__(**amounts, **unscaled)
        vars(self).update({name: getattr(weights, name) for name in ("total", "is_long", "is_short", "when")})
        vars(self)["_size_if_over"] = lambda *limits: weights._size_if_over(*limits) * value
