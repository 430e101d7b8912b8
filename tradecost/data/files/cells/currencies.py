"""Recognising currencies by code (`EUR`), sign (`C$`) or name (`Swiss francs`). Nothing is converted."""

import re
from collections.abc import Collection

CODES = (
    "USD|EUR|GBP|GBX|CHF|CAD|AUD|JPY|SEK|NOK|DKK|NZD|HKD|SGD|INR|PLN|CZK|HUF|CNY|CNH|KRW|TWD|BRL|MXN|ZAR|ILS|"
    "THB|IDR|MYR|AED|QAR|KWD|CLP|ZAC|ZAX|ILA|USX"
)
_SPELLINGS = {
    "USD": "US$ U$ US USX USC",
    "CAD": "CDN C$ CA$",
    "AUD": "A$ AU$",
    "NZD": "NZ$",
    "HKD": "HK$",
    "SGD": "S$",
    "BRL": "R$",
    "EUR": "\u20ac",
    "GBP": "\u00a3 GBX P PENCE",
    "ZAR": "ZAC ZAX",
    "ILS": "ILA",
    "JPY": "\u00a5",
    "INR": "\u20b9",
    "PLN": "Z\u0141",
    "CHF": "FR.",
    "KR": "KR.",
}
"""For each currency, the other signs and codes that files write for it, in upper case."""
_SIGNS = {sign: code for code, signs in _SPELLINGS.items() for sign in signs.split()}
_NAMES = {
    "USD": r"(us|u\.s\.|united states) dollars?",
    "CAD": "canadian dollars?",
    "AUD": "australian dollars?",
    "HKD": "hong kong dollars?",
    "EUR": "euros?",
    "GBP": "(british )?pounds?( sterling)?|sterling",
    "CHF": "swiss francs?",
    "JPY": "(japanese )?yen",
}
MONEY = re.compile(
    r"(?i)\b(cash|currency|dollars?|euros?|pounds?|francs?|yen|won|yuan|renminbi|kron[ae]r?|koruna|forint|"
    r"zloty|pesos?|real|rand|rupee|rupiah|ringgit|baht|sheq?k?el|dirham|dinar|riy?al)\b"
)
"""Words for money. `NOK` described as `Norwegian krone` is cash, while `NOK` alone may be Nokia."""
_SHARED_SIGNS = {"$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN"), "KR": ("SEK", "NOK", "DKK")}
"""Signs that several currencies use. In a file that also names CAD, `$` is taken to mean CAD."""
_IN_A_NAME = re.compile(
    rf"(?i)(?<![a-z])(?:{CODES})(?![a-z])|(?:\b[A-Z]{{1,2}})?\$|[\u20ac\u00a3\u00a5\u20b9]"
)
_AS_A_UNIT = re.compile(rf"(?i)(?<=\w)[ (\[_]+((in|en|i) )?({CODES}|US\$|USc|pence|(cents|p)(?=\)))[)\]]?$")
_PENCE = re.compile(r"(?i:pence|\(p\)|\bGBX\b)|GBp|\d ?[pP]$")
_CENTS = re.compile(
    r"(?i)\((in )?(cents?|c|agorot)\)|\bin cents\b|"
    r"(^|\(|\d ?)(ZAC|ZAX|ILA|USX)($|\)| ?\d)|\bUS(?-i:c)\b"
)
HUNDREDTHS = {"GBP": "GBX", "ZAR": "ZAc", "ILS": "ILA"}
"""The currencies whose exchanges mostly quote in pence or cents, each with the code of that small unit."""


def code_of(sign: str) -> str:
    """The currency code for a sign or a unit: `C$` gives CAD, and `GBX` gives GBP. A bare `$` stays."""
    return _SIGNS.get(sign.upper(), sign.upper())


def code_in(text: str) -> str:
    """The currency that a text gives by code or by name, as in `Total Canadian dollars`, or ""."""
    if found := re.search(rf"(?i)\b({CODES})\b", text):
        return code_of(found[0])
    return next((code for code, name in _NAMES.items() if re.search(rf"(?i)\b({name})\b", text)), "")


def is_code(cell: str) -> bool:
    """Whether a cell is just a currency code, such as `EUR`, in upper or lower case."""
    return bool(re.fullmatch(CODES, cell, re.IGNORECASE))


def named_in(text: str) -> str:
    """The currency whose code or sign is in a header or a label, as in `Value (EUR)`, or ""."""
    found = _IN_A_NAME.search(text)
    return code_of(found[0]) if found else "GBP" if says_pence(text) else ""


def says_pence(text: str) -> bool:
    """Whether a text names British pence, as `GBX`, `GBp` and `450p` do."""
    return bool(_PENCE.search(text))


def says_hundredths(text: str) -> bool:
    """Whether a text names pence, cents or agorot, as `Close (GBp)` and `450p` do."""
    return says_pence(text) or bool(_CENTS.search(text))


def is_hundredth(unit: str) -> bool:
    """Whether a currency cell means pence, cents or agorot. Here a bare `p` counts as pence too."""
    return unit.lower() == "p" or says_hundredths(unit)


def unit_in(text: str) -> str:
    """The currency or small unit that a text names: GBP for `Price (GBP)`, but GBX for `Price (pence)`."""
    if not says_hundredths(text):
        return named_in(text)
    return "GBX" if says_pence(text) else HUNDREDTHS.get(named_in(text), "USX")


def without_currency(name: str) -> str:
    """A header without its unit: `Close (USD)` becomes `Close`."""
    return _AS_A_UNIT.sub("", name)


def distinct(codes: Collection[str]) -> list[str]:
    """The different currencies in a list of codes, sorted. Blanks are ignored, and `$` and `USD` count as
    one.
    """
    named = set(codes) - {""}
    return sorted(code for code in named if named.isdisjoint(_SHARED_SIGNS.get(code, ())))


def may_be(code: str, other: str) -> bool:
    """Whether two codes can mean the same currency, as `$` and `USD` can. A blank agrees with any code."""
    return len(distinct((code, other))) < 2


def several(codes: list[str], what: str) -> str:
    """The error message for a file of prices or holdings that has several currencies."""
    names = f"{', '.join(codes[:-1])} and {codes[-1]}"
    return f"the {what} are in {names}, and an account has one currency; choose one with --currency"
