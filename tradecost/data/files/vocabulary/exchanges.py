"""The currency that a position's market suggests, for files that name none."""

import re

# By currency: its exchanges, and then the short codes of those or of its countries.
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
_HABITS = {
    "GBP": "London mostly quotes in pence",
    "ZAR": "Johannesburg mostly quotes in cents",
    "ILS": "Tel Aviv mostly quotes in agorot",
}


def quoting_habit(code: str) -> str:
    """For a warning. Empty unless the currency's exchange quotes in hundredths."""
    return _HABITS.get(code, "")


def currency_of(exchange: str) -> str:
    """Empty if it is not known."""
    return next((code for code, (names, _) in _MARKETS.items() if re.fullmatch(names, exchange.lower())), "")


def listing_currency(symbol: str, exchange: str = "") -> str:
    """By the exchange, or else by the suffix. Empty for a bare ticker."""
    found = re.fullmatch(r"\w+(?:[.-][ABC])?[. ]([A-Z]{1,2})", symbol)
    return currency_of(exchange) or (_by_short_code(found[1]) if found else "")


def likely_currency(symbol: str, market: str) -> str:
    """By a short code for the market, or else by the suffix. A bare ticker counts as American."""
    if not (found := re.fullmatch(r"\w+(?:[.-][ABC])?(?:[. ]([A-Z]{1,2}))?", symbol)):
        return ""
    return _by_short_code(market or found[1] or "us")


def _by_short_code(short: str) -> str:
    return next((code for code, (_, codes) in _MARKETS.items() if re.fullmatch(codes, short.lower())), "")
