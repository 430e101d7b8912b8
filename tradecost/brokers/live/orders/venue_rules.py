"""What may be sent: Alpaca's rules for orders, and the user's caps."""

import math
from collections.abc import Collection, Mapping

from tradecost.accounting import exact_shares
from tradecost.brokers.live.records import SHARE_DUST, PaperOrder
from tradecost.brokers.live.snapshot import AccountSnapshot
from tradecost.core import Portfolio, legs_in_sequence
from tradecost.errors import PlanError


def sendable(
    orders: Mapping[str, float], session: AccountSnapshot, may_short: Collection[str]
) -> list[PaperOrder]:
    """The orders under Alpaca's rules, in sequence. A strategy may have placed some without the sizer."""
    orders = {symbol: shares for symbol, shares in orders.items() if symbol not in session.frozen}
    held = {symbol: session.shares[symbol] for symbol in orders.keys() & session.shares.keys()}
    for symbol, shares in orders.items():
        # Alpaca nets a long and a short position, and would close what is not the name's.
        others = session.account_shares.get(symbol, 0.0) - held.get(symbol, 0.0)
        if abs(others) > SHARE_DUST and others * round(held.get(symbol, 0.0) + shares, 9) < 0:
            theirs = f"{exact_shares(others):f} {symbol}"
            raise PlanError(f"the plan was not sent: it would trade against {theirs} of another owner")
    result, rules = [], session.reference.rules
    for leg in legs_in_sequence(orders, Portfolio(held, session.prices)):
        symbol, price, asset = leg.symbol, session.prices[leg.symbol], session.reference.assets[leg.symbol]
        is_short_sale = leg.shares < 0 and not leg.closes
        if is_short_sale and symbol not in may_short:
            sold, owned = exact_shares(-orders[symbol]), exact_shares(held.get(symbol, 0))
            raise PlanError(f"the plan was not sent: it sells {sold:f} {symbol}, but {owned:f} are held")
        if is_short_sale and not asset.shortable:
            raise PlanError(
                f"the plan was not sent: {session.reference.venue_name} does not lend {symbol} for short sales"
            )
        divisible = (asset.fractionable and not is_short_sale) or leg.shares == -held.get(symbol, 0)
        size = float(rules.quantity(leg.shares) if divisible else int(abs(leg.shares) + SHARE_DUST))
        if size and (leg.shares < 0 or leg.closes or size * price >= rules.least_buy):
            shares = math.copysign(size, leg.shares)
            result.append(
                PaperOrder(symbol=symbol, shares=shares, plan_price=price, fractionable=asset.fractionable)
            )
    return result
