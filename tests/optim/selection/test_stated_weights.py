"""Current weights and benchmarks are read as a target is."""

import numpy as np
import pytest

from tests.support import random_walk
from tradecost import InputError
from tradecost.optim import constraints as c
from tradecost.optim import select, select_sparse
from tradecost.optim.objectives import CVaR

RETURNS = random_walk(0, bars=20).pct_change().dropna()


def by_select(**options):
    return select(RETURNS, CVaR(), **options).weights.to_numpy()


def by_select_sparse(**options):
    return select_sparse(RETURNS.mean(), RETURNS.cov(), **options).weights.to_numpy()


@pytest.mark.parametrize("choose", [by_select, by_select_sparse])
@pytest.mark.parametrize("given", [{"a": 60, "b": 40}, {"A": 0.6, "B": 0.4, "C": np.nan, "Z": -2e-7}])
def test_percent_dust_and_blanks(choose, given):
    for options in (
        {"current": given, "constraints": [c.Turnover(0)]},
        {"benchmark": given, "constraints": [c.ActiveBounds(0)]},
    ):
        assert choose(**options) == pytest.approx([0.6, 0.4, 0, 0], abs=1e-6)


@pytest.mark.parametrize("choose", [by_select, by_select_sparse])
def test_cash_is_no_holding_to_sell(choose):
    assert choose(current={"A": 0.6, "Cash": 0.4}, constraints=[c.Turnover(0.2)])[0] > 0.6 - 1e-6


def test_one_floor_for_all_spares_a_holding_that_cannot_be_chosen():
    options = {"current": {"A": 0.5, "Z": 0.5}, "constraints": [c.Bounds(min=0.25)]}
    assert by_select(excluded=["Z"], **options) == pytest.approx([0.25] * 4)
    assert by_select_sparse(**options) == pytest.approx([0.25] * 4)


def test_allows_reads_them_alike():
    assert c.Cardinality(max=1).allows({"A": 1, "B": -2e-7})
    assert c.Turnover(0.1).allows({"A": 55, "B": 45}, current={"A": 50, "B": 50})


def test_cash_has_one_rate():
    with pytest.raises(InputError, match="more than one rate"):
        by_select(constraints=[c.Lending(0.001), c.Lending(0.002)])
