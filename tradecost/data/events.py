"""One symbol's splits and dividends: checked against its adjusted and traded closes, or worked out
from them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tradecost.core import Floats
from tradecost.data.adjustment_factor import AdjustmentFactor
from tradecost.data.splits import ROUNDING_ERROR, fraction_near, nearly, rounding, unrounded
from tradecost.errors import InputError

_LEAST_SPLIT = math.log(1.19)
"""A jump in adjusted close / traded close that is smaller than a 6-for-5 split is far more likely a dividend
than a split.
"""
_MOST_DIVIDEND = math.log(1.5)
_MOST_YIELD_WITH_A_SPLIT = 0.1
_SPIKE_BARS = 3
_SPIKE_REMAINDER = 0.1
"""If adjusted close / traded close jumps and returns within three bars, leaving less than this fraction of
the jump, the cause is a wrong price and not a split.
"""
_NEGLIGIBLE = 2e-4
"""A mismatch between a symbol's closes and its splits and dividends is ignored below this fraction of the
price.
"""
_YIELD_SLACK = 0.1
"""A vendor's price adjustment for a dividend may be off by this fraction of the dividend, since vendors round
dividends and assume different reinvestment prices.
"""


@dataclass(frozen=True)
class SymbolCloses:
    """One symbol's adjusted and traded closes, used to check or infer its splits and dividends."""

    symbol: str
    dates: pd.DatetimeIndex
    adjusted: Floats
    traded: Floats

    def events(self, splits: Floats | None, dividends: Floats | None) -> tuple[Floats, Floats]:
        """The symbol's splits and dividends, with a value for each bar.

        An argument that is None is worked out from the closes. Raises InputError if the splits and dividends
        contradict the closes.
        """
        if splits is None:
            self._check_no_spike()
        else:
            splits = self._unrounded(splits)
        if dividends is None:
            splits, dividends = self._implied(splits)
        elif splits is None:
            splits = self._splits_beside(dividends)
        dividends = self._for_new_shares(splits, dividends)
        gaps, slack = self._unexplained(splits, dividends)
        for bar in np.flatnonzero(abs(gaps) > slack)[:1] + 1:
            raise self._contradiction(bar, splits[bar], dividends[bar])
        return splits, dividends

    @cached_property
    def _factor(self) -> AdjustmentFactor:
        return AdjustmentFactor(self.adjusted, self.traded)

    def _unrounded(self, written: Floats) -> Floats:
        """Replace rounded split ratios by exact ones.

        The jump in the traded close against the adjusted close shows whether 0.33 means a 1-for-3 split or,
        as in a spin-off, just 0.33.
        """
        splits, steps = written.copy(), np.r_[0, self._factor.daily_steps()[0]]
        for bar in np.flatnonzero(written != 1):
            near, meant = nearly(written[bar]), unrounded(written[bar])
            misfits = abs(steps[bar] - np.log([near, meant]))
            is_same = abs(math.log(meant / written[bar])) <= rounding(written)[bar]
            splits[bar] = meant if is_same or misfits[1] < misfits[0] else near
        return splits

    def _check_no_spike(self) -> None:
        """Raise InputError if adjusted close / traded close jumps and comes back within three bars.

        The cause is a wrong price, which would otherwise be read as a split and a reverse split.
        """
        steps, errors = self._factor.daily_steps()
        for fall in np.flatnonzero(steps < -np.maximum(errors, _LEAST_SPLIT)).tolist():
            near = np.arange(max(fall - _SPIKE_BARS, 0), min(fall + _SPIKE_BARS + 1, len(steps)))
            for rise in near[abs(steps[near] / steps[fall] + 1) < _SPIKE_REMAINDER][:1]:
                raise self._contradiction(min(fall, rise) + 1, 1, 0)

    def _unexplained(self, splits: Floats, dividends: Floats) -> tuple[Floats, Floats]:
        """For each bar, the change in log(adjusted close / traded close) that the given splits and dividends
        do not explain, and the largest such mismatch to tolerate.
        """
        steps, errors = self._factor.daily_steps()
        paid = np.log1p(dividends / self.traded)[1:]
        # Yahoo computes a dividend's yield from the previous close, and other vendors from the ex-date's
        # close. So the tolerated mismatch grows with that day's price move.
        moves = abs(np.expm1(-np.diff(np.log(self.adjusted)))), abs(np.expm1(np.diff(np.log(self.adjusted))))
        days = np.diff(self.dates.to_numpy()) / np.timedelta64(1, "D")
        slack = 2 * errors + _NEGLIGIBLE + paid * (_YIELD_SLACK * np.sqrt(days) + np.maximum(*moves))
        return steps - np.log(splits[1:]) - paid, slack + rounding(splits[1:])

    def _for_new_shares(self, splits: Floats, dividends: Floats) -> Floats:
        """Restate a dividend per new share, where a vendor gave it per old share on the day of a split."""
        if not dividends[splits != 1].any():
            return dividends
        as_given, slack = self._unexplained(splits, dividends)
        divided, _ = self._unexplained(splits, dividends / splits)
        is_old = (abs(as_given) > slack) & (abs(divided) < abs(as_given))
        return np.where(np.r_[False, is_old], dividends / splits, dividends)

    def _splits_beside(self, dividends: Floats) -> Floats:
        """Infer splits when only dividends are given: a large jump in adjusted close / traded close that no
        dividend explains is a split.
        """
        splits = np.ones_like(dividends)
        gaps, slack = self._unexplained(splits, dividends)
        for at in np.flatnonzero(abs(gaps) > np.maximum(slack, _LEAST_SPLIT)):
            splits[at + 1] = fraction_near(math.exp(gaps[at]), slack[at]) or math.exp(gaps[at])
        return splits

    def _implied(self, splits: Floats | None) -> tuple[Floats, Floats]:
        """Infer a symbol's splits and dividends from the jumps in adjusted close / traded close.

        If the splits are given, only the dividends are inferred.
        """
        bars, jumps, errors = self._factor.jumps()
        if splits is None:
            splits = np.ones_like(self.traded)
            for at in np.flatnonzero(abs(jumps) > _LEAST_SPLIT):
                splits[bars[at]] = _split_in(jumps[at], errors[at])
        rest = jumps - np.log(splits[bars])
        is_paid = rest > errors * (splits[bars] != 1) + rounding(splits[bars])
        bars, rest, errors = bars[is_paid], rest[is_paid], errors[is_paid]
        dividends = np.zeros_like(self.traded)
        if len(bars):
            dividends[bars] = _roundest(
                self.traded[bars] * np.expm1(rest),
                self.traded[bars - 1] / splits[bars] * -np.expm1(-rest),
                self.traded[bars] * errors,
            )
        return splits, dividends

    def _contradiction(self, bar: int, split: float, dividend: float) -> InputError:
        listed = [f"a split of {split:g}"] if split != 1 else []
        listed += [f"a dividend of {dividend:g}"] if dividend else []
        adjusted = f"from {self.adjusted[bar - 1]:g} to {self.adjusted[bar]:g}"
        traded = f"from {self.traded[bar - 1]:g} to {self.traded[bar]:g}"
        cause = f"does not fit {' and '.join(listed)}" if listed else "no split or dividend accounts for"
        moves = f"the traded close goes {traded} and the adjusted close {adjusted}"
        return contradiction(self.symbol, self.dates[bar], f"{moves}, which {cause}")


def contradiction(symbol: str, day: pd.Timestamp, cause: str) -> InputError:
    """The error for a day on which a symbol's closes, splits and dividends do not fit together."""
    return InputError(f"the columns of {symbol} contradict each other on {day:%Y-%m-%d}: {cause}")


def on_bars(has_bar: np.ndarray, splits: Floats, dividends: Floats) -> tuple[Floats, Floats]:
    """A symbol's splits and dividends by bar. An event on a day without a bar moves to the next bar."""
    bars = np.flatnonzero(has_bar)
    own_splits, own_dividends = splits[bars], dividends[bars]
    for day in np.flatnonzero(~has_bar & ((splits != 1) | (dividends != 0)))[::-1]:
        if 0 < (bar := bars.searchsorted(day)) < len(bars):
            own_dividends[bar] += dividends[day] / own_splits[bar]
            own_splits[bar] *= splits[day]
    return own_splits, own_dividends


def _split_in(jump: float, error: float) -> float:
    """The split ratio behind a large jump in adjusted close / traded close.

    Any remainder is taken for a dividend: a jump by a factor of 2.02 is a 2-for-1 split and a 1% dividend.
    """
    size = math.exp(jump)
    if exact := fraction_near(size, error + ROUNDING_ERROR, largest_term=5):
        return exact
    for few in range(1, 5):
        split = math.floor(few * size) / few if size > 1 else few / math.ceil(few / size)
        if size / split - 1 < _MOST_YIELD_WITH_A_SPLIT / few:
            return split
    return 1.0 if 0 < jump < _MOST_DIVIDEND else size


def _roundest(at_close: Floats, at_close_before: Floats, errors: Floats) -> Floats:
    """Choose between two estimates of a symbol's dividends, both inferred from its adjusted closes.

    Vendors adjust by either the ex-date's close or the previous close. The estimate with rounder amounts,
    such as 0.25 rather than 0.2487, is likelier to be what was paid.
    """
    usual, usual_decimals = _shortest(at_close, errors)
    other, other_decimals = _shortest(at_close_before, errors)
    return other if other_decimals <= usual_decimals - 1 else usual


def _shortest(amounts: Floats, errors: Floats) -> tuple[Floats, float]:
    """Round each amount to the fewest decimals, at least two, that its error allows.

    Returns the rounded amounts, and the mean number of decimals beyond two that they needed.
    """
    scales = 10.0 ** np.arange(2, 13)[:, None]
    rounded = np.round(amounts * scales) / scales
    fewest = ((abs(rounded - amounts) <= errors) & (rounded > 0)).argmax(axis=0)
    return rounded[fewest, np.arange(len(amounts))], float(fewest.mean())
