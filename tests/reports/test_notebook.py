"""A result in a notebook, and its report from a Cerebro of one's own."""

from datetime import date

import pytest

from tests.support import COSTS, cerebro_for, frame, random_walk, run
from tradecost.brokers import CashFlow, SimulatedBroker
from tradecost.errors import InputError
from tradecost.optim import LeastDeviation
from tradecost.reports.page.charts import drift_and_holdings
from tradecost.runs import Settings, sweep
from tradecost.sizers import Band, Calendar, Drift, PlainSizer

MARKUP = "<img src=x>"


def result_of(close, *, sizer_params=(), **terms):
    cerebro = cerebro_for(close, broker=SimulatedBroker(costs=COSTS, fill="close", **terms))
    return run(cerebro, dict.fromkeys(close, 0.5), **dict(sizer_params)).analyzers[0].result


def test_a_result_is_shown_briefly_and_its_text_stays_text():
    result = result_of(frame(**{"A": [10] * 50, MARKUP: [10] * 5 + [None] * 45}))
    assert repr(result).startswith("<Result 2020-01-06 to 2020-03-13: 2 orders, fees 34, mean distance")
    assert len(repr(result)) < 120
    html = result._repr_html_()
    assert "<td>Fees</td><td>34</td>" in html
    assert "&lt;img src=x&gt;: its prices ended" in html
    assert MARKUP not in html


def test_a_sweep_is_shown_briefly():
    settings = Settings(param={"lookback": 5, "smoothing": 1, "top": 2}, sweep={"delta": [0.1], "gamma": [0]})
    result = sweep(settings.replace(jobs=1, max_distance=1), random_walk(0, bars=12))
    assert repr(result).startswith("<Sweep: 1 run, 1 on the frontier, 0 failed; recommended: delta 0.1")
    assert f"<td>{result.runs[0].figures.fees:,.0f}</td>" in result._repr_html_()


def test_returns_are_net_of_flows_and_compound_to_the_total():
    result = result_of(random_walk(0, 20, "AB"), cash_flows=[CashFlow(5_000, date(2020, 1, 15))])
    value = result.daily["value"]
    before_flows = value - 5_000 * (value.index == "2020-01-15")
    expected = before_flows / value.shift(fill_value=10_000) - 1
    # The deposit is invested at the close at which it comes, so it shares that day's fees.
    assert result.returns.to_dict() == pytest.approx(expected.to_dict(), abs=0.002)
    assert result.returns.drop("2020-01-15").tolist() == pytest.approx(expected.drop("2020-01-15").tolist())
    assert (1 + result.returns).prod() - 1 == pytest.approx(result.figures.total_return)


def test_a_report_from_ones_own_cerebro(tmp_path):
    close, path = random_walk(0, 20, "AB"), tmp_path / "page.html"
    result = result_of(close, sizer_params={"delta": 0.07})
    result.write_report(str(path))
    page = path.read_text(encoding="utf-8")
    assert all(text in page for text in ["Over time", "delta 7.0%", "The rebalance of 2020-01-06"])
    plain = result_of(close, sizer_params={"sizer": PlainSizer})
    result.write_report(path, subject=MARKUP, baselines={MARKUP: plain})
    page = path.read_text(encoding="utf-8")
    assert "in fees against &lt;img src=x&gt;" in page
    assert MARKUP not in page
    with pytest.raises(InputError, match="cannot write"):
        result.write_report(tmp_path / "missing" / "page.html")


def test_the_notes_and_the_holdings_chart_show_the_cash_weight():
    result = result_of(frame(A=[10] * 3))
    assert "The last weights leave 50.00% of the account in cash." in result._repr_html_()
    _, wanted = drift_and_holdings(result)[1]["data"]
    assert (wanted["x"], wanted["y"]) == (["A", "(cash)"], [0.5, 0.5])


@pytest.mark.parametrize(
    ("terms", "delta", "gamma"),
    [
        ({"delta": 0.07}, 0.07, 0.025),
        ({"trigger": Drift(0.04) & Calendar("weekly")}, 0.04, 0.025),
        ({"trigger": Drift(0.04) & Drift(0.06) | Drift(0.2)}, 0.06, 0.025),
        ({"trigger": Calendar("weekly") | Band(0.05)}, None, 0.025),
        ({"objective": LeastDeviation()}, 0.1, None),
        ({"sizer": PlainSizer, "trigger": Calendar("daily")}, None, None),
    ],
)
def test_a_result_has_only_the_thresholds_that_were_in_force(terms, delta, gamma):
    result = result_of(frame(A=[10] * 2), sizer_params=terms)
    assert (result.delta, result.gamma) == (delta, gamma)
    assert len(drift_and_holdings(result)[0]["data"]) == 1 + bool(delta) + bool(gamma)
