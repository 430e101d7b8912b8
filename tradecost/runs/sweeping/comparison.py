"""Comparing the fees of a sweep's choice with those of simpler rebalancing that tracks equally well."""

from collections.abc import Sequence

from tradecost.reports import ComparedRule, Figures, SweepRun, SweepSetting
from tradecost.runs.sweeping.curves import FittedCurve, curve_through, curves_by_rule, rule_of


def at_equal_distance(
    runs: Sequence[SweepRun], chosen: SweepRun, plain: Sequence[SweepRun]
) -> list[ComparedRule]:
    """Estimate what simpler ways to rebalance would pay to track the weights as well as a sweep's choice.

    Each estimate is read from a fitted curve of fees, at the chosen backtest's mean distance from the ideal
    weights. The entries are: trading fully back to the weights, from the backtests in `plain`; the cheapest
    swept setting with the options `lead` and `top_up` off, if the choice uses either; and last the choice
    itself. The list is empty if there is nothing to compare the choice with.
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
    # If no fitted curve gives the recommended backtest's fees, show the fees that it really paid.
    after = fitted.fees_after or (chosen.after_split.fees if chosen.after_split else None)
    ours = ComparedRule("recommended", fitted.fees or chosen.figures.fees, after)
    others = [each for each in others if each.fees]
    return [*others, ours] if others else []


def _name_without_extras(setting: SweepSetting) -> str:
    """Label the comparison's row for backtests with the options `lead` and `top_up` off, such as "no lead".

    The label names only options that were swept, because the other may be on in every backtest.
    """
    if setting.lead is None:
        return "no top_up"
    return "no lead" if setting.top_up is None else "neither lead nor top_up"


def _fees_at(curve: FittedCurve | None, at: Figures | None) -> float | None:
    return curve.fees(at.mean_distance) if curve and at and curve.covers(at.mean_distance) else None
