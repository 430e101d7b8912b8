"""Turning wanted trades into orders that follow the venue's rules on size, fractions and short sales."""

import math
from collections.abc import Collection, Mapping

from tradecost.accounting import exact_shares
from tradecost.brokers.live.records import SHARE_DUST, PaperOrder
from tradecost.brokers.live.snapshot import AccountSnapshot
from tradecost.core import Portfolio, legs_in_sequence
from tradecost.errors import PlanError


def sendable(
    orders: Mapping[str, float], snapshot: AccountSnapshot, may_short: Collection[str]
) -> list[PaperOrder]:
    """Round signed `orders` to what the venue accepts, drop frozen symbols, and put sales before buys.

    These checks also cover orders that a strategy placed itself, which the sizer has never seen.

    Raises:
        PlanError: An order would go short outside `may_short`, or in a stock that the venue does not lend, or
            would offset another owner's position.
    """
    orders = {symbol: shares for symbol, shares in orders.items() if symbol not in snapshot.frozen}
    held = {symbol: snapshot.shares[symbol] for symbol in orders.keys() & snapshot.shares.keys()}
    for symbol, shares in orders.items():
        # An account has one net position a symbol, so going short would sell another owner's long shares.
        others = snapshot.account_shares.get(symbol, 0.0) - held.get(symbol, 0.0)
        if abs(others) > SHARE_DUST and others * round(held.get(symbol, 0.0) + shares, 9) < 0:
            theirs = f"{exact_shares(others):f} {symbol}"
            raise PlanError(f"the plan was not sent: it would trade against {theirs} of another owner")
    result, rules = [], snapshot.reference.rules
    for leg in legs_in_sequence(orders, Portfolio(held, snapshot.prices)):
        symbol, price, asset = leg.symbol, snapshot.prices[leg.symbol], snapshot.reference.assets[leg.symbol]
        is_short_sale = leg.shares < 0 and not leg.closes
        if is_short_sale and symbol not in may_short:
            sold, owned = exact_shares(-orders[symbol]), exact_shares(held.get(symbol, 0))
            raise PlanError(f"the plan was not sent: it sells {sold:f} {symbol}, but {owned:f} are held")
        if is_short_sale and not asset.shortable:
            venue = snapshot.reference.venue_name
            raise PlanError(f"the plan was not sent: {venue} does not lend {symbol} for short sales")
        divisible = (asset.fractionable and not is_short_sale) or leg.shares == -held.get(symbol, 0)
        size = float(rules.quantity(leg.shares) if divisible else int(abs(leg.shares) + SHARE_DUST))
        if size and (leg.shares < 0 or leg.closes or size * price >= rules.least_buy):
            shares = math.copysign(size, leg.shares)
            result.append(
                PaperOrder(symbol=symbol, shares=shares, plan_price=price, fractionable=asset.fractionable)
            )
    return result
