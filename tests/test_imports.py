"""Import rules that import-linter cannot check: imports go through `__init__`, and stay light at run time."""

import ast
import importlib
import subprocess
import sys

import pytest

from tests.support import ROOT

SHARED_SUBPACKAGES = {
    "optim.constraints",
    "optim.objectives",
    "brokers.alpaca",
    "brokers.live",
    "reports.page",
}


def test_packages_meet_through_their_init():
    inner = []
    for path in (ROOT / "tradecost").rglob("*.py"):
        own = path.relative_to(ROOT).parts[1]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("tradecost."):
                module = node.module.removeprefix("tradecost.")
                if "." in module and module.split(".")[0] != own and module not in SHARED_SUBPACKAGES:
                    inner.append((path.name, module))
    assert inner == []


@pytest.mark.slow
def test_the_lower_floors_load_no_backtrader_and_a_strategy_no_alpaca():
    program = (
        "import sys, tradecost.policy, tradecost.accounting; print('backtrader' in sys.modules);"
        "import tradecost.strategies; print('backtrader' in sys.modules, 'alpaca' in str(list(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True, cwd=ROOT
    )
    assert done.stdout.split() == ["False", "True", "False"]


def test_the_benchmarks_import_only_what_exists():
    for path in (ROOT / "benchmarks").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(("tradecost", "benchmarks")):
                module = importlib.import_module(node.module)
                assert [name.name for name in node.names if not hasattr(module, name.name)] == [], path
