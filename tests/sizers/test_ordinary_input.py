"""What optimisers, rolling windows and people hand to the sizer."""

import numpy as np
import pandas as pd
import pytest

from tests.support import HALVES, cerebro_for, fills, random_walk, run
from tradecost import InputError
from tradecost.optim.constraints import Frozen
from tradecost.strategies import WeightStrategy

CLOSE = random_walk(0, bars=6, symbols="ABC")
BLANK = dict.fromkeys("AB", np.nan)


@pytest.mark.parametrize("dust", [2e-7, 2e-5])
def test_an_optimisers_dust_is_no_short(dust):
    weights = {"A": 0.5, "B": 0.5 + dust, "C": -dust}
    assert {symbol for _, symbol, _, _ in fills(run(cerebro_for(CLOSE), weights))} == {"A", "B"}


def test_a_small_short_is_no_dust():
    with pytest.raises(InputError, match="short positions are off"):
        run(cerebro_for(CLOSE), HALVES | {"C": -0.002})


def test_blank_weights_and_a_blank_aim_are_a_warm_up():
    class Rolling(WeightStrategy):
        def weights(self):
            return BLANK if len(self) < 3 else HALVES

        def aim(self):
            return BLANK

    assert fills(run(cerebro_for(CLOSE), Rolling, lead=0.3))[0][0] == "2020-01-09"


def test_blank_weights_after_real_ones_are_refused():
    class Broken(WeightStrategy):
        def weights(self):
            return HALVES if len(self) < 3 else BLANK

    with pytest.raises(InputError, match=r"on 2020-01-08, .* all cash or no change"):
        run(cerebro_for(CLOSE), Broken)


@pytest.mark.parametrize(
    "start",
    [
        "2020-01-08",
        "2020/1/8",
        "2020-01-08 09:30",
        np.datetime64("2020-01-08"),
        pd.Timestamp("2020-01-08T00+09"),
    ],
)
def test_the_start_may_be_any_date(start):
    assert fills(run(cerebro_for(CLOSE), start=start))[0][0] == "2020-01-09"


@pytest.mark.parametrize("start", ["08/01/2020", "2020-13-01", 2020, pd.NaT])
def test_a_start_that_is_in_doubt_is_refused(start):
    with pytest.raises(InputError, match="start must be a date"):
        run(cerebro_for(CLOSE), start=start)


def test_constraints_that_would_last_one_bar_are_refused():
    with pytest.raises(InputError, match="constraints must be a list"):
        run(cerebro_for(CLOSE), constraints=map(Frozen, "A"))
