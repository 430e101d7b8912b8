"""How far each symbol may be bought or sold."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from tradecost.core import Floats, Portfolio
from tradecost.errors import InputError
from tradecost.optim.constraints import VolumeCap
from tradecost.optim.constraints.base import Constraint, OrderLimit, Position
from tradecost.optim.constraints.exposure import may_short
from tradecost.optim.rebalancing.problem.trading_units import LOT_DUST, TradingUnits


def check_shorts(
    portfolio: Portfolio, weights: Mapping[str, float], constraints: Iterable[Constraint]
) -> None:
    """Raise `InputError` if a weight or a holding is negative, but no constraint allows short positions."""
    facts = (weights, "the weight of {} is {:g}"), (portfolio.shares, "{} is held short ({:g} shares)")
    for amounts, text in facts:
        for symbol in sorted(symbol for symbol, amount in amounts.items() if amount < 0):
            if not may_short(constraints, future=symbol in portfolio.futures):
                fact = text.format(symbol, amounts[symbol])
                raise InputError(
                    f"{fact}, but short positions are off; allow them with the Shorts constraint"
                )


def needed_positions(
    portfolio: Portfolio, weights: Mapping[str, float], constraints: Sequence[Constraint]
) -> frozenset[Position]:
    """Find positions outside the target weights that the account may have to open to meet a constraint."""
    has_cap = any(isinstance(rule, VolumeCap) for rule in constraints)
    tradable = portfolio.prices.keys() - portfolio.untradable
    tradable &= portfolio.volumes.keys() if has_cap else tradable
    unweighted = {symbol for symbol in tradable if not weights.get(symbol)}

    def may_be_added(symbol: str, side: str) -> bool:
        if symbol not in tradable:
            return False
        if side == "long":
            return weights.get(symbol, 0) <= 0
        return weights.get(symbol, 0) >= 0 and may_short(constraints, future=symbol in portfolio.futures)

    needed = (position for rule in constraints for position in rule._needed_positions(unweighted))
    return frozenset((symbol, side) for symbol, side in needed if may_be_added(symbol, side))


def order_range(
    portfolio: Portfolio,
    symbols: list[str],
    weights: Floats,
    units: TradingUnits,
    constraints: Iterable[Constraint],
    needed: Collection[Position],
) -> tuple[Floats, Floats]:
    """The lowest and the highest signed order that each symbol may get, in shares.

    A position may be opened only on the side that its weight asks for, or if it is `needed`. It can flip
    between long and short only if one order can close it exactly.
    """
    held, crossable = units.held, units.closable
    long, short = (weights > 0) | ((weights == 0) & (held > 0)), weights < 0
    if needed:
        long |= [(symbol, "long") in needed for symbol in symbols]
        short |= [(symbol, "short") in needed for symbol in symbols]
    sell = np.where(short & (crossable | (held <= 0)), np.inf, np.maximum(held, 0))
    buy = np.where(long & (crossable | (held >= 0)), np.inf, np.maximum(-held, 0))
    rules = [rule for rule in constraints if isinstance(rule, OrderLimit)]
    for at, symbol in enumerate(symbols if rules or portfolio.untradable else ()):
        is_stuck = symbol in portfolio.untradable
        limits = [(0.0, 0.0)] if is_stuck else [rule.shares(symbol, portfolio) for rule in rules]
        sell[at], buy[at] = np.min([(sell[at], buy[at]), *limits], axis=0)
    sell, buy = (np.where(units.whole, np.floor(most + LOT_DUST), most) for most in (sell, buy))
    return -sell, buy
