"""The symbol of a file with one symbol's bars, from a name like `KO_daily_2024.csv` or from a title."""

import re
from pathlib import Path

from tradecost.core import canonical, undecorated
from tradecost.data.files.cells import MONTH, symbol_in
from tradecost.data.files.cells.currencies import is_code
from tradecost.data.files.vocabulary import labels
from tradecost.errors import log

ENDINGS = re.compile(r"(\.(csv|tsv|txt|xlsx|parquet|pq))*(\.gz)?$", re.IGNORECASE)

_SPANS = (
    r"daily|weekly|monthly|intraday|max|full|all|ytd|last|days?|months?|years?|since|until|latest|d1|w1|v\d"
)
_CONTENTS = (
    r"historical(data|prices|quotes)?|history|hist|data|adjusted|adj|prices?|quotes?|stocks?|shares?|etf|"
    r"equity|eq|chart|table|bars|candles?(ticks?)?|ohlcv?|close|eod|bid|ask|dly|kurse|historische|daten|"
    r"splits?|unadjusted|time|series"
)
_ORIGINS = (
    r"download(ed)?|export|copy|final|raw|from|of|yahoo|yfinance|finance|macrotrends|stooq|tiingo|wiki|"
    r"us|nasdaq|nyse|arca|amex|bats|xnas|xnys|arcx"
)
_FILLER = re.compile(f"{_SPANS}|{_CONTENTS}|{_ORIGINS}", re.IGNORECASE)
"""Words in a downloaded file's name that are not its symbol, such as `daily`.

Some, like ALL, are also tickers, and are taken for the symbol if the name has no other.
"""

_YEAR = r"(?:19|20)\d\d"
_WHEN = "|".join(
    (
        rf"{_YEAR}(?:[-.]?\d\d){{2}}",
        r"\d\d?[-.]\d\d?[-.](?:19|20)?\d\d",
        rf"\d\d?-?{MONTH}-?{_YEAR}|{MONTH}{_YEAR}",
        rf"(?:{_YEAR}|\d\d)q[1-4]",
        rf"{_YEAR}(?![.]\D)",  # A year, but not the ticker 2020.HK.
        r"\d{9,}",
        r"\d{1,3}[ _]?(?:d|w|y|yr|mo|min|h|days?|months?|years?)",
    )
)
_TIMES = re.compile(rf"(?i)\.?(?<![a-z0-9^])(?-i:(?<![.])to[-_ ])?(?:{_WHEN})(?![a-z0-9])|\(\d+\)|, [DWM]$")
_AMERICAN = re.compile(r"([a-z0-9-]+)\.us$|^([A-Z]+)\.USUSD(?![A-Z])")
_WITH_BAR_SIZE = re.compile(r"([a-z0-9^-]+)(?:[_.](us|uk|de|jp|hk|hu))?_[dwmqy](?: ?\(\d+\)| - Copy)?$")
"""Stooq's file names: a symbol, perhaps a country, and a bar size, as in `pko_d` or `vod_uk_w (1)`."""
_TICKER = re.compile(r"[A-Z]{1,5}([.-][A-Z]{1,3})?")
_SHORT_SUFFIX = re.compile(r"(?i)[A-Z]|USD|EUR|UN|P[A-Z]")
_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")


def symbol_of(path: Path, titles: list[str]) -> str:
    """The symbol in the file's name or, if that has no ticker, in the titles above its table."""
    named, titled = _in_name(ENDINGS.sub("", path.name)), symbol_in_titles(titles)
    if titled is None:
        return symbol_in(named)
    if not _TICKER.fullmatch(named) or _FILLER.fullmatch(named):
        return titled
    if _TICKER.fullmatch(titled) and _root(named) != _root(titled):
        log.warning("%s is read as the prices of %s, but its title says %s.", path, named, titled)
    return symbol_in(named)


def symbol_in_titles(titles: list[str]) -> str | None:
    """The symbol in a price table's titles, or None.

    A title that is just an ISIN, or is like `NYSE:KO`, counts too.
    """
    symbol = labels.symbol_in_titles(titles)
    if symbol and not _FILLER.fullmatch(symbol):
        return symbol
    bare = (re.sub(r"(?i)^(security|instrument)\W+", "", title) for title in reversed(titles))
    return next((symbol_in(title) for title in bare if _ISIN.fullmatch(title) or _is_decorated(title)), None)


def _root(symbol: str) -> str:
    return canonical(symbol_in(symbol)).split(".")[0]


def _is_decorated(title: str) -> bool:
    return title != (symbol := undecorated(title)) and bool(_TICKER.fullmatch(symbol))


def _in_name(stem: str) -> str:
    """The one word of a file's name that can be a symbol, or else the whole name."""
    if sized := _WITH_BAR_SIZE.search(stem):
        symbol, country = sized.groups()
        if country:
            return f"{symbol}.{country}".upper()
        stem = stem[: sized.end(1)]
    if american := _AMERICAN.search(stem):
        return (american[1] or american[2]).upper()
    for bracketed in re.findall(r"\(([^()]+)\)", stem):
        if _TICKER.fullmatch(bracketed) and not (_FILLER.fullmatch(bracketed) or is_code(bracketed)):
            return str(bracketed)
    undated = _TIMES.sub(" ", stem).strip("-_ ,")
    words = _words(undated)
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    # A name like `BTC-USD`, with no word like `daily` in it, is one symbol rather than two.
    if telling == words and re.fullmatch(r"[A-Z0-9_.^]+(-[A-Z][A-Z0-9_.]*)+", undated):
        return undated
    likely = [word for word in telling or words if word.isupper()] or telling
    return likely[0] if len(likely) == 1 and not re.fullmatch(r"\d{1,3}", likely[0]) else stem


def _words(name: str) -> list[str]:
    """The words of a file's name. A share class or a quote currency stays attached: `BRK-B`, `BTC-USD`."""
    words: list[str] = []
    # A dot separates words only before four or more letters, since `RY.TO` is one symbol.
    for separator, word in re.findall(r"([-_ ,]*)([^-_ ,]+)", re.sub(r"\.(?=[A-Za-z]{4})", " ", name)):
        is_joined = separator == "-" or (separator == "_" and word in "ABC")
        if words and is_joined and _SHORT_SUFFIX.fullmatch(word) and not _FILLER.fullmatch(words[-1]):
            words[-1] += f"-{word}"
        else:
            words.append(word)
    return words
