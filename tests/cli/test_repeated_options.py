"""A repeated option adds up or is refused. It never keeps only its last value."""

from pathlib import Path

import pytest

from tests.cli.program import COMMAND

PLAN = "plan --holdings holdings.csv --target three.csv --cash 3000"
ADD_UP = {"--constraint", "--symbols"}
SWEPT = {"--delta", "--gamma", "--lead", "--param"}


@pytest.fixture(autouse=True)
def _three(tradecost):
    Path("three.csv").write_text("symbol,weight\nA,0.1\nB,0.1\nC,0.8\n")
    Path("holdings.csv").write_text("symbol,shares,price\nA,70,100\nB,60,50\nC,0,10\n")


def commands(group):
    for each in group.commands.values():
        yield from commands(each) if hasattr(each, "commands") else [each]


def test_every_flag_of_every_command(capsys):
    refused = 0
    for command in commands(COMMAND):
        for option in command.params:
            flag = option.opts[0]
            if option.secondary_opts:
                line = [flag, option.secondary_opts[0]]
            elif flag.startswith("--") and not option.is_flag:
                line = [flag, "a=1", flag, "a=2"]
            else:
                continue
            if flag not in ADD_UP and not (command.name == "sweep" and flag in SWEPT):
                assert command.main(line, standalone_mode=False) == 2
                message = capsys.readouterr().err
                assert flag in message
                assert "more than once" in message or "both given" in message
                refused += 1
    assert refused > 300


def test_the_same_value_twice_is_no_conflict(tradecost):
    assert tradecost.json(f"{PLAN} --cash 3000")["value"] == 13_000


@pytest.mark.parametrize(
    "limits",
    [
        "--constraint frozen=A --constraint frozen=B",
        "--constraint frozen=a --constraint Frozen=['B']",
        "--constraint frozen=A,B",
        "--config frozen.toml --constraint frozen=B",
    ],
)
def test_all_that_is_frozen_stays(tradecost, limits):
    Path("frozen.toml").write_text("[constraints]\nfrozen = ['A']")
    assert set(tradecost.json(f"{PLAN} {limits}")["orders"]) == {"C"}


def test_each_value_of_a_constraint_holds(tradecost):
    line = f"{PLAN} --constraint bounds={{min={{A=0.3}}}} --constraint bounds={{min={{B=0.2}}}}"
    weights = tradecost.json(line)["weights"]
    assert weights["A"]["after"] >= 0.3
    assert weights["B"]["after"] >= 0.2
    assert len(tradecost.json(f"{PLAN} --constraint max_orders=1 --constraint max-orders=3")["orders"]) == 1


def test_a_constraint_cannot_be_on_and_off(tradecost):
    line = f"{PLAN} --constraint buy_only=true --constraint buy_only=false"
    assert "both given and switched off" in tradecost.fails(line)


def test_the_lists_of_a_sweep_add_up(tradecost):
    line = "sweep --prices prices.csv --target target.csv --end 2020-01-10 --jobs 1 --gamma 0.01"
    runs = tradecost.json(f"{line} --delta 0.1,0.2 --delta 0.3")["runs"]
    assert [run["delta"] for run in runs] == [0.1, 0.2, 0.3]


def test_one_number_in_two_spellings_counts_once(tradecost):
    line = "backtest --prices prices.csv --target target.csv --rate 0.001"
    assert tradecost.json(f"{line} --rate 1e-3") == tradecost.json(line)
