"""Formatting share counts, prices and rates, for which the usual rounding would mislead."""

import math
from decimal import ROUND_DOWN

from tradecost.accounting import SHARE_DECIMALS, exact_shares

_SMALL_PRICE_DIGITS = 4


def shares_text(shares: float) -> str:
    """Format a share count, rounded toward zero so that a printed sale never exceeds the position."""
    exact = exact_shares(shares)
    cut = exact.scaleb(SHARE_DECIMALS).to_integral_value(ROUND_DOWN).scaleb(-SHARE_DECIMALS)
    return f"{(cut or exact).normalize():,f}"


def price_text(price: float) -> str:
    """Format a price to the cent. One under 1 keeps four significant digits, so 0.004 is not 0.00."""
    if not 0 < price < 1:
        return f"{price:,.2f}"
    return _trimmed(price, least=2, most=_SMALL_PRICE_DIGITS - 1 - math.floor(math.log10(price)))


def setting_percent(fraction: float, decimals: int) -> str:
    """Format a fraction as a percentage, with extra decimals if needed: 0.00025 is 0.025%, not 0.03%."""
    return f"{_trimmed(100 * fraction, least=decimals, most=6)}%"


def _trimmed(number: float, *, least: int, most: int) -> str:
    whole, _, decimals = f"{number:.{most}f}".partition(".")
    return f"{whole}.{decimals.rstrip('0').ljust(least, '0')}"
