"""A mixed-integer program that finds `select_sparse` a valid portfolio when swapping stocks finds none."""

from contextlib import suppress

import numpy as np

from tradecost.core import Floats
from tradecost.errors import SolverError
from tradecost.optim.selection.sparse.constraint_rows import ConstraintRows
from tradecost.optim.selection.sparse.universe import Universe
from tradecost.optim.solvers.deadline import Deadline, OutOfTimeError
from tradecost.optim.solvers.linear import Expression, Program, linear, total

_SECONDS = 10.0


def feasible_weights(universe: Universe, rules: ConstraintRows) -> Floats | None:
    """Weights that meet every constraint but the tracking error, or None if no such weights exist."""
    deadline = Deadline(_SECONDS)
    with suppress(OutOfTimeError):
        weights = _weights_in(program := Program(deadline), universe, rules)
        solution = program.minimise(0.0, gap=1, absolute_gap=1, seconds=deadline.seconds_left)
        if solution.found:
            return np.array([program.value(weight) for weight in weights])
        if solution.finished:
            return None
    raise SolverError(
        f"no portfolio was found within the time limit of {_SECONDS:g} s, though one may exist; "
        "looser constraints make one easier to find"
    )


def _weights_in(program: Program, universe: Universe, rules: ConstraintRows) -> list[Expression]:
    """Add the portfolio's constraints to a mixed-integer program, and return its weight variables."""
    weights, sales, held, overlaps = [], [], [], []
    columns = (rules.lower, rules.entry, np.maximum(rules.upper, 0), universe.benchmark, universe.current)
    for lower, entry, upper, index, now in zip(*(column.tolist() for column in columns), strict=True):
        weights.append(weight := program.variable(lower, max(lower, upper)))
        held.append(is_held := program.variable(0, 1, integer=True))
        sales.append(program.variable(0, now))
        slacks = [weight - entry * is_held, upper * is_held - weight, sales[-1] + weight - now]
        if index and rules.most_overlap is not None:
            is_over, under = program.variable(0, 1, integer=True), program.variable(0, index)
            slacks += [under + upper * is_over - weight, is_held - is_over]
            overlaps.append(under + index * is_over)
        for slack in slacks:
            program.at_least_zero(slack)
    program.equal(total(weights), 1)
    program.at_least_zero(total(held) - rules.fewest)
    program.at_least_zero(rules.most - total(held))
    program.at_least_zero((rules.most_overlap or 0) - total(overlaps))
    rows = np.hstack([rules.on_weights, rules.on_sales])
    for row, constant in zip(rows, rules.constants.tolist(), strict=True):
        program.at_least_zero(linear([*weights, *sales], row.tolist()) + constant)
    return weights
