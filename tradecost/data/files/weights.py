"""Targets, an index's members, and alpha scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tradecost.core import CASH, canonical, check_sum_with_cash, checked_weights, sums_to
from tradecost.data.files.amounts import check_no_rival
from tradecost.data.files.assets import Entry, Nature
from tradecost.data.files.choosing import cut_with_header, find_tables, joined
from tradecost.data.files.numbers import MISSING, spelt
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.reading import Reading
from tradecost.data.files.shapes import date_column, has_dates, symbol_columns, without_repeats
from tradecost.data.files.source import Sheet, check_cells
from tradecost.data.files.spread import check_spread
from tradecost.data.files.table import Table
from tradecost.data.files.weight_columns import scale_of
from tradecost.data.files.weighted import Weighted, weighted_rows
from tradecost.errors import InputError, log, prefixed

_ROUNDED = 0.05


def read_target(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> Mapping[str, float] | pd.DataFrame:
    """Read weights by symbol, or a DataFrame of them by date. A row for cash is left to be implied."""
    return target_of(Reading(path, options))


def read_members(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> pd.DataFrame:
    """Read the columns symbol, weight, sector and market_cap, and any of date, beta and alpha."""
    return members_of(Reading(path, options))


def read_alpha(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> pd.DataFrame:
    """Read the columns symbol and alpha, and date if there is one."""
    return alpha_of(Reading(path, options))


def target_of(reading: Reading) -> Mapping[str, float] | pd.DataFrame:
    check_spread(reading)
    table, *more = _tables(reading, "weight", may_be_wide=True)
    if not table.rows:
        raise InputError(f"{reading.path} has no weights")
    weights = _wide(table) if _is_wide(table) else _long(weighted_rows(table, more)).round(14)
    _warn_of_unread(more, "weight", reading)
    reading.finish(("weight",))
    for symbol in sorted(reading.maybe_stocks):
        log.warning(
            "%s: %s is read as the stock of that name. For cash, write $%s.", reading.path, symbol, symbol
        )
    if isinstance(weights.index, pd.DatetimeIndex):
        return weights
    with prefixed(f"{reading.path}: "):
        futures = {symbol for symbol in weights.columns if canonical(symbol) in reading.known.futures}
        return checked_weights(weights.iloc[0], futures, set(weights.columns))


def members_of(reading: Reading) -> pd.DataFrame:
    """An index has no cash, so where a fund's file stands in for it, the stocks share the fund's."""
    table, *more = _tables(reading, "weight", "sector")
    if not table.rows:
        raise InputError(f"{reading.path} has no members")
    rows = weighted_rows(table, (), blank=MISSING, without_cash=True)
    table, symbols = rows.table, rows.table.symbols()
    caps = table.numbers(table.require("market cap"), "market cap", symbols, blank=MISSING, units="KMBT")
    members = _keyed(table, symbols, weight=rows.weights, market_cap=caps, **_scores(table, symbols))
    sectors = [" ".join(cell.split()) for cell in table.texts(table.require("sector"))]
    for row in members.index[members["weight"].isna()]:
        reading.leave_out(table.lines[row], symbols[row], "no weight")
    _warn_of_unread(more, "weight", reading)
    reading.finish(("weight", "sector", "market cap"))
    return members.assign(sector=[sectors[row] for row in members.index])


def _scores(table: Table, symbols: list[str]) -> dict[str, np.ndarray]:
    """The members' own betas and alphas. Only these very names count, since a score could be of anything."""
    places = {name.lower(): at for at, name in enumerate(table.header) if name.lower() in ("beta", "alpha")}
    table.roles.update(places)
    return {name: table.numbers(at, name, symbols, blank=MISSING, units="%") for name, at in places.items()}


def alpha_of(reading: Reading) -> pd.DataFrame:
    table, *more = _tables(reading, "alpha")
    check_no_rival(table, "alpha")
    symbols = table.symbols()
    scores = _keyed(table, symbols, alpha=table.numbers(table.require("alpha"), "alpha", symbols, units="%"))
    _warn_of_unread(more, "alpha", reading)
    reading.finish(("alpha",))
    return scores


def _tables(reading: Reading, *roles: str, may_be_wide: bool = False) -> list[Table]:
    """The fullest table with a symbol and the `roles`, and then the others with the first of them."""

    def cut(sheet: Sheet) -> list[Table]:
        tables = cut_with_header(sheet, reading)
        for table in tables:
            if table.header == ["1", "2"] and table.rows and not spelt(table.rows[0][0]) and len(roles) == 1:
                table.header = ["symbol", roles[0]]  # A typed list often has no header.
        return joined(tables)

    def fits(table: Table) -> bool:
        has_roles = all(table.find(role) is not None for role in ("symbol", *roles))
        return bool(table.rows) and (has_roles or (may_be_wide and _is_wide(table)))

    found = find_tables(reading, cut, fits)
    table = max(found.fitting, key=lambda each: (not _is_wide(each), len(each.rows)), default=found.likeliest)
    rest = [each for each in (*found.fitting, *found.others) if each is not table]
    reading.use([table], rest)
    table.check_widths()
    for role in () if may_be_wide and _is_wide(table) else ("symbol", *roles):
        table.require(role)
    near = (each for each in rest if each.rows and each.sheet is table.sheet)
    return [table, *(each for each in near if each.find(roles[0]) is not None)]


def _warn_of_unread(tables: list[Table], role: str, reading: Reading) -> None:
    """Unless a table only repeats some of what was read, as one of the largest holdings does."""
    used = set(reading.tables)
    if not (unread := [each for each in tables if each not in used]):
        return
    read = {symbol: number for table in reading.tables for symbol, number in _by_symbol(table, role).items()}
    for table in unread:
        own = _by_symbol(table, role)
        if new := [s for s in own if not np.isclose(own[s], read.get(s, np.nan), rtol=_ROUNDED)]:
            reading.warn(table.line, f"another table begins, with {', '.join(new[:5])}, and was not read")


def _by_symbol(table: Table, role: str) -> dict[str, float]:
    rows = zip(table.texts(table.find("symbol")), table.loose_numbers(table.find(role), "%"), strict=True)
    return {table.symbol(cell): number for cell, number in rows if cell and not np.isnan(number)}


def _is_wide(table: Table) -> bool:
    if table.find("symbol") is not None or not has_dates(table):
        return False
    return table.find("weight") is None or len(table.header) > 2


def _keyed(table: Table, symbols: list[str], **fields: np.ndarray) -> pd.DataFrame:
    """A row a symbol and date, indexed by the table's rows. A symbol keeps its first spelling."""
    firsts: dict[str, str] = {}
    spellings = {symbol: firsts.setdefault(canonical(symbol), symbol) for symbol in dict.fromkeys(symbols)}
    keys = pd.DataFrame({"symbol": [spellings[symbol] for symbol in symbols]})
    if (dated := table.find("date")) is not None:
        keys["date"] = table.dates(dated)
    kept = without_repeats(table, pd.DataFrame(fields, pd.MultiIndex.from_frame(keys)))
    return kept.reset_index().set_axis(keys.index[~keys.duplicated(keep=table.options.duplicates or "first")])


def _long(rows: Weighted) -> pd.DataFrame:
    table, symbols = rows.table, rows.table.symbols()
    if rows.days is not None:
        keyed = _keyed(table, symbols, weight=rows.weights)
        check_cells(table.source, len(rows.days) * keyed["symbol"].nunique())
        # A date whose only row is cash has no other weights.
        return (
            keyed.pivot(index="date", columns="symbol", values="weight")
            .reindex(rows.days.rename("date"))
            .fillna(0.0)
        )
    # Two rows may be two sleeves or a slip, and adding them up would be a guess.
    if (repeated := pd.Index(map(canonical, symbols)).duplicated()).any():
        raise table.error(row := int(repeated.argmax()), f"{symbols[row]} has more than one weight")
    return pd.DataFrame([[*rows.weights, *rows.more.values()]], columns=[*symbols, *rows.more])


def _wide(table: Table) -> pd.DataFrame:
    places, reading = symbol_columns(table), table.reading
    table.roles["weight"] = None
    values = {s: table.numbers(at, "weight", s, blank=MISSING, units="%") for s, at in places.items()}
    weights = pd.DataFrame(values, table.dates(date_column(table)))
    # Weights from a rolling window are blank until it is full.
    begins = weights.dropna(how="all").index.min()
    totals = weights.sum(axis=1)
    # A blank could mean "as before", unless the others leave no room for that.
    in_doubt = weights.isna().any(axis=1) & ~sums_to(totals, 1) & ~sums_to(totals, 100)
    for row in np.flatnonzero(in_doubt & ~(weights.index < begins))[:1]:
        symbol = weights.iloc[row].isna().idxmax()
        raise table.error(row, f"the weight of {symbol} must be a number; write 0 for none")
    cells = [row[at] for row in table.rows for at in places.values()]
    rows = np.arange(len(weights)).repeat(len(places))
    scale = scale_of(table, pd.Series(weights.to_numpy().ravel()), pd.Series(rows), cells)
    weights = without_repeats(table, weights.fillna(0.0)) / scale
    weights = weights[weights.index >= begins]
    cash = [name for name in places if Entry(symbol=name).nature(reading.known) == Nature.CASH]
    with prefixed(f"{table.source}: "):
        for name in list(filter(CASH.fullmatch, cash))[:1]:
            for total in weights.sum(axis=1):
                check_sum_with_cash(total, name)
    reading.maybe_stocks |= {name for name in places if name not in cash and CASH.fullmatch(name)}
    for name in cash:
        reading.count_as_cash(table.line, name, weights[name].iloc[-1])
    return pd.DataFrame(weights.drop(columns=cash)).round(14)
