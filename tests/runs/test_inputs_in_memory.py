"""A target, members and alpha scores may be Python's own tables."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tests.support import random_walk
from tradecost import InputError
from tradecost.data import FileOptions, KnownSymbols
from tradecost.runs import Settings, backtest
from tradecost.runs.assembly.inputs import table_from, target_from

FIXED = {"A": 0.6, "B": 0.4}
DAYS = pd.to_datetime(["2020-01-07", "2020-01-09"])
DATED = pd.DataFrame({"A": [0.6, 0.0], "B": [0.4, 1.0]}, DAYS)
LONG = DATED.stack().rename_axis(["Date", "Ticker"]).rename("Weight").loc[lambda weights: weights > 0]
WARMING = DATED.reindex(DAYS.insert(0, pd.Timestamp("2020-01-06")))


def read(target):
    return target_from(Settings(target=target).target, FileOptions(), KnownSymbols.of(stocks=["A", "B"]))


@pytest.mark.parametrize(
    "target",
    [
        FIXED,
        {"A": 60, "B": 40},
        pd.Series(FIXED),
        pd.DataFrame([FIXED]),
        pd.DataFrame({"mine": FIXED}),
        pd.DataFrame({"weight": FIXED, "name": "a fund"}),
        pd.DataFrame({"Symbol": ["A", "B"], "Target": [0.6, 0.4]}),
    ],
)
def test_fixed_weights(target):
    assert read(target) == FIXED


@pytest.mark.parametrize(
    "target",
    [
        DATED,
        DATED.set_axis(DAYS.astype(str)),
        DATED.reset_index(names="Date"),
        DATED.to_dict(),
        {"2020-01-07": FIXED, "2020-01-09": {"B": 1}},
        LONG,
        LONG.swaplevel(),
        LONG.to_frame(),
        LONG.reset_index(),
        WARMING,
        WARMING.astype("Float64"),
        WARMING.reset_index(names="date").melt("date", var_name="symbol", value_name="weight"),
    ],
)
def test_dated_weights(target):
    weights = read(target)
    assert list(weights.index) == list(DAYS)
    assert weights.to_dict("list") == DATED.to_dict("list")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (DATED.T, "a row a date and a column a symbol"),
        (pd.concat([LONG, LONG]), "A has more than one weight on 2020-01-07"),
        (DATED.reindex(pd.date_range(*DAYS)), "on 2020-01-08, .* all cash or no change"),
        (DATED * np.nan, "NaN on every date"),
        ([("A", 1)], "a file, a mapping or a DataFrame"),
    ],
)
def test_what_would_take_a_guess_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        read(target)


def test_a_backtest_starts_with_the_first_real_weights():
    settings = Settings(target=WARMING)
    assert Settings(**settings.model_dump(exclude_unset=True)) == settings
    assert backtest(settings, random_walk(0, bars=6)).figures.start == date(2020, 1, 7)


def test_prices_in_memory_are_shown_the_way():
    with pytest.raises(InputError, match=r"backtest\(settings, prices\)"):
        Settings(prices=DATED)


@pytest.mark.parametrize("alpha", [FIXED, pd.Series(FIXED), pd.DataFrame({"Alpha": FIXED}).rename_axis("id")])
def test_alpha_scores(alpha):
    table = table_from("alpha", Settings(alpha=alpha).alpha, FileOptions(), KnownSymbols.of())
    assert table.set_index("symbol")["alpha"].to_dict() == FIXED
