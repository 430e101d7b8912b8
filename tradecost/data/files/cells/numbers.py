"""Parsing numbers as people and spreadsheets write them: `$1,234.50`, `(12.5)`, `1.234,5`, `35%`, `2.1B`."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

from tradecost.data.files.cells.currencies import CODES

_DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014"})
_NOT_AVAILABLE = {"n/a", "#n/a", "#n/a n/a", "na", "n.a.", "not applicable", "unavailable"}
MISSING = _DASHES | _NOT_AVAILABLE | {"", ".", "null", "none"}
"""The cells, in lower case, that mean "no value". `NaN` is not one, since it marks a failed calculation."""

_CURRENCY = (
    rf"(?i:[A-Z]{{0,2}}[$\u20ac\u00a3\u00a5\u20b9\u20a9\u20bd\u20ba]|{CODES}|kr\.?|Fr\.|z\u0142)|[A-Z]{{3}}"
)
_PIECES = r"(?i:shares?|shs?|units?|pcs|stk|st|st\u00fcck)\.?"
_LARGE = r"(?i:mn|bn|tn|(?:m|b|tr)illion)"
_NUMBER = re.compile(
    rf"""(?P<open>\()?(?P<sign>[-+])?\s*(?P<before>{_CURRENCY})?\s*(?P<late>[-+(])?
    (?P<digits>[.,]?\d(?:[\d.,]|[\s'\u2019](?=\d{{3}}(?!\d)))*)(?P<power>[eE][-+]?\d+)?
    \s*(?:{_PIECES}|(?P<after>{_CURRENCY}|[pP])|(?P<unit>[%kKmMbBtT]|{_LARGE}))?\s*(?P<end>[-)]|(?i:DR|CR))?""",
    re.VERBOSE,
)
_UNITS = {"%": 0.01, "K": 1e3, "M": 1e6, "B": 1e9, "T": 1e12}
_FORMS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})({point}\d*)?"
    )
    for mark, point, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}
"""For each decimal mark, the valid digit groupings: `1,234,567.8`, or India's `12,34,567.8`."""


class NumberCell:
    """A cell that holds a number, whose value may depend on the decimal mark: `1.234` can mean 1234."""

    def __init__(self, parts: re.Match[str]) -> None:
        self._parts = parts
        self.digits = re.sub(r"[\s'\u2019]", "", parts["digits"])
        self.marks = {mark for mark, form in _FORMS.items() if form.fullmatch(self.digits)}
        """The decimal marks, "point" or "comma" or both, under which the cell is a valid number."""
        self.unit: str = (parts["unit"] or "")[:1].upper()
        self.currency: str = parts["before"] or parts["after"] or ""

    @property
    def is_ambiguous(self) -> bool:
        """Whether the value depends on the decimal mark, as that of `1,234` does."""
        return len(self.marks) == 2 and not self.digits.isdecimal()

    def value(self, mark: str) -> float:
        """The number under the decimal mark "point" or "comma", or NaN if it is not valid under that mark.

        `35%` is 0.35 and `2K` is 2000. Brackets, a trailing minus and `DR` make a number negative.
        """
        parts, separator = self._parts, "," if mark == "point" else "."
        digits = self.digits.replace(separator, "").replace(",", ".")
        size = float(digits + (parts["power"] or "")) if mark in self.marks else math.nan
        size = float(f"{size / 100:.15g}") if self.unit == "%" else size * _UNITS.get(self.unit, 1)
        signs = {parts["open"], parts["sign"], parts["late"], (parts["end"] or "").upper()}
        return -size if signs & {"(", "-", "DR"} else size


@lru_cache(maxsize=2**12)
def parse_number(cell: str) -> NumberCell | None:
    """The number in a cell, or None if the cell is no number under either decimal mark."""
    if len(cell) >= 50:
        return None
    parts = _NUMBER.fullmatch(cell.replace("\u2212", "-").replace("\u2013", "-").lstrip("='").strip('"'))
    if parts is None or ("(" in (parts["open"], parts["late"])) != (parts["end"] == ")"):
        return None
    return number if (number := NumberCell(parts)).marks else None


def evident_decimal_mark(numbers: Iterable[NumberCell | None]) -> str | None:
    """The decimal mark shown by the first unambiguous number, as `12,5` shows "comma". Else None."""
    return next((min(number.marks) for number in numbers if number and len(number.marks) == 1), None)
