import runpy
from unittest import mock

import pytest

from tests.support import ROOT
from tradecost.data import Prices, sample_prices


def example(name, first=None, last=None):
    """Run a script from examples/ on only the part of the sample prices that its test needs."""
    prices = Prices(sample_prices().close[first:last])
    with mock.patch("tradecost.data.sample_prices", return_value=prices):
        return runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name=__name__)


def test_savings_plan():
    result = example("savings_plan", "2010")["result"]
    assert result.figures.net_deposits == 500 * 38
    assert (result.fills["shares"] > 0).all()


def test_long_short():
    result = example("long_short", "2011-06", "2012-04")["result"]
    assert result.fills.groupby("symbol")["shares"].cumsum().min() < 0
    years = result.figures.bars / 252
    assert result.figures.interest == pytest.approx(
        0.3 * 0.02 * years * result.daily["value"].mean(), rel=0.2
    )


def test_volatility_fees():
    names = example("volatility_fees", "2009-11", "2011-12")
    assert names["expected"] > 1.2 * names["result"].figures.fees


def test_custom_constraint():
    plan = example("custom_constraint")["plan"]
    assert (plan.status, plan.orders["IWB"]) == ("nearest", -(5000 // 140))
