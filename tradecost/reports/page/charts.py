"""The charts of the HTML pages. Each is a dict with a title, and the data and layout that Plotly draws."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from html import escape
from itertools import accumulate, chain, cycle
from typing import Any, Self

import pandas as pd

from tradecost.core import Plan, unit_prices
from tradecost.errors import InputError
from tradecost.reports.backtest.result import Result
from tradecost.reports.notes import CASH_LABEL, cash_weight
from tradecost.reports.numbers import setting_percent
from tradecost.reports.paper.history import PaperHistory
from tradecost.reports.sweep.records import SweepReport, SweepRun
from tradecost.sizers import Snapshot

Chart = dict[str, Any]
_Lines = Mapping[str, Mapping[date, float | None]]

OURS, ACCENT, MUTED = "#1f5fa8", "#d9730d", "#9aa3ad"
_MOST_BARS = 20
_MOST_DOTS = 40
_SMALLEST_BAR = 1e-9  # A weight below this is a rounding error, and is left out of bar charts.


@dataclass(frozen=True)
class ExplainedRebalance:
    """The one rebalance that a backtest's page shows in detail."""

    snapshot: Snapshot
    plan: Plan
    fees: Mapping[float, tuple[float, float]] = field(default_factory=dict)
    """The fixed and variable fees that this rebalance would have cost, for several values of gamma.

    Gamma is the distance from the ideal weights that may remain after trading.
    """

    @classmethod
    def of(cls, result: Result, day: date | None = None) -> Self | None:
        """Pick the rebalance for the HTML report: the first from a given day, or else the busiest.

        The default passes over the opening purchase, unless the backtest has no other rebalance.
        """
        traded = [cls(each.snapshot, each.plan) for each in result.decisions if each.plan and each.snapshot]
        if day and not (traded := [each for each in traded if each.snapshot.date >= day][:1]):
            raise InputError(f"rebalance is {day}, but nothing traded from then on; give an earlier date")
        # A rebalance that empties the account leaves no weights to chart.
        traded = [each for each in traded if each.snapshot.portfolio.value > 0]
        return max(traded[1:] or traded, key=lambda each: len(each.plan.orders), default=None)


def against_baselines(results: Mapping[str, Result]) -> list[Chart]:
    """Charts of value, turnover and orders over time, with a line for each backtest."""

    def lines(series: Iterable["pd.Series[Any]"]) -> list[Chart]:
        colours = chain([OURS], cycle([ACCENT, MUTED]))
        return [_line(*each) for each in zip(series, results, colours, strict=False)]

    def running_total(result: Result, amounts: "pd.Series[Any]") -> "pd.Series[Any]":
        return amounts.groupby(level=0).sum().reindex(result.daily.index, fill_value=0).cumsum()

    runs = results.values()
    traded = (each.fills.dropna(subset="order") for each in runs)
    orders = (fills.drop_duplicates("order").groupby("date").size() for fills in traded)
    return [
        _chart("Value", lines(each.daily["value"] for each in runs), wide=True),
        _chart("Cumulative turnover", lines(running_total(each, each.turnover) for each in runs), y=",.1f"),
        _chart("Cumulative orders", lines(map(running_total, runs, orders))),
    ]


def drift_and_holdings(result: Result) -> list[Chart]:
    """Chart a backtest's distance from its ideal weights over time, and its final holdings against them.

    Dashed lines mark delta, the distance that starts a rebalance, and gamma, the distance allowed after one.
    """
    drifts = {each.date: each.drift for each in result.decisions if each.drift is not None}
    drift = pd.Series(drifts, dtype=float)
    ends = drift.index[[0, -1]] if len(drift) else drift.index
    # Scale the chart without day one, when an all-cash account is nearly 100% from its ideal weights.
    top = 1.1 * max(result.delta or 0, result.gamma or 0, *drift.iloc[1:], 0.01)
    levels = [
        _line(pd.Series(level, ends), f"{name} {setting_percent(level, 1)}", colour, dash="dash")
        for name, level, colour in (("delta", result.delta, ACCENT), ("gamma", result.gamma, "#333"))
        if level is not None
    ]
    over_time = _chart("Drift", [_line(drift, "drift", OURS, width=1), *levels], y=".1%", wide=True)
    over_time["layout"]["yaxis"]["range"] = [0, top]
    weights = result.holdings[["current_weight", "weight"]]
    cash = {name: cash_weight(dict(column), result.ledger.futures) for name, column in weights.items()}
    held = pd.concat([_largest(weights), pd.DataFrame(cash, index=[CASH_LABEL])])
    bars = [_bars(held["current_weight"], "held", OURS), _bars(held["weight"], "weight", MUTED)]
    title = f"Holdings against weights on {result.figures.end}{_title_suffix(result.holdings)}"
    return [over_time, _chart(title, bars, y=".0%", wide=True, symbols=True)]


def one_rebalance(explanation: ExplainedRebalance) -> list[Chart]:
    """Chart how far one rebalance moved each symbol toward its weight, and its fees at other tolerances.

    The tolerance, gamma, is the distance from the ideal weights that may remain after trading.
    """
    account, prices = explanation.snapshot.portfolio, unit_prices(explanation.snapshot.portfolio)
    orders = explanation.plan.orders
    traded = {symbol: shares * prices[symbol] / account.value for symbol, shares in orders.items()}
    columns = {"traded": traded, "held": account.weights, "weight": dict(explanation.snapshot.target)}
    table = pd.DataFrame(columns, dtype=float).fillna(0.0)
    gaps = _largest(table.assign(left=table["weight"] - table["held"] - table["traded"])[["traded", "left"]])
    gammas = [f"{gamma:.1%}" for gamma in explanation.fees]
    fees = pd.DataFrame(explanation.fees.values(), gammas, ["fixed", "variable"])
    moves = [_bars(gaps["traded"], "traded", OURS), _bars(gaps["left"], "not traded", MUTED)]
    costs = [_bars(fees["fixed"], "fixed", ACCENT), _bars(fees["variable"], "variable", OURS)]
    goal = "weight" if explanation.snapshot.aim is None else "target"
    way = _chart(f"Gap to each {goal}{_title_suffix(table)}", moves, y="+.1%", symbols=True)
    price = _chart("Fees at other gammas", costs, symbols=True)
    way["layout"]["barmode"] = price["layout"]["barmode"] = "relative"
    return [way, price] if explanation.fees else [way | {"wide": True}]


def frontier(sweep: SweepReport) -> Chart:
    """Chart the fees of a sweep's backtests against mean distance from the weights. The choice is starred."""

    def points(runs: list[SweepRun], name: str, mode: str = "markers", **marker: Any) -> Chart:
        return {
            "x": [run.figures.mean_distance for run in runs],
            "y": [run.figures.fees for run in runs],
            "hovertext": [_label(run.setting) for run in runs],
            "name": name,
            "mode": mode,
            "marker": marker,
            "line": {"color": OURS},
        }

    recommended = [sweep.chosen] if sweep.chosen else []
    traces = [
        points([run for run in sweep.runs if run not in sweep.frontier], "others", color=MUTED, size=8),
        points(sweep.frontier, "frontier", "lines+markers", color=OURS, size=8),
        points(recommended, "recommended", color=ACCENT, size=18, symbol="star"),
    ]
    chart = _chart("Fees against mean distance", traces, wide=True)
    chart["layout"]["xaxis"] |= {"tickformat": ".1%", "title": {"text": "mean distance"}}
    chart["layout"]["hovermode"] = "closest"
    return chart


def paper_value(history: PaperHistory) -> list[Chart]:
    """The chart of a paper account's value by trading day, also net of any capital flows."""
    values = {each.session: each.value for each in history.sessions}
    net = {each.session: each.value - each.flows for each in history.sessions if each.value is not None}
    has_flows = any(each.flows for each in history.sessions)
    lines: _Lines = {"net of capital flows": net, "value": values} if has_flows else {"value": values}
    # The value axis does not start at zero, where a few days' moves would be too small to see.
    return _by_session("Value", lines, y=",.0f", rangemode="normal")


def paper_distance(history: PaperHistory) -> list[Chart]:
    """Chart a paper account's distance from its ideal weights, before and after each day's trades."""
    distances = {each.session: each.distance for each in history.sessions}
    drifts = {each.session: each.drift for each in history.sessions if each.drift is not None}
    # Scale the chart without day one, when an all-cash account is nearly 100% from its ideal weights.
    top = 1.1 * max([0.01, *filter(None, distances.values()), *list(drifts.values())[1:]])
    lines: _Lines = {"distance after": distances, "drift before": drifts}
    return _by_session("Distance from the weights", lines, y=".1%", range=[0, top])


def paper_costs(history: PaperHistory) -> list[Chart]:
    """Charts of a paper account's cumulative fees, slippage and number of orders."""

    def running_total(figure: str) -> dict[date, float]:
        amounts = (getattr(each.totals, figure) for each in history.sessions)
        return dict(zip((each.session for each in history.sessions), accumulate(amounts), strict=True))

    costs = {"modelled fees": running_total("fees"), "slippage": running_total("slippage")}
    return [
        *_by_session("Cumulative costs", costs, y=",.2f", wide=False),
        *_by_session("Cumulative orders", {"orders": running_total("orders")}, y=",.0f", wide=False),
    ]


def _by_session(title: str, lines: _Lines, *, y: str, wide: bool = True, **axis: Any) -> list[Chart]:
    """Chart lines by trading day, or return no chart if they have no points.

    A short line also gets dots, because a single day would otherwise be invisible.
    """
    traces = [
        _line(points, name, colour) | ({"mode": "lines+markers"} if len(points) <= _MOST_DOTS else {})
        for (name, line), colour in zip(lines.items(), (OURS, ACCENT), strict=False)
        if len(points := pd.Series(line, dtype=float).dropna())
    ]
    chart = _chart(title, traces[::-1], y=y, wide=wide)  # Plotly draws the last trace on top.
    chart["layout"]["yaxis"] |= axis
    # On a date axis Plotly would divide a few days into hours, so each day becomes a category.
    if len({day for trace in traces for day in trace["x"]}) <= _MOST_DOTS:
        chart["layout"]["xaxis"] |= {"type": "category", "categoryorder": "category ascending", "nticks": 6}
    return [chart] if traces else []


def _chart(
    title: str, traces: list[Chart], *, y: str = ",.0f", wide: bool = False, symbols: bool = False
) -> Chart:
    layout = {
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "x unified",
        "xaxis": {"automargin": True, "showgrid": False} | ({"type": "category"} if symbols else {}),
        "yaxis": {"automargin": True, "tickformat": y, "rangemode": "tozero"},
    }
    return {"title": title, "wide": wide, "data": traces, "layout": layout}


def _line(series: "pd.Series[Any]", name: str, colour: str, **style: Any) -> Chart:
    days = [f"{day:%Y-%m-%d}" for day in series.index]
    line = {"color": colour, "width": 1.6} | style
    return {"x": days, "y": series.round(5).tolist(), "name": _label(name), "mode": "lines", "line": line}


def _bars(series: "pd.Series[Any]", name: str, colour: str) -> Chart:
    labels, heights = list(map(_label, series.index)), series.round(5).tolist()
    return {"type": "bar", "x": labels, "y": heights, "name": name, "marker": {"color": colour}}


def _label(name: object) -> str:
    # Names and symbols are escaped, because Plotly renders HTML tags in a label.
    return escape(str(name), quote=False)


def _largest(table: pd.DataFrame) -> pd.DataFrame:
    sizes = table.abs().sum(axis=1)
    return table.loc[sizes[sizes > _SMALLEST_BAR].nlargest(_MOST_BARS).index]


def _title_suffix(table: pd.DataFrame) -> str:
    return f", the largest {_MOST_BARS}" if len(table) > _MOST_BARS else ""
