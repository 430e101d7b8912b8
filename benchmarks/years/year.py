"""Simulating a year of sessions on one account, whose two sleeves each have a schedule."""

import random
import tempfile
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.years import judge
from benchmarks.years.market import Inbox, Killed, Market, MortalTimer, open_inbox
from benchmarks.years.owner import Owner
from benchmarks.years.sleeve import DELTA, GAMMA, Sleeve
from benchmarks.years.troubles import Troubles
from tradecost.runs import Schedule, Settings
from tradecost.testing.account import SimulatedOrder

SESSIONS_A_YEAR = 252
_SYMBOLS = {"whole": list("ABCDEFGH"), "fractional": list("STUVWXYZ")}
_CAPITAL = {"whole": 60_000.0, "fractional": 40_000.0}
_OWNERS_HOLDING = {"OWN": 100.0}
# To save time, the simulated schedules wake only when a run is due and after an eventful run.
_WAKINGS = ("10:00", "10:20", "11:00", "13:00", "15:00")
_MIDDAY = "13:00"
_TICKS_A_WAKING = 16
_SECONDS_TO_RESTART = 5.0


@dataclass
class Outcome:
    counts: Counter[str] = field(default_factory=Counter)
    findings: list[str] = field(default_factory=list)


def run_year(seed: int, sessions: int = SESSIONS_A_YEAR, pace: float = 1.0) -> Outcome:
    """Simulate and judge one year. `pace` multiplies the probability of every fault and target edit."""
    close = _prices(seed, sessions)
    with (
        Market(close, cash=sum(_CAPITAL.values())) as market,
        open_inbox() as inbox,
        tempfile.TemporaryDirectory() as folder,
    ):
        year = Year(market, inbox, Path(folder), seed, pace)
        for day in close.index[-sessions:]:
            year.run_session(day.date())
        return year.outcome


def _prices(seed: int, sessions: int) -> pd.DataFrame:
    """Random walks from 0.80 to 300 dollars, with a holiday in every 29 weekdays."""
    numbers, symbols = np.random.default_rng(seed), [*_OWNERS_HOLDING, *chain(*_SYMBOLS.values())]
    weekdays = pd.bdate_range("2021-01-04", periods=2 * sessions + 30)
    days = weekdays[np.arange(len(weekdays)) % 29 != 28][: sessions + 5]
    walks = np.exp(numbers.normal(0, 0.015, (len(days), len(symbols))).cumsum(axis=0))
    return pd.DataFrame(numbers.choice([0.8, 12, 50, 50, 120, 300], len(symbols)) * walks, days, symbols)


class Year:
    def __init__(self, market: Market, inbox: Inbox, folder: Path, seed: int, pace: float) -> None:
        self._market, self._inbox, self._seed, self.outcome = market, inbox, seed, Outcome()
        self._counts = self.outcome.counts
        self._owner = Owner(market, random.Random(f"owner {seed}"), self._counts, pace)
        self._troubles = Troubles(market, random.Random(f"troubles {seed}"), self._counts, pace)
        shared = Settings(state=folder, webhook=inbox.url, gamma=GAMMA, delta=DELTA)
        self._sleeves = []
        for name, capital in _CAPITAL.items():
            own = {"capital": capital, "target": folder / f"{name}.csv", "fractional": name == "fractional"}
            settings = shared.replace(name=name, **own)
            self._sleeves.append(Sleeve(settings, market, list(_SYMBOLS[name]), other_cash=capital))
        self._timer = MortalTimer(market, self._watch_cash)
        self._connection = replace(market.connection, timeout=0.3, timer=self._timer)
        self._schedules: dict[str, Schedule] = {}
        self._running: Sleeve | None = None
        market.account.positions.update(_OWNERS_HOLDING)
        market.conditions.indivisible = {"Z"}
        market.on_arrival.append(self._meet)

    def run_session(self, day: date) -> None:
        market, troubles = self._market, self._troubles
        market.set_time(f"{day} 09:31")
        self._inbox.clear()
        for sleeve in self._sleeves:
            sleeve.begin_session()
        troubles.begin_session()
        busy = [self._owner.before_the_open(s) | troubles.corporate_action(s) for s in self._sleeves]
        for sleeve, is_busy in zip(self._sleeves, busy, strict=True):
            troubles.hinder(sleeve, busy=is_busy)
        troubles.spoil_requests(self._timer, self._inbox, busy=any(busy))
        market.account.least_cash = market.account.cash

        for waking in _WAKINGS:
            if f"{market.now:%H:%M}" < waking:
                market.set_time(f"{day} {waking}")
            if waking == _MIDDAY:
                troubles.lift_halts()
            self._wake([sleeve for sleeve in self._sleeves if not self._is_calm(sleeve)])
        market.set_time(f"{day} 16:05")
        market.clear_faults()
        self._timer.kills.clear()
        self._judge()

    def _wake(self, sleeves: list[Sleeve]) -> None:
        """Tick the sleeves' schedules in turn, until each asks to wait for a minute or more."""
        turns = deque(sleeves)
        for _ in range(_TICKS_A_WAKING):
            if turns and (wait := self._tick(sleeve := turns.popleft())) < 60 and not self._is_calm(sleeve):
                self._market.sleep(wait)
                turns.append(sleeve)

    def _is_calm(self, sleeve: Sleeve) -> bool:
        """Whether a sleeve's run is over, with no order to repeat and no alert to deliver on a later tick."""
        today = sleeve.today
        return today.has_run and not (
            today.orders or today.killed or self._inbox.refused or self._alerts(sleeve)
        )

    def _tick(self, sleeve: Sleeve) -> float:
        """Tick a sleeve's schedule once. A schedule that was killed is replaced by a new one."""
        self._running, schedule = sleeve, self._schedules.pop(sleeve.name, None)
        runs = schedule.runs if schedule else 0
        try:
            schedule = schedule or Schedule(sleeve.settings, self._connection)
            wait = schedule.tick()
            self._schedules[sleeve.name] = schedule
        except Killed:
            self._counts["kills"] += 1
            wait, sleeve.today.killed = _SECONDS_TO_RESTART, True
        self._running = None
        sleeve.today.has_run |= schedule is not None and schedule.runs > runs
        if not sleeve.today.has_run and self._owner.meddle(sleeve, 0.02):
            for each in self._sleeves:
                each.today.unsettled = each.today.meddled = True
        return wait

    def _meet(self, order: SimulatedOrder) -> None:
        if sleeve := self._running:
            self._record(
                sleeve.name, judge.judge_order(sleeve, order, listing_is_down=self._troubles.listing_was_down)
            )
            sleeve.today.orders.append(order)
            self._troubles.meet(sleeve, order)

    def _alerts(self, sleeve: Sleeve) -> list[str]:
        return self._inbox.alerts(sleeve.name, self._market.now.date())

    def _watch_cash(self) -> None:
        for sleeve in self._sleeves:
            sleeve.watch_cash()

    def _judge(self) -> None:
        account, counts = self._market.account, self._counts
        counts["sessions"] += 1
        if account.least_cash < -0.005 or min(account.positions.values()) < 0:
            seen = f"cash fell to {account.least_cash:,.2f}, with {account.positions}"
            self._record("account", [(judge.ACCOUNT_BORROWED, seen)])
        for sleeve in self._sleeves:
            alerts, today = self._alerts(sleeve), sleeve.today
            self._record(sleeve.name, judge.judge_session(sleeve, alerted=bool(alerts)))
            counts["sleeve sessions off target"] += judge.is_off_target(sleeve)
            self._owner.read(sleeve, alerts)
            if not self._troubles.listing_was_down:
                sleeve.unlisted.clear()
            if today.meddled and (
                lost := [order for order in today.orders if order.forgotten and order.filled]
            ):
                sleeve.unknowable += (
                    sum(abs(order.filled) * order.price for order in lost) * self._market.conditions.slippage
                )
                counts["lost fills whose price was hidden"] += 1
            asked = self._owner.has_been_asked(sleeve)
            self._record(sleeve.name, judge.judge_book(sleeve, owner_was_asked=asked))
            counts["orders"] += len(today.orders)
            counts["orders rejected"] += sum(order.status == "rejected" for order in today.orders)
            counts["sleeve sessions with orders"] += bool(today.orders)
            counts["sleeve sessions with an alert"] += bool(alerts)

    def _record(self, whose: str, findings: Iterable[judge.Finding]) -> None:
        for name, seen in findings:
            self._counts[name] += 1
            self.outcome.findings.append(
                f"Seed {self._seed}, {self._market.now:%Y-%m-%d}, {whose}: {name}: {seen}."
            )
