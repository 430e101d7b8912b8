"""The account, its weights and its prices, from files that must agree on what each symbol is."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd

from tradecost import data
from tradecost.core import Portfolio, Spellings, canonical, checked_weights
from tradecost.data import Known, Nature, Reading
from tradecost.errors import InputError, log
from tradecost.runs.assembly.parts import check_symbols
from tradecost.runs.planning.price_checks import check_prices_agree
from tradecost.runs.settings import Settings
from tradecost.strategies import WeightTable


@dataclass(frozen=True)
class StatedAccount:
    portfolio: Portfolio
    weights: Mapping[str, float]
    close: pd.DataFrame
    """It ends with the prices to plan at."""
    readings: tuple[Reading, Reading]
    """Of the holdings and of the target."""


def read_account(settings: Settings, today: date) -> StatedAccount:
    if settings.holdings is None or settings.target is None:
        missing = "holdings" if settings.holdings is None else "target"
        raise InputError(f"{missing} is missing: name a file with --{missing}")
    if not isinstance(settings.target, Path):
        raise InputError("plan reads its target from a file: name one with --target")
    options, known = settings.file_options, Known.of(futures=settings.futures)
    holdings = data.holdings_of(held := Reading(settings.holdings, options, known))
    history, quoted = (
        _read_history(Reading(settings.prices, options), held) if settings.prices else (None, None)
    )
    priced = history.symbols if history else []
    cash = {canonical(each.label) for each in held.as_cash} - set(map(canonical, holdings.shares))
    known = Known.of(stocks=[*holdings.shares, *priced], cash=cash, futures=settings.futures)
    target = _weights_on(today, wanted := Reading(settings.target, options, known))
    # One symbol in two spellings would be sold and bought.
    spellings = Spellings(holdings.shares)
    weights = {spellings.respell(symbol): weight for symbol, weight in target.items()}
    if len(weights) < len(target):
        raise InputError(f"{settings.target} has one symbol in two spellings")
    _check_nothing_is_in_doubt(holdings, weights, held, wanted, priced)

    symbols = {*holdings.shares, *weights}
    close, traded, volumes = _by_own_names(history, symbols, today)
    needed = {symbol for amounts in (holdings.shares, weights) for symbol in amounts if amounts[symbol]}
    prices = {s: price for s, price in holdings.prices.items() if s in needed and (price or s not in traded)}
    latest = _latest_prices(traded, settings.prices, needed - prices.keys(), today)
    if quoted:
        last = dict(zip(traded.columns, traded.ffill().iloc[-1].tolist(), strict=True))
        check_prices_agree(holdings.prices, last, latest, held, quoted)
    prices |= latest
    for symbol in _leave_out_dead_stocks({s for s in needed if not weights.get(s)}, prices, held):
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
    return StatedAccount(
        portfolio, checked_weights(weights, portfolio.futures, symbols), close, (held, wanted)
    )


def _leave_out_dead_stocks(unwanted: set[str], prices: Mapping[str, float], held: Reading) -> list[str]:
    """They cannot be sold, and must not stop the plan."""
    whys = dict.fromkeys(held.unpriced - prices.keys(), "its broker gives no price")
    whys |= {symbol: "priced at 0" for symbol, price in prices.items() if not price}
    for symbol in (dead := sorted(unwanted.intersection(whys))):
        held.leave_out(0, symbol, whys[symbol])
        log.warning("%s: left out %s.", held.path, held.left_out[-1])
    return dead


def _check_nothing_is_in_doubt(
    holdings: data.Holdings,
    weights: Mapping[str, float],
    held: Reading,
    wanted: Reading,
    priced: Collection[str],
) -> None:
    """In each of these cases the plan might buy what the account already has, or sell what it should keep."""
    new = {
        canonical(symbol) for symbol, weight in weights.items() if weight and symbol not in holdings.shares
    }
    for skip in held.left_out:
        if canonical(skip.label) in new and skip.why != Nature.OPTION:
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
    """What it may be a decorated form of, as `KO.MX`, `$KO` and `KO.` are of `KO`. A share class is not."""
    words = re.findall(r"[A-Z0-9]+", name := symbol.upper())
    if len(words) == 2 and words[1] in ("A", "B", "C"):
        return []
    return [word for word in words if re.search(rf"^\W*{word}\b(?! \w+ )|[(:]{word}\b", name)]


def _read_history(reading: Reading, held: Reading) -> tuple[data.Prices, Reading]:
    try:
        prices = data.prices_of(reading)
    except data.TooLargeError:
        raise
    except InputError as error:
        # A plan needs only the latest price, so an old event that is in doubt must not stop it.
        prices = data.prices_of(reading := Reading(reading.path, reading.options), events=False)
        log.warning("%s. The plan uses the adjusted closes.", str(error).rstrip("."))
    if not reading.has_currency_of(held):
        currencies = f"{held.path} is in {held.currency} and {reading.path} in {reading.currency}"
        raise InputError(f"{currencies}, and an account has one currency")
    return prices, reading


def _by_own_names(
    history: data.Prices | None, symbols: set[str], today: date
) -> tuple[pd.DataFrame, pd.DataFrame, "pd.Series[float]"]:
    """The adjusted closes, the traded ones and the recent volumes, spelt as in `symbols`."""
    if history is None:
        return (empty := pd.DataFrame(index=pd.DatetimeIndex([today]))), empty, pd.Series()
    spellings = Spellings(symbols)
    names = {symbol: spellings.respell(symbol) for symbol in history.symbols}
    renamed = {old: new for old, new in names.items() if new not in names}
    traded = history.close if history.traded is None else history.traded.combine_first(history.close)
    volumes = pd.Series()
    if history.volume is not None:
        # The volume is in adjusted shares, and the orders are in today's real ones.
        real = history.volume.tail(data.VOLUME_BARS).mean() * (history.close / traded).ffill().iloc[-1]
        volumes = real.rename(renamed).dropna()
    return history.close.rename(columns=renamed), traded.rename(columns=renamed), volumes


def _weights_on(today: date, reading: Reading) -> Mapping[str, float]:
    target = data.target_of(reading)
    if not isinstance(target, pd.DataFrame):
        return target
    if (weights := WeightTable(target, set(target.columns)).on(today)) is None:
        raise InputError(f"{reading.path} has no weights dated {today} or earlier")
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
    """The last row's prices. An older price would size a wrong order."""
    latest = close.iloc[-1][sorted(symbols & set(close.columns))]
    if latest.hasnans:
        symbol = latest.index[latest.isna()][0]
        raise InputError(f"{path}: {symbol} has no price on {close.index[-1]:%Y-%m-%d}")
    if len(latest) and (today - (day := close.index[-1].date())).days > data.LONGEST_GAP:
        log.warning("The prices in %s are old: they are from %s.", path, day)
    return dict(zip(latest.index, latest.tolist(), strict=True))
