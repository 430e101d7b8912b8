"""The search of `select_sparse`: swap stocks in and out of a candidate set until no swap improves it."""

import math
from collections.abc import Sequence

import numpy as np

from tradecost.core import DISTANCE_TOLERANCE, SOLVER_TOLERANCE, Floats
from tradecost.errors import SolverError
from tradecost.optim.selection.sparse.constraint_rows import ConstraintRows
from tradecost.optim.selection.sparse.master import Candidate, Master, Names
from tradecost.optim.selection.sparse.pricing import NO_STOCK, Move, promising_moves

_TRIES = 25
"""After this many swaps, additions or drops of one stock fail to help, the portfolio is a local optimum."""
_LARGEST_RELAXATION = 600
_TOLERANCE_RANGE = (1e-9, 1e7)
"""The usable risk tolerances (weights of alpha against risk). Beyond them, rounding hides one of the two."""
_SMALL_TOLERANCE = 1e-4  # To raise the tracking error, a risk tolerance near 0 is tripled from this value.
_STALLED = 1e-4  # Stop tuning the risk tolerance once tracking error moves under this fraction of its limit.
# The safety margin inside a tracking-error limit: a fraction of the limit, plus a constant in case it is 0.
_INSIDE_BAND = 2e-5, 1e-8
_HELD = 1e-6  # A smaller weight is the solver's rounding noise, and the stock counts as not held.
BAND_TOLERANCE = SOLVER_TOLERANCE / 2
"""A tracking error that misses its limits by less than this passes the final check."""


def relaxation(master: Master, tolerance: float) -> tuple[Candidate, float]:
    """Find the best portfolio with no limit on number of stocks, buy-in, active share and tracking error.

    For speed, only the 600 most promising stocks are used at a time. Returns that portfolio, and a lower
    bound on the objective of any portfolio from the whole universe.
    """
    rules, universe = master.rules, master.universe
    tie_break = DISTANCE_TOLERANCE * np.argsort(np.argsort(universe.alpha))
    appeal = universe.benchmark + universe.current + tie_break
    bound = -math.inf
    for _ in range(4):
        best = _ranked(rules, appeal)[: min(_LARGEST_RELAXATION, max(rules.allowed.sum(), 1))]
        point = master.relaxed(np.sort(best), tolerance)
        missed = np.where(rules.allowed, np.minimum(point.effects, 0), 0)
        missed[point.names] = 0
        # By convexity, the stocks left out can improve the objective by at most their slopes times weights.
        bound = max(bound, point.merit + max(float(missed @ rules.upper), float(missed.min())))
        if missed.min() > -DISTANCE_TOLERANCE * abs(point.effects).max():
            break
        weights = master.all_weights(point)
        appeal = np.where(weights > _HELD, 1 + weights, missed / missed.min() * 1.0005)
    return point, bound


class SparseSearch:
    """A local search over sets of stocks, with random restarts.

    To meet the limits on tracking error it may change the risk tolerance, which is how much alpha counts
    against risk. Final results are ranked at the tolerance that the user gave.
    """

    def __init__(self, master: Master, tolerance: float, seed: int) -> None:
        self._master, self._rules, self._tolerance = master, master.rules, tolerance
        self._random = np.random.default_rng(seed)
        self._seen: dict[tuple[bytes, float], Candidate] = {}

    def best_from(self, starts: Sequence[Floats]) -> Candidate:
        """Search from the largest holdings of each starting portfolio, and return the best portfolio found.

        The result may still violate the constraints.
        """
        first = (self._solve(self._largest(start), self._tolerance, start) for start in starts)
        best = min((self._improved_within_band(point) for point in first), key=self._rank)
        # A portfolio of few stocks is quick to optimise, so the search may try more variations of it.
        last_solve = self._master.solves + max(150, 24_000 // (len(best.names) + 5) ** 1.15)
        failures = 0
        while failures < 40 and self._master.solves < last_solve:
            failures += 1
            other = self._improved(self._perturbed(best, 2 + failures % 4))
            if other.merit < best.merit - _noise(best):
                other = self._improved_within_band(other)
                if self._rank(other) < self._rank(best):
                    best, failures = other, 0
        return best

    def _rank(self, point: Candidate) -> tuple[float, float, float]:
        low, high = self._rules.band
        miss = max(low - point.tracking_error, point.tracking_error - high, BAND_TOLERANCE)
        shortfall = 0 if point.is_feasible else point.shortfall
        return shortfall, miss, point.variance - self._tolerance * point.gain

    def _largest(self, weights: Floats) -> Names:
        rules = self._rules
        ranked = _ranked(rules, weights)
        worthwhile = int((weights > np.maximum(rules.entry / 2, _HELD)).sum())
        affordable = int(np.searchsorted(np.cumsum(rules.entry[ranked]), 1 + DISTANCE_TOLERANCE))
        wanted = max(min(worthwhile, affordable), rules.fewest, rules.forced.sum(), 1)
        count = min(wanted, rules.most, rules.allowed.sum())
        return np.sort(ranked[: max(count, 1)])

    def _improved_within_band(self, point: Candidate) -> Candidate:
        """Alternately swap stocks, and retune alpha against risk to keep the tracking error within limits."""
        found = [self._fitted_to_band(self._improved(point))]
        while found[-1].tolerance != point.tolerance and len(found) < 8:
            point = found[-1]
            if (improved := self._improved(point)) is point:
                break
            found.append(self._fitted_to_band(improved))
        return min(found, key=self._rank)

    def _improved(self, point: Candidate) -> Candidate:
        batch = max(1, len(point.names) // 8)
        while moves := promising_moves(self._master, point, max(_TRIES, 20 * batch)):
            trials = [_disjoint(moves, batch)] if batch > 1 else [[move] for move in moves[:_TRIES]]
            tried = (self._after(point, trial) for trial in trials)
            if better := next((each for each in tried if each.merit < point.merit - _noise(point)), None):
                point, batch = better, batch + (batch > 1) * (batch // 2)
            elif (batch := batch // 3 or batch - 1) < 1:
                break
        return point

    def _perturbed(self, point: Candidate, count: int) -> Candidate:
        """Swap a few stocks at random, to escape from a local optimum."""
        rules = self._rules
        inside = point.names[~rules.forced[point.names]]
        outside = np.setdiff1d(np.flatnonzero(rules.allowed), point.names)
        outside = outside[np.argsort(point.effects[outside], kind="stable")[: 20 + 2 * len(inside)]]
        count = min(count, len(inside), len(outside))
        drops, adds = (self._random.choice(each, count, replace=False) for each in (inside, outside))
        pairs = zip(drops, adds, strict=True)
        return self._after(point, [Move(0, drop, add, 1 / len(point.names)) for drop, add in pairs])

    def _fitted_to_band(self, point: Candidate) -> Candidate:
        """Reweight a portfolio's stocks to bring its tracking error within limits.

        The risk tolerance, which is how much alpha counts against risk, moves as little as it can from the
        user's.
        """
        (low, high), guess = self._rules.band, self._master.all_weights(point)
        near = self._solve(point.names, self._tolerance, guess)
        if low <= near.tracking_error <= high or not near.is_feasible:
            return near
        # Tracking error rises with the risk tolerance, so a tracking error that is too low needs a higher
        # tolerance.
        sign = 1 if near.tracking_error < low else -1
        edge = low if sign > 0 else high
        room = min(edge * _INSIDE_BAND[0], (high - low) / 2) + _INSIDE_BAND[1]
        aim = edge + sign * room
        far, reach = point, max(self._tolerance, 1) * 100 if sign > 0 else self._tolerance / 100
        while sign * (far.tracking_error - edge) < 0:
            tolerance = max(far.tolerance, _SMALL_TOLERANCE) * 3 if sign > 0 else far.tolerance / 3
            near, far = far, self._solve(point.names, tolerance, guess)
            moved = abs(far.tracking_error - near.tracking_error)
            stalled = moved < _STALLED * edge and sign * (tolerance - reach) > 0
            if stalled or not _TOLERANCE_RANGE[0] < tolerance < _TOLERANCE_RANGE[1]:
                return far
        for step in range(20):
            if abs(far.tracking_error - edge) <= 2 * room:
                break
            share = (aim - near.tracking_error) / (far.tracking_error - near.tracking_error)
            share = 0.5 if step % 3 == 2 else share
            tolerance = near.tolerance + share * (far.tolerance - near.tolerance)
            middle = self._solve(point.names, tolerance, guess)
            near, far = (middle, far) if sign * (middle.tracking_error - edge) < 0 else (near, middle)
        return far

    def _after(self, point: Candidate, moves: Sequence[Move]) -> Candidate:
        names, guess = set(point.names.tolist()), self._master.all_weights(point)
        for move in moves:
            changed = (names - {move.drop} | {move.add}) - {NO_STOCK}
            if max(self._rules.fewest, 1) <= len(changed) <= self._rules.most:
                names = changed
                if move.add != NO_STOCK:
                    guess[move.add] = move.weight
        try:
            return self._solve(np.array(sorted(names)), point.tolerance, guess)
        except SolverError:
            return point  # Skip a set of stocks on which the solver fails: the search tries thousands.

    def _solve(self, names: Names, tolerance: float, guess: Floats) -> Candidate:
        counts_overlap = self._rules.most_overlap is not None
        is_under = (guess < self._master.universe.benchmark)[names] & counts_overlap
        if (key := (names.tobytes() + is_under.tobytes(), tolerance)) not in self._seen:
            self._seen[key] = self._master.solve(names, tolerance, guess)
        return self._seen[key]


def _ranked(rules: ConstraintRows, appeal: Floats) -> Names:
    """Stock indices from the highest score to the lowest, with required stocks first and barred ones last."""
    priority = np.where(rules.forced, np.inf, np.where(rules.allowed, appeal, -np.inf))
    return np.argsort(-priority, kind="stable")


def _disjoint(moves: Sequence[Move], count: int) -> list[Move]:
    """The first `count` stock swaps in a list that share no stock, so that all can be made at once."""
    chosen: list[Move] = []
    used: set[int] = set()
    for move in moves:
        if len(chosen) < count and not (names := {move.drop, move.add} - {NO_STOCK}) & used:
            chosen.append(move)
            used |= names
    return chosen


def _noise(point: Candidate) -> float:
    return SOLVER_TOLERANCE * (abs(point.variance) + abs(point.merit))
