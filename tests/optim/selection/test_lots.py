"""`select_lots` honours each constraint, or refuses it by name."""

import itertools

import numpy as np
import pytest

from tradecost import InputError
from tradecost.optim import Costs, Future, Portfolio, select_lots
from tradecost.optim import constraints as c

PRICES = {"A": 100.0, "B": 150.0, "C": 120.0}
ACCOUNT = Portfolio({"A": 3}, PRICES, cash=700)
FREE = Costs(0, 0)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shorts", [c.Shorts(max=0.35), c.Shorts(gross=1.5)])
def test_shorts_match_enumeration(seed, shorts):
    means = np.random.default_rng(seed).normal(0, 0.02, 3)
    ends = np.array(list(itertools.product(range(-3, 14), repeat=3))) * list(PRICES.values()) / 1000
    allowed = (ends.sum(axis=1) <= 1 + 1e-9) & (abs(ends).sum(axis=1) <= (shorts.gross or 9) + 1e-9)
    allowed &= -ends.clip(max=0).sum(axis=1) <= (shorts.max or 9)
    chosen = select_lots(ACCOUNT, dict(zip(PRICES, means, strict=True)), FREE, constraints=[shorts])
    assert chosen.expected_return >= (ends[allowed] @ means).max() - 1e-6
    after = {symbol: ACCOUNT.shares.get(symbol, 0) + chosen.orders.get(symbol, 0) for symbol in PRICES}
    assert shorts.allows({symbol: after[symbol] * PRICES[symbol] / 1000 for symbol in PRICES})


def test_future_shorts_allow_only_futures():
    account = Portfolio({}, PRICES, cash=1000, futures={"B": Future(multiplier=1, margin=0.5)})
    chosen = select_lots(account, {"A": -0.1, "B": -0.01}, FREE, constraints=[c.FutureShorts(max=0.3)])
    assert chosen.orders == {"B": -4}
    assert chosen.expected_return == pytest.approx(0.006)


@pytest.mark.parametrize("rule", [c.MinReturn(0), c.Lending(), c.Borrowing(0, max=1), c.ActiveBounds(0.1)])
def test_a_limit_that_it_cannot_keep_is_refused(rule):
    with pytest.raises(InputError, match=f"{type(rule).__name__}.* cannot work in select_lots"):
        select_lots(ACCOUNT, {"A": 0.1}, FREE, constraints=[rule])


def test_the_borrow_rate_is_not_dropped_in_silence(caplog):
    select_lots(ACCOUNT, {"A": -0.1}, Costs(0, 0, borrow_rate=0.1), constraints=[c.Shorts(max=0.3)])
    assert "does not count borrow_rate" in caplog.text
