"""The inputs for reading one file, and the record of which rows were used, skipped or left out."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from tradecost.data.files.cells.currencies import may_be
from tradecost.data.files.options import NO_OPTIONS, FileOptions, FilePath
from tradecost.data.files.vocabulary import KnownSymbols
from tradecost.errors import InputError, log

if TYPE_CHECKING:
    from tradecost.data.files.sheets.table import Table

_MOST_NAMED = 10


@dataclass(frozen=True)
class SkippedRow:
    """A row or a table that did not become a position, a weight or a price, and the reason.

    `line` is 0 if it has no single line. `value` is in money, and `weight` is a fraction of the account.
    """

    line: int
    label: str
    why: str
    value: float | None = None
    weight: float | None = None

    def __str__(self) -> str:
        value = "" if self.value is None else f", worth {self.value:,.2f}"
        weight = "" if self.weight is None else f", weight {self.weight:.2%}"
        return f"{self.label} ({self.why}{value}{weight})"


@dataclass
class ReadContext:
    """One file with the options for reading it. The reader fills in the other fields as it goes.

    `tradecost inspect` and `tradecost plan` show those fields, so that no row is dropped unnoticed.
    """

    path: FilePath
    options: FileOptions = NO_OPTIONS
    known: KnownSymbols = field(default_factory=KnownSymbols)
    tables: "list[Table]" = field(default_factory=list)
    """The tables that the result was read from."""
    skipped: list[SkippedRow] = field(default_factory=list)
    """Rows that are safe to ignore: titles, totals, lots of a listed position, and unrelated tables."""
    left_out: list[SkippedRow] = field(default_factory=list)
    """Real holdings or weights that cannot be used, such as options and bonds. They get a warning."""
    as_cash: list[SkippedRow] = field(default_factory=list)
    """The rows that were counted as cash, such as a money-market fund."""
    maybe_stocks: set[str] = field(default_factory=set)
    """Symbols such as CASH or USD that could mean cash or a stock, where the file does not say which."""
    unpriced: set[str] = field(default_factory=set)
    """The held symbols for which the broker gives neither a price nor a value, as after a delisting."""
    currency: str = ""
    currencies: dict[str, str] = field(default_factory=dict)
    """The currency that a price file states for each symbol."""
    in_pence: set[str] = field(default_factory=set)
    """The symbols whose prices a price file gives in pence or cents, and which were divided by 100."""

    @property
    def picked_currency(self) -> str:
        """The code given with `--currency`, in upper case, or ""."""
        return (self.options.currency or "").upper()

    @property
    def takes_all_accounts(self) -> bool:
        """Whether the user pooled the file's accounts with `--account all`."""
        return (self.options.account or "").lower() == "all"

    def has_currency_of(self, other: "ReadContext") -> bool:
        """Whether this file and another may be in the same currency. A file that names no currency agrees
        with any.
        """
        return may_be(self.currency, other.currency)

    def use(self, tables: Sequence["Table"], others: Sequence["Table"] = ()) -> None:
        """Record which of a file's tables were read, for `tradecost inspect` to show.

        Their titles and totals, and the `others` (the file's unread tables), are recorded as skipped.
        """
        self.tables += tables
        used, lines = set(tables), {table.line for table in tables}
        self.skipped = [skip for skip in self.skipped if skip.line not in lines]
        self.skipped += [extra.skip for table in tables for extra in table.non_data]
        for other in others:
            if other.rows and other not in used:
                why = f"{'another table' if other.header else 'outside the table'}, to line {other.lines[-1]}"
                line = other.line if other.header else other.lines[0]
                self.skipped.append(SkippedRow(line, other.name, why))

    def leave_out(
        self, line: int, label: str, why: str, *, value: float = math.nan, weight: float = math.nan
    ) -> None:
        """Record a holding that cannot be used. `value` is in money, and `weight` is a fraction."""
        self.left_out.append(SkippedRow(line, label, why, _none_for_nan(value), _none_for_nan(weight)))

    def count_as_cash(self, line: int, label: str, weight: float) -> None:
        """Record that a row of weights was counted as cash. `weight` is a fraction of the account."""
        self.as_cash.append(SkippedRow(line, label, "cash", weight=_none_for_nan(weight)))

    def warn(self, line: int, text: str) -> None:
        """Log a warning that begins with the file's path and the line."""
        log.warning("%s, line %d: %s.", self.path, line, text)

    def finish(self, own_roles: Collection[str]) -> None:
        """Log the last warnings about a file: that its symbol column was guessed, and which rows were left
        out.

        Raises InputError if `--column ROLE=NAME` names a missing column for a role that this kind of file has
        (`own_roles`). Any other role may be meant for another file of the same command.
        """
        for role, name in self.options.column.items():
            if name and role in own_roles and all(table.named(role) is None for table in self.tables):
                names = ", ".join(name for table in self.tables[:1] for name in table.header[:20])
                raise InputError(f"{self.path} has no column {name} for the {role}; it has {names}")
        for table in self.tables:
            if (at := table.roles.columns.get("symbol")) is not None and not table.is_named_as(at, "symbol"):
                text = f"column {at + 1} ({table.header[at]}) looks like tickers, and is read as the symbols"
                self.warn(table.line, f"{text}; --column symbol=NAME confirms it")
        if self.left_out:
            log.warning("%s: left out %s.", self.path, describe_rows(self.left_out))


def _none_for_nan(amount: float) -> float | None:
    """The amount, or None for NaN, which JSON cannot hold."""
    return None if math.isnan(amount) else float(amount)


def describe_rows(skips: Sequence[SkippedRow]) -> str:
    """Describe rows that were left out of a file, for a warning: the ten largest by name, and the rest as a
    sum.
    """
    ordered = sorted(skips, key=lambda skip: -abs(skip.weight or skip.value or 0))
    text, rest = "; ".join(map(str, ordered[:_MOST_NAMED])), ordered[_MOST_NAMED:]
    weight, value = (sum(getattr(skip, name) or 0 for skip in rest) for name in ("weight", "value"))
    size = f", weight {weight:.2%}" if weight else f", worth {value:,.2f}" if value else ""
    return text + (f"; and {len(rest)} more{size}, which `tradecost inspect` lists" if rest else "")
