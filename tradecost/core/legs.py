"""A plan's orders as a broker gets them: in sequence, and in two where a position crosses zero."""

from collections.abc import Mapping
from dataclasses import dataclass

from tradecost.core.costs import Costs
from tradecost.core.portfolio import Portfolio, notional
from tradecost.core.tolerances import SHARE_TOLERANCE


@dataclass(frozen=True)
class Leg:
    symbol: str
    shares: float
    closes: bool
    """Whether it makes a position smaller."""
    spends: bool
    """Whether it takes cash."""


def legs(held: float, shares: float) -> list[float]:
    """The orders that trade `shares`: one, or two if the position crosses zero."""
    after = held + shares
    return [-held, after] if held * after < 0 and abs(after) > SHARE_TOLERANCE else [shares]


def fee_of_trade(costs: Costs, held: float, shares: float, price: float) -> float:
    return sum(costs.fee(leg, price) for leg in legs(held, shares))


def legs_in_sequence(orders: Mapping[str, float], portfolio: Portfolio) -> list[Leg]:
    """What raises cash goes first, and closing before opening. Small buys, the first to be cut, go last."""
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
