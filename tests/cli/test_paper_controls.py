"""`paper pause`, `resume`, `run --force`, `liquidate` and `accept`."""

from pathlib import Path

import pytest

from tests.cli.test_paper import RUN

OTHER = "paper run --target other.csv --capital 20000"


@pytest.fixture
def account(alpaca):
    Path("other.csv").write_text("symbol,weight\nC,1\n")
    return alpaca.account


def test_a_pause_holds_for_its_name_until_it_is_resumed(tradecost, account):
    assert tradecost.json("paper pause --name target") == {"name": "target", "paused": True}
    assert (tradecost.json(RUN)["status"], account.orders) == ("paused", {})
    assert tradecost.json(OTHER)["status"] == "traded"
    tradecost.json("paper resume --target target.csv")
    assert tradecost.json(RUN)["status"] == "traded"


def test_one_name_can_resume_while_the_rest_stay_paused(tradecost, account):
    for line in (OTHER, RUN, "paper pause", "paper resume --name other"):
        tradecost.json(line)
    assert [tradecost.json(line)["status"] for line in (OTHER, RUN)] == ["held", "paused"]
    assert "the names are" in tradecost.fails("paper resume --name targte")


def test_force_rebalances_below_the_trigger_and_through_a_pause_but_only_once(tradecost, account):
    tradecost.json(RUN)
    Path("target.csv").write_text("symbol,weight\nA,0.56\nB,0.44\n")
    assert tradecost.json(RUN)["status"] == "held"
    tradecost.json("paper pause")
    run = tradecost.json(f"{RUN} --force")
    assert (run["status"], run["distance"] < 0.03) == ("traded", True)
    assert tradecost.json(f"{RUN} --force")["orders"] == []


@pytest.mark.parametrize(("answer", "is_sold"), [("", False), ("n\n", False), ("y\n", True)])
def test_liquidate_asks_first(tradecost, account, answer, is_sold):
    tradecost.json(RUN)
    result = tradecost("paper liquidate", stdin=answer)
    assert "Sell what target holds" in result.stderr
    assert (result.exit_code, bool(account.positions)) == ((0, False) if is_sold else (2, True))
    assert tradecost.json(RUN)["status"] == ("paused" if is_sold else "held")


def test_liquidate_sells_one_names_holdings_and_frees_its_sleeve(tradecost, account):
    account.positions.update(C=5, D=7)
    for line in (OTHER, RUN):
        tradecost.json(line)
    before = dict(account.positions)
    assert "say which name" in tradecost.fails("paper liquidate --yes")
    assert tradecost.json("paper liquidate --name other --dry-run")["orders"]
    assert account.positions == before
    tradecost.json("paper liquidate --name other --yes")
    assert account.positions == before | {"C": 5}
    assert tradecost.json("paper run --target other.csv --name heir --capital 9000")["status"] == "traded"


def test_liquidate_says_what_it_could_not_sell(tradecost, alpaca):
    tradecost.json(RUN)
    alpaca.conditions.untradable.add("A")
    result = tradecost("paper liquidate --yes")
    assert (result.exit_code, list(alpaca.account.positions)) == (1, ["A"])
    assert "not sold: A is not tradable" in result.stderr


def test_the_command_that_an_alert_names_thaws_the_position(tradecost, alpaca):
    Path("target.csv").write_text("symbol,weight\nA,0.3\nB,0.7\n")
    alpaca.set_time("2020-06-18 10:00")
    tradecost.json(RUN)
    alpaca.set_time("2020-06-19 10:00")
    alpaca.split("A", 2, applied=False)
    remedy = tradecost.json(RUN)["frozen"]["A"].split("`")[1].removeprefix("tradecost ")
    assert tradecost.json(remedy) == {"accepted": {"A": alpaca.account.positions["A"]}}
    assert tradecost.json(RUN)["frozen"] == {}
