"""Patterns for the words in a file's titles and rows, such as `Total`, `Roth IRA` or `Buying power`."""

import re

from tradecost.data.files.cells.currencies import CODES

_ASSETS = (
    r"stocks|shares|equit(y|ies)|bonds|etfs|etps|etns|funds|mutual|options|futures|warrants|fixed|income|"
    r"securities|investments|assets|positions|holdings|preferreds|reits|alternatives|crypto|cds|"
    r"aktien|anleihen|fonds|wertpapiere|actions|obligations|aandelen|aktier|fonder"
)
_QUALIFIERS = (
    r"and|or|of|all|my|net|us|u|s|domestic|international|foreign|global|common|preferred|long|short|term|"
    r"open|other|closed|end|exchange|traded|products?|market|value|portfolio|account|balances?|"
    rf"{CODES}"
)
SECTORS = (
    r"technology|energy|financials?|utilities|industrials|materials|health ?care|staples|discretionary|"
    r"communication|estate"
)
_GROUPS = (
    r"stock|bond|etf|fund|cash|core|money|sweep|equivalents|reserves|margin|summary|details?|view|report|"
    r"position|statement|continued|page|\d{1,2}|chess|issuer|sponsored|"
    rf"information|health|care|consumer|services|real|commodities|insured|bank|deposits?|{SECTORS}"
)


def _only(words: str) -> re.Pattern[str]:
    """A pattern for a text that consists of nothing but these words."""
    return re.compile(rf"(?i)\W*+(?>({words})(\W+|$))+")


GROUP = _only(f"{_ASSETS}|{_QUALIFIERS}|{_GROUPS}")
"""A heading that groups one account's positions, such as `Stocks` or `Core Account`."""
ASSETS = re.compile(rf"(?i)\b({_ASSETS})\b")

TOTAL = re.compile(
    rf"(?i:(.* |sub-?)?totals?( \(.*\))?|(sub-? ?totals?|totals? (for|of|in))\b.*|"
    rf"totals?(?! market$)(\W+({_ASSETS}|{_QUALIFIERS}))+|"
    r"(gesamt|zwischen)?summe|gesamt\w*|totaal|totale|totalt|totaux|summa|average|median):?|(Sum|Mean):?"
)
"""The label of a total, such as `Total Stocks`. `Total Bond Market` is a fund, and `SUM` is a ticker."""
ACCOUNT_VALUE = re.compile(
    r"(?i)((ending |total )?(net )?(account|portfolio|liquidati(ng|on)) value|ending net value|net liq\w*|"
    r"total value|depotwert)\W*"
)
"""The label of the whole account's value, such as `Net Liquidation Value`."""
SUMMARY = re.compile(
    rf"{ACCOUNT_VALUE.pattern}|.*((buying|purchasing) power|available|settled cash|unreali[sz]ed|"
    r"(gain|profit) ?(/|and|&) ?loss).*|(stock value|total cost|(total )?cost basis)\W*|"
    r"(?=.{6}).*\bp[/&]l\b.*|(bp|margin) (adjustment|requirement)\W*|(\w+ )+bp"
)
"""The label of a figure that is neither a position nor cash, such as `Buying power` or `Unrealized P/L`."""
NOTE = re.compile(
    r"(?i)[#*`\u2020]|\(\d\) |(source|generated|exported|(date )?downloaded|as of|notes?|copyright)[: ]|"
    r"(foot)?notes$|disclaimers?$|.*:$"
)
"""The start of a footnote or a disclaimer, such as `*` or `Source:`."""
UNIT = re.compile(
    rf"(?i)[(\[]?(in )?({CODES}|[%$\u20ac\u00a3#-]+|pence|percent|"
    r"pcs|shs|shares|units|stk|st\u00fcck)\.?[)\]]?"
)
"""A cell in a row of units under a header, such as `(USD)`, `%` or `pcs`."""
ACCOUNT = re.compile(
    r"(?i).{0,50}(\b(account|acct|konto|depot|ira|roth|401\W?k|isa|sipp|tfsa|rrsp|taxable|joint|individual|"
    r"brokerage)\b|(x{2,}|\*{2,}|\.{3})\W?\d{3}).{0,80}|[a-z]{0,3}\d[\d-]{5,10}"
)
"""A title that names an account, such as `Roth IRA`, `Individual ...123` or `U1234567`."""
ACCOUNT_LABEL = re.compile(r"(?i)(account|acct|konto|depot)( ?(number|no|id|#|nummer))?\W*")
ACTIVITY = re.compile(
    r"(?i)trades|trade (date|history)|transa[ck]tion|activity|history|orders|executions|dividends$|transfers|"
    r"\breali[sz]ed|closed (lots|positions)|performance|watch ?list|pending|forex|settle(ment)? ?date|"
    r"proceeds|commission|ums\u00e4tze|profits and losses|corporate actions"
)
"""Words in the title or the header of a table that lists trades or results, not current positions."""
REPORT = re.compile(
    r"(?i)(projected|estimated|dividend|interest) income|^income( summary| report)?$|accruals|purchases|"
    r"on loan|lent\b"
)
"""Titles of tables that list no positions, like `Estimated Income`. The same words in a column's header do
not rule a table out.
"""
STILL_HELD = re.compile(r"(?i)(market|mkt|current) ?val|unreali[sz]ed")
"""Headers like `Market Value` show that a table lists positions, even if it also has a `Trade Date`."""
SALE = re.compile(r"(?i)\b(sell|sold|sale|withdrawal|verkauf|verkoop|vente|venta|s\u00e4lj)\b")
PURCHASE = re.compile(r"(?i)\b(buy|bought|purchase|reinvestment|kauf|koop|achat|compra|k\u00f6p)\b")
SHORT = re.compile(r"(?i)short|s")
SHORTS = re.compile(r"(?i)short (positions?|stocks?|equities|securities|holdings)|shorts")
"""A heading under which all positions are short, even if their share counts have no minus sign."""
WITH_FUNDS = re.compile(r"(?i)total|equivalents|alternatives|money|sweep|investments")
"""Words that suggest that a cash balance includes the money-market funds, as in `Cash & Equivalents`."""
DEBT = re.compile(r"(?i)margin (debit|loan)\W*|debit balance\W*")
"""The label of borrowed cash, such as `Margin Debit`. Its amount is negative, with or without a sign."""
THE_REST = re.compile(r"(?i)(all )?others?( \w+)?|remaining \w+|sonstige|autres")
"""The row in which a fund lumps together its smaller holdings, such as `Other`."""
LOT = re.compile(
    r"(?i)\W*((tax )?lots?\b.*|(long|short)\W?term|(purchased|bought|acquired|opened)\b.*|various)"
)
"""What a tax lot's row may have in place of a symbol, such as `Lot 2`, `Long term` or `Acquired 1/2/20`."""

_IN_A_TITLE = [
    re.compile(form.replace("SYMBOL", r"(?P<symbol>[A-Z][A-Z0-9]{0,5}(?:[./-][A-Z]{1,2})?)"), re.IGNORECASE)
    for form in (
        r"\b(symbol|ticker)\W+SYMBOL(?!\w)",
        r"^\W*SYMBOL\W+((tax |open )?lots?|position|cost basis|historical|price|daily|stock)\b",
        r"\b(lots?|details|history|prices|data|basis)( for|:| -) SYMBOL(?![\w-])",
        r"\((\w+: ?)?SYMBOL\)",
        r"^SYMBOL( - \w.*)?$",
    )
]
_NO_TICKER = re.compile(r"(?i)tax|the|daily|price|share|data|prices|lots?|ira|roth|isa|your|joint")


def symbol_in_titles(titles: list[str]) -> str | None:
    """The symbol that a table's titles say it is about, such as KO in `KO Lot Details`, or None."""
    for form in _IN_A_TITLE:
        for title in reversed(titles):
            if found := form.search(title):
                symbol = found["symbol"]
                is_word = GROUP.fullmatch(symbol) or _NO_TICKER.fullmatch(symbol)
                if not is_word and (symbol.isupper() or title.islower()):
                    return symbol.upper()
    return None
