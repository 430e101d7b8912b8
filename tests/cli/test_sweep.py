import json
import logging
from pathlib import Path

import pytest

BASE = "--prices prices.csv --end 2020-02-07 --param lookback=10 --param smoothing=2"
GRID = f"sweep {BASE} --param top=1,2 --delta 0.3,0.1 --gamma 0.05,0.2"
FRAGILE = """
import os
from tradecost.strategies import WeightStrategy

class Fragile(WeightStrategy):
    params = (("mode", "fine"),)

    def weights(self):
        print("chatter")
        if self.p.mode == "raise":
            raise KeyError("oops")
        if self.p.mode == "die":
            os._exit(3)
        return {"A": 0.5, "B": 0.5}
"""


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, processes=False, silence_logs=logging.CRITICAL, **options) as running:
        yield running


def test_each_run_is_that_settings_backtest(tradecost):
    result = tradecost.json(f"{GRID} --jobs 1")
    tried = [(run["delta"], run["gamma"], run["param"]["top"]) for run in result["runs"]]
    assert tried == [(d, g, top) for d, g in [(0.3, 0.05), (0.3, 0.2), (0.1, 0.05)] for top in (1, 2)]
    assert [(s["delta"], s["gamma"]) for s in result["skipped"]] == [(0.1, 0.2)] * 2
    for run, (delta, gamma, top) in zip(result["runs"], tried, strict=True):
        alone = tradecost.json(f"backtest {BASE} --param top={top} --delta {delta} --gamma {gamma}")
        shared = alone.keys() & run.keys()
        assert {"fees", "mean_distance", "rejected_orders"} <= shared
        assert {key: run[key] for key in shared} == {key: alone[key] for key in shared}


@pytest.mark.slow
def test_the_result_does_not_depend_on_how_it_ran(tradecost, cluster):
    alone = tradecost.json(f"{GRID} --jobs 1")
    assert tradecost.json(f"{GRID} --jobs 2") == alone
    assert tradecost.json(f"{GRID} --dask {cluster.scheduler_address}") == alone
    assert not any("tradecost" in name for worker in cluster.workers.values() for name in worker.plugins)


def test_frontier_and_recommendation(tradecost):
    line = f"sweep {BASE} --param top=2 --delta 0.1,0.2,0.3,0.5 --gamma 0.02,0.05,0.1 --jobs 1"
    runs = tradecost.json(line)["runs"]
    points = {(run["fees"], run["mean_distance"]) for run in runs}
    unbeaten = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    assert {(run["fees"], run["mean_distance"]) for run in runs if run["on_frontier"]} == unbeaten != points
    limit = sorted(distance for _, distance in points)[len(points) // 2]
    chosen = tradecost.json(f"{line} --max-distance {limit}")["recommended"]
    within = [run for run in runs if run["mean_distance"] <= limit]
    assert chosen in within
    assert chosen["fitted_fees"] <= 1.05 * min(run["fitted_fees"] for run in within)
    too_tight = tradecost(f"sweep {BASE} --delta 0.3,0.1 --gamma 0.05 --max-distance 0.0001 --jobs 1")
    assert "No setting has a mean distance within 0.01%" in too_tight.stdout


def test_a_setting_that_raises_or_dies_loses_no_other(tradecost):
    Path("mine.py").write_text(FRAGILE)
    modes = "fine,die,raise,good,well"
    result = tradecost(
        f"sweep --prices prices.csv --strategy mine.py:Fragile --param mode={modes} --jobs 2 --json"
    )
    document = json.loads(result.stdout)
    assert result.exit_code == 1
    assert [run["param"]["mode"] for run in document["runs"]] == ["fine", "good", "well"]
    assert [failure["error"] for failure in document["failed"]] == [
        "its process died",
        "the run failed in mine.py, line 11: KeyError: 'oops'",
    ]


def test_the_settings_file_holds_a_grid(tradecost):
    Path("s.toml").write_text(
        'prices = "prices.csv"\nend = 2020-01-31\ndelta = 0.2\ngamma = [0.05, 0.1]\n'
        "[param]\nlookback = 10\nsmoothing = 2\n[sweep]\ndelta = [0.3, 0.4]\ntop = [1, 2]\n"
    )
    runs = tradecost.json("sweep --config s.toml --jobs 1")["runs"]
    assert len(runs) == 8
    assert {run["delta"] for run in runs} == {0.3, 0.4}
    runs = tradecost.json("sweep --config s.toml --jobs 1 --delta 0.5 --param top=3")["runs"]
    assert [(run["delta"], run["gamma"], run["param"]) for run in runs] == [
        (0.5, gamma, {"top": 3}) for gamma in (0.05, 0.1)
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--delta 0.1,ten", "delta is 'ten'"),
        ("--delta 0.1,10", "delta must be at most 1"),
        ("--delta ,", "no values of delta"),
        ("--delta 0.1 --gamma 0.2,0.3", "gamma is over delta in every setting"),
        ("--param tops=1,2", "no param tops"),
        ("--param top=0,-1", "top must be at least 1"),
        ("--jobs 0", "jobs is '0'"),
        ("--dask nonsense://", "must be a scheduler's address"),
    ],
)
def test_bad_input(tradecost, options, message):
    assert message in tradecost.fails(f"sweep {BASE} {options}")


def test_the_recommendation_can_be_pasted_and_is_chosen_before_the_holdout(tradecost):
    fixed = "--prices prices.csv --param lookback=10 --param smoothing=8"
    line = f"sweep {fixed} --param top=2 --param top_up=false,true --delta 0.2,0.3 --gamma 0.05 --lead 0,0.8"
    result = tradecost.json(f"{line} --max-distance 0.2 --jobs 1 --holdout 2020-04-01 --report page.html")
    assert (len(result["runs"]), len(result["skipped"])) == (6, 2)
    choice, earlier = result["choice"], f"backtest {fixed} --end 2020-03-31"
    assert result["recommended"].items() <= choice.items()
    Path("pasted.toml").write_text(choice["toml"])
    for pasted in (choice["flags"], "--config pasted.toml"):
        assert tradecost.json(f"{earlier} {pasted}")["fees"] == choice["fees"]
    later = tradecost.json(f"backtest {fixed} --start 2020-04-01 {choice['flags']}")
    assert later["fees"] == choice["after_split"]["fees"]
    assert choice["flags"] in Path("page.html").read_text()


def test_plain_rebalancing_is_compared_at_the_same_distance(tradecost):
    fixed = "--prices prices.csv --param lookback=10 --param smoothing=8 --param top=2"
    result = tradecost.json(f"sweep {fixed} --delta 0.1,0.15,0.2 --gamma 0.03 --max-distance 0.2 --jobs 1")
    plain, ours = result["at_equal_distance"]
    # Real plain runs on either side of the distance must bracket the curve.
    line = f"backtest {fixed} --sizer tradecost.sizers:PlainSizer --gamma 0 --delta"
    near, far = (tradecost.json(f"{line} {delta}") for delta in (0.12, 0.4))
    assert near["mean_distance"] < result["choice"]["mean_distance"] < far["mean_distance"]
    assert near["fees"] > plain["fees"] > far["fees"]
    assert (plain["rule"], ours["fees"]) == ("plain rebalancing", result["choice"]["fitted_fees"])
