"""The size of a feed's bars, judged from their dates, because Backtrader calls any bars daily by default."""

import numpy as np
import pandas as pd

from tradecost.core import Floats

LONGEST_GAP = 7
"""After this many days without a daily bar, a symbol counts as having stopped trading."""

SPACING_BARS = 6
"""The number of a symbol's latest bars from which its bar size is judged."""

LONG_WEEKEND = 4
"""The longest usual gap between two daily bars, in days: Friday to Tuesday, around a Monday holiday."""

_WEEKDAYS_A_YEAR = 252
_USUAL_BARS_A_YEAR = (365, 52, 26, 12, 4, 2, 1)
_DAYS_A_YEAR = 365.25
_SHORT_RUN = 20  # With fewer bars than this, a few holidays can make daily data look less frequent.
# Data counts as daily if this share of its bars come one day after the last. Without holidays, 4 in 5 do.
_LEAST_SHARE_OF_NEXT_DAYS = 0.6
_STRAY_SHARE = 0.03  # The market counts as closed on a weekday with less than this share of the bars.
# A measured number of bars a year is rounded to a usual one, such as 52 or 12, if it is within this fraction.
_USUAL_WITHIN = 0.01


def bars_a_year(times: pd.Index) -> float:
    """The number of bars in a year: 252 for weekdays, a usual number such as 52 or 12 if it fits, or the
    measured rate.
    """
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
    """The bar size in days at each of a symbol's bars: the shortest gap among its latest few.

    The first bar has no gap before it, and gets a size of 1 day.
    """
    gaps = np.diff(days, prepend=-np.inf)
    least = gaps.copy()
    for ago in range(1, SPACING_BARS - 1):
        np.minimum(least[ago:], gaps[:-ago], out=least[ago:])
    least[:1] = 1
    return least


def longest_gaps(days: Floats) -> Floats:
    """For each of a symbol's bars, how many days may pass without another before the symbol counts as having
    stopped trading.

    That is 7 days for daily bars. A symbol with weekly or longer bars gets two bar lengths more.
    """
    spacing = spacings(days)
    return LONGEST_GAP + np.where(spacing > LONG_WEEKEND, 2 * spacing, 0.0)


def _are_daily(gaps: Floats) -> bool:
    if len(gaps) < _SHORT_RUN:
        return bool(gaps.mean() <= LONG_WEEKEND + 1 or np.median(gaps) == 1)
    return bool((gaps == 1).mean() >= _LEAST_SHARE_OF_NEXT_DAYS)


def _have_weekends(days: pd.DatetimeIndex) -> bool:
    """Whether the market closes for two days a week. In some markets those are Friday and Saturday."""
    trades = np.bincount(days.day_of_week, minlength=7) > _STRAY_SHARE * len(days)
    return bool(trades.sum() <= 5 and not trades[5:].all())
