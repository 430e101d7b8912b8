"""A beam search through the symbols whose choice is in doubt at the rows' prices."""

from typing import NamedTuple

import numpy as np

from tradecost.core import Floats
from tradecost.optim.rebalancing.fast.knapsack import Knapsack, SizeTable


class Beam(NamedTuple):
    """A budget: so many symbols are searched, with so many plans at a time."""

    depth: int
    width: int


NARROW, WIDE = Beam(16, 32), Beam(40, 128)

# How much a plan's misfit counts against it, at the first symbol and at the last.
_STRICTNESS = 0.05, 0.5


def beam_search(knapsack: Knapsack, table: SizeTable, multipliers: Floats, beam: Beam) -> list[Floats]:
    """Plans that differ from the priced choice only in the doubtful symbols, the best first."""
    priced = table.priced(multipliers)
    choice = priced.argmin(axis=0)
    regrets = _regrets(table, priced, choice)
    searched = _closest_calls(table, regrets, choice, beam.depth)
    # A state has a column: the goal, each row's excess over its limit, and the regrets so far.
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
        # A plan's merit is the bound, plus its regrets, plus the price of what it leaves of the rows.
        # The last can still be mended by the symbols to come, and ever less so.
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
    """The best plans that trade different symbols. The polish can change sizes, but cannot swap symbols."""
    best_by_symbols: dict[bytes, Floats] = {}
    for orders in plans:
        best_by_symbols.setdefault((orders != 0).tobytes(), orders)
    return list(best_by_symbols.values())


def _least(scores: Floats, count: int) -> np.ndarray:
    """Where the least scores are. Unlike `argpartition`, it breaks ties the same way on any processor."""
    if len(scores) <= count:
        return np.arange(len(scores))
    return np.flatnonzero(scores <= np.partition(scores, count - 1)[count - 1])[: 2 * count]


def _regrets(table: SizeTable, priced: Floats, choice: np.ndarray) -> Floats:
    """How much dearer each size is than the chosen one. A size that stands twice counts only once."""
    earlier = np.tri(len(table.sizes), k=-1, dtype=bool)[:, :, None]
    repeats = ((table.sizes[:, None] == table.sizes) & earlier).any(axis=1)
    return np.where(repeats, np.inf, priced - priced[choice, np.arange(len(choice))])


def _closest_calls(table: SizeTable, regrets: Floats, choice: np.ndarray, depth: int) -> np.ndarray:
    """The symbols that most nearly trade or not, and then those that most nearly take another size."""
    chosen = table.orders(choice)
    found: list[int] = []
    for is_other in ((table.sizes == 0) != (chosen == 0), table.sizes != chosen):
        doubt = np.where(is_other, regrets, np.inf).min(axis=0)
        doubt[found] = np.inf
        count = min(depth - len(found) if found else depth // 2, np.count_nonzero(doubt < np.inf))
        found += doubt.argsort(kind="stable")[:count].tolist()
    return np.array(found, dtype=int)
