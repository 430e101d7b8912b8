"""The Cerebro that backtests run in. It is quicker than Backtrader's, and avoids a crash in indicators."""

from collections.abc import Iterator
from typing import Any

import backtrader as bt

from tradecost.data import Market, step_together


class BacktestCerebro(bt.Cerebro):
    """A Cerebro that advances all `BulkData` feeds together, and vectorises indicators only where safe.

    Backtrader's vectorised `runonce` mode crashes on an indicator that needs more bars than its feed has, or
    that reads feeds of different lengths. A strategy with such an indicator runs in the slower bar-by-bar
    mode.
    """

    def stop_writers(self, strategies: list[bt.Strategy]) -> None:
        if self.runwriters:  # Backtrader's summary of every feed is wasted work if no writer prints it.
            super().stop_writers(strategies)

    def _runonce(self, strategies: list[bt.Strategy]) -> None:
        indicators = (indicator for strategy in strategies for indicator in _indicators(strategy))
        if not all(map(_can_vectorise, indicators)):
            self._runnext(strategies)
        elif not self.p.cheat_on_open and (times := step_together(self.datas)):
            self._run_through(times, strategies)
        else:
            super()._runonce(strategies)

    def _run_through(self, times: Iterator[float], strategies: list[bt.Strategy]) -> None:
        """Run Backtrader's `runonce` loop over bar times known in advance, without polling each feed."""
        for strategy in strategies:
            strategy._once()
            strategy.reset()
        markets = set(map(Market.of, strategies))
        for time in times:
            for market in markets:
                market.pin()
            self._check_timers(strategies, time, cheat=True)
            self._brokernotify()
            if self._event_stop:
                return
            self._check_timers(strategies, time, cheat=False)
            for strategy in strategies:
                strategy._oncepost(time)
                if self._event_stop:
                    return
                self._next_writers(strategies)


def _indicators(owner: Any) -> Iterator[Any]:
    for indicator in vars(owner).get("_lineiterators", {}).get(bt.LineIterator.IndType, ()):
        yield from (indicator, *_indicators(indicator))


def _can_vectorise(indicator: Any) -> bool:
    lengths = set(_feed_lengths(indicator, set()))
    return len(lengths) == 1 and indicator._minperiod <= lengths.pop()


def _feed_lengths(line: Any, seen: set[int]) -> Iterator[int]:
    """Yield the number of bars in each data feed that an indicator is computed from.

    This runs before any indicator is calculated, so a line that already has bars must belong to a feed.
    """
    seen.add(id(line))
    if line.buflen():
        yield line.buflen()
        return
    own = vars(line)
    sources = [*own.get("datas", ()), *own.get("_datas", ()), own.get("_clock", line._owner)]
    for source in [line.lines[0]] if isinstance(line, bt.LineSeriesStub) else sources:
        if source is not None and id(source) not in seen:
            yield from _feed_lengths(source, seen)
