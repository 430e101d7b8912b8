"""Runs whose orders are recorded. A change that is meant to alter them records them again, and says why.

`python -m tests.released.recordings` writes `orders/`.
"""

import tempfile
from functools import cache
from pathlib import Path

from benchmarks.article import ARTICLE
from tests.support import COSTS, shared
from tradecost.data import read_prices, sample_prices
from tradecost.runs import Settings, backtest, paper_run
from tradecost.testing import AlpacaSimulator

FOLDER = Path(__file__).with_name("orders")


def _fills(result):
    return [f"{fill.date},{fill.symbol},{fill.shares:g}" for fill in result.ledger.fills]


def demo():
    return _fills(backtest(Settings(param={"top": 3}), sample_prices()))


@cache
def articles_backtest():
    """This backtest is also a row of the article's table, so the two tests share one run of it."""
    return backtest(ARTICLE, read_prices(shared("data/etf9.csv")))


def article():
    return _fills(articles_backtest())


def paper_week():
    prices, windows = sample_prices(), {"lookback": 5, "smoothing": 2, "top": 2}
    with AlpacaSimulator(prices, costs=COSTS) as alpaca, tempfile.TemporaryDirectory() as state:
        for day in prices.close.index[-5:]:
            alpaca.set_time(f"{day.date()} 10:00")
            paper_run(
                Settings(param=windows, symbols=prices.symbols, history=10, state=state), alpaca.connection
            )
    orders = alpaca.account.orders.values()
    return [f"{order.submitted.date()},{order.symbol},{order.filled:g}" for order in orders]


RUNS = [demo, article, paper_week]

if __name__ == "__main__":
    for run in RUNS:
        (FOLDER / f"{run.__name__}.csv").write_text("".join(f"{line}\n" for line in run()))
