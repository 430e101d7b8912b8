"""Whatever is given by symbol finds BRK.B under any of its spellings."""

from pathlib import Path

import pandas as pd
import pytest

from tests.support import cerebro_for, fills, frame, random_walk, run
from tradecost import InputError
from tradecost.brokers import SimulatedBroker
from tradecost.optim import Costs, Future, Portfolio, rebalance, select, select_sparse
from tradecost.optim import constraints as c
from tradecost.optim.objectives import ExpectedReturn
from tradecost.runs import Settings, backtest

PRICES = {"BRK.B": 30.0, "KO": 10.0}
CLOSE = frame(**{symbol: [price] * 2 for symbol, price in PRICES.items()})
HALVES = dict.fromkeys(PRICES, 0.5)
FUTURE = Future(multiplier=10, margin=0.5)
RETURNS = random_walk(1, bars=9, symbols=list(PRICES)).pct_change().iloc[1:] + pd.Series(
    {"BRK.B": 1, "KO": 0}
)


@pytest.fixture(params=["brk-b", "BRKB", "NYSE:BRK.B"])
def name(request):
    return request.param


def bought(weights=HALVES, *, account=None, **options):
    portfolio = Portfolio(**{"shares": {}, "prices": PRICES, "cash": 1000} | (account or {}))
    return rebalance(portfolio, weights, Costs(), gamma=0, **options).orders.get("BRK.B", 0)


def test_in_a_portfolio(name):
    assert bought(account={"shares": {name: 10}, "cash": 900}) == 10
    assert bought(account={"untradable": name}) == 0
    assert bought(account={"lots": {name: 15}}) == 15
    assert bought(account={"futures": {name: FUTURE}}) == 3
    assert bought(fractional=[name]) == pytest.approx(50 / 3)
    assert bought(account={"indivisible": [name]}, fractional=True) == 17
    assert bought(account={"volumes": {name: 40, "KO": 900}}, constraints=[c.VolumeCap(0.1)]) == 4
    assert Portfolio({"BRK.B": 1}, PRICES).distance({name: 1}) == 0


def test_in_the_constraints_of_a_plan(name):
    for rule, shares in [
        (c.Frozen(name), 0),
        (c.Bounds(max={name: 0.3}), 10),
        (c.BuyIn(0, {name: 0.3}), 10),
        (c.Turnover(each={name: 0.3}), 10),
        (c.GroupBounds({name: "x"}, max=0.3), 10),
        (c.Cardinality(max=0, symbols=[name]), 0),
        (c.Cardinality(max=0, groups={name: "x"}), 0),
    ]:
        assert bought(constraints=[rule]) == shares, rule
    assert not c.Bounds(max={name: 0.3}).allows(HALVES)
    assert c.Turnover(0).allows(HALVES, current={name: 0.5, "KO": 0.5})


def test_a_weight_of_zero_does_not_hide_what_is_frozen():
    held = {"shares": {"BRK.B": 10}}
    assert bought({"brk-b": 0, "KO": 1}, account=held, constraints=[c.Frozen("brk-b")]) == 0


def test_in_a_selection(name):
    def weight(**options):
        return select(RETURNS, ExpectedReturn(), **options).weights["BRK.B"]

    index = {name: 0.4, "KO": 0.6}
    assert weight(excluded=[name]) == 0
    assert weight(current=index, constraints=[c.Turnover(0.1)]) == pytest.approx(0.5)
    assert weight(benchmark=index, constraints=[c.ActiveBeta({name: 2, "KO": 1}, 0.1)]) == pytest.approx(0.5)
    covariance = RETURNS.rename(columns={"BRK.B": name}).cov()
    groups = [c.ActiveGroups({name: "x", "KO": "y"}, 0.1)]
    chosen = select_sparse(RETURNS.mean(), covariance, benchmark=index, constraints=groups)
    assert chosen.weights["BRK.B"] == pytest.approx(0.5)


def test_in_the_sizer_and_the_broker(name):
    costs = Costs(1, by_symbol={name: {"per_order": 20}}, external=True)
    broker = SimulatedBroker(costs=costs, fill="close", futures={name: FUTURE})
    strategy = run(cerebro_for(CLOSE, broker=broker, cash=1200), HALVES, lots={name: 3}, gamma=0, delta=0.5)
    assert [fill[1:3] for fill in fills(strategy)] == [("BRK.B", 3), ("KO", 60)]
    assert strategy.sizer.decisions[0].plan.cost == strategy.analyzers[0].result.figures.fees == 21


def test_in_the_settings(name, tmp_path, caplog):
    Path(tmp_path, "t.csv").write_text("symbol,weight\nBRK.B,0.5\nKO,0.5\n")
    fees = {"per_order": 1, "rate": 0, "fees": {name: {"per_order": 20}}, "external_fees": True}
    settings = Settings(
        target=tmp_path / "t.csv", fractional=[name], cash=1000, gamma=0, fill="close", **fees
    )
    first = backtest(settings, CLOSE).ledger.fills[0]
    assert (first.symbol, first.shares, first.fee) == ("BRK.B", pytest.approx(50 / 3), 20)
    assert not caplog.messages


@pytest.mark.parametrize(
    "given",
    [
        lambda: Costs(by_symbol={"BRK-B": Costs(1), "BRK.B": Costs(2)}),
        lambda: bought(account={"lots": {"BRK-B": 5, "BRK.B": 10}}),
        lambda: bought(account={"shares": {"BRK-B": 5, "BRK.B": 5}}),
        lambda: bought(constraints=[c.Bounds(max={"BRK-B": 0.1, "BRK.B": 0.2})]),
        lambda: run(cerebro_for(CLOSE), HALVES, lots={"BRK-B": 5, "brk.b": 10}),
    ],
)
def test_two_spellings_may_not_disagree(given):
    with pytest.raises(InputError, match="are the same symbol"):
        given()


def test_fees_are_keyed_by_names():
    with pytest.raises(InputError, match="keyed by a symbol's name"):
        Costs(by_symbol={7203: Costs(1)})


def test_a_mapping_of_switches_names_the_symbols_that_are_on():
    assert bought(fractional={"BRK.B": False, "KO": True}) == 17


@pytest.mark.parametrize(("own", "fees"), [({}, 51), ({"HEI.A": {"per_order": 7}}, 57)])
def test_two_companies_with_like_tickers_keep_their_own_fees(own, fees):
    costs, halves = Costs(1, by_symbol={"HEIA": {"per_order": 50}} | own), {"HEIA": 0.5, "HEI.A": 0.5}
    assert rebalance(Portfolio({}, dict.fromkeys(halves, 10), 10_000), halves, costs).cost == fees
    close = frame(**{symbol: [10] * 2 for symbol in halves})
    strategy = run(cerebro_for(close, broker=SimulatedBroker(costs=costs)), halves)
    assert sum(fill.fee for fill in strategy.broker.ledger.fills) == fees
