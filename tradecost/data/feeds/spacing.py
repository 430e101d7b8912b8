"""How far apart bars are, told by their dates: a feed that is not given its time frame calls any daily."""

import numpy as np
import pandas as pd

from tradecost.core import Floats

LONGEST_GAP = 7
"""Days without a daily bar after which a symbol has stopped trading, as far as anyone can tell yet."""

SPACING_BARS = 6
"""So many of a symbol's latest bars tell its spacing."""

LONG_WEEKEND = 4
"""The days from one daily bar to the next, at most, in all but the rarest weeks."""

_WEEKDAYS_A_YEAR = 252
_USUAL_BARS_A_YEAR = (365, 52, 26, 12, 4, 2, 1)
_DAYS_A_YEAR = 365.25
_SHORT_RUN = 20  # In bars. A few holidays can stretch most of its gaps.
_LEAST_SHARE_OF_NEXT_DAYS = 0.6  # Four in five weekdays follow another, and fewer with holidays.
_STRAY_SHARE = 0.03  # A day of the week with fewer of the bars than this is not one that trades.
_USUAL_WITHIN = 0.01  # Of the whole span.


def bars_a_year(times: pd.Index) -> float:
    """252 for daily bars on five days a week, a usual number if it fits, and else the bars' own rate."""
    days = pd.DatetimeIndex(times).normalize().unique()
    gaps = np.diff(days.to_numpy()) / np.timedelta64(1, "D")
    if not len(gaps) or (_are_daily(gaps) and _have_weekends(days)):
        return _WEEKDAYS_A_YEAR
    span = float(gaps.sum())
    rate = len(gaps) * _DAYS_A_YEAR / span
    usual = min(_USUAL_BARS_A_YEAR, key=lambda bars: abs(np.log(bars / rate)))
    fits = abs(span * rate / usual - span) <= max(LONG_WEEKEND, _USUAL_WITHIN * span)
    return usual if fits else rate


def spacings(days: Floats) -> Floats:
    """At each of a symbol's bars, the fewest days between its latest ones. The first counts as daily."""
    gaps = np.diff(days, prepend=-np.inf)
    least = gaps.copy()
    for ago in range(1, SPACING_BARS - 1):
        np.minimum(least[ago:], gaps[:-ago], out=least[ago:])
    least[:1] = 1
    return least


def longest_gaps(days: Floats) -> Floats:
    """`LONGEST_GAP` after each of a symbol's bars. Weekly and longer ones have room to miss a bar as well."""
    spacing = spacings(days)
    return LONGEST_GAP + np.where(spacing > LONG_WEEKEND, 2 * spacing, 0.0)


def _are_daily(gaps: Floats) -> bool:
    if len(gaps) < _SHORT_RUN:
        return bool(gaps.mean() <= LONG_WEEKEND + 1 or np.median(gaps) == 1)
    return bool((gaps == 1).mean() >= _LEAST_SHARE_OF_NEXT_DAYS)


def _have_weekends(days: pd.DatetimeIndex) -> bool:
    """Two days off a week, which are Friday and Saturday in some markets."""
    trades = np.bincount(days.day_of_week, minlength=7) > _STRAY_SHARE * len(days)
    return bool(trades.sum() <= 5 and not trades[5:].all())
