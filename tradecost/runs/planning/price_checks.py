"""Checking that the price file and the holdings file use the same unit and currency.

A plan takes prices from both files, so pence in one and pounds in the other would size wrong orders.
"""

from collections.abc import Collection, Mapping

from tradecost.data import ReadContext, listing_currency, quoting_habit
from tradecost.errors import InputError, log
from tradecost.reports import first_few

_OTHER_UNIT = 50
"""If a symbol's prices in the holdings and price files differ by over this factor, one may be in pence.

The factor is under 100 because the price may have moved between the dates of the two files.
"""
_FAR_APART = 1.25
"""Warn if any symbol's prices in the holdings file and the price file differ by over this factor."""
_ALL_APART = 1.05
"""Suspect two currencies if the price file is above the holdings file by this factor for every symbol.

The same holds if it is below for every symbol.
"""


def check_prices_agree(
    in_holdings: Mapping[str, float],
    in_file: Mapping[str, float],
    taken: Collection[str],
    held: ReadContext,
    history: ReadContext,
) -> None:
    """Warn or raise InputError if the holdings file and the price file seem to use different units.

    The check compares the symbols that both files price. `taken` lists the symbols that only the price file
    prices. Their orders would be sized wrongly, so a mismatch is an error only if there are some.
    """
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
                f"or price {first_few(sorted(taken))} in the holdings, with 0 shares if none are held"
            )
        are_all_apart = min(ratios.values()) > _ALL_APART or max(ratios.values()) < 1 / _ALL_APART
        if factor > _OTHER_UNIT or (taken and (factor > _FAR_APART or are_all_apart)):
            source = f", but {history.path} prices {first_few(sorted(taken))}" if taken else ""
            text = "%s, so they may differ in date, unit or currency. The holdings' price is used%s."
            log.warning(text, cause, source)
    without_currency = [symbol for symbol in taken if symbol not in history.currencies]
    _warn_of_foreign_listings(without_currency, in_holdings, held, history)


def _warn_of_foreign_listings(
    taken: Collection[str], priced: Collection[str], held: ReadContext, history: ReadContext
) -> None:
    """Warn if the price file names no currency, and a suffix such as `.L` suggests a foreign one."""
    codes = {symbol: listing_currency(symbol) for symbol in taken}
    # If the holdings file names no currency, infer it from suffixes such as `.L`. No suffix means dollars.
    named = held.currency.strip("$")
    own = {named} if named else {listing_currency(each) or "USD" for each in (*priced, *codes)}
    for code in sorted(set(codes.values()) - {""}):
        symbols = first_few(sorted(symbol for symbol in codes if codes[symbol] == code))
        if habit := quoting_habit(code):
            text = "%s names no unit for %s. %s, but the prices are read in %s; a currency column settles it."
            log.warning(text, history.path, symbols, habit, code)
        if own != {code}:
            text = "%s: %s may be priced in %s, unlike the rest of the account, and nothing is converted."
            log.warning(text, history.path, symbols, code)


def _factor(ratio: float) -> float:
    return max(ratio, 1 / ratio)
