"""Every column, param and switch of `enhanced-index` reaches the selection, or is refused."""

from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support import random_walk
from tradecost import InputError
from tradecost.optim import constraints as c
from tradecost.optim import select_sparse
from tradecost.runs import Settings, backtest
from tradecost.strategies import EnhancedIndex

CLOSE = random_walk(5, bars=12)
MEMBERS = pd.DataFrame({"symbol": list("ABCD"), "weight": 0.25, "sector": list("xyxy"), "market cap": 1.0})
DEFAULTS = {
    "cardinality": c.Cardinality,
    "buy_in": c.BuyIn,
    "active_share": c.ActiveShare,
    "tracking_error": c.TrackingError,
    "active_bounds": c.ActiveBounds,
    "active_groups": c.ActiveGroups,
    "active_beta": c.ActiveBeta,
}


def asked(members=MEMBERS, param=(), **options):
    """The arguments of `select_sparse`."""
    calls = []

    class Spy(EnhancedIndex):
        def _solve(self, alpha, _, **arguments):
            calls.append(SimpleNamespace(alpha=alpha, **arguments))
            return SimpleNamespace(weights=arguments["benchmark"])

    backtest(Settings(strategy=Spy, members=members, param={"window": 10, **dict(param)}, **options), CLOSE)
    return calls[0]


def test_the_members_own_betas_and_alphas_count(tmp_path):
    members = MEMBERS.assign(Beta=[0.5, 1.5, 2, None], Alpha=[0.01, 0.02, 0.03, 0.04])
    members.to_csv(file := tmp_path / "members.csv", index=False)
    for call in map(asked, (members, file)):
        [betas] = [rule.betas for rule in call.constraints if isinstance(rule, c.ActiveBeta)]
        assert [betas[symbol] for symbol in "ABC"] == [0.5, 1.5, 2]
        assert 0 < betas["D"] < 4  # It is estimated.
        assert list(call.alpha) == [0.01, 0.02, 0.03, 0.04]


def test_members_may_be_in_percent():
    assert list(asked(MEMBERS.assign(weight=25).set_index("symbol")).benchmark) == [0.25] * 4


@pytest.mark.parametrize("key", DEFAULTS)
def test_false_switches_one_default_off(key):
    kinds = set(map(type, asked(constraints={key: False}).constraints))
    assert set(DEFAULTS.values()) - kinds == {DEFAULTS[key]}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"param": {"beta_limit": 0.2}, "constraints": {"active_beta": False}},
            "beta_limit sets the default",
        ),
        ({"members": MEMBERS.assign(beta="high")}, "beta column of members must hold numbers"),
        ({"members": MEMBERS.assign(alpha=[1, 1, 1, None])}, "D has no alpha score"),
    ],
)
def test_what_cannot_count_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        asked(**options)


def test_a_former_member_named_usd_is_not_cash():
    class Small(EnhancedIndex):
        @staticmethod
        def _solve(alpha, covariance, *, current, **_):
            return select_sparse(alpha, covariance, current=current, constraints=[c.Bounds(min=0.2)])

    close = random_walk(5, bars=14).rename(columns={"D": "USD"})
    later = MEMBERS[:3].assign(weight=1 / 3, date="2020-01-21")
    members = pd.concat([MEMBERS.assign(symbol=list(close), date="2020-01-01"), later])
    param, limits = {"window": 8, "every": "daily"}, {"cash_reserve": 1000}
    fills = backtest(Settings(strategy=Small, members=members, param=param, constraints=limits), close).fills
    assert fills[fills["symbol"] == "USD"]["shares"].min() < 0
