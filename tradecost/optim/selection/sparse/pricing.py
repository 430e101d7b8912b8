"""Estimating which stocks `select_sparse` should drop or add: the pricing step of column generation.

The objective's slope alone favours stocks whose gain ends after a tiny weight. So each swap is judged by
slope and curvature together, with the other weights free to adjust.
"""

from typing import NamedTuple

import numpy as np

from tradecost.optim.selection.sparse.master import Candidate, Master

_SHORTLIST = 150
# This fraction of the largest variance is added to each variance, so that a singular covariance can be
# inverted.
_RIDGE = 1e-7
_LEAST_FLEXIBILITY = 1e-9  # Prevents a division by zero when the portfolio has only one stock.
_DEMOTION = 1e-6  # Multiplying a stock swap's gain by this ranks it last, without reordering such swaps.
NO_STOCK = -1


class Move(NamedTuple):
    """A change to the portfolio: the indices of a stock to drop and one to add. Either may be `NO_STOCK`."""

    change: float
    """The predicted change in the objective, which is negative for a gain."""
    drop: int
    add: int
    weight: float
    """The likely weight of the added stock.

    If `add` equals `drop`, that stock is cut to under its benchmark weight.
    """


def promising_moves(master: Master, point: Candidate, most: int) -> list[Move]:
    """The swaps, additions and drops of stocks that should improve a portfolio: the best `most`, in order."""
    rules, universe = master.rules, master.universe
    names, weights, covariance = point.names, point.weights, universe.covariance
    is_outside = rules.allowed.copy()
    is_outside[names] = False
    outside = np.flatnonzero(is_outside)
    outside = outside[np.argsort(point.effects[outside], kind="stable")[:_SHORTLIST]]

    # For each stock not held: how the held weights would best make room for it, and the risk that it adds.
    system = np.ones((len(names) + 1,) * 2)
    largest = covariance.diagonal().max() or 1
    ridge = _RIDGE * largest
    system[:-1, :-1], system[-1, -1] = covariance[np.ix_(names, names)] + ridge * np.eye(len(names)), 0
    inverse = np.linalg.inv(system)
    links = np.vstack([covariance[np.ix_(names, outside)], np.ones(len(outside))])
    response = inverse @ links
    curvature = np.maximum(covariance.diagonal()[outside] - (links * response).sum(axis=0), ridge)

    # The arrays of predicted gains have a row for each stock to drop, and a last row for dropping none.
    stiffness = np.append(1 / np.maximum(inverse.diagonal()[:-1], _LEAST_FLEXIBILITY / largest), 0)[:, None]
    held, index = np.append(weights, 0)[:, None], universe.benchmark
    freed = np.where(weights < index[names], 0, point.overlap_price * index[names])
    leaving = np.append(np.where(rules.forced[names], np.inf, -point.effects[names] * weights - freed), 0)

    def entering(slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        best = (stiffness * held * response - slope / 2) / (curvature + stiffness * response**2)
        size = np.clip(best, rules.entry[outside], rules.upper[outside])
        return slope * size + curvature * size**2 + stiffness * (held - response * size) ** 2, size

    changes, sizes = entering(point.effects[outside])
    if point.overlap_price:
        under, under_sizes = entering(point.effects[outside] + point.overlap_price)
        changes += point.overlap_price * index[outside]
        changes, sizes = np.minimum(changes, under), np.where(under < changes, under_sizes, sizes)
    changes = np.hstack([changes, stiffness * held**2]) + leaving[:, None]
    sizes = np.hstack([sizes, 0 * held])
    changes[-1, -1] = np.inf
    if len(names) >= rules.most:
        changes[-1] = np.inf
    if len(names) <= max(rules.fewest, 1):
        changes[:, -1] = np.inf
    drops, adds = np.append(names, NO_STOCK), np.append(outside, NO_STOCK)
    # Favour each stock's six best swaps. Otherwise the top of the list would be one stock swapped with each
    # of the others.
    for axis in (0, 1):
        if changes.shape[axis] > 6:
            crowded = changes > np.take(np.partition(changes, 5, axis=axis), [5], axis=axis)
            crowded[-1], crowded[:, -1] = False, False
            changes = np.where(crowded & (changes < 0), changes * _DEMOTION, changes)
    gaining = np.flatnonzero(changes < 0)
    best = np.unravel_index(gaining[np.argsort(changes.flat[gaining], kind="stable")[:most]], changes.shape)
    columns = changes[best], drops[best[0]], adds[best[1]], sizes[best]
    moves = map(Move, *(column.tolist() for column in columns))
    return sorted([*moves, *_moves_under_the_benchmark(master, point, stiffness[:-1, 0])])[:most]


def _moves_under_the_benchmark(master: Master, point: Candidate, stiffness: np.ndarray) -> list[Move]:
    """Propose cutting overweight stocks to below their benchmark weights, which raises the active share.

    The quadratic program misses this gain, because it assumes that an overweight stock stays overweight.
    """
    if not point.overlap_price:
        return []
    names, held = point.names, point.weights
    index, slope = master.universe.benchmark[names], point.effects[names]
    sizes = np.maximum(held - (slope + point.overlap_price) / (2 * stiffness), master.rules.entry[names])
    changes = point.overlap_price * (sizes - index) + slope * (sizes - held) + stiffness * (sizes - held) ** 2
    chosen = np.flatnonzero((held >= index) & (sizes < index) & (changes < 0))
    return [Move(changes[at], names[at], names[at], sizes[at]) for at in chosen]
