"""The currency that an exchange or a ticker's suffix suggests, for files that name no currency."""

import re

_MARKETS = {
    "USD": (r"nyse.*|nasdaq.*|arca|amex|bats|xnys|xnas|arcx", "us"),
    "CAD": (r"tsx|tsx.?v|xtse", "ca|to"),
    "GBP": (r"lse(etf)?|xlon|lon|london( stock exchange)?", "uk|l|ln"),
    "EUR": (r"xetra|xetr|ibis2?|euronext.*", "de|pa|as|mi|mc|he|ls|vi|ir"),
    "CHF": (r"six|swx|xswx", "sw"),
    "AUD": (r"asx|xasx", "au|ax"),
    "HKD": (r"hkex|sehk|xhkg", "hk"),
    "INR": (r"nse|bse", "ns|bo"),
    "JPY": (r"tsej|xtks", "jp|t"),
    "SEK": (r"xsto", "st"),
    "NOK": (r"xosl", "ol"),
    "DKK": (r"xcse", "co"),
    "ZAR": (r"jse|xjse", "jo"),
    "ILS": (r"tase|xtae", "ta"),
    "KRW": (r"krx|xkrx", "ks|kq"),
    "TWD": (r"twse|xtai", "tw"),
    "CNY": (r"xshg|xshe", "sz"),
    "SGD": (r"sgx|xses", "si"),
    "NZD": (r"nzx|xnze", "nz"),
    "MXN": (r"bmv|mexi|xmex", "mx"),
    "BRL": (r"bovespa|bvmf", "sa"),
    "PLN": (r"wse|gpw|xwar", "wa"),
}
"""For each currency, a pattern of its exchanges' names, and one of ticker suffixes and country codes."""
_HABITS = {
    "GBP": "London mostly quotes in pence",
    "ZAR": "Johannesburg mostly quotes in cents",
    "ILS": "Tel Aviv mostly quotes in agorot",
}


def quoting_habit(code: str) -> str:
    """A phrase for warnings, such as "London mostly quotes in pence". It is empty for most currencies."""
    return _HABITS.get(code, "")


def currency_of(exchange: str) -> str:
    """The currency in which an exchange such as `LSE` trades, or "" if the exchange is unknown."""
    return next((code for code, (names, _) in _MARKETS.items() if re.fullmatch(names, exchange.lower())), "")


def listing_currency(symbol: str, exchange: str = "") -> str:
    """The currency of the exchange, or else of the ticker's suffix: CAD for `RY.TO`, but "" for `KO`."""
    found = re.fullmatch(r"\w+(?:[.-][ABC])?[. ]([A-Z]{1,2})", symbol)
    return currency_of(exchange) or (_by_short_code(found[1]) if found else "")


def likely_currency(symbol: str, market: str) -> str:
    """Guess a listing's currency from a country code or a ticker's suffix. A bare ticker such as `KO` counts
    as USD.

    The guess is used only for warnings.
    """
    if not (found := re.fullmatch(r"\w+(?:[.-][ABC])?(?:[. ]([A-Z]{1,2}))?", symbol)):
        return ""
    return _by_short_code(market or found[1] or "us")


def _by_short_code(short: str) -> str:
    return next((code for code, (_, codes) in _MARKETS.items() if re.fullmatch(codes, short.lower())), "")
