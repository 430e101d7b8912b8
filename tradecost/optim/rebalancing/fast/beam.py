"""A beam search over the symbols whose best order size is a close call at the rows' multipliers."""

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
"""How heavily a plan is penalised for missing the rows' limits, at the first symbol and at the last."""


def beam_search(knapsack: Knapsack, table: SizeTable, multipliers: Floats, beam: Beam) -> list[Floats]:
    """Return plans, best first, that vary the Lagrangian solution in the symbols with the closest calls."""
    priced = table.priced(multipliers)
    choice = priced.argmin(axis=0)
    regrets = _regrets(table, priced, choice)
    searched = _closest_calls(table, regrets, choice, beam.depth)
    # Each plan is a column: its goal, each row's excess over its limit, and the sum of its regrets.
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
        # Plans are ranked by their regrets plus a charge for missing the rows' limits. Later symbols can
        # still repair a miss, so the charge grows as fewer are left.
        excess = states[1:-1]
        scores = states[-1] + strictness * np.maximum(pressure * excess, relief * excess).sum(axis=0)
        merits = states[0] + (penalties * np.maximum(excess, 0)).sum(axis=0)
        scores[merits.argmin()] = -np.inf  # The best plan so far never leaves the beam.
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
    """Keep the best plan for each set of traded symbols. Polishing changes sizes, but cannot swap symbols."""
    best_by_symbols: dict[bytes, Floats] = {}
    for orders in plans:
        best_by_symbols.setdefault((orders != 0).tobytes(), orders)
    return list(best_by_symbols.values())


def _least(scores: Floats, count: int) -> np.ndarray:
    """The indices of the `count` lowest scores. Unlike `argpartition`, ties go alike on any processor."""
    if len(scores) <= count:
        return np.arange(len(scores))
    return np.flatnonzero(scores <= np.partition(scores, count - 1)[count - 1])[: 2 * count]


def _regrets(table: SizeTable, priced: Floats, choice: np.ndarray) -> Floats:
    """How much worse each size is than the symbol's chosen one. A duplicate size gets an infinite regret."""
    earlier = np.tri(len(table.sizes), k=-1, dtype=bool)[:, :, None]
    repeats = ((table.sizes[:, None] == table.sizes) & earlier).any(axis=1)
    return np.where(repeats, np.inf, priced - priced[choice, np.arange(len(choice))])


def _closest_calls(table: SizeTable, regrets: Floats, choice: np.ndarray, depth: int) -> np.ndarray:
    """The symbols for which trading or not is the closest call, and then those for which the size is."""
    chosen = table.orders(choice)
    found: list[int] = []
    for is_other in ((table.sizes == 0) != (chosen == 0), table.sizes != chosen):
        doubt = np.where(is_other, regrets, np.inf).min(axis=0)
        doubt[found] = np.inf
        count = min(depth - len(found) if found else depth // 2, np.count_nonzero(doubt < np.inf))
        found += doubt.argsort(kind="stable")[:count].tolist()
    return np.array(found, dtype=int)
