"""Building the HTML pages from their sections. Each page has Plotly embedded, so it works offline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from pathlib import Path
from statistics import fmean

from tradecost.reports.backtest.result import Figures, Result
from tradecost.reports.backtest.summary import figures_table, formatted_statistics, notes_on
from tradecost.reports.notes import notes_on_leads
from tradecost.reports.output import write_whole
from tradecost.reports.page import charts
from tradecost.reports.page.charts import Chart
from tradecost.reports.paper import status as paper_text
from tradecost.reports.paper.history import PaperHistory
from tradecost.reports.sweep import summary as sweep_text
from tradecost.reports.sweep.records import ComparedRule, SweepReport

_MOST_NOTES = 10
_MOST_ORDERS = 1000
_ON_PLAIN = "Plain rebalancing trades every symbol back to its weight whenever the drift is over a threshold."


@dataclass(frozen=True)
class _Section:
    title: str
    notes: Sequence[str] = ()
    charts: Sequence[Chart] = ()
    table: Sequence[Sequence[str]] = ()
    """The rows of the section's table, with the header first."""
    text: str = ""
    """Preformatted text, such as settings to paste."""


def write_backtest(
    path: Path,
    subject: str,
    results: Mapping[str, Result],
    explanation: charts.ExplainedRebalance | None,
    *,
    on_baselines: Sequence[str] = (),
    credit: str = "",
) -> None:
    """Write a backtest's page. `results` has the backtest first, and then the baselines to compare with."""
    (_, ours), *others = results.items()
    figures, cards = ours.figures, []
    for name, other in others:
        saved = other.figures.fees - figures.fees
        share = f" ({abs(saved) / other.figures.fees:.0%})" if other.figures.fees else ""
        verdict = "saved" if saved >= 0 else "more"
        cards.append((f"{abs(saved):,.0f}", f"{verdict} in fees against {name}{share}"))
    distances = " and ".join(f"{other.figures.mean_distance:.2%} for {name}" for name, other in others)
    against = f", against {distances}" if others else ""
    cards = cards or [(f"{figures.fees:,.0f}", f"in fees, for {figures.orders:,} orders")]
    cards.append((f"{figures.mean_distance:.2%}", f"mean distance from the weights{against}"))

    beside = f"Beside {' and '.join(str(name) for name, _ in others)}" if others else "Over time"
    sections = [
        _Section(beside, on_baselines, charts.against_baselines(results)),
        _Section("Distance from the weights", _notes_on_thresholds(ours), charts.drift_and_holdings(ours)),
        *([_rebalance_section(explanation)] if explanation else []),
        _Section("Statistics", notes_on(ours), table=_all_figures(results)),
    ]
    _write(path, _dated(subject, figures), title="Backtest", cards=cards, sections=sections, credit=credit)


def write_sweep(path: Path, subject: str, sweep: SweepReport, comparison: Sequence[ComparedRule]) -> None:
    """Write a sweep's HTML page: its best backtests, a comparison of fees, and the options to copy."""
    cards = []
    if run := sweep.chosen:
        cards = [
            (f"{run.figures.fees:,.0f}", f"in fees with {run.setting}"),
            (f"{run.figures.mean_distance:.2%}", "mean distance from the weights"),
        ]
    notes, rows = sweep_text.sweep_notes(sweep), sweep_text.frontier_table(sweep)
    sections = [_Section("The frontier", notes, [charts.frontier(sweep)], rows)]
    if comparison:
        notes = [sweep_text.comparison_caption(sweep), _ON_PLAIN]
        rows = sweep_text.comparison_table(sweep, comparison)
        sections.append(_Section("At equal distance", notes, table=rows))
    if run:
        sections.append(_Section("To paste", text="\n".join(sweep_text.setting_to_paste(sweep))))
    _write(path, _dated(subject, sweep.runs[0].figures), title="Sweep", cards=cards, sections=sections)


def write_paper(path: Path, subject: str, history: PaperHistory) -> None:
    """Write the HTML page of a paper strategy: its value, distance from the weights, costs and orders."""
    if not (sessions := history.sessions):
        subject = f"{subject}. No session has run yet. {paper_text.PAPER_LIMITS}"
        _write(path, subject, title="Paper trading", cards=[], sections=[])
        return
    totals, cards = history.totals, []
    if values := [each for each in sessions if each.value is not None]:
        gain = "" if history.gain is None else f", with a gain of {history.gain:z,.2f} net of capital flows"
        cards.append((f"{values[-1].value:,.0f}", f"in value on {values[-1].session}{gain}"))
    if distances := [each.distance for each in sessions if each.distance is not None]:
        cards.append((f"{fmean(distances):.2%}", "mean distance from the weights"))
    cards.append((f"{totals.fees:,.2f}", f"in modelled fees, for {totals.orders:,} orders"))
    cards.append((f"{totals.slippage:z,.2f}", "in slippage against the planning prices"))

    on_value = ["Each point is a session's last run."]
    if history.shares_cash:
        on_value.append("The value includes all cash outside the sleeves, which other names also use.")
    on_distance = notes_on_leads([each.led_by for each in sessions])
    on_distance += paper_text.notes_on_frozen(history.frozen)
    on_costs = paper_text.notes_on_totals(totals)
    on_costs.append("Slippage is positive where fills were worse than the planning prices.")
    sections = [
        _Section("Over time", on_value, charts.paper_value(history)),
        _Section("Distance from the weights", on_distance, charts.paper_distance(history)),
        _Section("What trading cost", on_costs, charts.paper_costs(history)),
        _orders_section(history),
    ]
    subject = f"{subject}. {sessions[0].session} to {sessions[-1].session}. {paper_text.PAPER_LIMITS}"
    shown = [section for section in sections if section.charts or section.table]
    _write(path, subject, title="Paper trading", cards=cards, sections=shown)


def backtest_html(result: Result) -> str:
    """A backtest's figures and notes as an HTML fragment, which a notebook shows for a `Result`."""
    _, *rows = _all_figures({"": result})
    header = ["Backtest", f"{result.figures.start} to {result.figures.end}"]
    return _fragment([header, *rows], notes_on(result))


def sweep_html(sweep: SweepReport) -> str:
    """A sweep's best backtests and its recommendation as HTML, which a notebook shows for a `Sweep`."""
    return _fragment(sweep_text.frontier_table(sweep), sweep_text.sweep_notes(sweep))


def _fragment(table: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    def tagged(tag: str, texts: Sequence[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    rows = "".join(f"<tr>{tagged('td' if index else 'th', row)}</tr>" for index, row in enumerate(table))
    more = [f"And {len(notes) - _MOST_NOTES:,} more notes."] if len(notes) > _MOST_NOTES else []
    return f"<table>{rows}</table>{tagged('p', [*notes[:_MOST_NOTES], *more])}"


def _all_figures(results: Mapping[str, Result]) -> list[list[str]]:
    statistics = [formatted_statistics(result.statistics) for result in results.values()]
    rows = [[name, *(each[name] for each in statistics)] for name in statistics[0] if statistics[0][name]]
    return figures_table(results) + rows


def _notes_on_thresholds(result: Result) -> list[str]:
    """Sentences that explain the two dashed thresholds in the chart of the distance from the weights."""
    notes = [] if result.delta is None else ["Delta is the trigger's threshold for the drift."]
    if result.gamma is not None:
        goal = "its target" if any(decision.led_by for decision in result.decisions) else "the weights"
        notes.append(f"A plan ends within gamma of {goal}, where it can.")
    return notes


def _rebalance_section(explanation: charts.ExplainedRebalance) -> _Section:
    snapshot, plan = explanation.snapshot, explanation.plan
    story = f"Orders in {len(plan.orders)} symbols, for {plan.cost:,.2f}, "
    story += f"took the distance from {snapshot.drift:.2%} to {plan.distance:.2%}."
    if snapshot.aim is not None:
        story += " With its lead, the plan aimed at a target a little past the weights."
    return _Section(f"The rebalance of {snapshot.date}", [story], charts.one_rebalance(explanation))


def _orders_section(history: PaperHistory) -> _Section:
    rows = []
    for each in history.orders[::-1][:_MOST_ORDERS]:
        fee = f"{each.fee:,.2f}" if each.order.filled else ""
        rows.append([str(each.session), *paper_text.order_row(each.order), fee])
    note = "Newest first."
    if len(rows) < len(history.orders):
        note += f" These are the last {len(rows):,} of {len(history.orders):,}."
    return _Section("Orders", [note], table=rows and [["Session", *paper_text.ORDER_HEADER, "Fee"], *rows])


def _dated(subject: str, figures: Figures) -> str:
    return ". ".join(filter(None, [subject, f"{figures.start} to {figures.end}."]))


def _write(path: Path, subject: str, *, credit: str = "", **page: object) -> None:
    # Jinja and Plotly are slow to import, so only a run that writes a page loads them.
    import jinja2
    from plotly.offline import get_plotlyjs

    source = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(source)
    write_whole(path, template.render(subject=subject, credit=credit, plotly=get_plotlyjs(), **page))
