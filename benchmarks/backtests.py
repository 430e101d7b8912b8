"""The time of whole runs: `python -m benchmarks.backtests ETF_PRICES STOCK_PRICES [PART ...]`.

The parts are wide, article, small, events, sweep and help. By default all of them run.
"""

import resource
import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd

from benchmarks.article import ARTICLE, PERIOD
from benchmarks.timing import medians, timed
from tradecost.brokers import CostsCommission
from tradecost.data import Prices, read_prices, sample_prices
from tradecost.reports import show, table
from tradecost.runs import Settings, backtest, sweep
from tradecost.strategies import Momentum

Rows = Iterator[list[str]]


class TargetPercent(Momentum):
    """Kurz's weights and trigger, traded with `order_target_percent`."""

    params = (("ready_made", None),)

    def stop(self) -> None:
        pass

    def next(self) -> None:
        if (today := self.datetime.date()) < PERIOD.start:
            return
        if self.p.ready_made:
            weights = self.p.ready_made[today]
        else:
            ranked = self.weights()
            weights = np.array([ranked.get(name, 0.0) for name in self.getdatanames()])
        value = self.broker.getvalue()
        excess = (
            np.array([self.getposition(feed).size * feed.close[0] for feed in self.datas]) / value - weights
        )
        if (np.abs(excess).sum() + abs(excess.sum())) / 2 > ARTICLE.delta:
            for index in np.argsort(-excess):
                self.order_target_percent(self.datas[index], weights[index] * 0.99)


def momentum_weights(close: pd.DataFrame) -> dict:
    chosen = close.pct_change(252).rank(axis="columns", ascending=False) <= 5
    weights = (chosen / 5).rolling(21).mean().loc[str(PERIOD.start) :]
    return dict(zip(weights.index.date, weights.to_numpy(), strict=True))


def stock_backtest(prices: Prices, strategy: type, **params: object) -> None:
    cerebro = bt.Cerebro(stdstats=False)
    for symbol in prices.symbols:
        bars = pd.DataFrame(dict.fromkeys(("open", "high", "low", "close"), prices.close[symbol].dropna()))
        cerebro.adddata(bt.feeds.PandasData(dataname=bars), name=symbol)
    cerebro.broker = bt.brokers.BackBroker(cash=25_000, coc=True)
    cerebro.broker.addcommissioninfo(CostsCommission(ARTICLE.costs))
    cerebro.addstrategy(strategy, **params)
    cerebro.run()


def wide_backtest(path: str) -> tuple[float, float]:
    """The run's seconds and peak megabytes, measured in a process that does nothing else."""
    seconds, _ = timed(partial(backtest, Settings(param={"top": 40}, cash=1_000_000), read_prices(path)))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def command(*words: str) -> None:
    subprocess.run(words, check=True, capture_output=True)


def row(work: str, baseline: float, ours: float) -> list[str]:
    return [work, f"{baseline:.2f} s", f"{ours:.2f} s", f"{baseline / ours:.2f}x"]


def wide(etf_path: str, stock_path: str) -> Rows:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as fresh:
        seconds, megabytes = fresh.submit(wide_backtest, stock_path).result()
    empty, _ = timed(partial(stock_backtest, read_prices(stock_path), bt.Strategy))
    yield row(f"Momentum, top=40 ({megabytes:.0f} MB)", empty, seconds)


def article(etf_path: str, stock_path: str) -> Rows:
    etfs = read_prices(etf_path).until(PERIOD.end)
    plain = partial(stock_backtest, etfs, TargetPercent)
    ready = partial(plain, ready_made=momentum_weights(etfs.close))
    *baselines, ours = medians(plain, ready, partial(backtest, ARTICLE, etfs), repeats=5)
    yield row("Kurz's backtest", baselines[0], ours)
    yield row("The same, if the baseline's weights cost nothing", baselines[1], ours)


def small_account(etf_path: str, stock_path: str) -> Rows:
    """Five years, after momentum's warm-up, of the first 150 stocks that have all of those bars."""
    bars = 5 * 252 + Momentum.params.lookback + Momentum.params.smoothing
    prices = Prices(read_prices(stock_path).close.iloc[-bars:].dropna(axis="columns").iloc[:, :150])
    rich, first, second = (
        timed(partial(backtest, Settings(param={"top": 40}, cash=cash), prices))
        for cash in (2_000_000, 25_000, 25_000)
    )
    orders = [result.fills.drop(columns="order") for _, result in (first, second)]
    verdict = "identical" if orders[0].equals(orders[1]) else "DIFFERENT"
    seconds = (first[0] + second[0]) / 2
    work = (
        f"150 stocks, $25,000 against $2 million: {seconds / rich[0]:.2f} times as long, two runs {verdict}"
    )
    yield row(work, rich[0], seconds)


def events(etf_path: str, stock_path: str) -> Rows:
    """The demo's strategy on the sample, which has splits and dividends."""
    works = [
        partial(backtest, Settings(param={"top": 2}, adjusted=flag), sample_prices())
        for flag in (True, False)
    ]
    adjusted, traded = medians(*works, repeats=9)
    yield row(f"Real shares against adjusted ones: {traded / adjusted:.2f} times as long", adjusted, traded)


def sweeps(etf_path: str, stock_path: str) -> Rows:
    etfs = read_prices(etf_path).until(PERIOD.end)
    grid = {"delta": [0.08, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.25], "gamma": [0.02, 0.025, 0.04, 0.05, 0.06]}
    works = [partial(sweep, ARTICLE.replace(sweep=grid, jobs=jobs), etfs) for jobs in (1, 2)]
    yield row("40 settings, 2 processes", *medians(*works, repeats=1))


def start_up(etf_path: str, stock_path: str) -> Rows:
    pandas = partial(command, sys.executable, "-c", "import pandas")
    usage = partial(command, str(Path(sys.executable).with_name("tradecost")), "--help")
    yield row("tradecost --help", *medians(pandas, usage, repeats=9))


PARTS = {
    "wide": wide,
    "article": article,
    "small": small_account,
    "events": events,
    "sweep": sweeps,
    "help": start_up,
}


def main(etf_path: str, stock_path: str, *names: str) -> None:
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"There is no part {min(unknown)}; there are {', '.join(PARTS)}.")
    rows = [each for name in names or PARTS for each in PARTS[name](etf_path, stock_path)]
    show(table(["Work", "Baseline", "Ours", "Ratio"], rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
