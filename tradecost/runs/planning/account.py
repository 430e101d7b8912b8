"""Reading the holdings, target and price files of `plan` into one account, with their symbols matched."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from tradecost import data
from tradecost.core import Portfolio, Spellings, canonical, checked_weights
from tradecost.data import AssetType, KnownSymbols, ReadContext
from tradecost.errors import InputError, log
from tradecost.runs.assembly.parts import check_symbols
from tradecost.runs.planning.price_checks import check_prices_agree
from tradecost.runs.settings import Settings
from tradecost.strategies import WeightTable


@dataclass(frozen=True)
class StatedAccount:
    """An account and its target weights, as the user's files state them."""

    portfolio: Portfolio
    weights: Mapping[str, float]
    close: pd.DataFrame
    """The history of adjusted closes. Its last row has the prices that the plan uses."""
    readings: tuple[ReadContext, ReadContext]
    """How the holdings file and the target file were read, with the rows that were left out."""


def read_account(settings: Settings, today: date) -> StatedAccount:
    """Read the holdings, target and price files. Raises InputError for a missing price or unclear symbol."""
    if settings.holdings is None or settings.target is None:
        missing = "holdings" if settings.holdings is None else "target"
        raise InputError(f"{missing} is missing: name a file with --{missing}")
    if not isinstance(settings.target, Path):
        raise InputError("plan reads its target from a file: name one with --target")
    options, known = settings.file_options, KnownSymbols.of(futures=settings.futures)
    holdings = data.holdings_of(held := ReadContext(settings.holdings, options, known))
    history, quoted = None, None
    if settings.prices:
        history, quoted = _read_history(ReadContext(settings.prices, options), held)
    priced = history.symbols if history else []
    cash = {canonical(each.label) for each in held.as_cash} - set(map(canonical, holdings.shares))
    known = KnownSymbols.of(stocks=[*holdings.shares, *priced], cash=cash, futures=settings.futures)
    target = _weights_on(today, wanted := ReadContext(settings.target, options, known))
    # Spell the target's symbols as the holdings do, or the plan would sell BRK.B in order to buy BRK-B.
    spellings = Spellings(holdings.shares)
    weights = {spellings.respell(symbol): weight for symbol, weight in target.items()}
    if len(weights) < len(target):
        raise InputError(f"{settings.target} has one symbol in two spellings; keep one of them")
    _check_symbols_are_unambiguous(holdings, weights, held, wanted, priced)

    symbols = {*holdings.shares, *weights}
    close, traded, volumes = _respelt_history(history, symbols, today)
    needed = {symbol for amounts in (holdings.shares, weights) for symbol in amounts if amounts[symbol]}
    prices = {s: price for s, price in holdings.prices.items() if s in needed and (price or s not in traded)}
    latest = _latest_prices(traded, settings.prices, needed - prices.keys(), today)
    if quoted:
        last = dict(zip(traded.columns, traded.ffill().iloc[-1].tolist(), strict=True))
        check_prices_agree(holdings.prices, last, latest, held, quoted)
    prices |= latest
    for symbol in _leave_out_unpriced({s for s in needed if not weights.get(s)}, prices, held):
        needed.remove(symbol)
        prices.pop(symbol, None)
        del holdings.shares[symbol]
    for symbol in sorted(needed - prices.keys())[:1]:
        role = "is held but has" if holdings.shares.get(symbol) else "has a weight but"
        raise InputError(f"{symbol} {role} no price; give one in the holdings file or with --prices")
    check_symbols(settings, symbols := symbols | set(close.columns))
    portfolio = Portfolio(
        dict.fromkeys(symbols, 0.0) | holdings.shares,
        prices,
        _cash(settings, holdings),
        futures=settings.broker_params()["futures"],
        volumes=volumes,
    )
    close = close.reindex(columns=list(prices))
    close.iloc[-1] = list(prices.values())
    checked = checked_weights(weights, portfolio.futures, symbols)
    return StatedAccount(portfolio, checked, close, (held, wanted))


def _leave_out_unpriced(unwanted: set[str], prices: Mapping[str, float], held: ReadContext) -> list[str]:
    """Leave out, and return, the positions with no weight and no price, such as delisted stocks.

    They cannot be sold, and must not stop the rest of the account from being planned.
    """
    reasons = dict.fromkeys(held.unpriced - prices.keys(), "its broker gives no price")
    reasons |= {symbol: "priced at 0" for symbol, price in prices.items() if not price}
    for symbol in (unpriced := sorted(unwanted.intersection(reasons))):
        held.leave_out(0, symbol, reasons[symbol])
        log.warning("%s: left out %s.", held.path, held.left_out[-1])
    return unpriced


def _check_symbols_are_unambiguous(
    holdings: data.Holdings,
    weights: Mapping[str, float],
    held: ReadContext,
    wanted: ReadContext,
    priced: Collection[str],
) -> None:
    """Refuse files in which a held symbol and a wanted symbol may or may not be the same security.

    A wrong guess would buy what the account already has, or sell what it should keep.
    """
    new = {
        canonical(symbol) for symbol, weight in weights.items() if weight and symbol not in holdings.shares
    }
    for skip in held.left_out:
        if canonical(skip.label) in new and skip.why != AssetType.OPTION:
            raise InputError(f"{skip.label} has a weight, but its holding was left out ({skip.why})")
    spellings = Spellings(holdings.shares)
    for skip in (each for each in wanted.left_out if each.why == data.SHARED_TICKER):
        if holdings.shares.get(spellings.respell(skip.label)):
            raise InputError(
                f"{skip.label} is held, but {wanted.path} has several companies of that ticker; "
                "rename or delete the rows of those that are not meant"
            )
    for symbol in sorted(held.maybe_stocks.intersection(priced)):
        doubt = f"{held.path}: {symbol} could be cash or the stock; give it a price, which is 1 for cash"
        if any(each.label == symbol for each in wanted.as_cash):
            raise InputError(doubt)
        log.warning("%s. It is read as cash.", doubt)
    for symbol in (symbol for symbol, shares in holdings.shares.items() if shares and symbol not in weights):
        for other in sorted(new.intersection(_tickers_within(symbol))):
            raise InputError(
                f"{symbol} is held and {other} is wanted. If they are the same, spell them alike; "
                f"if not, give {symbol} a weight of 0"
            )


def _tickers_within(symbol: str) -> list[str]:
    """The tickers that a symbol may stand for: KO for `KO.MX`, `$KO` or `KO.`, but none for `BRK.B`."""
    words = re.findall(r"[A-Z0-9]+", name := symbol.upper())
    if len(words) == 2 and words[1] in ("A", "B", "C"):
        return []
    return [word for word in words if re.search(rf"^\W*{word}\b(?! \w+ )|[(:]{word}\b", name)]


def _read_history(reading: ReadContext, held: ReadContext) -> tuple[data.Prices, ReadContext]:
    try:
        prices = data.prices_of(reading)
    except data.TooLargeError:
        raise
    except InputError as error:
        # A plan needs only the latest prices, so a doubtful old split or dividend must not stop it.
        prices = data.prices_of(reading := ReadContext(reading.path, reading.options), events=False)
        log.warning("%s. The plan uses the adjusted closes.", str(error).rstrip("."))
    if not reading.has_currency_of(held):
        currencies = f"{held.path} is in {held.currency} and {reading.path} in {reading.currency}"
        raise InputError(f"{currencies}, and an account has one currency")
    return prices, reading


def _respelt_history(
    history: data.Prices | None, symbols: set[str], today: date
) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[float]"]:
    """Return the price file's adjusted closes, unadjusted closes and recent mean volumes.

    Symbols are renamed to match the holdings and the target, so BRK-B becomes BRK.B if they spell it so.
    """
    if history is None:
        return (empty := pd.DataFrame(index=pd.DatetimeIndex([today]))), empty, pd.Series()
    spellings = Spellings(symbols)
    names = {symbol: spellings.respell(symbol) for symbol in history.symbols}
    renamed = {old: new for old, new in names.items() if new not in names}
    traded = history.close if history.traded is None else history.traded.combine_first(history.close)
    volumes = pd.Series()
    if history.volume is not None:
        # The file's volume is in adjusted shares, so it is converted to the real shares that orders use.
        real = history.volume.tail(data.VOLUME_BARS).mean() * (history.close / traded).ffill().iloc[-1]
        volumes = real.rename(renamed).dropna()
    return history.close.rename(columns=renamed), traded.rename(columns=renamed), volumes


def _weights_on(today: date, reading: ReadContext) -> Mapping[str, float]:
    target = data.target_of(reading)
    if not isinstance(target, pd.DataFrame):
        return target
    if (weights := WeightTable(target, set(target.columns)).on(today)) is None:
        raise InputError(f"{reading.path} has no weights dated {today} or earlier; add some")
    return weights


def _cash(settings: Settings, holdings: data.Holdings) -> float:
    if settings.cash is None:
        return holdings.cash or 0.0
    if holdings.cash not in (None, settings.cash):
        log.warning("The cash that you gave replaces the file's %.2f.", holdings.cash)
    return settings.cash


def _latest_prices(
    close: pd.DataFrame, path: Path | None, symbols: set[str], today: date
) -> dict[str, float]:
    """Return the given symbols' prices from the last row of the price file.

    An empty cell raises InputError, because falling back on an older price would size a wrong order.
    """
    latest = close.iloc[-1][sorted(symbols & set(close.columns))]
    if latest.hasnans:
        symbol = latest.index[latest.isna()][0]
        raise InputError(f"{path}: {symbol} has no price on {close.index[-1]:%Y-%m-%d}")
    if len(latest) and (today - (day := close.index[-1].date())).days > data.LONGEST_GAP:
        log.warning("The prices in %s are old: they are from %s.", path, day)
    return dict(zip(latest.index, latest.tolist(), strict=True))
