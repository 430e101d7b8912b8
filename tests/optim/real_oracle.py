"""Exhaustive search over accounts with real fees, lots, shorts, futures and limits, in plain arithmetic."""

import itertools
import math
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

from tradecost.optim import Costs, Future, Portfolio
from tradecost.optim import constraints as c

FEES = {
    "per share": lambda rng: {"per_share": rng.choice([0.05, 0.5])},
    "minimum": lambda rng: {"minimum": rng.choice([2, 7])},
    "cap": lambda rng: {"cap": rng.choice([0.01, 0.03])},
    "sides": lambda rng: {"buy_rate": rng.choice([0, 0.01]), "sell_rate": rng.choice([0.001, 0.02])},
    "spread": lambda rng: {"half_spread": 0.004},
}
LIMITS = {
    "reserve": lambda x: (c.CashReserve(150 * x), lambda o: o.cash >= 150 * x - 1e-9),
    "buy only": lambda x: (c.BuyOnly(), lambda o: min(o.orders.values()) >= 0),
    "frozen": lambda x: (c.Frozen(["A"]), lambda o: o.orders["A"] == 0),
    "orders": lambda x: (c.MaxOrders(1 + round(x)), lambda o: len(o.values) <= 1 + round(x)),
    "budget": lambda x: (c.FeeBudget(12 * x), lambda o: o.cost <= 12 * x),
    "turnover": lambda x: (c.Turnover(0.4 * x), lambda o: o.traded / 2 <= 0.4 * x * o.value),
    "volume": lambda x: (c.VolumeCap(0.05 * x), lambda o: max(map(abs, o.orders.values())) <= 5 * x),
    "least order": lambda x: (c.MinOrderValue(250 * x), lambda o: min(o.values, default=1e9) >= 250 * x),
}
FEATURES = [*FEES, "by symbol", "lots", "shorts", "futures", *LIMITS]


@dataclass
class RealCase:
    shares: dict
    prices: dict
    cash: float
    weights: dict
    gamma: float
    external: bool
    fees: dict
    own_fees: dict = field(default_factory=dict)
    lots: dict = field(default_factory=dict)
    futures: dict = field(default_factory=dict)
    limits: list = field(default_factory=list)
    untradable: set = field(default_factory=set)
    floors: set = field(default_factory=set)
    """The symbols that a limit may need a position in, each with the sign of that position."""
    opened: set = field(default_factory=set)
    """Those of `floors` that plans may open, whatever their weights."""

    @property
    def arguments(self):
        futures = {s: Future(multiplier=size, margin=margin) for s, (size, margin) in self.futures.items()}
        volumes = dict.fromkeys(self.prices, 100)
        known = {"lots": self.lots, "futures": futures, "volumes": volumes, "untradable": self.untradable}
        account = Portfolio(self.shares, self.prices, self.cash, **known)
        return account, self.weights, Costs(**self.fees, external=self.external, by_symbol=self.own_fees)

    @property
    def options(self):
        return {"gamma": self.gamma, "constraints": [constraint for constraint, _ in self.limits]}

    @property
    def may_short(self):
        return any(type(rule) is c.Shorts for rule, _ in self.limits)

    def unit(self, symbol):
        return self.prices[symbol] * math.prod(self.futures.get(symbol, ()))

    def tied(self, amounts):
        return sum(abs(amount) if symbol in self.futures else amount for symbol, amount in amounts.items())

    @property
    def value(self):
        return self.cash + self.tied({s: held * self.unit(s) for s, held in self.shares.items()})

    def fee(self, symbol, shares, value):
        terms = self.fees | self.own_fees.get(symbol, {})
        rate = terms.get("buy_rate" if shares > 0 else "sell_rate", terms["rate"])
        commission = terms["per_order"] + rate * value + terms.get("per_share", 0) * abs(shares)
        commission = min(max(commission, terms.get("minimum", 0)), terms.get("cap", 1e9) * value)
        return commission + terms.get("half_spread", 0) * value

    def trade(self, symbol, shares):
        """One symbol's part of a plan."""
        held, unit = self.shares[symbol], self.unit(symbol)
        after = held + shares
        legs = [leg for leg in ([-held, after] if after * held < 0 else [shares]) if leg]
        values = [abs(leg) * self.prices[symbol] * self.futures.get(symbol, [1])[0] for leg in legs]
        cost = sum(self.fee(symbol, leg, value) for leg, value in zip(legs, values, strict=True))
        return shares, values, cost, after * unit, self.tied({symbol: after * unit}), abs(shares) * unit

    def outcome(self, orders):
        trades = [self.trade(symbol, orders.get(symbol, 0)) for symbol in self.prices]
        return self.combined(trades, self.value, self.tied(self.weights))

    def combined(self, trades, before, invested):
        orders, values, costs, holdings, tied, traded = zip(*trades, strict=True)
        value = before - (0 if self.external else sum(costs))
        divisor = max(value, 1e-9)
        weights = {s: holding / divisor for s, holding in zip(self.prices, holdings, strict=True)}
        gaps = sum([abs(weights[s] - self.weights[s]) for s in weights])
        return SimpleNamespace(
            orders=dict(zip(self.prices, orders, strict=True)),
            values=list(itertools.chain(*values)),
            cost=sum(costs),
            value=value,
            weights=weights,
            cash=value - sum(tied),
            traded=sum(traded),
            distance=(gaps + abs(sum(tied) / divisor - invested)) / 2,
        )

    def sizes(self, symbol):
        held, weight, lot = self.shares[symbol], self.weights[symbol], self.lots.get(symbol, 1)
        # Under a gross limit below 2, no position is over one and a half times the value.
        reach = int((1.5 if self.may_short else 1) * self.value / self.unit(symbol)) + 1
        opens_long = weight > 0 or (weight == 0 and held > 0) or (symbol, 1) in self.opened
        opens_short = weight < 0 or ((symbol, -1) in self.opened and self.may_short)
        ends = min(held, -reach if opens_short else 0), max(held, reach if opens_long else 0)
        for after in [held] if symbol in self.untradable else range(ends[0], ends[1] + 1):
            reduces = after * held >= 0 and abs(after) < abs(held)
            if (
                after % lot == 0
                if after * held < 0
                else (after - held) % lot == 0 or (reduces and after % lot == 0)
            ):
                yield after - held

    def allows(self, outcome):
        return outcome.value > 0 and outcome.cash >= -1e-9 and all(holds(outcome) for _, holds in self.limits)

    def sensible(self, symbol):
        """The range of orders that neither buy on past the weight, nor sell short once it is reached."""
        held, unit = self.shares[symbol], self.unit(symbol)
        wanted = self.weights[symbol] * self.value / unit - held
        goal = max(
            [wanted] + [r.min * self.value / unit - held for r, _ in self.limits if type(r) is c.BuyIn]
        )
        least = max([r.amount for r, _ in self.limits if type(r) is c.MinOrderValue], default=0)
        placeable = (size for size in self.sizes(symbol) if min(self.trade(symbol, size)[1] or [0]) >= least)
        first = min((size for size in placeable if size >= goal - 1e-9), default=math.inf)
        lowest, highest = 0 if held <= 0 and wanted >= -1e-9 else -math.inf, first if wanted > 1e-9 else 0
        if self.weights[symbol] >= 0:
            lowest = max(lowest, min(-held, 0))
        return lowest, highest if self.weights[symbol] > 0 else min(highest, max(-held, 0))

    def every_plan(self):
        """A position is opened against its weight only if there is no plan otherwise."""
        if plans := self._plans():
            return plans
        self.opened = self.floors
        return self._plans() if self.floors else []

    def _plans(self):
        trades = [[self.trade(symbol, size) for size in self.sizes(symbol)] for symbol in self.prices]
        value, invested = self.value, self.tied(self.weights)
        # No fee is negative, so what overdraws the cash without fees need not be measured.
        plans = itertools.product(*trades)
        affordable = (plan for plan in plans if sum([tied for *_, tied, _ in plan]) <= value + 1e-6)
        return list(filter(self.allows, (self.combined(plan, value, invested) for plan in affordable)))


def real_case(seed, features, *, limits=LIMITS):
    rng = random.Random(f"{seed} {features}")
    symbols = "ABC"
    raw = {s: rng.choice([0, 1, 1, 1, 1]) * rng.random() for s in symbols}
    invested = rng.choice([1, 1, rng.uniform(0.5, 1)])
    case = RealCase(
        shares={s: rng.choice([0, rng.randint(1, 5), rng.randint(1, 5)]) for s in symbols},
        prices={s: round(rng.uniform(60, 160), 2) for s in symbols},
        cash=round(rng.choice([1, rng.uniform(0, 60), rng.uniform(0, 400)]), 2),
        weights={s: invested * w / (sum(raw.values()) or 1) for s, w in raw.items()},
        gamma=rng.choice([0.02, 0.1, 0.2, 0.3]),
        external=rng.random() < 0.4,
        fees={"per_order": rng.choice([0, 1, 5]), "rate": rng.choice([0, 0.0025, 0.01])},
    )
    case.shares["A"] += 1
    for name in features:
        case.fees |= FEES[name](rng) if name in FEES else {}
        case.limits += [limits[name](rng.random())] if name in limits else []
    if "by symbol" in features:
        case.own_fees = {"B": {"per_order": rng.choice([0, 9])} | rng.choice(list(FEES.values()))(rng)}
    if "lots" in features:
        case.lots = {s: rng.choice([2, 3]) for s in "AB"}
    if "futures" in features:
        case.futures = {rng.choice("BC"): (rng.choice([5, 10]), rng.choice([0.1, 0.2]))}
    if "shorts" in features:
        gross = rng.uniform(1.05, 1.9)
        case.limits.append((c.Shorts(gross=gross), lambda o: sum(map(abs, o.weights.values())) <= gross))
        held_short, wanted_short = rng.choice("BC"), rng.choice(symbols)
        case.shares[held_short] = -rng.randint(0, 2)
        case.cash -= 1.5 * case.shares[held_short] * case.unit(held_short)
        case.weights[wanted_short] = -rng.uniform(0.1, 0.4)
        scale = rng.choice([1, 0.9]) / max(case.tied(case.weights), 0.6)
        case.weights = {s: weight * scale for s, weight in case.weights.items()}
    return case
