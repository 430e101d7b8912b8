"""Recognising bills, notes, bonds and fixed deposits by name or identifier.

Their amounts do not give them away: near par, a unit is worth about 1, just like cash.
"""

import re

from tradecost.data.files.cells import MONTH

A_DATE = re.compile(
    rf"(?i)(?<![a-z])(\d\d?[/.]\d\d?[/.]\d\d|\d{{4}}-\d\d-\d\d|{MONTH}[ -]?\d\d?\b|\d[ -]?{MONTH}[ -]?\d\d)"
)
A_FUND = re.compile(r"(?i)\b(etf|ucits|funds?|fonds|portfolio|money|mmkt|sweep)\b")
KIND = re.compile(
    r"(?i)\b((t|bu)?bills?|bils?|notes?|nts?|bonds?|gilts?|cds?|(certificates?|ctfs?) of dep\w*|"
    r"commercial paper|(time|term|fixed) deposits?|fixed.(rate|term)|gics?|debentures?|strips|tips|frns?|"
    r"vrd[no]s?|repos?|repurchase|\w*anleihe|\w*schatzanweisung|\w*obligation|(fest|termin)geld)\b"
)
"""Words for a kind of debt security, such as `T-Bill`, `CD` or `Commercial Paper`."""
BONDS = re.compile(r"(?i)\b(bonds?|fixed.income|treasur(y|ies)|bills?|notes?|cds?|gilts?|anleihen?)\b")
"""A type or a heading that marks rows as debt, such as `Fixed Income`."""

_TERMS = re.compile(r"(?i)\d ?%|\b(due|mtd|matur\w+|cpn|treas\w*|ust|disc(ount)?|govt|corp)\b")
"""Words like `due` or `4.5%`, which mark a bond if the description also has a date."""
_COUPON_AND_MATURITY = re.compile(
    rf"(?i)\d ?% ?({MONTH}\w* ?)?(20\d\d\b|\d\d?[/.]\d\d?[/.]\d\d)|^[A-Z]+ \d[\d./ ]* \d\d/\d\d/\d\d"
)
"""A bond's coupon followed by its maturity, as in `BTP 1.5% 2025` or Bloomberg's `B 0 09/12/24`."""
_A_YIELD = re.compile(r"(?i)\b(as of|yield|apy|rate|fdic|insured)\b")
"""Words that mark a rate and a date as a deposit's interest, not a bond's: `4.5% APY as of 1/2/24`."""
_US_TREASURY = re.compile(r"(US)?912(79|8[0-3])\w{4,6}")
_EUROBOND = re.compile(r"XS\d{10}")
_CUSIP_OF_DEBT = re.compile(r"\d{3}[0-9A-Z]{3}[A-Z][0-9A-Z]\d")
"""A bond's CUSIP has a letter after the issuer's six characters, where a stock's has a digit."""


def is_single_bond(symbol: str, description: str) -> bool:
    """Whether a row is one bond or bill, not a fund of them: `912797GK7`, or `ACME NOTE DUE 01/15/27`."""
    if _US_TREASURY.fullmatch(symbol):
        return True
    if A_FUND.search(name := f"{symbol} {description}"):
        return False
    if _COUPON_AND_MATURITY.search(name):
        return True
    is_debt = KIND.search(name) or (_TERMS.search(name) and not _A_YIELD.search(name))
    return bool((is_debt and A_DATE.search(name)) or (KIND.search(name) and is_bond_identifier(symbol)))


def is_bond_identifier(symbol: str) -> bool:
    """Whether a CUSIP or ISIN has the form of a bond's. That is only a hint: some funds' have it too."""
    return bool(_EUROBOND.fullmatch(symbol) or _CUSIP_OF_DEBT.fullmatch(symbol))
