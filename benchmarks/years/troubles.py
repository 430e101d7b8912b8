"""The random faults of a simulated session. Each probability is per session, and far above the real one."""

import random
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count

from benchmarks.years.market import Inbox, Market, MortalTimer
from benchmarks.years.sleeve import Sleeve
from tradecost.testing import Fault
from tradecost.testing.account import SimulatedOrder
from tradecost.testing.simulator import SimulatedAction

_REQUESTS = ("POST", "POST", "GET /v2/orders", "GET", "DELETE", "GET /v1", "GET /v2/stocks/quotes")
_TRIES_A_READ = 5
_ACTIONS = {
    "splits": 5,
    "stock dividends": 2,
    "spin-offs": 2,
    "unit splits": 1,
    "renames": 2,
    "delistings": 1,
}


class Troubles:
    def __init__(self, market: Market, rng: random.Random, counts: Counter[str], pace: float) -> None:
        """`pace` multiplies the probability of every fault."""
        self._market, self._rng, self._counts, self._pace = market, rng, counts, pace
        self._conditions = market.conditions
        self._new_symbols: Iterator[str] = (f"N{number}" for number in count())
        self._session = self._failed_listings = 0
        self._later: dict[int, list[Callable[[], None]]] = defaultdict(list)
        self._ambushes: dict[str, tuple[int, Callable[[SimulatedOrder], None]]] = {}
        self._lifting: set[str] = set()
        self._conditions.fractional_limits = rng.random() < 0.5
        self._conditions.delayed_sip = rng.random() < 0.5

    @property
    def listing_was_down(self) -> bool:
        """Whether today's requests for corporate actions failed often enough to use up the retries."""
        return self._failed_listings >= _TRIES_A_READ

    def begin_session(self) -> None:
        self._session, self._failed_listings = self._session + 1, 0
        conditions, rng = self._conditions, self._rng
        conditions.halted, conditions.stale, conditions.thin = set(), set(), set()
        conditions.rejections, self._lifting = Counter(), set()
        conditions.fill_parts, conditions.lag = rng.choice([1, 1, 4]), rng.choice([0, 0, 8, 12])
        conditions.strange_replies, conditions.slippage = rng.random() < 0.3, rng.choice([0, 0.002])
        conditions.slow_cancel = rng.choice([0, 0, 5, 40])
        self._ambushes.clear()
        self._market.end_gaps()
        for event in self._later.pop(self._session, []):
            event()

    def spoil_requests(self, timer: MortalTimer, inbox: Inbox, *, busy: bool) -> None:
        """Inject request faults, kills and webhook failures, mostly in `busy` sessions that have orders."""
        rng, scale = self._rng, 1 if busy else 0.05
        for _ in range(rng.randint(1, 4) if self._happens(0.7 * scale) else 0):
            fault = rng.choice(list(Fault))
            times = 1 if fault == Fault.HANG else rng.choice([1, 1, 2, 6])
            request, skip = rng.choice(_REQUESTS), rng.choice([0, 1, 2, 3, 5])
            self._market.inject(fault, request, skip=skip, times=times, then=self._note_fault)
        if self._happens(0.5 * scale):
            timer.kills = [rng.randint(0, 150) for _ in range(rng.randint(1, 3))]
        inbox.refusals = int(self._happens(0.1 * scale))

    def hinder(self, sleeve: Sleeve, *, busy: bool) -> None:
        rng, conditions, scale = self._rng, self._conditions, 1 if busy else 0.05
        symbols = [symbol for symbol in sleeve.weights if self._market.price(symbol)]
        if self._happens(0.1 * scale):
            self._halt(sleeve, symbol := rng.choice(symbols))
            if rng.random() < 0.5:
                conditions.stale.add(symbol)
        if self._happens(0.1 * scale):
            conditions.thin.add(symbol := rng.choice(symbols))
            sleeve.today.hindered.update([] if conditions.delayed_sip else [symbol])
            self._count("thin symbols")
        if self._happens(0.12 * scale):
            conditions.rejections[symbol := rng.choice(symbols)] = times = rng.choice([1, 1, 1000])
            sleeve.today.hindered.update([symbol] if times > 1 else [])
            sleeve.today.unsettled = True
        if self._happens(0.3):
            ambush = rng.choice([self._gap, self._gap, self._halt_midway, self._forget])
            self._ambushes[sleeve.name] = rng.randint(1, 4), partial(ambush, sleeve)

    def meet(self, sleeve: Sleeve, order: SimulatedOrder) -> None:
        """Trigger the fault, if any, that was scheduled to hit this order of the sleeve."""
        turn, ambush = self._ambushes.get(sleeve.name, (0, None))
        if ambush and turn == len(sleeve.today.orders):
            sleeve.today.unsettled = True
            ambush(order)

    def lift_halts(self) -> None:
        """End the trading halts that were drawn to last only until midday, which is half of them."""
        self._conditions.halted -= self._lifting
        self._conditions.stale -= self._lifting

    def corporate_action(self, sleeve: Sleeve) -> bool:
        """Perhaps give one of the sleeve's holdings a corporate action today, and return whether it did."""
        rng, market = self._rng, self._market
        symbols = sorted(
            sleeve.positions.keys() & sleeve.weights.keys() - sleeve.hindered - sleeve.unapplied.keys()
        )
        if not symbols or not self._happens(0.03):
            return False
        symbol, [kind] = rng.choice(symbols), rng.choices(list(_ACTIONS), list(_ACTIONS.values()))
        if kind == "delistings" and sum(map(bool, map(market.price, sleeve.symbols))) <= 6:
            return False
        self._count(kind)
        before, cash = len(sleeve.symbols), market.account.cash
        action = self._announce(kind, sleeve, symbol)
        sleeve.other_cash += market.account.cash - cash
        touched = {symbol, *sleeve.symbols[before:]}
        sleeve.today.hindered |= touched
        sleeve.unlisted |= touched
        if not action.applied:
            sleeve.unapplied[symbol] = action
            when = rng.choice(["now", "now", "late", "never"] if market.price(symbol) else ["now", "late"])
            if when == "now":
                self._apply(sleeve, symbol, touched)
                return True
            self._count(f"actions applied {when}")
            sleeve.disputed |= touched
            if when == "late":
                self._later[self._session + rng.randint(1, 3)].append(
                    partial(self._apply, sleeve, symbol, touched)
                )
        return True

    def _announce(self, kind: str, sleeve: Sleeve, symbol: str) -> SimulatedAction:
        rng, market, price = self._rng, self._market, self._market.price(symbol)
        if kind == "splits":
            ratio = rng.choice([2, 3, 1.5] if price > 40 else [1 / 2, 1 / 7])
            return market.split(symbol, ratio, applied=False)
        if kind == "stock dividends":
            return market.stock_dividend(symbol, rng.choice([0.02, 0.05, 0.1]), applied=False)
        if kind == "delistings":
            return market.delist(symbol, cash=rng.choice([None, round(price * 1.1, 2)]))
        sleeve.symbols.append(new := next(self._new_symbols))
        if kind == "spin-offs":
            return market.spin_off(symbol, new, rng.choice([1, 0.5, 0.3]), price * 0.2, applied=False)
        if kind == "unit splits":
            return market.unit_split(symbol, symbol, 2, new, 0.5, applied=False)
        sleeve.weights[new] = sleeve.weights.pop(symbol)
        sleeve.written_as[new] = sleeve.written_as.pop(symbol, symbol)
        return market.rename(symbol, new, applied=False)

    def _apply(self, sleeve: Sleeve, symbol: str, touched: set[str]) -> None:
        """Apply a corporate action late. The journal must book it even if the position was accepted since."""
        cash = self._market.account.cash
        sleeve.unapplied.pop(symbol).apply()
        sleeve.other_cash += self._market.account.cash - cash
        sleeve.disputed -= touched

    def _halt(self, sleeve: Sleeve, symbol: str) -> None:
        self._conditions.halted.add(symbol)
        self._lifting.update([symbol] if self._rng.random() < 0.5 else [])
        sleeve.today.hindered.add(symbol)
        sleeve.today.unsettled = True
        self._count("halts")

    def _halt_midway(self, sleeve: Sleeve, order: SimulatedOrder) -> None:
        self._halt(sleeve, order.symbol)

    def _gap(self, sleeve: Sleeve, order: SimulatedOrder) -> None:
        """Move the price of the order's symbol, or of all the sleeve's, against the order before it fills."""
        move = self._rng.choice([0.01, 0.06, 0.15]) * (1 if order.shares > 0 else -1)
        for symbol in self._rng.choice([[order.symbol], sleeve.symbols]):
            self._market.set_price(symbol, self._market.price(symbol) * (1 + move))
        self._count("gaps")

    def _forget(self, sleeve: Sleeve, order: SimulatedOrder) -> None:
        if self._rng.random() < 0.3:
            self._market.sleep(0)
        self._market.forget(order.client_id)
        sleeve.today.hindered.update([] if order.status == "filled" else [order.symbol])
        self._count("forgotten orders")

    def _note_fault(self) -> None:
        self._failed_listings += "corporate-actions" in self._market.requests[-1].path
        self._count("faults")

    def _happens(self, chance: float) -> bool:
        return self._rng.random() < chance * self._pace

    def _count(self, name: str) -> None:
        self._counts[name] += 1
