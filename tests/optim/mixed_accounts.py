"""Tiny accounts that mix every constraint with every kind of fee, lot, short and future.

Each limit is a constraint, and beside it the same rule in plain arithmetic on a finished plan.
"""

import random

from tests.optim.real_oracle import FEATURES, real_case
from tradecost.optim import constraints as c

DUST = 1e-9
GROUPS = {"A": "one", "B": "two", "C": "two"}


def within(amount, low, high):
    return (low is None or amount >= low - DUST) and (high is None or amount <= high + DUST)


def on_side(outcome, side):
    """The sizes of the positions on one side, or on both."""
    signs = {"long": [1], "short": [-1], None: [1, -1]}[side]
    return {s: abs(w) for s, w in outcome.weights.items() if any(sign * w > 0 for sign in signs)}


def short_stocks(case, outcome):
    return sum(size for s, size in on_side(outcome, "short").items() if s not in case.futures)


def bounds(rng, case):
    low, high = rng.choice([None, None, -0.15, 0.1]), rng.uniform(0.35, 0.8)

    def holds(o):
        covered = [s for s in o.weights if case.shares[s] or case.weights[s] or o.weights[s]]
        return all(within(o.weights[s], low, high) for s in covered)

    return c.Bounds(min=low, max=high), holds


def floor(rng, case):
    symbol, low = rng.choice("ABC"), rng.uniform(0.02, 0.4)
    case.floors.add((symbol, 1))
    return c.Bounds(min={symbol: low}), lambda o: within(o.weights[symbol], low, None)


def short_floor(rng, case):
    symbol, high = rng.choice("BC"), -rng.uniform(0.02, 0.2)
    case.floors.add((symbol, -1))
    return c.Bounds(max={symbol: high}), lambda o: within(o.weights[symbol], None, high)


def relative_bounds(rng, case):
    high = rng.uniform(0.35, 0.8)
    return c.Bounds(max=high, relative=True), lambda o: all(
        within(weight, None, high * (1 + short_stocks(case, o))) for weight in o.weights.values()
    )


def group_bounds(rng, case):
    low, high = rng.choice([None, rng.uniform(0.1, 0.5)]), rng.uniform(0.5, 0.9)
    case.floors |= {("B", 1), ("C", 1)} if low else set()
    limit = c.GroupBounds(GROUPS, min=low and {"two": low}, max={"two": high})
    return limit, lambda o: within(o.weights["B"] + o.weights["C"], low, high)


def buy_in(rng, case):
    low, high, side = (
        rng.uniform(0.05, 0.45),
        rng.choice([None, 0.7]),
        rng.choice([None, None, "long", "short"]),
    )
    return c.BuyIn(low, high, side=side), lambda o: all(
        within(size, low, high) for size in on_side(o, side).values()
    )


def cardinality(rng, case):
    low, high = rng.choice([(0, 1), (0, 1), (0, 2), (0, 2), (2, 2), (2, None), (3, None)])
    side = rng.choice([None, None, "long"] if low else [None, None, "long", "short"])
    case.floors |= {(s, 1) for s, weight in case.weights.items() if low and not weight}
    return c.Cardinality(min=low, max=high, side=side), lambda o: within(len(on_side(o, side)), low, high)


def names_by_group(rng, case):
    return c.Cardinality(max=1, groups=GROUPS), lambda o: not (o.weights["B"] and o.weights["C"])


def ucits(rng, case):
    threshold, cap, total = rng.uniform(0.15, 0.35), rng.uniform(0.4, 0.7), rng.uniform(0.3, 0.8)

    def holds(o):
        sizes = on_side(o, None).values()
        return max(sizes, default=0) <= cap and sum(size for size in sizes if size > threshold) <= total

    return c.Ucits(threshold=threshold, cap=cap, total=total), holds


def cash_buffer(rng, case):
    fraction = rng.uniform(0.01, 0.2)
    return c.CashBuffer(fraction), lambda o: within(
        o.cash, fraction * sum(max(shares, 0) * case.unit(s) for s, shares in o.orders.items()), None
    )


def cash_fraction(rng, case):
    fraction = rng.uniform(0.01, 0.3)
    return c.CashReserve(fraction=fraction), lambda o: within(o.cash, fraction * o.value, None)


def turnover_each(rng, case):
    most = rng.uniform(0.1, 0.5)
    return c.Turnover(each=most), lambda o: all(
        abs(shares) * case.unit(s) <= most * o.value for s, shares in o.orders.items()
    )


def short_range(rng, case):
    if not case.may_short:
        return None
    low, high = rng.choice([0, 0, 0.05]), rng.uniform(0.1, 0.4)
    return c.Shorts(min=low, max=high), lambda o: within(short_stocks(case, o), low, high)


def future_shorts(rng, case):
    if not (case.may_short and case.futures):
        return None
    most = rng.uniform(0.05, 0.4)
    return c.FutureShorts(max=most), lambda o: within(
        sum(on_side(o, "short").get(s, 0) for s in case.futures), None, most * (1 + short_stocks(case, o))
    )


MORE_LIMITS = [
    *(bounds, floor, short_floor, relative_bounds, group_bounds, buy_in, cardinality, names_by_group, ucits),
    *(cash_buffer, cash_fraction, turnover_each, short_range, future_shorts),
]


def mixed_account(seed):
    rng = random.Random(f"mixed {seed}")
    common = [name for name in ("shorts", "futures", "lots") if rng.random() < 0.35]
    case = real_case(seed, sorted({*common, *rng.sample(FEATURES, rng.randint(0, 3))}))
    case.gamma = rng.choice([case.gamma, case.gamma, 0])
    if rng.random() < 0.2:  # A withdrawal leaves a debt.
        case.cash -= round(rng.uniform(0, 0.4) * max(case.value, 0), 2)
    if rng.random() < 0.1:
        case.untradable = {rng.choice("ABC")}
    for draw in rng.sample([*MORE_LIMITS, buy_in, cardinality], rng.randint(1, 3)):
        case.limits += filter(None, [draw(rng, case)])
    return case
