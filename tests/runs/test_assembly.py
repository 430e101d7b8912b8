"""What a subclass declares in its `params` holds when it is run from settings."""

from datetime import date
from unittest import mock

import pandas as pd
import pytest

from tests.support import HALVES, random_walk
from tradecost import InputError, data
from tradecost.data import Prices
from tradecost.optim import Plan, Solver, Status
from tradecost.optim.constraints import Bounds, Frozen, MaxOrders, Turnover
from tradecost.optim.objectives import MeanAbsoluteDeviation
from tradecost.policy import planning
from tradecost.reports import notes_on
from tradecost.runs import Settings, backtest, paper_run, propose, reported_backtest, sweep
from tradecost.runs.assembly import parts
from tradecost.runs.backtesting.explaining import explain
from tradecost.sizers import TradeCostSizer
from tradecost.strategies import FixedWeights, Optimised, WeightStrategy
from tradecost.testing import AlpacaSimulator

# A is so calm that it would get nearly everything.
CLOSE = random_walk(0, bars=30).assign(A=random_walk(1, bars=30, volatility=0.001)["A"])


class Capped(Optimised):
    params = (("window", 20), ("objective", MeanAbsoluteDeviation()), ("constraints", (Bounds(max=0.3),)))


class CappedWithoutB(Capped):
    params = (("constraints", (Bounds(max=0.3), Frozen(["B"]))),)


class Halves(FixedWeights):
    params = (("weights", HALVES),)


class WithoutB(TradeCostSizer):
    params = (("constraints", (Frozen(["B"]),)),)


def traded(result):
    return {fill.symbol for fill in result.ledger.fills}


@pytest.mark.parametrize(
    ("options", "largest"),
    [
        ({}, 0.3),
        ({"constraints": [Bounds(max=0.6)]}, 0.3),
        ({"constraints": [Bounds(max=0.26)]}, 0.26),
        ({"param": {"constraints": [Bounds(max=0.6)]}}, 0.6),
    ],
)
def test_the_settings_add_to_declared_constraints_and_a_param_replaces_them(options, largest):
    weights = backtest(Settings(strategy=Capped, **options), CLOSE).holdings["weight"]
    assert weights.max() == pytest.approx(largest, abs=1e-6)


@pytest.mark.parametrize("plugins", [{"strategy": CappedWithoutB}, {"strategy": Capped, "sizer": WithoutB}])
def test_a_declared_limit_on_orders_binds_the_plans(plugins):
    settings = Settings(**plugins, constraints=[Frozen(["C"])], jobs=1, sweep={"delta": [0.1]})
    result = backtest(settings, CLOSE)
    assert traded(result) == {"A", "D"}
    assert sweep(settings, CLOSE).runs[0].figures == result.figures
    # The page's other plans have at most these two orders too.
    assert max(fixed for fixed, _ in explain(parts.assemble(settings), result, None).fees.values()) == 10
    with AlpacaSimulator(CLOSE) as alpaca:
        run = paper_run(settings.replace(symbols=list(CLOSE), history=25), alpaca.connection)
    assert {order.symbol for order in run.orders} == {"A", "D"}


def test_each_constraint_goes_where_it_applies():
    turnover, orders = Turnover(0.1), MaxOrders(2)
    selecting = parts.assemble(Settings(strategy="optimised", constraints=[turnover, orders]))
    assert selecting.strategy_params["constraints"] == (turnover,)
    assert selecting.sizer_params["constraints"] == (orders,)
    assert parts.assemble(Settings(constraints=[turnover])).sizer_params["constraints"] == (turnover,)
    with pytest.raises(InputError, match="constraints must be a list"):
        parts.assemble(Settings(strategy="optimised", param={"constraints": orders}))


def test_the_baselines_trade_in_the_sizers_own_lots():
    class InTens(TradeCostSizer):
        params = (("lots", pd.Series(10, list(CLOSE))),)

    results = reported_backtest(Settings(strategy=Halves, sizer=InTens), Prices(CLOSE), compared=True)
    assert [{fill.shares % 10 for fill in each.ledger.fills} for each in results.values()] == [{0}] * 3


class Patient(WeightStrategy):
    params = (("lookback", 500),)

    def weights(self):
        return {"A": 1} if len(self) > self.p.lookback else None


def test_a_paper_runs_history_covers_a_declared_window():
    with AlpacaSimulator(random_walk(0, bars=520, symbols="A")) as alpaca:
        run = paper_run(Settings(strategy=Patient, symbols="A", dry_run=True), alpaca.connection)
    assert run.weights == {"A": 1}


def test_a_paper_run_reads_its_target_once(tmp_path):
    (target := tmp_path / "target.csv").write_text("symbol,weight\nA,1\n")
    with (
        AlpacaSimulator(CLOSE) as alpaca,
        mock.patch.object(data, "target_of", wraps=data.target_of) as read,
    ):
        assert paper_run(Settings(target=target, dry_run=True), alpaca.connection).weights == {"A": 1}
    assert read.call_count == 1


class Exact(TradeCostSizer):
    params = (("solver", Solver(gap=0, prove=False)),)


@pytest.mark.parametrize(
    ("options", "in_a_backtest", "in_plan"),
    [
        ({}, Solver(prove=False), Solver()),
        ({"prove": True}, Solver(), Solver()),
        ({"prove": False}, Solver(prove=False), Solver(prove=False)),
        ({"gap": 0.01}, Solver(), Solver()),
        ({"time_limit": 3}, Solver(time_limit=3), Solver(time_limit=3)),
        ({"gap": 0.1, "prove": False}, Solver(gap=0.1, prove=False), Solver(gap=0.1, prove=False)),
        ({"sizer": WithoutB}, Solver(prove=False), Solver()),
        ({"sizer": Exact}, Solver(gap=0, prove=False), Solver(gap=0, prove=False)),
        ({"sizer": Exact, "prove": True}, Solver(), Solver()),
    ],
)
def test_who_asks_for_the_proof(options, in_a_backtest, in_plan, tmp_path):
    (holdings := tmp_path / "holdings.csv").write_text("symbol,shares,price\nA,10,100\nB,0,100\nC,1,100\n")
    (target := tmp_path / "target.csv").write_text("symbol,weight\nA,0.5\nC,0.5\n")
    settings = Settings(holdings=holdings, target=target, **options)
    with mock.patch.object(planning, "rebalance", wraps=planning.rebalance) as rebalance:
        backtest(settings, CLOSE[:2])
        propose(settings, date(2020, 1, 1))
    assert [call.kwargs["solver"] for call in rebalance.call_args_list] == [in_a_backtest, in_plan]
    assert TradeCostSizer().p.solver == Solver(prove=False)


def test_the_summary_counts_the_plans_without_a_proof():
    outcomes = [(Status.UNPROVEN, 0.03), (Status.TIME_LIMIT, 0.2), (Status.UNPROVEN, 0.02)]

    class Unsure(TradeCostSizer):
        def make_plan(self, snapshot):
            status, gap = outcomes.pop() if outcomes else (Status.OPTIMAL, 0.5)
            return Plan(orders={"A": 1}, cost=5, lower_bound=4, distance=0, status=status, gap=gap)

    result = backtest(Settings(strategy=Halves, sizer=Unsure), CLOSE)
    assert (result.figures.unproven_plans, result.figures.largest_unproven_gap) == (2, 0.03)
    assert (result.figures.timed_out_plans, result.figures.largest_timed_out_gap) == (1, 0.2)
    notes = " ".join(notes_on(result))
    assert "Unproven plans: 2, with a largest gap of 3.00%." in notes
    assert "time limit: 1, with a largest gap of 20.00%." in notes
