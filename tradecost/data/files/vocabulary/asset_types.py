"""What a row of holdings or weights stands for. To teach the readers a sweep fund, add it to a table here."""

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
    STOCK = "a stock"
    """Or anything else that trades at its price, such as a fund."""
    CASH = "cash"
    OPTION = "an option"
    FUTURE = "a future or a swap"
    BOND = "a bond"


# An American money-market fund's ticker has five letters, and ends in XX.
_SWEEP_FUNDS = re.compile(
    r"[A-Z]{3}XX|FCASH|FDIC\w*|Q[A-Z]{2}[CDF][QS]|MMDA\d*|IDA\d+|MSBNK|MSPBNA|XTSLA|ICSUAGD|X9USD\w*|UBFUT|"
    r"MARGIN_\w+|\$*CASH_\w+|BANKDEPOSIT|ACMUF"
)
_CASH_FUND = re.compile(
    r"(?i)money (market|mkt|fund)|\bmm(kt|f|da)\b|geldmarkt|sweep|(settlement|liquidity) fund|"
    r"core (account|position)|cash (central|collateral|man|mgmt|management|reserves?|balance|fund)|"
    r"(bank|insured) deposit|deposit (account|program)|"
    r"(net )?other assets|payables? (&|and) receivables?|net current assets"
)
"""In a type or a description, this is enough, unless the price says otherwise."""
_CASH_WORD = re.compile(
    r"(?i)\b(cash|currency|deposits?|liquidity|short.term reserves|gov(ernmen)?t|treasury|trsy)\b"
)
"""This is enough only where a share is worth 1."""
_A_DEPOSIT = re.compile(r"(?i)\b(bank|dep|fdic|insured|savings|mny|money|mm|prime|reserves?)\b")
"""And this only in a description, where the price is exactly 1."""
_CASH_ITSELF = re.compile(r"(?i)(?<!-)\bcash\b(?! (flow|dividend|value|in|out)\b)")
_FUND_CASH_SECTOR = re.compile(r"(?i)(cash|liquidit\w+) (and/or|und/oder|et/ou|e/o|en/of) [dp]")
"""The sector under which a fund files its cash, at whatever price."""
_SECTOR = re.compile(rf"(?i)\b({labels.SECTORS})\b")
_COMPANY = re.compile(r"(?i)\b(inc|corp|ltd|plc|holdings|ag|sa|nv)\b")
_ETF = re.compile(r"(?i)\betf\b")
_EQUITY = re.compile(r"(?i)\b(equit(y|ies)|stocks?|stk|etfs?|exchange.traded|aktien?)\b")
_OPTION = re.compile(
    r"(?i)[-+.]?\w[A-Z.]* *\d{6}[CP][\d.]+|"
    r"[\w.]+ .*\d.* (\$?[\d.]+ (C|P|CALL|PUT)\b|(?<=\d )[CP]\d[\d.]+\b).*"
)
_OPTIONS = re.compile(
    r"(?i)((equity|index|stock|futures?|and|&) )*options?( on futures)?|opt|fop|calls?|puts?"
)
_A_STRATEGY = re.compile(r"(?i)options|futures|fx")
"""People also file a fund under what it holds."""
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
"""The symbol of a future, of a swap, or of a pair of currencies."""
_TICKER = re.compile(r"[A-Z]{1,6}([./ -][A-Z]{1,3})?")
_A_TICKER_TOO = re.compile(rf"(?i)cash|{CURRENCIES}")

_OFF_A_DOLLAR = 0.005
"""How far the share of a money-market fund may float."""
_ROUNDED_CASH = 0.001
"""A row without a symbol that is further from 1 is bought at a discount, unless it says that it is cash."""
_OFF_PAR = 0.05
_DEAREST_CURRENCY = 3.0
_OFF_THE_SCALE = 0.05
_CHEAPEST_QUOTE = 50
"""A bond is quoted in percent of its face value, and seldom under this."""
_DEAREST_BOND = 1.6
"""A bond is counted by its face value, so one of its shares is worth about 1."""


@dataclass(frozen=True, kw_only=True)
class KnownSymbols:
    """What a run's other files and its settings say of symbols, in their canonical spelling."""

    stocks: Collection[str] = ()
    cash: Collection[str] = ()
    futures: Collection[str] = ()

    @classmethod
    def of(cls, **symbols: Iterable[str]) -> Self:
        return cls(**{role: frozenset(map(canonical, own)) for role, own in symbols.items()})


@dataclass(kw_only=True)
class AssetRow:
    """A row, by role. An amount that it lacks is NaN."""

    symbol: str
    description: str = ""
    types: tuple[str, ...] = ()
    """What its columns say of its type or sector."""
    heading: str = ""
    shares: float = math.nan
    price: float = math.nan
    value: float = math.nan

    @property
    def label(self) -> str:
        return self.symbol or self.description

    @property
    def is_a_ticker_too(self) -> bool:
        """Whether it has a name for cash that is also a stock's, and nothing else tells which is meant."""
        is_told = self._has_price or self._is_described_as_cash or any(map(_CASH_WORD.search, self.types))
        return bool(_A_TICKER_TOO.fullmatch(self.symbol)) and not is_told

    @property
    def may_be_a_sweep(self) -> bool:
        """Whether it costs exactly 1, and nothing says that it is a company."""
        return self.price == 1 and not (self._is_equity or _COMPANY.search(self.description))

    @property
    def is_cash_by_price_alone(self) -> bool:
        """For a row of cash: whether it has no symbol, and no word in it speaks of cash."""
        words = " ".join((self.description, *self._groups))
        is_told = self._is_described_as_cash or _A_DEPOSIT.search(words) or currencies.MONEY.search(words)
        return not self.symbol and self._has_price and not (is_told or CASH.fullmatch(self.label))

    def is_scaled(self, factor: float) -> bool:
        """Whether the value is `factor` times the shares times the price."""
        value = abs(self.value)
        return abs(value - abs(self.shares) * self.price * factor) < _OFF_THE_SCALE * value

    def asset_type(self, known: KnownSymbols) -> AssetType:
        if canonical(self.symbol) in known.futures:
            return AssetType.STOCK
        if self._is_option:
            return AssetType.OPTION
        if self._is_future:
            return AssetType.FUTURE
        if self._is_cash(known):  # A bill is worth about 1 too, but it has to be sold first.
            return AssetType.BOND if self._is_debt else AssetType.CASH
        return AssetType.BOND if self._is_bond else AssetType.STOCK

    @property
    def _groups(self) -> tuple[str, ...]:
        return *self.types, self.heading

    def _is_filed_under(self, kind: re.Pattern[str], groups: tuple[str, ...]) -> bool:
        """A ticker under `Options` is a fund, unless its description or its amounts are a contract's."""
        is_unlike_shares = not (math.isnan(self.shares * self.value) or self.is_scaled(1))
        is_named = _CALL_OR_PUT.search(self.description) and not _ETF.search(self.description)
        may_be_a_fund = self.has_ticker and not (is_unlike_shares or is_named)
        return any(
            kind.fullmatch(each) and not (may_be_a_fund and _A_STRATEGY.fullmatch(each)) for each in groups
        )

    @property
    def has_ticker(self) -> bool:
        return bool(_TICKER.fullmatch(self.symbol))

    @property
    def value_per_share(self) -> float:
        """What one is worth. A statement may price cash, like a bond, at 100, so the value counts first."""
        if not abs(self.shares) > 0:
            return math.nan
        return abs(self.value / self.shares) if abs(self.value) > 0 else self.price

    @property
    def _has_price(self) -> bool:
        return not math.isnan(self.value_per_share)

    @property
    def _is_not_worth_one(self) -> bool:
        """A value that is wrong must not make a stock of cash, nor cash of a stock."""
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
        """Its value need not be 100 times its price, since the two may be of different moments."""
        if not _CALL_OR_PUT.search(self.description) or debt.A_FUND.search(self.description):
            return False
        signs = debt.A_DATE.search(self.description), _OPTIONS.fullmatch(self.heading)
        return all(signs) if self.has_ticker else any(signs)

    @property
    def _is_future(self) -> bool:
        """Only a statement or a fund's file has amounts. A list that was typed may mean its futures."""
        if CASH.fullmatch(self.label):
            return False
        if _A_FUTURE.search(f"{self.symbol} {self.description}") or _A_CONTRACT.fullmatch(self.symbol):
            return not (math.isnan(self.shares) and math.isnan(self.value))
        return self._is_filed_under(_FUTURES, self._groups) and not math.isnan(self.value)

    @property
    def _is_bond(self) -> bool:
        """Its price is for 100 of its shares."""
        if self.is_scaled(0.01):
            return not self.has_ticker or any(map(debt.BONDS.search, self._groups))
        is_by_the_share = self.is_scaled(1) or (math.isnan(self.value) and self.price < _CHEAPEST_QUOTE)
        # A bond that is listed, and trades in shares of 25, is a stock to a plan.
        is_like_a_share = self.has_ticker or (is_by_the_share and self.price > _DEAREST_BOND)
        is_near_par = abs(self.value_per_share - 1) < _OFF_PAR and debt.is_bond_identifier(self.symbol)
        return (is_near_par or debt.is_single_bond(self.symbol, self.description)) and not is_like_a_share

    @property
    def _is_debt(self) -> bool:
        """For a row that is worth about 1 a share: whether it is a bill, a note or a fixed deposit."""
        name = f"{self.symbol} {self.description}"
        if CASH.fullmatch(self.label) or _SWEEP_FUNDS.fullmatch(self.symbol) or debt.A_FUND.search(name):
            return False
        if debt.is_single_bond(self.symbol, self.description) or debt.KIND.search(name):
            return True
        if self._is_described_as_cash:
            return False
        if not self.symbol and self._has_price and abs(self.value_per_share - 1) > _ROUNDED_CASH:
            return self.is_cash_by_price_alone or bool(debt.BONDS.search(" ".join((name, *self._groups))))
        # Cash may stand under the heading of the bonds, but then it is worth exactly 1.
        groups = self.types if self.value_per_share == 1 else self._groups
        return any(map(debt.KIND.search, groups)) or (
            self.value_per_share != 1 and any(map(debt.BONDS.search, (name, *groups)))
        )

    @property
    def _is_foreign_cash(self) -> bool:
        """NOK is a stock too, but it is neither worth 1 nor called a krone."""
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
        """An amount with neither a ticker nor shares, and with `cash` in its name."""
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
        symbol = canonical(self.symbol)
        if self._is_not_worth_one:
            is_foreign = symbol.lower() in CURRENCIES.split("|") and self.value_per_share < _DEAREST_CURRENCY
            return is_foreign or self._is_described_as_cash
        is_a_company = _COMPANY.search(self.description) or any(map(_SECTOR.search, self.types))
        is_stock = self._is_equity or is_a_company or (symbol in known.stocks and symbol not in known.cash)
        return not (self.is_a_ticker_too and is_stock)

    def _is_cash_by_another_name(self, known: KnownSymbols) -> bool:
        symbol = canonical(self.symbol)
        if self._is_not_worth_one:
            return not self.symbol and self._is_described_as_cash
        if symbol in known.cash or (symbol in known.stocks and not self._has_price):
            return symbol in known.cash
        if _SWEEP_FUNDS.fullmatch(self.symbol):
            return True
        if self.has_ticker and not self._has_price and math.isnan(self.value):
            return False  # A typed remark, such as `cash reserve`, does not make a share worth 1.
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
