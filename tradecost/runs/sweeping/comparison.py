"""The fees of a sweep's chosen setting beside those of other rules, at the same mean distance."""

from collections.abc import Sequence

from tradecost.reports import ComparedRule, Figures, SweepRun, SweepSetting
from tradecost.runs.sweeping.curves import FittedCurve, curve_through, curves_by_rule, rule_of


def at_equal_distance(
    runs: Sequence[SweepRun], chosen: SweepRun, plain: Sequence[SweepRun]
) -> list[ComparedRule]:
    """Read each rule's fees from its curve, at the mean distance of the `chosen` one of a sweep's `runs`.

    The rules are plain rebalancing, from the backtests in `plain`; the cheapest swept rule without a lead
    or a top-up; and last the chosen rule. The list is empty if there is nothing to compare that with.
    """
    curves, holdout_curves = curves_by_rule(runs), curves_by_rule(runs, holdout=True)

    def compared(name: str, before: FittedCurve | None, after: FittedCurve | None) -> ComparedRule:
        return ComparedRule(name, _fees_at(before, chosen.figures), _fees_at(after, chosen.after_split))

    def swept(name: str, run: SweepRun) -> ComparedRule:
        return compared(name, curves.get(rule := rule_of(run.setting)), holdout_curves.get(rule))

    plain_curves = (next(iter(curves_by_rule(plain, holdout=each).values()), None) for each in (False, True))
    others = [compared("plain rebalancing", *plain_curves)]
    if chosen.setting.lead or chosen.setting.top_up:
        alike = (run for run in runs if run.setting.param == chosen.setting.param)
        name = _name_without_extras(chosen.setting)
        basic = (swept(name, run) for run in alike if not (run.setting.lead or run.setting.top_up))
        others += sorted((each for each in basic if each.fees), key=lambda each: each.fees or 0)[:1]
    fitted = swept("", chosen) if curve_through(chosen, curves) else compared("", None, None)
    # Where the chosen run has no curve to read, its measured fees are shown.
    after = fitted.fees_after or (chosen.after_split.fees if chosen.after_split else None)
    ours = ComparedRule("recommended", fitted.fees or chosen.figures.fees, after)
    others = [each for each in others if each.fees]
    return [*others, ours] if others else []


def _name_without_extras(setting: SweepSetting) -> str:
    """The label of the rule without a lead or a top-up. An option that is not swept may be on in all runs."""
    if setting.lead is None:
        return "no top_up"
    return "no lead" if setting.top_up is None else "neither lead nor top_up"


def _fees_at(curve: FittedCurve | None, at: Figures | None) -> float | None:
    return curve.fees(at.mean_distance) if curve and at and curve.covers(at.mean_distance) else None
