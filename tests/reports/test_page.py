"""The HTML page in a real browser."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.released.test_stored_files import restored
from tests.support import random_walk

HOSTILE = "</script><img/src=x/onerror=alert(1)><b>"
BASE = "--prices prices.csv --param lookback=10 --param smoothing=2 --param top=2"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=[*QUIET, "--disable-gpu"])


def opened(browser, path):
    """The page's text, and how many marks each chart has drawn, at the width of a phone."""
    with browser.new_page(viewport={"width": 390, "height": 800}, offline=True) as page:
        troubles = []
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
        page.goto(path.as_uri())
        page.wait_for_selector(".chart .trace", state="attached")
        marks = [chart.locator(".js-line, .point").count() for chart in page.locator(".chart").all()]
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert (troubles, page.locator("img").count()) == ([], 0)
        return page.inner_text("body"), marks


@pytest.mark.slow
def test_a_backtests_page(tradecost, browser):
    random_walk(0, bars=40).rename(columns={"A": HOSTILE}).to_csv("prices.csv")
    figures = tradecost.json(f"backtest {BASE} --report page.html --benchmark b")
    plain = tradecost.json(f"backtest {BASE} --sizer tradecost.sizers:PlainSizer --trigger daily")
    text, marks = opened(browser, Path("page.html").resolve())
    assert len(marks) == 7
    assert min(marks) >= 3
    assert f"{plain['fees'] - figures['fees']:,.0f}\nsaved in fees against plain daily" in text
    assert f"Information ratio\t{figures['information_ratio']:.2f}" in text
    assert text.count(HOSTILE) >= 2


@pytest.mark.slow
def test_a_sweeps_page(tradecost, browser):
    chosen = tradecost.json(f"sweep {BASE} --delta 0.1,0.3 --max-distance 0.5 --jobs 1 --report page.html")
    text, [marks] = opened(browser, Path("page.html").resolve())
    assert f"in fees with delta {chosen['recommended']['delta']}" in text
    assert marks >= 3


def test_a_failed_run_leaves_the_old_page(tradecost):
    Path("page.html").write_text("old")
    assert "nothing traded" in tradecost.fails(f"backtest {BASE} --report page.html --rebalance 2030-01-01")
    assert "one of the inputs" in tradecost.fails(f"backtest {BASE} --report prices.csv")
    assert Path("page.html").read_text() == "old"


@pytest.fixture
def paper(make_paper, monkeypatch):
    paper = make_paper(weights={"A": 0.5, "B": 0.5}, held={}, cash=100_000, http=True)
    for name, value in paper.alpaca.environment.items():
        monkeypatch.setenv(name, value)
    return paper


@pytest.mark.slow
def test_a_paper_page(tradecost, browser, paper):
    paper.conditions.slippage = 0.001
    for capital in (40_000, 60_000):
        paper.run(name=HOSTILE, capital=capital, per_order=3, rate=0)
        paper.next_day()
    # A run refuses such a symbol from the user, so only the journal can have one.
    with closing(sqlite3.connect(next(paper.settings.state.glob("*.sqlite")))) as journal, journal:
        journal.execute("UPDATE orders SET symbol = ? WHERE symbol = 'B'", [HOSTILE])
    path = Path(tradecost.json(f"paper report --state {paper.settings.state}")["report"])
    assert path == Path("paper-_script_img_src_x_onerror_alert_1_b_.html")
    text, marks = opened(browser, path.resolve())
    lost = 100_000 - paper.account.equity
    assert marks == [8, 8, 8, 3]  # A line has two dots, and where there are two, a mark in the legend.
    assert f"{60_000 - lost:,.0f}\nin value on 2021-03-11, with a gain of {-lost:,.2f} net" in text
    assert f"12.00\nin modelled fees, for 4 orders\n{lost:,.2f}\nin slippage" in text
    assert text.count(HOSTILE) == 3
    assert "pay no dividends and charge no commission" in text


@pytest.mark.parametrize(
    ("journal", "charts", "words"),
    [
        (None, 0, "No session has run yet"),
        ("journal-1-week.sql", 4, "in modelled fees, for 6 orders"),
        ("journal-1-interrupted.sql", 4, "Orders filled: 1,"),
    ],
)
def test_the_page_of_an_empty_or_an_old_journal(tradecost, paper, journal, charts, words):
    if journal:
        restored(journal, paper.alpaca, Path())
    assert tradecost("paper report --state . --report page.html").stdout == "Wrote page.html.\n"
    page = Path("page.html").read_text(encoding="utf-8").partition("<footer>")[0]
    assert (page.count("<figure"), words in page, "NaN" in page) == (charts, True, False)
