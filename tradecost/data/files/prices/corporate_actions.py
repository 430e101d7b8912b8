"""Deriving traded prices, splits and dividends from the columns in which each vendor writes them."""

import numpy as np
import pandas as pd
from pandas import DataFrame

from tradecost.core import Floats
from tradecost.data.events import contradiction, on_bars
from tradecost.data.jumps import warn_of_dividends
from tradecost.data.prices import checked_events
from tradecost.data.splits import unrounded
from tradecost.errors import log

Bars = dict[str, DataFrame]
"""For each field, such as "close", a frame with a row a date and a column a symbol."""

SPLIT_FIELDS = ("split", "yahoo split")
_YAHOOS = ("yahoo dividend", "yahoo split", "capital gain")
EVENT_FIELDS = ("traded close", "dividend", "split", *_YAHOOS)

_OFF_A_CENT = 2e-4
"""How far float32 rounding may move a price from a whole number of cents.

An arbitrary price is this close to a whole cent only one time in 25.
"""
_PLAIN_SPLIT = np.log(1.45)
"""The log of the smallest split that stands out from a day's price move, which is about 3 for 2."""


def with_events(bars: Bars) -> Bars:
    """Turn a vendor's split and dividend columns into the standard tables `traded`, `splits` and `dividends`.

    `traded` has the unadjusted closes. A symbol without adjusted closes gets them computed from its splits
    and dividends.
    """
    given = {field: bars.pop(field) for field in EVENT_FIELDS if field in bars}
    if "close" not in bars:
        return bars
    close, adjusted = bars["close"], bars.get("adjusted close", DataFrame()).dropna(axis=1, how="all")
    if not given:
        both = close.columns.intersection(adjusted.columns)
        return bars | {"traded": close[both]} if adjusted.size else bars
    is_yahoo = given.keys() & _YAHOOS and not given.keys() & {"split", "traded close"}
    splits = checked_events(_first(given, *SPLIT_FIELDS).replace(0, 1), "split").reindex_like(close)
    dividends = checked_events(_first(given, "dividend", "yahoo dividend"), "dividend").reindex_like(close)
    gains = checked_events(_first(given, "capital gain"), "capital gain").reindex_like(close)
    if "traded close" in given:  # Beside a `Traded Close`, the plain `Close` is the adjusted one.
        traded, adjusted = given["traded close"], bars.get("adjusted close", close)
    else:
        lone = close.columns.difference(adjusted.columns)
        warn_of_dividends(dividends[lone], close[lone])
        # A split written as 0.1429 must become exactly 1/7 before prices are computed from it.
        splits = _unrounded(splits, close.columns if is_yahoo else lone)
        if is_yahoo:
            traded, dividends, adjusted = _from_yahoo(close, adjusted, splits, dividends, gains)
        else:
            traded, adjusted = close, _completed(adjusted, close, splits, dividends)
    traded = traded.dropna(axis=1, how="all")
    events = {"splits": splits[traded.columns], "dividends": dividends[traded.columns]}
    return bars | events | {"traded": traded, "adjusted close": adjusted}


def may_hide_splits(bars: Bars) -> bool:
    """Whether a price file's closes may be split-adjusted without saying so, as Yahoo's are.

    They may if the file has no column of splits, of traded closes, or of dividends as they were paid.
    """
    return bars.keys().isdisjoint((*SPLIT_FIELDS, "traded close", "dividend"))


def undo_yahoo(
    close: DataFrame, adjusted: DataFrame, splits: DataFrame, dividends: DataFrame, gains: DataFrame
) -> tuple[DataFrame, DataFrame]:
    """Recover the closes and the dividends per share as they were at the time, from Yahoo's data.

    Yahoo divides both by all later splits: a close of 100 before a 2-for-1 split is shown as 50.
    """
    # Yahoo's dividend may already include a fund's capital gain. The size of the price adjustment tells.
    ratio = (adjusted.reindex_like(close) / close).ffill()
    is_counted = close.ffill().shift() * (1 - ratio.shift() / ratio) < dividends + gains / 2
    paid = dividends.add(gains.mask(is_counted & (dividends >= gains)), fill_value=0)
    later = _later_product(splits.fillna(1))
    return close * later, paid * later


def _unrounded(splits: DataFrame, symbols: pd.Index) -> DataFrame:
    values = splits.to_numpy(dtype=float, copy=True)
    is_split = (values > 0) & (values != 1) & splits.columns.isin(symbols)
    values[is_split] = list(map(unrounded, values[is_split].tolist()))
    return DataFrame(values, splits.index, splits.columns)


def _later_product(factors: DataFrame) -> DataFrame:
    """For each date, the product of the factors on all later dates."""
    return factors.iloc[::-1].cumprod().iloc[::-1].shift(-1, fill_value=1)


def _first(given: Bars, *fields: str) -> DataFrame:
    return next((given[field] for field in fields if field in given), DataFrame(index=pd.DatetimeIndex([])))


def _completed(adjusted: DataFrame, close: DataFrame, splits: DataFrame, dividends: DataFrame) -> DataFrame:
    """Compute adjusted closes for the symbols whose file has none, by applying splits and reinvesting
    dividends.

    Returns them in one table with the adjusted closes that the file does have.
    """
    built = {}
    for symbol in close.columns.difference(adjusted.columns):
        if (own := close[symbol].dropna()).empty or (own <= 0).any():
            continue  # Closes that are missing or not positive are dealt with later, by `Prices`.
        stated = splits[symbol].fillna(1).to_numpy(), dividends[symbol].fillna(0).to_numpy()
        split, dividend = on_bars(close[symbol].notna().to_numpy(), *stated)
        shares = np.cumprod(split * (1 + dividend / own.to_numpy()))
        built[symbol] = own * (shares / shares[-1])
        _check_no_jump(symbol, built[symbol], split, "the close does not follow")
    return pd.concat([adjusted.reindex(close.index), DataFrame(built, close.index)], axis=1)


def _from_yahoo(
    close: DataFrame, adjusted: DataFrame, splits: DataFrame, dividends: DataFrame, gains: DataFrame
) -> tuple[DataFrame, DataFrame, DataFrame]:
    """The traded closes, the dividends as paid and the adjusted closes, from yfinance's columns."""
    traded, paid = undo_yahoo(close, adjusted, splits, dividends, gains)
    yields = (paid / (traded / close).bfill() / close.ffill().shift()).fillna(0)
    later_yields = yields.iloc[::-1].cumsum().iloc[::-1].shift(-1, fill_value=0)
    found, factors = {}, _later_product(1 - yields)
    for symbol in close.columns.difference(adjusted.columns):
        has_bar, is_early = close[symbol] > 0, close[symbol].notna() & (later_yields[symbol] > 0)
        own = splits[symbol][has_bar].fillna(1).to_numpy()
        _check_no_jump(symbol, close[symbol][has_bar], own, "the close is not yet divided by")
        # Without an `Adj Close` column, yfinance has normally adjusted `Close` for dividends already. Adjust
        # it here only if it is evidently unadjusted: in whole cents, once splits are undone.
        if _is_as_traded(close[symbol][is_early], traded[symbol][is_early]):
            found[symbol] = close[symbol] * factors[symbol]
        else:
            if _is_in_cents(close[symbol][is_early]):
                log.warning(
                    "The close of %s is taken to include its dividends, as yfinance's does, but is in whole "
                    "cents. If it does not include them, add an Adj Close, or name the columns dividend and "
                    "split for prices as they were traded.",
                    symbol,
                )
            found[symbol] = close[symbol]
            traded[symbol] *= 1 + later_yields[symbol]
    return traded, paid, pd.concat([adjusted.reindex(close.index), DataFrame(found, close.index)], axis=1)


def _is_as_traded(written: "pd.Series[float]", cost: "pd.Series[float]") -> bool:
    """Whether Yahoo's closes are not adjusted for dividends.

    Real trades are in whole cents, and adjusted prices rarely are. So most closes must be in whole cents once
    splits are undone. A file that rounds every close to cents proves nothing.
    """
    in_cents = (abs(cost - cost.round(2)) < _OFF_A_CENT).sum()
    return bool(in_cents > 2 + len(cost) / 2 and not _is_in_cents(written))


def _is_in_cents(written: "pd.Series[float]") -> bool:
    return bool(len(written) and (written == written.round(2)).all())


def _check_no_jump(symbol: str, adjusted: "pd.Series[float]", splits: Floats, cause: str) -> None:
    """Refuse a split at which the adjusted close jumps by the split's ratio, or by its square.

    The first means that the split was applied twice or never. The second means that it is upside down.
    """
    sizes, moves = abs(np.log(splits[1:])), abs(np.diff(np.log(adjusted.to_numpy())))
    for bar in np.flatnonzero((sizes > _PLAIN_SPLIT) & (abs(moves - sizes) < sizes / 4))[:1] + 1:
        raise contradiction(symbol, adjusted.index[bar], f"{cause} the split of {splits[bar]:g}")
    for bar in np.flatnonzero((sizes > _PLAIN_SPLIT) & (abs(moves - 2 * sizes) < sizes / 4))[:1] + 1:
        cause = f"the close moves against the split of {splits[bar]:g}, which must be new shares for old"
        raise contradiction(symbol, adjusted.index[bar], cause)
