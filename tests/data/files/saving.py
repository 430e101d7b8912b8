"""One table as different programs would save it."""

import csv
import io
import re

import pytest


def _written(text, separator=",", *, padded=False):
    rows, out = list(csv.reader(io.StringIO(text))), io.StringIO()
    width = max(map(len, rows)) * padded
    csv.writer(out, delimiter=separator).writerows(row + [""] * (width - len(row)) for row in rows)
    return out.getvalue()


WAYS = {
    "as it is": str.encode,
    "tabs in UTF-16": lambda text: _written(text, "\t").encode("utf-16"),
    "a spreadsheet's": lambda text: _written(text, "|", padded=True).encode("utf-8-sig"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "German dates": lambda text: re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text).encode(),
}


def cases(table):
    """Parametrize over a table's values, named by its keys."""
    return pytest.mark.parametrize("case", table.values(), ids=table.keys())


def saved(path, text, ways):
    """Write `text` to `path` in each of the `ways` in turn."""
    for way in ways:
        path.write_bytes(WAYS[way](text))
        yield path


every_way = pytest.mark.parametrize(
    "ways",
    [
        pytest.param(list(WAYS)[:1], id="plain"),
        pytest.param(list(WAYS)[1:], id="resaved", marks=pytest.mark.slow),
    ],
)
