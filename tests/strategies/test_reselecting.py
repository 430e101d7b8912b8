"""The strategies that solve for their weights."""

from pathlib import Path

import numpy as np
import pytest

from tests.support import COSTS, random_walk
from tradecost import InputError
from tradecost.optim import select
from tradecost.optim.constraints import Bounds
from tradecost.optim.objectives import CVaR
from tradecost.runs import Settings, backtest, paper_run
from tradecost.sizers import TradeCostSizer
from tradecost.strategies.estimates import shrunk_covariance
from tradecost.testing import AlpacaSimulator

CLOSE = random_walk(5, bars=90, symbols="ABCDEFGH")
OPTIMISED = Settings(strategy="optimised", param={"window": 30}, fill="close", cash=200_000)


def watched(settings, close=CLOSE):
    seen = []

    class Watching(TradeCostSizer):
        def should_rebalance(self, snapshot):
            seen.append(snapshot)
            return super().should_rebalance(snapshot)

    return backtest(settings.replace(sizer=Watching), close), seen


def test_it_selects_monthly_from_the_symbols_with_a_full_window():
    close = CLOSE.copy()
    close.iloc[:20, 0] = np.nan
    _, seen = watched(OPTIMISED.replace(constraints={"bounds": {"max": {"A": 1}}}), close)
    changes = [
        now
        for now, before in zip(seen, [None, *seen], strict=False)
        if not before or now.weights != before.weights
    ]
    assert [str(snapshot.date) for snapshot in changes] == [
        "2020-02-17",
        "2020-03-02",
        "2020-04-01",
        "2020-05-01",
    ]
    for snapshot in changes:
        expected = select(
            close[: str(snapshot.date)].tail(31).dropna(axis=1).pct_change().iloc[1:], CVaR()
        ).weights
        assert snapshot.weights == pytest.approx(expected[expected > 0].to_dict())


@pytest.mark.slow
def test_the_mandate_holds_after_every_plan():
    limits = {
        "shorts": {"min": 0.3, "max": 0.3},
        "cardinality": {"max": 6},
        "bounds": {"max": 0.3},
        "max_orders": 12,
    }
    settings = OPTIMISED.replace(
        constraints=limits, param={"window": 30, "objective": {"cvar": 0.9}}, gamma=0.08
    )
    result = backtest(settings, CLOSE)
    held = result.fills.pivot_table("shares", "date", "symbol", "sum").fillna(0).cumsum()
    weights = (held * CLOSE.loc[held.index]).div(result.daily["value"][held.index], axis=0).fillna(0)
    assert len(weights) >= 4
    assert 0.29 < weights.max().max() <= 0.3 + 1e-9
    assert 0.2 < -weights.clip(upper=0).sum(axis=1).min() <= 0.3 + 1e-9
    assert (weights != 0).sum(axis=1).max() == 6


def test_a_period_that_cannot_be_solved_keeps_the_last_weights():
    close = CLOSE.copy()
    close.loc["2020-03-03":] *= np.exp(-0.03 * np.arange(len(close.loc["2020-03-03":])))[:, None]
    result, seen = watched(OPTIMISED.replace(param={"window": 30, "objective": "omega"}), close)
    assert [str(fallback.date) for fallback in result.fallbacks] == ["2020-04-01", "2020-05-01"]
    assert "no positive numerator" in result.fallbacks[0].cause
    assert seen[-1].weights == seen[12].weights
    with pytest.raises(InputError, match=r"no period could be solved.*Ucits"):
        backtest(OPTIMISED.replace(constraints={"ucits": True}), CLOSE)


@pytest.mark.slow
def test_paper_keeps_a_periods_weights_like_the_backtest():
    settings = OPTIMISED.replace(
        symbols=list(CLOSE), history=32, cash_buffer=0.01, constraints={"turnover": 0.2}
    )
    days = CLOSE.index[35:45]
    expected = backtest(settings.replace(start=days[0].date(), end=days[-1].date()), CLOSE).ledger.fills
    with AlpacaSimulator(CLOSE, cash=200_000, costs=COSTS) as alpaca:
        for day in days:
            alpaca.set_time(f"{day.date()} 15:45")
            paper_run(settings, alpaca.connection)
    sent = [(order.submitted.date(), order.symbol, order.filled) for order in alpaca.account.orders.values()]
    assert sent == [(fill.date, fill.symbol, fill.shares) for fill in expected]
    assert len({day for day, _, _ in sent}) == 2


def test_enhanced_index_from_dated_files(tmp_path):
    def members(day, symbols):
        return "".join(
            f"{day},{s},{1 / len(symbols)},{'xy'[at % 2]},{at + 1}\n" for at, s in enumerate(symbols)
        )

    Path(tmp_path, "m.csv").write_text(
        "date,symbol,weight,sector,market cap\n"
        + members("2020-01-01", "ABCDEF")
        + members("2020-04-01", "CDEFGH")
    )
    Path(tmp_path, "a.csv").write_text(
        "symbol,alpha\n" + "".join(f"{s},{0.5 * (s in 'AH')}\n" for s in CLOSE)
    )
    settings = Settings(
        strategy="enhanced-index",
        members=tmp_path / "m.csv",
        alpha=tmp_path / "a.csv",
        param={"window": 30, "size_limit": 0.5, "beta_limit": 1},
        constraints={
            "cardinality": {"max": 4},
            "active_bounds": 0.2,
            "active_share": {"min": 0.3},
            "tracking_error": {"max": 1},
        },
    )
    result, seen = watched(settings)
    assert not result.fallbacks
    assert (seen[0].weights["A"], seen[-1].weights["H"]) == pytest.approx([1 / 6 + 0.2] * 2)
    assert set(seen[0].weights) < set("ABCDEF") and set(seen[-1].weights) < set("CDEFGH")  # noqa: PT018


def test_shrinkage_follows_its_definition():
    returns = CLOSE.pct_change().iloc[1:] @ np.triu(np.ones((8, 8)))
    days = (returns - returns.mean()).to_numpy()
    sample, target = np.cov(days.T, bias=True), days.var(axis=0).mean() * np.eye(8)
    noise = sum(np.linalg.norm(np.outer(day, day) - sample) ** 2 for day in days) / len(days) ** 2
    share = noise / np.linalg.norm(sample - target) ** 2
    np.testing.assert_allclose(shrunk_covariance(returns), sample + share * (target - sample))


def test_a_subclass_of_a_built_in_limit_sees_money_too():
    class Capped(Bounds):
        def slack(self, outcome):
            yield from super().slack(outcome)
            yield from (40_000 - holding for holding in outcome.holdings.values())

    _, seen = watched(OPTIMISED.replace(constraints=[Capped(max=0.9)], end="2020-02-20"))
    assert max(seen[0].weights.values()) == pytest.approx(0.2)
