"""Finding which constraints contradict each other, for the message of an `InfeasibleError`."""

from collections.abc import Callable, Sequence
from itertools import combinations, islice

from tradecost.optim.constraints.base import Constraint, permissions

_MOST_TRIES = 150


def smallest_conflict(
    constraints: Sequence[Constraint], is_impossible: Callable[[list[Constraint]], bool]
) -> list[Constraint]:
    """The smallest subset of some contradictory constraints that is still impossible to satisfy.

    Args:
        constraints: Constraints that cannot all hold together.
        is_impossible: Tests a subset. It must return False when it cannot tell, as on a timeout. The result
            is then still a true conflict, though perhaps not the smallest.
    """
    everything = range(len(constraints))

    def conflicts(kept: Sequence[int]) -> bool:
        loosened = permissions(constraints[at] for at in everything if at not in kept)
        return is_impossible([*(constraints[at] for at in kept), *loosened])

    needed = list(everything)
    for dropped in everything:
        if conflicts(rest := [at for at in needed if at != dropped]):
            needed = rest
    # No constraint can be removed from the conflict found so far, but another conflict may be smaller.
    smaller = (kept for size in range(1, len(needed)) for kept in combinations(everything, size))
    found = next(filter(conflicts, islice(smaller, _MOST_TRIES)), needed)
    return [constraints[at] for at in found]


def in_words(constraints: Sequence[Constraint]) -> str:
    """List the constraints for an error message, as in "A, B and C together"."""
    *others, last = map(str, constraints)
    return f"{', '.join(others)} and {last} together" if others else last
