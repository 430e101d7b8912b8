import runpy

import pytest

from tests.support import ROOT


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name=__name__)


def test_savings_plan():
    result = example("savings_plan")["result"]
    assert result.figures.net_deposits == 500 * 38
    assert (result.fills["shares"] > 0).all()


def test_long_short():
    result = example("long_short")["result"]
    assert result.fills.groupby("symbol")["shares"].cumsum().min() < 0
    years = result.figures.bars / 252
    assert result.figures.interest == pytest.approx(
        0.3 * 0.02 * years * result.daily["value"].mean(), rel=0.2
    )


def test_volatility_fees():
    names = example("volatility_fees")
    assert names["expected"] > 1.2 * names["result"].figures.fees


def test_custom_constraint():
    plan = example("custom_constraint")["plan"]
    assert (plan.status, plan.orders["IWB"]) == ("nearest", -(5000 // 140))
