"""Everything that is derived from the cost curve, against the fee formula in plain arithmetic."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from tradecost.core import CostArrays, Costs, curve_of
from tradecost.core.cost_curve import BILL, BillPart, CostLine

SIZES = [0.01, 0.5, 1, 7, 40, 333, 5000, 1e6]
PRICES = np.array([0.3, 3.0, 250.0])
FIELDS = {
    "per_order": [0, 1, 5],
    "rate": [0, 0.001, 0.02],
    "per_share": [0, 0.005],
    "minimum": [0, 1, 8],
    "cap": [None, None, 0, 0.001, 0.01],
    "buy_rate": [None, None, 0, 0.005],
    "sell_rate": [None, None, 0.0001],
    "half_spread": [0, 0.0004],
}


def random_costs(rng):
    return Costs(**{name: rng.choice(values) for name, values in FIELDS.items()})


def plain_fee(costs, shares, price):
    own_rate = costs.buy_rate if shares > 0 else costs.sell_rate
    value = abs(shares) * price
    commission = costs.per_order + (costs.rate if own_rate is None else own_rate) * value
    commission = max(commission + costs.per_share * abs(shares), costs.minimum)
    if costs.cap is not None:
        commission = min(commission, costs.cap * value)
    return commission + costs.half_spread * value


def assert_all_readings_agree(costs, fee_of):
    """`fee_of(costs, shares, price)` is what a symbol with those costs should be charged."""
    arrays = CostArrays(costs, "ABC", PRICES)
    (least_fixed, least_rate), (most_fixed, most_per_share) = arrays.floor, arrays.ceiling
    assert not arrays.fees(np.zeros(len(PRICES))).any()
    for at, (symbol, price) in enumerate(zip("ABC", PRICES.tolist(), strict=True)):
        for sign in (1, -1):
            curve = curve_of(costs.of(symbol), buy=sign > 0)
            pieces = curve.pieces(price)
            assert [piece.least for piece in pieces] + [math.inf] == [0] + [piece.most for piece in pieces]
            for piece in pieces[1:]:
                assert any(math.isclose(sign * piece.least, kink[at]) for kink in arrays.kinks)
            for size in SIZES:
                fee = fee_of(costs.of(symbol), sign * size, price)
                piece = next(piece for piece in pieces if size <= piece.most)
                in_array = arrays.fees(np.full(len(PRICES), sign * size))[at]
                for reading in (curve.fee(size, price), piece.fixed + piece.per_share * size, in_array):
                    assert math.isclose(reading, fee, abs_tol=1e-12)
                assert least_fixed + least_rate * size * price <= fee * (1 + 1e-12)
                assert fee <= (most_fixed[at] + most_per_share[at] * size) * (1 + 1e-12)


def test_the_broker_charges_the_plain_formula_to_the_last_bit():
    for seed in range(200):
        costs = random_costs(random.Random(seed))
        assert costs.fee(0, 10) == 0
        for shares in (*SIZES, *np.negative(SIZES)):
            assert costs.fee(shares, 17.3) == plain_fee(costs, shares, 17.3)


def test_the_pieces_the_arrays_and_the_floor_follow_the_plain_formula():
    for seed in range(200):
        rng = random.Random(seed)
        own = {symbol: random_costs(rng) for symbol in "AB"} if seed % 2 else {}
        assert_all_readings_agree(replace(random_costs(rng), by_symbol=own), plain_fee)


def test_a_further_convex_part_of_the_bill_is_one_function(monkeypatch):
    knots = np.array([0, 10, 100, 1e4, 1e6])
    heights = 1e-4 * knots**1.5

    def impact(terms):
        slopes = np.diff(heights) / np.diff(knots)
        chords = zip(heights[:-1] - slopes * knots[:-1], slopes, strict=True)
        return BillPart("impact", tuple(CostLine(fixed, per_share=slope) for fixed, slope in chords))

    def with_impact(costs, shares, price):
        return plain_fee(costs, shares, price) + np.interp(abs(shares), knots, heights)

    monkeypatch.setattr("tradecost.core.cost_curve.BILL", [*BILL, impact])
    costs = Costs(5, 0.001, minimum=8, buy_rate=0.005, by_symbol={"B": {"cap": 0.01}})
    assert_all_readings_agree(costs, with_impact)


@pytest.mark.parametrize(
    ("costs", "fixed"),
    [(Costs(5, 0.01), 5), (Costs(1, minimum=3, half_spread=0.01), 3), (Costs(5, cap=0.001), 1)],
)
def test_the_fixed_fee_is_the_charge_per_order_or_the_minimum(costs, fixed):
    assert curve_of(costs, buy=True).fixed_fee(10, 100) == fixed
