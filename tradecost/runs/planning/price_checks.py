"""Whether a price file has the unit and the currency of the holdings. A plan mixes their prices."""

from collections.abc import Collection, Mapping

from tradecost.data import Reading, listing_currency, quoting_habit
from tradecost.errors import InputError, log

_OTHER_UNIT = 50
"""Pence are 100 times pounds, less what the price has moved between the two files."""
_FAR_APART = 1.25
_ALL_APART = 1.05
"""An exchange rate moves every price the same way."""
_MOST_NAMED = 5


def check_prices_agree(
    in_holdings: Mapping[str, float],
    in_file: Mapping[str, float],
    taken: Collection[str],
    held: Reading,
    history: Reading,
) -> None:
    """`taken` are the symbols that only the price file prices. Those that both files price show its unit."""
    ratios = {s: in_file[s] / price for s, price in in_holdings.items() if price > 0 < in_file.get(s, 0)}
    if ratios:
        symbol = max(ratios, key=lambda each: _factor(ratios[each]))
        factor = _factor(ratios[symbol])
        cause = (
            f"{symbol} costs {in_holdings[symbol]:g} in {held.path} and {in_file[symbol]:g} in {history.path}"
        )
        if taken and factor > _OTHER_UNIT:
            raise InputError(
                f"{cause}, so one may be in pence and the other in pounds. Give both files one unit, "
                f"or price {_listed(taken)} in the holdings, with 0 shares if none are held"
            )
        are_all_apart = min(ratios.values()) > _ALL_APART or max(ratios.values()) < 1 / _ALL_APART
        if factor > _OTHER_UNIT or (taken and (factor > _FAR_APART or are_all_apart)):
            source = f", but {history.path} prices {_listed(taken)}" if taken else ""
            log.warning(
                "%s, so they may differ in date, unit or currency. The first counts%s.", cause, source
            )
    _warn_of_markets([each for each in taken if each not in history.currencies], in_holdings, held, history)


def _warn_of_markets(
    taken: Collection[str], priced: Collection[str], held: Reading, history: Reading
) -> None:
    """Where a price file names no currency, a symbol's suffix may suggest one."""
    codes = {symbol: listing_currency(symbol) for symbol in taken}
    # A ticker without a suffix counts as American.
    named = held.currency.strip("$")
    own = {named} if named else {listing_currency(each) or "USD" for each in (*priced, *codes)}
    for code in sorted(set(codes.values()) - {""}):
        symbols = _listed([symbol for symbol in codes if codes[symbol] == code])
        if habit := quoting_habit(code):
            text = "%s names no unit for %s. %s, but the prices are read in %s; a currency column settles it."
            log.warning(text, history.path, symbols, habit, code)
        if own != {code}:
            text = "%s: %s may be priced in %s, unlike the rest of the account, and nothing is converted."
            log.warning(text, history.path, symbols, code)


def _factor(ratio: float) -> float:
    return max(ratio, 1 / ratio)


def _listed(symbols: Collection[str]) -> str:
    more = f" and {len(symbols) - _MOST_NAMED} more" if len(symbols) > _MOST_NAMED else ""
    return ", ".join(sorted(symbols)[:_MOST_NAMED]) + more
