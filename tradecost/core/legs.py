"""Splitting a plan's trades into the orders that a broker gets, and putting those in sequence."""

from collections.abc import Mapping
from dataclasses import dataclass

from tradecost.core.costs import Costs
from tradecost.core.portfolio import Portfolio, notional
from tradecost.core.tolerances import SHARE_TOLERANCE


@dataclass(frozen=True)
class Leg:
    """One order to a broker. A trade that turns a long position short, or a short one long, has two legs."""

    symbol: str
    shares: float
    closes: bool
    """Whether the order makes a position smaller."""
    spends: bool
    """Whether the order takes cash, as a buy of a stock or any new futures position does."""


def legs(held: float, shares: float) -> list[float]:
    """Split a trade into broker orders: one, or two if the position flips between long and short.

    For example, selling 30 shares while holding 10 gives [-10, -20].
    """
    after = held + shares
    return [-held, after] if held * after < 0 and abs(after) > SHARE_TOLERANCE else [shares]


def fee_of_trade(costs: Costs, held: float, shares: float, price: float) -> float:
    """The total fee of a trade. One that flips a position between long and short pays for two orders."""
    return sum(costs.fee(leg, price) for leg in legs(held, shares))


def legs_in_sequence(orders: Mapping[str, float], portfolio: Portfolio) -> list[Leg]:
    """Sort a plan's orders into the sequence in which they are sent.

    Orders that raise cash go first, and closing orders before opening ones. Within each group the largest
    goes first, so that the smallest buys are the ones to be cut if the cash runs out.
    """
    result = []
    for symbol, total in orders.items():
        held = portfolio.shares.get(symbol, 0.0)
        for shares in legs(held, total):
            closes = held * shares < 0
            spends = not closes if symbol in portfolio.futures else shares > 0
            result.append(Leg(symbol, shares, closes, spends))
            held += shares

    def place(leg: Leg) -> tuple[bool, bool, float, str]:
        return leg.spends, not leg.closes, -abs(leg.shares) * notional(portfolio, leg.symbol), leg.symbol

    return sorted(result, key=place)
