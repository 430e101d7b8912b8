"""Matching the different spellings of one symbol, such as `BRK.B`, `brk-b` and `NYSE:BRK/B`."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache
from typing import TypeVar

from tradecost.errors import InputError

_T = TypeVar("_T")

_CACHED_SYMBOLS = 2**15  # Spellings are cached, because a backtest matches them on every bar.

CURRENCIES = "usd|eur|gbp|chf|cad|aud|jpy"
_NAMES_OF_CASH = (
    "cash",
    rf"(free|total|net|trade date|uninvested|brokerage|{CURRENCIES}|us dollar|futures|other\W+)\W?cash",
    r"cash[ _]?(and |[&+/(]|balance|sweep|investments|position|equivalents|collateral).*",
    rf"cash[ _:.]?({CURRENCIES})\b.*",
    rf"(cur:)?({CURRENCIES})|(us|u\.s\.|united states) dollars?",
    "pending activity|money market( funds)?|money accounts?|sweep|uninvested( funds| balance)?",
    "(.* )?deposit progra?m|bank (deposits?|sweep)|margin (balance|debit|loan)",
    "(free )?(credit|debit) balance",
    "bargeld|barbestand|guthaben|kontostand|verrechnungskonto|liquide (mittel|middelen)",
    "liquidit(\u00e4t|\u00e9s?|\u00e0)|(solde )?esp[e\u00e8]ces|efectivo|saldo disponib(le|ile)",
    "likvider|likvida medel|kontanter",
)
CASH = re.compile(rf"(?i)\W*({'|'.join(_NAMES_OF_CASH)})\W*|\w+\*\*")
"""Matches the names that brokers' statements and files of weights give to the cash."""

# Only US exchanges are stripped from a symbol. `RY CN` and `RY.TO` are other listings than `RY`.
_EXCHANGES = (
    r"NASDAQ(\.?[A-Z]{2,3})?|NYSE( ?(ARCA|AMERICAN|MKT))?|ARCA|AMEX|BATS|CBOE|ISLAND|PINK|OTC(MKTS)?|"
    r"NMS|NYQ|NSQ|PCQ|(STK )?SMART( USD)?|XNAS|XNYS|ARCX|XASE|US"
)
_BLOOMBERGS = "UN|UW|UQ|UR|UP|UA|UF|UV"
_TICKER = r"(?P<symbol>[A-Z][A-Z0-9]{0,5}([ ./_-][A-Z]{1,3})??)"
_DECORATED = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_TICKER}( +[(\[]?| ?[:@|] ?)({_EXCHANGES}|{_BLOOMBERGS})[)\]]?( Equity)?",
        rf"{_TICKER}([.-]({_EXCHANGES})|_US_EQ|-EQ|\.(OQ?|N|PK)|(?<=\w{4})\.K)",
        rf"(({_EXCHANGES}): ?|(NYSE|NASDAQ)/|US\.(?=\w\w)){_TICKER}",
        r"(?P<symbol>\S+( \w\w)?) Equity(?<=\s\w\w Equity)",
        rf"{_TICKER} ?([*\u2020\u2021]|\(\d\)|\[\d\])",  # A ticker with a footnote, as in KO*.
        r"(?P<symbol>(?-i:[A-Z]{1,5}([./-][A-Z])?))\s*\n(?!.*\b(call|put|[cp]$)).+",  # Ticker, newline, name.
        r'="(?P<symbol>[\w./-]+)"',  # Exports write ="KO" so that a spreadsheet keeps the text.
    )
]
# Funds write these share classes without the dot (BRKB). A general rule would also split META and NVDA.
_CLASSES = (
    "AKO.A AKO.B BF.A BF.B BH.A BIO.B BRK.A BRK.B CRD.A CRD.B CWEN.A GEF.B GTN.A HVT.A JW.A LEN.B LGF.A "
    "LGF.B MKC.V MOG.A MOG.B PBR.A STZ.B TAP.A UHAL.B WSO.B"
)
_AFTER_A_NAME = re.compile(r"(?=.*[a-z]|\S+ \S+ ).+ \(([A-Z]+: ?)?(?P<symbol>[A-Z]{1,5}([./-][A-Z])?)\)")
_BEFORE_A_NAME = re.compile(
    r"(?i)(?P<symbol>[A-Z]{1,5}([./-][A-Z])?)( [-\u2013|] |: | \()[^()]*"
    r"\b(inc|corp(oration)?|co|company|ltd|plc|etf|trust)\b[^()]*\)?"
)
_REMARKS = re.compile(
    rf"(?i){CURRENCIES}|gbx|sek|nok|dkk|hkd|sgd|nzd|[a-z]|acc|dist?|inc|ad[rs]|gdr|cdi|et[cfnp]|reit|ucits|"
    r"oeic|new|old|reg|de|ie|lu|lux|uk|us|usa|ira|isa|sipp|nyse|tsx|lse|asx|otc|class|short|long|cash"
)
"""Words in brackets after a security's name that are not its ticker, such as a currency or `ADR`."""
_RUN_TOGETHER = {symbol.replace(".", ""): symbol for symbol in _CLASSES.split()}


def undecorated(symbol: str) -> str:
    """Strip a symbol's exchange and marks: `NYSE:KO` and `KO US Equity` give `KO`, `BRK B` gives `BRK.B`."""
    symbol = unicodedata.normalize("NFKC", symbol)
    if not symbol.isalnum():
        bare = next((found["symbol"] for form in _DECORATED if (found := form.fullmatch(symbol))), symbol)
        bare = bare if bare == symbol else bare.replace("_", ".")
        if bare.isupper() or bare.islower():  # Mixed case (`Fund A`) is a name, not a ticker.
            symbol = re.sub(r"(?i)^([A-Z]{1,5})[ ']([ABC])$", r"\1.\2", bare)
    return _RUN_TOGETHER.get(symbol.upper(), symbol)


def ticker_in(name: str) -> str:
    """Take the ticker from a name like `Coca-Cola (KO)` or `KO - Coca-Cola Co`, or else return the name."""
    found = _AFTER_A_NAME.fullmatch(name) or _BEFORE_A_NAME.fullmatch(name)
    if found and found["symbol"].istitle():  # `Bonds - Total ETF` starts with a word, not a ticker.
        return name
    return found["symbol"] if found and not _REMARKS.fullmatch(found["symbol"]) else name


@lru_cache(_CACHED_SYMBOLS)
def canonical(symbol: str) -> str:
    """A symbol's standard spelling, as sent to a broker: `brk-b`, `BRK/B` and `BRK.B` all give `BRK.B`."""
    return re.sub(r"[-/ ]", ".", symbol.strip().upper())


def by_canonical(symbols: Iterable[str]) -> dict[str, str]:
    """Map each symbol's standard spelling to the user's, as in {"BRK.B": "brk-b"}.

    Raises `InputError` for an invalid or repeated symbol.
    """
    if isinstance(symbols, str) or not (names := list(symbols)):
        raise InputError("symbols must be a list of at least one symbol")
    found: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Z0-9][A-Z0-9.]*", canonical(name)):
            raise InputError(f"{name!r} is not a stock symbol")
        if (other := found.setdefault(canonical(name), name)) != name:
            raise InputError(f"{other} and {name} are the same symbol")
    return found


@lru_cache(_CACHED_SYMBOLS)
def _loose(symbol: str) -> str:
    return re.sub(r"^(\w{3,4})\.([AB])$", r"\1\2", canonical(undecorated(ticker_in(symbol))))


class Spellings:
    """Looks up a symbol in a known set in any spelling, so `brk-b` finds `BRK.B`. An exact match wins."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self._symbols = frozenset(symbols)

    def find(self, symbol: object) -> str | None:
        """The spelling that `symbol` has among the known symbols, or None if it is not among them."""
        if not isinstance(symbol, str):
            return None
        for spelling in (symbol, canonical(symbol)):
            if spelling in self._symbols:
                return spelling
        return self._by_canonical.get(canonical(symbol)) or self._loosely.get(_loose(symbol))

    def respell(self, symbol: str) -> str:
        """The spelling that `symbol` has among the known symbols, or `symbol` itself if it has none."""
        return self.find(symbol) or symbol

    def respell_keys(self, values: Mapping[str, _T], noun: str) -> Mapping[str, _T]:
        """Rewrite the keys of a per-symbol setting, such as lot sizes, in the known symbols' spelling.

        Raises `InputError` if two spellings of one symbol have different values.
        """
        if values.keys() <= self._symbols:
            return values
        given: dict[str, str] = {}
        for name in values:
            other = given.setdefault(self.respell(name), name)
            if other != name and values[other] != values[name]:
                raise InputError(f"{other} and {name} are the same symbol; give its {noun} only once")
        return {symbol: values[name] for symbol, name in given.items()}

    def respell_amounts(self, amounts: Mapping[str, float], noun: str) -> Mapping[str, float]:
        """Rewrite the keys of weights or share counts in the known symbols' spelling.

        Two non-zero amounts for one symbol, as under `BRK.B` and `BRK-B`, raise `InputError`. They are not
        added up, because the second may be a mistake.
        """
        if amounts.keys() <= self._symbols:
            return amounts
        given: dict[str, str] = {}
        for name in filter(amounts.__getitem__, amounts):
            if (other := given.setdefault(self.respell(name), name)) != name:
                raise InputError(f"{other} and {name} are the same symbol; give its {noun} only once")
        zeros = dict.fromkeys(map(self.respell, amounts), 0.0)
        return zeros | {symbol: amounts[name] for symbol, name in given.items()}

    @cached_property
    def _by_canonical(self) -> dict[str, str]:
        return {canonical(known): known for known in sorted(self._symbols)}

    @cached_property
    def _loosely(self) -> dict[str, str]:
        return {_loose(known): known for known in sorted(self._symbols)}


def check_keys(values: Mapping[str, object], noun: str) -> None:
    """Refuse a setting by symbol whose keys are not strings, or that gives one symbol two values."""
    for key in values:
        if not isinstance(key, str):
            raise InputError(f"the {noun} must be keyed by a symbol's name, not by {type(key).__name__}")
    Spellings({canonical(undecorated(name)): name for name in values}.values()).respell_keys(values, noun)
