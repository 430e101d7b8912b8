"""Plans that lead the weights are the same on paper as in a backtest, though each run starts afresh."""

from dataclasses import asdict

import pytest

from tests.direct_connection import DirectConnection
from tests.sizers.test_lead import gliding
from tests.support import COSTS, random_walk
from tradecost.runs import Settings, backtest, paper_report, paper_run, paper_status
from tradecost.testing.simulator import Simulator


@pytest.mark.parametrize("source", ["momentum", "file"])
def test_paper_leads_as_the_backtest_does_and_says_so(source, tmp_path):
    close = random_walk(11, bars=42)
    gliding(close).iloc[::2].to_csv(target := tmp_path / "weights.csv")
    momentum = {"param": {"lookback": 15, "top": 2, "smoothing": 8}, "symbols": "A,B,C,D", "history": 25}
    given = momentum if source == "momentum" else {"target": target}
    settings = Settings(**given, lead=0.5, cash_buffer=0.01)
    expected = backtest(settings.replace(fill="close", start=close.index[28].date()), close)
    connection = DirectConnection(alpaca := Simulator(close, cash=25_000, costs=COSTS))
    runs = []
    for day in close.index[28:]:
        alpaca.set_time(f"{day.date()} 15:45")
        runs.append(paper_run(settings, connection))
    status = asdict(paper_status(settings, connection))
    page, _ = paper_report(settings.replace(report=tmp_path / "page.html"), connection)
    sent = [(order.submitted.date(), order.symbol, order.filled) for order in alpaca.account.orders.values()]
    assert sent == [(fill.date, fill.symbol, fill.shares) for fill in expected.ledger.fills]
    targets = [decision.target for decision in expected.decisions if decision.led_by]
    assert [run.target for run in runs if run.led_by] == targets
    assert any(run["led_by"] and "led the weights" in run["message"] for run in status["runs"])
    assert f"Plans that led the weights: {len(targets)}," in page.read_text()
