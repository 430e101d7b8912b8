"""Refusing a subclass of `Costs` that charges other fees than its fields state.

A plan is built from the fields of `Costs`, but the broker calls `Costs.fee`. If a subclass overrides that
method, the plan would be made for fees that are not the real ones.
"""

import numpy as np

from tradecost.core import Costs, Floats
from tradecost.errors import InputError
from tradecost.optim.rebalancing.problem.arrays import Problem

_PROBES = 12
_CENT = 0.01
"""A `Costs` subclass may charge this much more or less than planned, so it can round fees to the cent."""


def check_fees_follow_fields(problem: Problem, orders: Floats | None = None) -> None:
    """Raise `InputError` if the broker's fee differs from the planned one.

    The two are compared on `orders`, or else on buys and sales from one share up to the whole account.
    """
    costs = problem.costs
    if all(type(each) is Costs for each in (costs, *costs.by_symbol.values())):
        return
    if orders is None:
        buys = np.geomspace(1, np.maximum(problem.value / problem.prices, 1), _PROBES).round()
        sizes = np.concatenate([buys, -buys])
    else:
        sizes = orders[None]
    planned = problem.cost_arrays.fees(sizes)
    for at, (symbol, price) in enumerate(zip(problem.symbols, problem.notionals.tolist(), strict=True)):
        own = costs.of(symbol)
        for shares, fee in zip(sizes[:, at].tolist(), planned[:, at].tolist(), strict=True):
            if not abs((charged := own.fee(shares, price)) - fee) <= _CENT:
                method = f"{type(costs).__name__}.of" if type(own) is Costs else f"{type(own).__name__}.fee"
                raise InputError(
                    f"{method} charges {charged:,.2f} for {shares:g} {symbol}, but a plan reads only the "
                    f"fields of Costs, which give {fee:,.2f}; state the fees with those fields, such as "
                    "minimum, cap, half_spread and by_symbol"
                )
