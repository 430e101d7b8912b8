"""Whether a row of holdings or weights is a stock, cash, an option, a future or a bond.

`AssetRow.asset_type` decides. To teach the readers a broker's sweep fund, add it to `_SWEEP_FUNDS`.
"""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Self

from tradecost.core import CASH, CURRENCIES, canonical
from tradecost.data.files.cells import MONTH, currencies
from tradecost.data.files.vocabulary import debt, labels


class AssetType(StrEnum):
    """What a row holds. Each value is the phrase that a warning shows as the reason for leaving a row out."""

    STOCK = "a stock"
    """A stock, or anything else that trades in shares at its quoted price, such as an ETF."""
    CASH = "cash"
    OPTION = "an option"
    FUTURE = "a future or a swap"
    BOND = "a bond"


_SWEEP_FUNDS = re.compile(
    r"[A-Z]{3}XX|FCASH|FDIC\w*|Q[A-Z]{2}[CDF][QS]|MMDA\d*|IDA\d+|MSBNK|MSPBNA|XTSLA|ICSUAGD|X9USD\w*|UBFUT|"
    r"MARGIN_\w+|\$*CASH_\w+|BANKDEPOSIT|ACMUF"
)
"""Symbols of brokers' cash sweeps. US money-market funds have five letters ending in XX, like SPAXX."""
_CASH_FUND = re.compile(
    r"(?i)money (market|mkt|fund)|\bmm(kt|f|da)\b|geldmarkt|sweep|(settlement|liquidity) fund|"
    r"core (account|position)|cash (central|collateral|man|mgmt|management|reserves?|balance|fund)|"
    r"(bank|insured) deposit|deposit (account|program)|"
    r"(net )?other assets|payables? (&|and) receivables?|net current assets"
)
"""Phrases like `Money Market` in a holding's type or description. They mark it as cash, unless its price is
not 1.
"""
_CASH_WORD = re.compile(
    r"(?i)\b(cash|currency|deposits?|liquidity|short.term reserves|gov(ernmen)?t|treasury|trsy)\b"
)
"""Words like `Treasury` that only suggest cash. They mark a holding as cash only if one share is worth 1."""
_A_DEPOSIT = re.compile(r"(?i)\b(bank|dep|fdic|insured|savings|mny|money|mm|prime|reserves?)\b")
"""Words like `Bank` that faintly suggest cash. They mark a holding as cash only in its description, and at a
price of exactly 1.
"""
_CASH_ITSELF = re.compile(r"(?i)(?<!-)\bcash\b(?! (flow|dividend|value|in|out)\b)")
_FUND_CASH_SECTOR = re.compile(r"(?i)(cash|liquidit\w+) (and/or|und/oder|et/ou|e/o|en/of) [dp]")
"""`Cash and/or Derivatives`: the sector under which a fund lists its cash, whatever the row's price."""
_SECTOR = re.compile(rf"(?i)\b({labels.SECTORS})\b")
_COMPANY = re.compile(r"(?i)\b(inc|corp|ltd|plc|holdings|ag|sa|nv)\b")
_ETF = re.compile(r"(?i)\betf\b")
_EQUITY = re.compile(r"(?i)\b(equit(y|ies)|stocks?|stk|etfs?|exchange.traded|aktien?)\b")
_OPTION = re.compile(
    r"(?i)[-+.]?\w[A-Z.]* *\d{6}[CP][\d.]+|"
    r"[\w.]+ .*\d.* (\$?[\d.]+ (C|P|CALL|PUT)\b|(?<=\d )[CP]\d[\d.]+\b).*"
)
"""An option's symbol, such as `KO240119C60` or `KO 01/19/2024 60.00 C`."""
_OPTIONS = re.compile(
    r"(?i)((equity|index|stock|futures?|and|&) )*options?( on futures)?|opt|fop|calls?|puts?"
)
_A_STRATEGY = re.compile(r"(?i)options|futures|fx")
"""Categories under which people also list ETFs, such as a covered-call fund under `Options`."""
_CALL_OR_PUT = re.compile(r"(?i)\b(call|put)\b")
_FUTURES = re.compile(r"(?i)((equity|index|currency) )*(futures?( contracts?)?|fut|forwards?|swaps?)|fx")
_A_FUTURE = re.compile(
    rf"(?i)\b(e-?mini|fut|futures?)\b.*\b{MONTH} ?\d\d|"
    rf"^[A-Z]{{2,4}}[FGHJKMNQUVXZ]\d .*{MONTH} ?\d\d"
)
_A_CONTRACT = re.compile(
    r"(?i)/[A-Z0-9]{1,3}[FGHJKMNQUVXZ]\d\d?(:\w+)?|\w{7,9}[ -]TRS\b.*|"
    rf"({currencies.CODES})[./]({currencies.CODES})"
)
"""The symbol of a future (`/ESH24`), a total return swap, or a currency pair (`EUR.USD`)."""
_TICKER = re.compile(r"[A-Z]{1,6}([./ -][A-Z]{1,3})?")
_A_TICKER_TOO = re.compile(rf"(?i)cash|{CURRENCIES}")

_OFF_A_DOLLAR = 0.005
"""How far the price of a money-market fund may be from 1 while it still counts as cash."""
_ROUNDED_CASH = 0.001
"""A row without a symbol whose price is further than this from 1 is a discounted bill, not cash."""
_OFF_PAR = 0.05
_DEAREST_CURRENCY = 3.0
"""No unit of foreign cash is worth more than this, so `NOK` at a price of 4 is Nokia's stock."""
_OFF_THE_SCALE = 0.05
_CHEAPEST_QUOTE = 50
"""Bonds are quoted in percent of face value, and seldom below 50, so a lower price is a share's."""
_DEAREST_BOND = 1.6
"""The most that one unit of a bond is taken to be worth.

A bond's quantity is its face value, so a unit is worth about 1. A holding worth more per unit is in shares.
"""


@dataclass(frozen=True, kw_only=True)
class KnownSymbols:
    """The symbols that a run's other files and settings show to be stocks, cash or futures.

    They settle doubts, such as whether `CASH` in a target is the stock of that name. `of` builds one.
    """

    stocks: Collection[str] = ()
    cash: Collection[str] = ()
    futures: Collection[str] = ()

    @classmethod
    def of(cls, **symbols: Iterable[str]) -> Self:
        """Take `stocks=`, `cash=` and `futures=` in any spelling, and store their canonical symbols."""
        return cls(**{role: frozenset(map(canonical, own)) for role, own in symbols.items()})


@dataclass(kw_only=True)
class AssetRow:
    """What one row of holdings or weights says about its asset. An amount that the row lacks is NaN."""

    symbol: str
    description: str = ""
    types: tuple[str, ...] = ()
    """The row's cells in the type and sector columns, such as `Equity` and `Energy`."""
    heading: str = ""
    shares: float = math.nan
    price: float = math.nan
    value: float = math.nan

    @property
    def label(self) -> str:
        """What messages call the row: its symbol, or else its description."""
        return self.symbol or self.description

    @property
    def is_a_ticker_too(self) -> bool:
        """Whether the symbol, like CASH or USD, may mean cash or a stock, and the row does not say which."""
        is_told = self._has_price or self._is_described_as_cash or any(map(_CASH_WORD.search, self.types))
        return bool(_A_TICKER_TOO.fullmatch(self.symbol)) and not is_told

    @property
    def may_be_a_sweep(self) -> bool:
        """Whether this may be an unknown cash fund: it costs exactly 1, and nothing marks a company."""
        return self.price == 1 and not (self._is_equity or _COMPANY.search(self.description))

    @property
    def is_cash_by_price_alone(self) -> bool:
        """For a row classed as cash: whether the only evidence is that it has no symbol and costs 1."""
        words = " ".join((self.description, *self._groups))
        is_told = self._is_described_as_cash or _A_DEPOSIT.search(words) or currencies.MONEY.search(words)
        return not self.symbol and self._has_price and not (is_told or CASH.fullmatch(self.label))

    def is_scaled(self, factor: float) -> bool:
        """Whether a holding's value is `factor` times shares times price: 100 for options, 0.01 for bonds."""
        value = abs(self.value)
        return abs(value - abs(self.shares) * self.price * factor) < _OFF_THE_SCALE * value

    def asset_type(self, known: KnownSymbols) -> AssetType:
        """Whether the row is a stock, cash, an option, a future or a bond.

        A future that the user declared counts as a stock, so that it can be traded.
        """
        if canonical(self.symbol) in known.futures:
            return AssetType.STOCK
        if self._is_option:
            return AssetType.OPTION
        if self._is_future:
            return AssetType.FUTURE
        if self._is_cash(known):  # A T-bill is also worth about 1, but must be sold before it is spent.
            return AssetType.BOND if self._is_debt else AssetType.CASH
        return AssetType.BOND if self._is_bond else AssetType.STOCK

    @property
    def _groups(self) -> tuple[str, ...]:
        return *self.types, self.heading

    def _is_filed_under(self, kind: re.Pattern[str], groups: tuple[str, ...]) -> bool:
        """Whether a holding's type or heading, such as `Options`, matches the pattern `kind`.

        A plain ticker under `Options` is taken for an ETF, unless its description or its amounts look like an
        option contract's.
        """
        is_unlike_shares = not (math.isnan(self.shares * self.value) or self.is_scaled(1))
        is_named = _CALL_OR_PUT.search(self.description) and not _ETF.search(self.description)
        may_be_a_fund = self.has_ticker and not (is_unlike_shares or is_named)
        return any(
            kind.fullmatch(each) and not (may_be_a_fund and _A_STRATEGY.fullmatch(each)) for each in groups
        )

    @property
    def has_ticker(self) -> bool:
        """Whether the symbol has the form of a ticker, like `KO` or `BRK.B`."""
        return bool(_TICKER.fullmatch(self.symbol))

    @property
    def value_per_share(self) -> float:
        """A holding's value divided by its shares, or else its price.

        The value is preferred, since statements may quote cash at a price of 100.
        """
        if not abs(self.shares) > 0:
            return math.nan
        return abs(self.value / self.shares) if abs(self.value) > 0 else self.price

    @property
    def _has_price(self) -> bool:
        return not math.isnan(self.value_per_share)

    @property
    def _is_not_worth_one(self) -> bool:
        """Whether a share is clearly not worth 1, as a unit of cash would be.

        Both the price and the value are consulted, so that one wrong value cannot change the asset's type.
        """
        is_at_par = self.price in (1, 100) or not self.price > 0 or abs(self.price - 1) <= _OFF_A_DOLLAR
        is_off_par = abs(self.value_per_share - 1) > _OFF_A_DOLLAR and self.price != 1
        return self._has_price and (is_off_par or not is_at_par)

    @property
    def _is_option(self) -> bool:
        if _OPTION.fullmatch(self.symbol) or self._is_filed_under(_OPTIONS, self.types):
            return True
        is_named = _CALL_OR_PUT.search(self.description) or _OPTIONS.fullmatch(self.heading)
        if self._is_described_as_option:
            return True
        return self.is_scaled(100) and bool(is_named or not self.has_ticker)

    @property
    def _is_described_as_option(self) -> bool:
        """Whether the description says call or put, with an expiry date or under an `Options` heading.

        The amounts are not checked, since an option's price and value may be from different moments.
        """
        if not _CALL_OR_PUT.search(self.description) or debt.A_FUND.search(self.description):
            return False
        signs = debt.A_DATE.search(self.description), _OPTIONS.fullmatch(self.heading)
        return all(signs) if self.has_ticker else any(signs)

    @property
    def _is_future(self) -> bool:
        """Whether the row is a future, a swap or a currency pair that a broker or a fund reports.

        Futures in a user's own list of target weights, which has no shares or values, do not count, since the
        user may want to trade them.
        """
        if CASH.fullmatch(self.label):
            return False
        if _A_FUTURE.search(f"{self.symbol} {self.description}") or _A_CONTRACT.fullmatch(self.symbol):
            return not (math.isnan(self.shares) and math.isnan(self.value))
        return self._is_filed_under(_FUTURES, self._groups) and not math.isnan(self.value)

    @property
    def _is_bond(self) -> bool:
        """Whether the row is a bond, judged by its name or by a price quoted per 100 of face value."""
        if self.is_scaled(0.01):
            return not self.has_ticker or any(map(debt.BONDS.search, self._groups))
        is_by_the_share = self.is_scaled(1) or (math.isnan(self.value) and self.price < _CHEAPEST_QUOTE)
        # An exchange-listed note, such as a $25 baby bond, trades like a stock and is read as one.
        is_like_a_share = self.has_ticker or (is_by_the_share and self.price > _DEAREST_BOND)
        is_near_par = abs(self.value_per_share - 1) < _OFF_PAR and debt.is_bond_identifier(self.symbol)
        return (is_near_par or debt.is_single_bond(self.symbol, self.description)) and not is_like_a_share

    @property
    def _is_debt(self) -> bool:
        """For a row worth about 1 a share: whether it is a bill, a note or a fixed deposit, not cash."""
        name = f"{self.symbol} {self.description}"
        if CASH.fullmatch(self.label) or _SWEEP_FUNDS.fullmatch(self.symbol) or debt.A_FUND.search(name):
            return False
        if debt.is_single_bond(self.symbol, self.description) or debt.KIND.search(name):
            return True
        if self._is_described_as_cash:
            return False
        if not self.symbol and self._has_price and abs(self.value_per_share - 1) > _ROUNDED_CASH:
            return self.is_cash_by_price_alone or bool(debt.BONDS.search(" ".join((name, *self._groups))))
        # Cash may be listed under `Fixed Income`, so ignore the heading of a holding priced at exactly 1.
        groups = self.types if self.value_per_share == 1 else self._groups
        return any(map(debt.KIND.search, groups)) or (
            self.value_per_share != 1 and any(map(debt.BONDS.search, (name, *groups)))
        )

    @property
    def _is_foreign_cash(self) -> bool:
        """Whether a currency code means cash.

        `NOK` does if it is worth 1 or called a krone; else it is Nokia.
        """
        if not currencies.is_code(self.symbol) or self._is_equity or self.value_per_share > _DEAREST_CURRENCY:
            return False
        return self.value_per_share == 1 or bool(currencies.MONEY.search(self.description))

    @property
    def _is_equity(self) -> bool:
        return any(_EQUITY.search(each) and not _CASH_WORD.search(each) for each in self.types)

    @property
    def _is_described_as_cash(self) -> bool:
        names = self.description, self.symbol * (not self.has_ticker)
        is_fund = any(map(_CASH_FUND.search, (*names, *self._groups))) and not any(map(_ETF.search, names))
        is_plain = CASH.fullmatch(self.description) and (CASH.fullmatch(self.label) or not self.has_ticker)
        return bool(is_fund or is_plain)

    @property
    def _is_a_balance(self) -> bool:
        """Whether the row is an amount like `Cash on hand, 500`, with neither a ticker nor a share count."""
        is_an_amount = not self.has_ticker and math.isnan(self.shares) and not math.isnan(self.value)
        is_other = labels.ASSETS.search(self.label) or labels.SUMMARY.fullmatch(self.label)
        return is_an_amount and bool(_CASH_ITSELF.search(self.label)) and not is_other

    def _is_cash(self, known: KnownSymbols) -> bool:
        if any(map(_FUND_CASH_SECTOR.match, self.types)):
            return True
        if CASH.fullmatch(self.label):
            return self._is_labelled_cash(known)
        return self._is_foreign_cash or self._is_cash_by_another_name(known)

    def _is_labelled_cash(self, known: KnownSymbols) -> bool:
        """For a row labelled CASH, USD or the like: whether it is cash, not the stock with that ticker."""
        symbol = canonical(self.symbol)
        if self._is_not_worth_one:
            is_foreign = symbol.lower() in CURRENCIES.split("|") and self.value_per_share < _DEAREST_CURRENCY
            return is_foreign or self._is_described_as_cash
        is_a_company = _COMPANY.search(self.description) or any(map(_SECTOR.search, self.types))
        is_stock = self._is_equity or is_a_company or (symbol in known.stocks and symbol not in known.cash)
        return not (self.is_a_ticker_too and is_stock)

    def _is_cash_by_another_name(self, known: KnownSymbols) -> bool:
        """Whether a holding that is not labelled CASH, USD or the like is cash anyway: a sweep, a
        money-market fund or a deposit.
        """
        symbol = canonical(self.symbol)
        if self._is_not_worth_one:
            return not self.symbol and self._is_described_as_cash
        if symbol in known.cash or (symbol in known.stocks and not self._has_price):
            return symbol in known.cash
        if _SWEEP_FUNDS.fullmatch(self.symbol):
            return True
        if self.has_ticker and not self._has_price and math.isnan(self.value):
            # In a user's own list, a remark like `cash reserve` beside a ticker does not make it cash.
            return False
        if self._is_described_as_cash or self._is_a_balance:
            return True
        if self._is_equity or self.is_scaled(0.01):
            return False
        if not self.symbol:
            is_a_company = _COMPANY.search(self.description) and not _A_DEPOSIT.search(self.description)
            return (self._has_price and not is_a_company) or any(map(CASH.fullmatch, self._groups))
        if self.may_be_a_sweep and _A_DEPOSIT.search(self.description):
            return True
        words = self._groups if _COMPANY.search(self.description) else (self.description, *self._groups)
        return self._has_price and any(map(_CASH_WORD.search, words))
