"""The account's owner, who edits targets, trades by hand, and acts on alerts after some days."""

import random
import re
from collections import Counter
from pathlib import Path

from benchmarks.years.market import Market
from benchmarks.years.sleeve import Sleeve
from tradecost import runs

EDIT_CHANCE, MEDDLING_CHANCE = 0.05, 0.005
_ACCEPT = re.compile(r"`tradecost paper accept[^`]*` accepts the position")
_WRITE_OFF = re.compile(r"`tradecost paper accept (\w+) [^`]*` writes it off")


class Owner:
    def __init__(self, market: Market, rng: random.Random, counts: Counter[str], pace: float) -> None:
        self._market, self._rng, self._counts, self._pace = market, rng, counts, pace
        self._days_to_accept: dict[str, int] = {}

    def before_the_open(self, sleeve: Sleeve) -> bool:
        """Do what the owner does before a session opens, and return whether the target has changed."""
        if sleeve.name in self._days_to_accept:
            self._days_to_accept[sleeve.name] -= 1
            if not self._days_to_accept[sleeve.name]:
                self._accept(sleeve)
        self.meddle(sleeve, MEDDLING_CHANCE)
        lost_one = not all(map(self._market.price, sleeve.weights))
        if edits := not sleeve.weights or self._happens(EDIT_CHANCE * (6 if lost_one else 1)):
            self._edit_target(sleeve)
        return edits

    def meddle(self, sleeve: Sleeve, chance: float) -> bool:
        """Perhaps deposit cash or try to sell shares by hand, and return whether either happened."""
        if deposits := self._happens(chance):
            self._market.deposit(round(self._rng.uniform(1000, 20_000), 2))
            self._counts["deposits"] += 1
        if sells := self._happens(chance):
            self._sell_by_hand(sleeve)
        return deposits or sells

    def read(self, sleeve: Sleeve, alerts: list[str]) -> None:
        for symbol in dict.fromkeys(_WRITE_OFF.findall(" ".join(alerts))):
            if self._rng.random() < 0.2:
                runs.paper_accept(sleeve.settings, self._market.connection, [symbol])
                sleeve.written_off.add(symbol)
                self._counts["holdings written off"] += 1
        if any(map(_ACCEPT.search, alerts)):
            self._days_to_accept.setdefault(sleeve.name, self._rng.randint(1, 4))

    def has_been_asked(self, sleeve: Sleeve) -> bool:
        """Whether an alert has told the owner to run `paper accept`, and the owner has not yet done so."""
        return sleeve.name in self._days_to_accept

    def _edit_target(self, sleeve: Sleeve) -> None:
        """Write a target with new symbols and weights. A renamed symbol may keep its old name in the file."""
        rng = self._rng
        listed = [symbol for symbol in sleeve.symbols if self._market.price(symbol)]
        kept = [symbol for symbol in sleeve.weights if symbol in listed and rng.random() < 0.8]
        chosen = kept + rng.sample([symbol for symbol in listed if symbol not in kept], 5 - len(kept))
        sizes, invested = [0.2 + rng.random() for _ in chosen], rng.choice([1, 1, 0.9])
        sleeve.weights = {
            s: int(1e4 * invested * size / sum(sizes)) / 1e4 for s, size in zip(chosen, sizes, strict=True)
        }
        sleeve.written_as = {
            s: old for s, old in sleeve.written_as.items() if s in kept and rng.random() < 0.5
        }
        rows = (
            f"{sleeve.written_as.get(symbol, symbol)},{weight}\n" for symbol, weight in sleeve.weights.items()
        )
        Path(sleeve.settings.target).write_text("symbol,weight\n" + "".join(rows))
        self._counts["target edits"] += 1

    def _sell_by_hand(self, sleeve: Sleeve) -> None:
        """Sell some of a sleeve's shares by hand. The proceeds count as that sleeve's cash."""
        busy = {order.symbol for order in sleeve.today.orders if order.is_open}
        barred = {*sleeve.hindered, *sleeve.unapplied, *busy, *+self._market.conditions.rejections}
        if symbols := sorted(sleeve.positions.keys() - barred):
            symbol = self._rng.choice(symbols)
            held = sleeve.positions[symbol]
            sale = self._market.trade(symbol, -self._rng.choice([held, held // 2 or held]))
            self._market.sleep(5)
            sleeve.other_cash -= sale.filled * sale.price
            sleeve.proceeds -= sale.filled * sale.price
            sleeve.disputed.add(symbol)
            self._counts["sales by hand"] += 1

    def _accept(self, sleeve: Sleeve) -> None:
        del self._days_to_accept[sleeve.name]
        runs.paper_accept(sleeve.settings, self._market.connection)
        sleeve.disputed.clear()
        sleeve.proceeds = 0.0
        self._counts["positions accepted"] += 1

    def _happens(self, chance: float) -> bool:
        return self._rng.random() < chance * self._pace
