"""The manual's examples run, and the README shows the demo's real output."""

import re
import runpy

import pytest
from typer.testing import CliRunner

from tests.support import ROOT
from tradecost.cli.app import app
from tradecost.runs import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem}-{index}")
        for page in PAGES
        for index, block in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "example.py").write_text(code)
    runpy.run_path("example.py", run_name="example")


@pytest.mark.parametrize("text", blocks("toml"))
def test_settings_examples_load(text, tmp_path):
    (tmp_path / "example.toml").write_text(text)
    assert Settings.load(tmp_path / "example.toml") != Settings()


def test_every_setting_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    assert [name for name in Settings.model_fields if f"`{name}`" not in manual] == []


def test_the_readme_shows_the_demo():
    output = CliRunner().invoke(app, ["demo"]).stdout
    assert "Orders a year" in output
    assert " ".join(output.split()) in " ".join(PAGES[0].read_text().split())
