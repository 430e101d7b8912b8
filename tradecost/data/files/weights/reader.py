"""Reading target weights, an index's members, and alpha scores."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tradecost.core import CASH, canonical, check_sum_with_cash, checked_weights, sums_to
from tradecost.data.files.cells import MISSING, parse_number
from tradecost.data.files.context import ReadContext
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.sheets import ColumnRoles, Sheet, Table, check_cells, pivot_limit, search
from tradecost.data.files.sheets.dated import date_column, symbol_columns, without_repeats
from tradecost.data.files.sheets.roles import best_column, best_columns, check_unambiguous
from tradecost.data.files.vocabulary import AssetRow, AssetType
from tradecost.data.files.weights.roles import resolve_roles, scale_of
from tradecost.data.files.weights.rows import StockWeights, stock_weights
from tradecost.errors import InputError, log, prefixed

_ROUNDED = 0.05


def read_target(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> Mapping[str, float] | pd.DataFrame:
    """Read target weights from a typed list or from a fund's list of its holdings.

    Args:
        path: A file with `symbol,weight`, with `date,symbol,weight`, or with dates and a column a symbol.
            Weights may be fractions or percentages.
        options: Answers for an ambiguous file, such as which column has the weights.

    Returns:
        Fractions of the account by symbol or, for a dated file, a DataFrame of them with a row a date. Cash
            is not listed: it is what the weights leave of 1.

    Raises:
        InputError: If the file cannot be read or is ambiguous, or its weights are not valid.
    """
    return target_of(ReadContext(path, options))


def read_members(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> pd.DataFrame:
    """Read the members of an index, or a fund's holdings in their place.

    Args:
        path: A file with symbol, weight, sector and market cap, and optionally date, beta and alpha.
        options: Answers for an ambiguous file, such as which column has the weights.

    Returns:
        A row for each symbol and date, with `symbol`, `weight` (a fraction), `sector` and `market_cap`, and
            with `date`, `beta` and `alpha` if the file has them.

    Raises:
        InputError: If the file cannot be read, is ambiguous, or lacks one of the four columns.
    """
    return members_of(ReadContext(path, options))


def read_alpha(path: FilePath, *, options: FileOptions = NO_OPTIONS) -> pd.DataFrame:
    """Read a score for each symbol, such as an expected return.

    Args:
        path: A file with symbol and alpha, and optionally date. A score of `2%` is read as 0.02.
        options: Answers for an ambiguous file, such as which column has the scores.

    Returns:
        A row for each symbol and date, with `symbol` and `alpha`, and `date` if the file has one.

    Raises:
        InputError: If the file cannot be read or is ambiguous, or a score is not a number.
    """
    return alpha_of(ReadContext(path, options))


def target_of(context: ReadContext) -> Mapping[str, float] | pd.DataFrame:
    """Like `read_target`, and records in `context` which rows were used, skipped or left out."""
    pivot_limit.check_pivot_size(context)
    table, *more = _tables(context, "weight", may_be_wide=True)
    if not table.rows:
        raise InputError(f"{context.path} has no weights")
    if _is_wide(table):
        table.freeze_roles(ColumnRoles({"date": date_column(table), "weight": None}))
        weights = _wide(table)
    else:
        resolve_roles(table, {})
        weights = _long(stock_weights(table, more)).round(14)
    _warn_of_unread(more, "weight", context)
    context.finish(("weight",))
    for symbol in sorted(context.maybe_stocks):
        log.warning(
            "%s: %s is read as the stock of that name. For cash, write $%s.", context.path, symbol, symbol
        )
    if isinstance(weights.index, pd.DatetimeIndex):
        return weights
    with prefixed(f"{context.path}: "):
        futures = {symbol for symbol in weights.columns if canonical(symbol) in context.known.futures}
        return checked_weights(weights.iloc[0], futures, set(weights.columns))


def members_of(context: ReadContext) -> pd.DataFrame:
    """Like `read_members`. An index has no cash, so the weight of a fund's cash is spread over its stocks."""
    table, *more = _tables(context, "weight", "sector")
    if not table.rows:
        raise InputError(f"{context.path} has no members")
    # Only the exact headers `beta` and `alpha` count here, since a `Score` could be anything.
    scores = {name.lower(): at for at, name in enumerate(table.header) if name.lower() in ("beta", "alpha")}
    resolve_roles(table, {**best_columns(table, "sector", "market cap"), **scores})
    rows = stock_weights(table, (), blank=MISSING, without_cash=True)
    table, symbols = rows.table, rows.table.symbols()
    caps = table.numbers(table.require("market cap"), "market cap", symbols, blank=MISSING, units="KMBT")
    extra = {name: table.numbers(at, name, symbols, blank=MISSING, units="%") for name, at in scores.items()}
    members = _keyed(table, symbols, weight=rows.weights, market_cap=caps, **extra)
    sectors = [" ".join(cell.split()) for cell in table.texts(table.require("sector"))]
    for row in members.index[members["weight"].isna()]:
        context.leave_out(table.lines[row], symbols[row], "no weight")
    _warn_of_unread(more, "weight", context)
    context.finish(("weight", "sector", "market cap"))
    return members.assign(sector=[sectors[row] for row in members.index])


def alpha_of(context: ReadContext) -> pd.DataFrame:
    """Like `read_alpha`, and records in `context` which table was used."""
    table, *more = _tables(context, "alpha")
    table.freeze_roles(ColumnRoles(best_columns(table, "symbol", "alpha", "date")))
    check_unambiguous(table, "alpha")
    symbols = table.symbols()
    scores = _keyed(table, symbols, alpha=table.numbers(table.require("alpha"), "alpha", symbols, units="%"))
    _warn_of_unread(more, "alpha", context)
    context.finish(("alpha",))
    return scores


def _tables(context: ReadContext, *roles: str, may_be_wide: bool = False) -> list[Table]:
    """Find the tables to read in a file of weights or scores, the main one first.

    The main table is the longest with symbols and a column for each of `roles`, such as "weight". The sheet's
    other tables follow if they have a column for the first role.
    """

    def cut(sheet: Sheet) -> list[Table]:
        tables = search.tables_with_header(sheet, context)
        for table in tables:
            is_headerless_pairs = table.header == ["1", "2"] and bool(table.rows)
            if is_headerless_pairs and len(roles) == 1 and not parse_number(table.rows[0][0]):
                table.header = ["symbol", roles[0]]  # A list like `SPY,0.6` often has no header.
        return search.joined(tables)

    def fits(table: Table) -> bool:
        has_roles = all(best_column(table, role) is not None for role in ("symbol", *roles))
        return bool(table.rows) and (has_roles or (may_be_wide and _is_wide(table)))

    found = search.find_tables(context, cut, fits)
    table = max(found.fitting, key=lambda each: (not _is_wide(each), len(each.rows)), default=found.likeliest)
    rest = [each for each in (*found.fitting, *found.others) if each is not table]
    context.use([table], rest)
    if table.first_long_row:
        raise table.first_long_row
    for role in () if may_be_wide and _is_wide(table) else ("symbol", *roles):
        if best_column(table, role) is None:
            # Record the columns that were found before refusing the file, so that `tradecost inspect` can
            # show them.
            table.freeze_roles(ColumnRoles(best_columns(table, "symbol", *roles)))
            raise table.no_column(role)
    near = (each for each in rest if each.rows and each.sheet is table.sheet)
    return [table, *(each for each in near if best_column(each, roles[0]) is not None)]


def _warn_of_unread(tables: list[Table], role: str, context: ReadContext) -> None:
    """Warn of each unread table that adds symbols or numbers to the main one. A `Top 10 holdings` table only
    repeats it, and gets no warning.
    """
    used = set(context.tables)
    if not (unread := [each for each in tables if each not in used]):
        return
    read = {s: n for table in context.tables for s, n in _by_symbol(table, table.roles[role]).items()}
    for table in unread:
        own = _by_symbol(table, best_column(table, role))
        if new := [s for s in own if not np.isclose(own[s], read.get(s, np.nan), rtol=_ROUNDED)]:
            context.warn(table.line, f"another table begins, with {', '.join(new[:5])}, and was not read")


def _by_symbol(table: Table, column: int | None) -> dict[str, float]:
    rows = zip(table.texts(best_column(table, "symbol")), table.loose_numbers(column, "%"), strict=True)
    return {table.symbol(cell): number for cell, number in rows if cell and not np.isnan(number)}


def _is_wide(table: Table) -> bool:
    """Whether the table has dates and a column of weights for each symbol, as in `Date, SPY, TLT`."""
    if best_column(table, "symbol") is not None or date_column(table) is None:
        return False
    return best_column(table, "weight") is None or len(table.header) > 2


def _keyed(table: Table, symbols: list[str], **fields: np.ndarray) -> pd.DataFrame:
    """Put parsed columns, such as the weights, into a frame with one row for each symbol and date.

    The frame's index is each row's place in the table.
    """
    firsts: dict[str, str] = {}
    spellings = {symbol: firsts.setdefault(canonical(symbol), symbol) for symbol in dict.fromkeys(symbols)}
    keys = pd.DataFrame({"symbol": [spellings[symbol] for symbol in symbols]})
    if (dated := table.roles["date"]) is not None:
        keys["date"] = table.dates(dated)
    kept = without_repeats(table, pd.DataFrame(fields, pd.MultiIndex.from_frame(keys)))
    return kept.reset_index().set_axis(keys.index[~keys.duplicated(keep=table.options.duplicates or "first")])


def _long(rows: StockWeights) -> pd.DataFrame:
    """Convert a table like `Date, Symbol, Weight` to weights with a column for each symbol and a row for each
    date.
    """
    table, symbols = rows.table, rows.table.symbols()
    if rows.days is not None:
        keyed = _keyed(table, symbols, weight=rows.weights)
        check_cells(table.source, len(rows.days) * keyed["symbol"].nunique())
        # Reindexing keeps a date whose only row is cash, with a weight of 0 for every stock.
        weights = keyed.pivot(index="date", columns="symbol", values="weight")
        return weights.reindex(rows.days.rename("date")).fillna(0.0)
    # A symbol with two rows may be meant or be a typo, so it is refused rather than added up.
    if (repeated := pd.Index(map(canonical, symbols)).duplicated()).any():
        raise table.error(row := int(repeated.argmax()), f"{symbols[row]} has more than one weight; keep one")
    return pd.DataFrame([[*rows.weights, *rows.more.values()]], columns=[*symbols, *rows.more])


def _wide(table: Table) -> pd.DataFrame:
    """Weights from a table like `Date, SPY, TLT`, as fractions, without the cash columns."""
    places, context = symbol_columns(table), table.context
    values = {s: table.numbers(at, "weight", s, blank=MISSING, units="%") for s, at in places.items()}
    weights = pd.DataFrame(values, table.dates(table.require("date")))
    # Leading blank rows are skipped: weights from a rolling window are blank until it fills.
    begins = weights.dropna(how="all").index.min()
    totals = weights.sum(axis=1)
    # A blank weight could mean "unchanged", so it is read as 0 only if the rest of its row sums to 100%.
    in_doubt = weights.isna().any(axis=1) & ~sums_to(totals, 1) & ~sums_to(totals, 100)
    for row in np.flatnonzero(in_doubt & ~(weights.index < begins))[:1]:
        symbol = weights.iloc[row].isna().idxmax()
        raise table.error(row, f"the weight of {symbol} must be a number; write 0 for none")
    cells = [row[at] for row in table.rows for at in places.values()]
    rows = np.arange(len(weights)).repeat(len(places))
    scale = scale_of(table, pd.Series(weights.to_numpy().ravel()), pd.Series(rows), cells)
    weights = without_repeats(table, weights.fillna(0.0)) / scale
    weights = weights[weights.index >= begins]
    cash = [name for name in places if AssetRow(symbol=name).asset_type(context.known) == AssetType.CASH]
    with prefixed(f"{table.source}: "):
        for name in list(filter(CASH.fullmatch, cash))[:1]:
            for total in weights.sum(axis=1):
                check_sum_with_cash(total, name)
    context.maybe_stocks |= {name for name in places if name not in cash and CASH.fullmatch(name)}
    for name in cash:
        context.count_as_cash(table.line, name, weights[name].iloc[-1])
    return pd.DataFrame(weights.drop(columns=cash)).round(14)
