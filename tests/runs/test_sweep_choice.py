"""Fee curves, and the recommendation that rests on them."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from tests.support import random_walk
from tradecost.reports import Sweep, SweepRun, SweepSetting
from tradecost.reports.sweep.summary import sweep_notes
from tradecost.runs import Settings, backtest
from tradecost.runs.sweeping.choice import report_of
from tradecost.runs.sweeping.comparison import at_equal_distance
from tradecost.runs.sweeping.curves import fee_curves


@pytest.fixture(scope="module")
def figures():
    some = backtest(Settings(param={"lookback": 3, "smoothing": 1}), random_walk(0, bars=9)).figures
    return lambda distance, fees: replace(some, mean_distance=distance, fees=fees)


def test_the_fit_is_that_of_least_squares_with_a_height_for_each_rule(figures):
    random = np.random.default_rng(0)
    distances, rules = random.uniform(0.03, 0.1, 12), np.arange(12) % 3
    fees = (1 + rules) / distances * random.lognormal(0, 0.1, 12)
    runs = {rule: list(map(figures, distances[rules == rule], fees[rules == rule])) for rule in range(3)}
    *heights, slope = np.linalg.lstsq(np.c_[np.eye(3)[rules], np.log(distances)], np.log(fees), rcond=None)[0]
    found = [curve.fees(0.05) for curve in fee_curves(runs).values()]
    assert found == pytest.approx(np.exp(heights) * 0.05**slope)


def test_a_lucky_run_of_a_dearer_rule_is_not_recommended(figures):
    def run(delta, lead, fees):
        setting = SweepSetting(delta=delta, gamma=0.01, lead=lead, param={})
        return SweepRun(setting=setting, figures=figures(delta / 2, fees))

    deltas = 0.06, 0.08, 0.10, 0.12, 0.14
    runs = [run(delta, 0.0, (80 if delta == 0.12 else 100) / delta) for delta in deltas]
    runs += [run(delta, 0.25, 88 / delta) for delta in deltas]
    sweep = Sweep(runs=runs, failed=[], skipped=[], max_distance=0.06)
    assert (sweep.recommended.setting.delta, sweep.recommended.setting.lead) == (0.12, 0.25)
    assert runs[3] in sweep.frontier
    assert "by fitted curves" in sweep_notes(report_of(sweep))[0]
    assert "not on the frontier" in sweep_notes(report_of(sweep))[0]
    # Whether these runs topped up is not known here.
    rivals = at_equal_distance(runs, sweep.recommended, [])
    assert [each.rule for each in rivals] == ["no lead", "recommended"]


def test_a_run_whose_gamma_is_its_delta_tilts_no_curve(figures):
    fees = {0.05: 9000, 0.1: 1000, 0.2: 500, 0.4: 250}
    runs = [
        SweepRun(setting=SweepSetting(delta=delta, gamma=0.05, param={}), figures=figures(delta / 2, paid))
        for delta, paid in fees.items()
    ]
    sweep = Sweep(runs=runs, failed=[], skipped=[], max_distance=0.03)
    assert list(sweep.table["fitted_fees"]) == pytest.approx(list(fees.values()))
    assert "fitted" not in sweep_notes(report_of(sweep))[0]


def test_runs_without_fees_have_no_curve_and_the_nearest_wins(figures):
    settings = (SweepSetting(delta=delta, gamma=0, param={}) for delta in (0.2, 0.1, 0))
    runs = [SweepRun(setting=each, figures=figures(each.delta, 0)) for each in settings]
    assert Sweep(runs=runs, failed=[], skipped=[], max_distance=1).recommended is runs[2]


def test_a_setting_can_be_applied_field_by_field():
    setting = SweepSetting(delta=0.2, gamma=0.01, param={})
    applied = Settings(top_up=True).replace(**asdict(setting))
    assert (applied.delta, applied.top_up, applied.lead) == (0.2, True, 0)


def test_two_deltas_are_too_few_to_overrule_the_measured_fees(figures):
    points = (0.1, 0.0, 0.05, 100), (0.2, 0.0, 0.10, 50), (0.1, 0.25, 0.04, 103)
    runs = [
        SweepRun(
            setting=SweepSetting(delta=delta, gamma=0.01, lead=lead, param={}), figures=figures(*measured)
        )
        for delta, lead, *measured in points
    ]
    assert Sweep(runs=runs, failed=[], skipped=[], max_distance=0.06).recommended is runs[0]
