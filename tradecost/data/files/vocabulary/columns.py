"""The headers that name each role of a column: `Qty` names the shares, and `Last Price` the price.

`rank` scores a header for a role. To teach the readers a header, add it to `_NAMES`.
"""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from tradecost.data.files.cells.currencies import without_currency

_NAMES = {
    "date": "date, trade date, trading date, price date, as of, as of date, effective date, "
    "rebalance date, datetime, timestamp, observation date, datum, fecha, data, day, time, dtyyyymmdd, "
    "date time, dato, calendar date, business date, quote date, nav date, holdings date, stichtag, "
    "handelstag, tarih, 日期, 日付",
    "symbol": "symbol, ticker, ticker symbol, symbol cusip, stock symbol, holding ticker, stock ticker, "
    "security ticker, issuer ticker, emittententicker, trading symbol, symbole, symbool, simbolo, kurzel, "
    "kortnamn, epic, tidm, mnemo, financial instrument, instrument, symbol isin, slice, security, asset, "
    "stock, code, fund, etf, holding, isin, wkn, scrip, identifier, investment, titre, titolo, cusip, "
    "your investments, valor nr, sedol, ric, tic, codigo de negociacao, codigo, ativo, stock code, "
    "security code, scrip code, scrip name, bloomberg, bloomberg code, bbg, security id, sym, tkr, ts code, "
    "papel, tunnus, contract, 代码, 代碼, 종목코드, 证券代码, 股票代码, 銘柄コード, ティッカー",
    "adjusted close": "adj close, adjusted close, close adj, close adjusted, adjusted, adj close price, "
    "adjusted closing price, adjusted price, adj price, cierre ajustado, cloture ajustee, "
    "chiusura aggiustata",
    "close": "close, close last, close price, closing price, last, last price, px last, price, settle, "
    "nav, schlusskurs, schluss, zuletzt, kurs, cloture, dernier, cierre, ultimo, zamkniecie, closing, "
    "chiusura, fechamento, slotkoers, laatste, senaste, stangningskurs, cours de cloture, last trade price, "
    "nav per share, settlement price, latest, prc, prccd, trade close, 收盘, 收盘价, 終値",
    "traded close": "traded close",
    "dividend": "dividend amount, div cash, ex dividend, dividend",
    "split": "split coefficient, split factor, split ratio, split, splits",
    "yahoo dividend": "dividends",
    "yahoo split": "stock splits",
    "capital gain": "capital gains",
    "open": "open, open price, opening price, px open, erster, eroffnung, ouverture, apertura, otwarcie, "
    "abertura, eroffnungskurs, ouv, opening, openingskoers, openprc, prcod, trade open, 开盘, 开盘价, 始値",
    "adjusted open": "adj open, adjusted open",
    "high": "high, hoch, high price, px high, plus haut, maximo, massimo, najwyzszy, trade high, 最高, "
    "最高价, 高値",
    "low": "low, tief, low price, px low, plus bas, minimo, najnizszy, trade low, 最低, 最低价, 安値",
    "volume": "volume, vol, volumen, px volume, wolumen, volym, total traded quantity, tottrdqty, cshtrd, "
    "trade volume, 成交量, 出来高",
    "time": "time, zeit, uhrzeit, heure, hora",
    "shares": "shares, quantity, qty, qty quantity, units, number of shares, no of shares, shares held, "
    "owned quantity, share count, units held, position, stuck, stuckzahl, anzahl, bestand, total quantity, "
    "current quantity, current qty, net quantity, net qty, total qty, total shares, pos, menge, nominale, "
    "nominal, aantal, antal, antall, volym, quantite, qte, cantidad, titulos, acciones, participaciones, "
    "quantita, quantidade, liczba, ilosc, maara, 持有数量, 持有數量, 数量, 股票余额, 保有数量, 보유수량, "
    "shs, qtd, stk nom, open qty",
    "price": "current price, last price, market price, mark price, latest price, share price, price, "
    "unit price, price per share, last, mark, ltp, cmp, last traded price, close price, closing price, "
    "close, closing, aktueller kurs, akt kurs, bewertungskurs, schlusskurs, kurs, slotkoers, koers, cours, "
    "dernier, cloture, precio, cotizacion, cierre, ultimo, prezzo, chiusura, preco, cotacao, senaste, nav, "
    "quote, 现价, 現價, 最新价, 現在値, 현재가, px, market rate, kurssi",
    "value": "market value, current value, mkt val market value, mkt val, mkt value, position value, "
    "ending value, closing value, total value, cur val, current val, valuation, local value, value, "
    "net liq, balance, amount, wert, kurswert, marktwert, waarde, valeur, valorisation, montant, valor, "
    "importe, controvalore, varde, verdi, equity, 市值, 評価額, 평가금액, mv, markkina arvo, current amount",
    "description": "description, security description, security name, investment name, name, product, "
    "company, company name, holding name, holdings, stock name, bezeichnung, wertpapiername, produkt, "
    "produit, producto, prodotto, libelle, nom, naam, namn, navn, nombre, nome, 名称, "
    "investment, security, stock, instrument, holding",
    "type": "security type, asset class, asset type, asset category, product type, instrument type, "
    "sec type, type of security, class of shares, anlageklasse, gattung, category, type, typ, tipo",
    "account": "account number, account no, account id, client account id, account, konto, kontonummer, "
    "depotnummer, depot, compte, rekening, cuenta",
    "account name": "account name, account name number, account type, portfolio",
    "currency": "price currency, market price currency, market currency, trading currency, local currency, "
    "local ccy, marktwahrung, currency, ccy, currency primary, wahrung, valuta, devise, divisa, moneda, "
    "waluta, cur, curr, crncy, whg, denomination",
    "weight": "target weight, ideal weight, target allocation, target percent, target, weight, weights, "
    "allocation, weighting, index weight, portfolio weight, percent, percentage, pct, gewicht, gewichtung, "
    "anteil, of net assets, percent of net assets, poids, peso, weging, vikt, udzial",
    "side": "side, long short, action, transaction type, buy sell, position direction, direction, l s, "
    "trans code, transaction, activity, activity type, trade type, transaktion, transaktionstyp",
    "exchange rate": "fx rate, exchange rate, fx rate to base, devisenkurs, wechselkurs, wisselkoers",
    "exchange": "exchange, listing exchange, market, mic, borse, bourse",
    "detail": "level of detail, data discriminator",
    "sector": "sector, gics sector, industry, sektor, secteur, settore, branche, sub industry",
    "market cap": "market cap, market capitalisation, market capitalization, mkt cap, mcap, market value, "
    "marktkapitalisierung, capitalisation, marktwert",
    "alpha": "alpha, alpha score, score, expected return",
}
"""For each role, the headers that name it. An earlier one beats a later one: `Last Price` beats `Price`."""
_HINTS = {
    "symbol": "ticker, symbol, isin",
    "shares": "quantit, qty, shares, units, stuck, anzahl, aantal, antal, cantidad",
    "price": "price, kurs, koers, cours, precio, prezzo, preco, last",
    "value": "value, mktval, wert, waarde, valeur, valor, varde, verdi, vaerdi, wartosc",
    "description": "description, name, bezeichnung",
    "type": "assetclass, securitytype, assettype",
    "currency": "currency, ccy, wahrung",
    "weight": "weight, %, percent, pct, alloc, gewicht, anteil, ponder, poids, peso, wgt, wt$, proportion, "
    "shareof",
    "sector": "sector, industry",
    "market cap": "marketcap, mktcap",
    "alpha": "alpha",
}
"""For each column role, words that suggest it inside a longer header, as `price` does in `Price at 4pm`."""
_NOT_NOW = (
    "cost, avg, average, paid, purchase, buy, book, invested, entry, open, begin, start, prior, prevday, "
    "original, initial, "
    "lastday, change, chg, chng, gain, loss, profit, return, variation, dividend, income, yield, accrued, "
    "underl, strike, target, limit, week, high, low, date, time, currency, ccy, kauf, einst, gewinn, "
    "veranderung, aankoop, achat, revient, compra, medio, carico, anskaff, inkop, belaning, "
    "(last|prev|previous)(period|month|quarter|year|statement|value|balance), "
)
"""Parts of a header that speak of a cost, a change or an earlier day, as in `Avg Price` or `Value Chg`."""
_VETOES = {
    "symbol": "underl, fundticker, etfticker, accountticker, benchmark, currency",
    "shares": _NOT_NOW
    + "%, price, (?<!par)value, outstanding, class, pledged, discrepan, longterm, lent, creation",
    "price": _NOT_NOW + "%, trade, earning, wert, update, kursvarde, ratio",
    "value": _NOT_NOW
    + "%, percent, intrinsic, notional, par, face, margin, papier, kurs$, pershare, marketcap",
    "description": "account, fund, exchange, broker, nick, sector, country, field",
    "alpha": "tstat, tvalue, pvalue, stderr, rank, prior, prev, change, chg",
    "currency": "base, book, cost, dividend, rate, gain, return",
    "weight": _NOT_NOW.replace("target, ", "") + "active, benchmark, cumul, coupon, diff, drift, ytd, fee",
}
"""For each column role, words that rule it out in a longer header: `Strike Price` is not the price."""
_COST = re.compile("cost|purchase|paid|kauf|einstand")
_PURCHASE_DAY = re.compile("acquired|bought|tradedate|opendate|buydate")
_WISH = re.compile(r"(?i)target|ideal|desired|proposed|(?<![a-z])(model|goal|new|soll|ziel|cible)")
_COMPARISON = re.compile(r"(?i)\b(to|from|vs|of|over|under) ")
_SNAPSHOT = re.compile("^asof|(report|snapshot|statement|valuation|position|holdings|cob)date|stichtag")
_AVAILABLE = re.compile("avail|free")
_TIED_UP = re.compile("pledged|discrepan|locked|blocked")
_THOUSANDS = re.compile(r"(?i)thousands|millions|(?<![\d.,])000s?\b|\b(tsd|mio|teur)\b")


@lru_cache(maxsize=2**14)
def plain(name: str) -> str:
    """A header without case, accents, currency and punctuation: `Mkt. Val (USD)` becomes `mktval`."""
    name = "percent" if name == "%" else without_currency(re.sub(r"^\d\. ", "", name))
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name.lower().replace("\u00e6", "ae")))


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile("|".join(word.strip() for word in words.split(",") if word.strip()) or "(?!)")


_ALIASES = {role: [plain(name) for name in names.split(",")] for role, names in _NAMES.items()}
_ROLES = {alias: role for role, aliases in reversed(_ALIASES.items()) for alias in aliases}
_HINTED = {role: (_any_of(hints), _any_of(_VETOES.get(role, ""))) for role, hints in _HINTS.items()}

AMOUNTS = ("shares", "price", "value")
"""The three roles whose numbers check each other, since shares times price is the value."""
ROLES = tuple(role for role in _NAMES if not role.startswith("yahoo"))
"""The roles that the option `--column ROLE=NAME` accepts."""
HINTED = 1000
"""The rank of a header that only contains a role's word, like `Price at 4pm`. It ranks below every exact
name, like `Price`.
"""


@lru_cache(maxsize=2**14)
def rank(name: str, role: str) -> int | None:
    """How well a header names a role: 0 for the best name, `HINTED` for a mere hint, None for not at all."""
    key, percent = plain(name), "%" * ("%" in name)
    if key in _ALIASES[role] and not (percent and role in AMOUNTS):
        return _ALIASES[role].index(key)
    if role not in _HINTED or len(name) > 50 or (_ROLES.get(key, role) != role and role != "weight"):
        return None
    hints, vetoes = _HINTED[role]
    return HINTED if hints.search(key + percent) and not vetoes.search(key + percent) else None


def find(header: Sequence[str], role: str) -> int | None:
    """The column whose header is the best exact name for a role such as "price", or None.

    Partial matches, the cells and `--column` are ignored.
    """
    names = list(map(plain, header))
    return next((names.index(alias) for alias in _ALIASES[role] if alias in names), None)


def role_of(name: str) -> str | None:
    """The role that a header names exactly, such as "shares" for `Qty`, or None."""
    return _ROLES.get(plain(name)) if len(name) < 40 else None


def is_known(name: str) -> bool:
    """Whether a header exactly names any role, as `Qty` and `Last Price` do."""
    return role_of(name) is not None


def may_have_symbols(name: str) -> bool:
    """Whether a column with this header could hold the symbols. `Name` could; `Underlying` could not."""
    is_other = role_of(name) not in (None, "description")
    return not (is_other or _HINTED["symbol"][1].search(plain(name)))


def is_cost(name: str) -> bool:
    """Whether a header names what was paid for a position, like `Cost Basis`."""
    return bool(_COST.search(plain(name)))


def is_of_a_purchase(name: str) -> bool:
    """Whether a header is about when or for how much a lot was bought, like `Date Acquired` or `Cost`."""
    return is_cost(name) or bool(_PURCHASE_DAY.search(plain(name)))


def is_target_name(name: str) -> bool:
    """Whether a header names wanted weights, like `Model Weight`. `Drift from Target` does not."""
    return bool(_WISH.search(name)) and not _COMPARISON.search(name)


def restricted_shares(header: Sequence[str], shares: int) -> list[int]:
    """The columns of pledged or locked shares, if the column `shares` is headed like `Qty Available`."""
    names = list(map(plain, header))
    return [at for at, name in enumerate(names) if _TIED_UP.search(name) and _AVAILABLE.search(names[shares])]


def is_snapshot_date(name: str) -> bool:
    """Whether a header dates the report, like `As of Date`, rather than a purchase."""
    return bool(_SNAPSHOT.search(plain(name)))


def is_base_value(name: str) -> bool:
    """Whether a header names the value in the account's base currency, like `Value in Base`."""
    return "base" in plain(name) and rank(name, "value") is not None


def is_in_thousands(name: str) -> bool:
    """Whether a header says that its amounts are in thousands or millions, like `Value (000s)`."""
    return bool(_THOUSANDS.search(name))


def is_not_current(name: str) -> bool:
    """Whether a header names a cost, a change or an earlier amount, like `Cost Basis` or `Prior Value`."""
    return bool(_HINTED["value"][1].search(plain(name) + "%" * ("%" in name)))
