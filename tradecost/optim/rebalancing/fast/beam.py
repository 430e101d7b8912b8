"""A beam search that improves a plan by varying the symbols whose best order size is least clear."""

from typing import NamedTuple

import numpy as np

from tradecost.core import Floats
from tradecost.optim.rebalancing.fast.knapsack import Knapsack, SizeTable


class Beam(NamedTuple):
    """The size of a beam search: it varies `depth` symbols, and keeps `width` plans at a time."""

    depth: int
    width: int


NARROW, WIDE = Beam(16, 32), Beam(40, 128)

_STRICTNESS = 0.05, 0.5
"""How heavily the beam search penalises a plan that breaks a constraint, at its first and last step."""


def beam_search(knapsack: Knapsack, table: SizeTable, multipliers: Floats, beam: Beam) -> list[Floats]:
    """Return candidate plans, best first, made by varying the orders whose best size is least clear.

    The search starts from each symbol's best size when the constraints are priced by Lagrange multipliers.
    """
    priced = table.priced(multipliers)
    choice = priced.argmin(axis=0)
    regrets = _regrets(table, priced, choice)
    searched = _closest_calls(table, regrets, choice, beam.depth)
    # Each column is one plan: its objective, its excess over each constraint's limit, and its regret (how
    # much worse its order sizes score than each symbol's best size).
    totals = table.totals(choice)
    states = np.concatenate([totals[:1], totals[1:] - knapsack.limits - knapsack.dust, [0.0]])[:, None]
    chosen = table.usage[:, choice[searched], searched]
    changes = np.concatenate([table.usage[:, :, searched] - chosen[:, None], regrets[None, :, searched]])
    pressure = np.minimum(multipliers + multipliers.max() / 4, knapsack.penalties)[:, None]
    relief, penalties = -multipliers[:, None], knapsack.penalties[:, None]
    trail, ranks = [], np.zeros(1)
    for step, strictness in enumerate(np.linspace(*_STRICTNESS, len(searched)).tolist()):
        (sizes,) = (changes[-1, :, step] < np.inf).nonzero()
        change = changes[:, :, step].take(sizes, axis=1)
        states = (states[:, None, :] + change[:, :, None]).reshape(len(states), -1)
        # Rank plans by how much worse their sizes score than the best, plus a charge for missing the
        # constraints' limits. Later symbols can still repair a miss, so the charge grows as fewer are left.
        excess = states[1:-1]
        scores = states[-1] + strictness * np.maximum(pressure * excess, relief * excess).sum(axis=0)
        merits = states[0] + (penalties * np.maximum(excess, 0)).sum(axis=0)
        scores[merits.argmin()] = -np.inf  # Always keep the best plan found so far.
        kept = _least(scores, beam.width)
        size, parents = np.divmod(kept, len(scores) // len(sizes))
        trail.append((searched[step], sizes[size], parents))
        states, ranks = states.take(kept, axis=1), merits[kept]
    ranked = ranks.argsort(kind="stable")
    choices = np.tile(choice, (len(ranked), 1))
    for symbol, sizes, parents in reversed(trail):
        choices[:, symbol], ranked = sizes[ranked], parents[ranked]
    return _distinct(table.sizes[choices, np.arange(len(choice))])


def _distinct(plans: Floats) -> list[Floats]:
    """Of plans that trade the same symbols, keep only the best, since local search resizes them anyway."""
    best_by_symbols: dict[bytes, Floats] = {}
    for orders in plans:
        best_by_symbols.setdefault((orders != 0).tobytes(), orders)
    return list(best_by_symbols.values())


def _least(scores: Floats, count: int) -> np.ndarray:
    """The indices of the lowest scores. Unlike `argpartition`, it breaks ties alike on every processor."""
    if len(scores) <= count:
        return np.arange(len(scores))
    return np.flatnonzero(scores <= np.partition(scores, count - 1)[count - 1])[: 2 * count]


def _regrets(table: SizeTable, priced: Floats, choice: np.ndarray) -> Floats:
    """How much worse each candidate order size scores than its symbol's best. A duplicate gets infinity."""
    earlier = np.tri(len(table.sizes), k=-1, dtype=bool)[:, :, None]
    repeats = ((table.sizes[:, None] == table.sizes) & earlier).any(axis=1)
    return np.where(repeats, np.inf, priced - priced[choice, np.arange(len(choice))])


def _closest_calls(table: SizeTable, regrets: Floats, choice: np.ndarray, depth: int) -> np.ndarray:
    """Pick the symbols for the beam search to vary: those whose second-best order is nearly as good.

    Up to half are picked for a close choice between trading and not trading, the rest for one between sizes.
    """
    chosen = table.orders(choice)
    found: list[int] = []
    for is_other in ((table.sizes == 0) != (chosen == 0), table.sizes != chosen):
        doubt = np.where(is_other, regrets, np.inf).min(axis=0)
        doubt[found] = np.inf
        count = min(depth - len(found) if found else depth // 2, np.count_nonzero(doubt < np.inf))
        found += doubt.argsort(kind="stable")[:count].tolist()
    return np.array(found, dtype=int)
