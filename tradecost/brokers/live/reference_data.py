"""The assets and daily bars of a run's symbols. They are slow to fetch, so all its plans share one copy."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import pandas as pd

from tradecost.brokers.live.account import PaperAccount
from tradecost.brokers.live.sleeves import Owners
from tradecost.brokers.live.venue import Asset, Position, VenueRules


@dataclass(frozen=True, kw_only=True)
class ReferenceData:
    """What a run knows of the venue and its symbols that does not change within a trading session."""

    venue_name: str
    rules: VenueRules
    others_to_sell: frozenset[str]
    """The stock positions outside the configuration's symbols that `sell_others` tells the run to sell."""
    assets: Mapping[str, Asset]
    """The configuration's symbols, its holdings and `others_to_sell`, as far as the venue knows them."""
    bars: Mapping[str, pd.DataFrame]
    """The daily bars of completed sessions, by symbol."""
    gaps: Mapping[str, str]
    """The symbols whose daily bars are missing or stale, with the reason. A strategy would misjudge them."""


def read_reference_data(
    account: PaperAccount, positions: Mapping[str, Position], today: date, *, history: int, sell_others: bool
) -> ReferenceData:
    """Fetch the assets of the configuration's symbols, and their last `history` bars before `today`."""
    own = Owners.of(account).own
    stocks = {symbol for symbol, held in positions.items() if held.is_stock and held.shares > 0}
    others = frozenset(stocks - set(own.configuration.symbols) if sell_others and not own.has_sleeve else ())
    assets = account.venue.assets(own.symbols | others)
    bars, gaps = _history(account, assets.keys() & own.configuration.symbols, today, history)
    return ReferenceData(
        venue_name=account.venue.name,
        rules=account.venue.rules,
        others_to_sell=others,
        assets=assets,
        bars=bars,
        gaps=gaps,
    )


def _history(
    account: PaperAccount, symbols: Collection[str], today: date, count: int
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    if not count:
        return {}, {}
    bars = account.venue.daily_bars(symbols, today - timedelta(days=int(count * 1.5) + 15), before=today)
    recent = account.venue.calendar(today - timedelta(days=14), today - timedelta(days=1))
    # A symbol's bars count as stale only if they lack both of the last two sessions, as in a backtest.
    due = min((hours.open.date() for hours in recent[-2:]), default=date.min)
    gaps = {}
    for symbol in symbols:
        if symbol not in bars:
            gaps[symbol] = f"{symbol} has no daily bars"
        elif (last := bars[symbol].index[-1].date()) < due:
            gaps[symbol] = f"the daily bars of {symbol} are stale: they end on {last}"
    return {symbol: frame.tail(count) for symbol, frame in bars.items()}, gaps
