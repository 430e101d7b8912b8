"""What may be sent: Alpaca's rules for orders, and the user's caps."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from tradecost.accounting import exact_shares
from tradecost.brokers.alpaca.records import SHARE_DUST, PaperOrder, PaperPlan
from tradecost.brokers.alpaca.session import Session
from tradecost.brokers.alpaca.trading import LEAST_BUY, quantity
from tradecost.core import Portfolio, legs_in_sequence, number
from tradecost.errors import PlanError


@dataclass(frozen=True)
class Caps:
    max_order_value: float | None
    max_turnover: float | None

    def __post_init__(self) -> None:
        for name, cap in vars(self).items():
            number(cap or 0, name, least=0)

    def breach(self, plan: PaperPlan, earlier: Iterable[PaperOrder] = ()) -> str | None:
        """Why a plan must be refused. It is refused whole, since part of one is not what the sizer meant."""
        values = [(abs(order.shares) * order.plan_price, order.symbol) for order in plan.orders]
        largest, symbol = max(values)
        if self.max_order_value is not None and largest > self.max_order_value:
            cause = f"the order for {symbol} is worth {largest:,.2f}"
            return f"{cause}, over max_order_value ({self.max_order_value:g})"
        traded = sum(abs(order.filled) * order.fill_price for order in earlier) + sum(v for v, _ in values)
        if self.max_turnover is not None and (turnover := traded / 2 / plan.value) > self.max_turnover:
            cause = f"the turnover is {turnover:.3f}"
            return f"{cause}, over max_turnover ({self.max_turnover:g})"
        return None


def sendable(orders: Mapping[str, float], session: Session, may_short: Collection[str]) -> list[PaperOrder]:
    """The orders under Alpaca's rules, in sequence. A strategy may have placed some without the sizer."""
    orders = {symbol: shares for symbol, shares in orders.items() if symbol not in session.frozen}
    held = {symbol: session.shares[symbol] for symbol in orders.keys() & session.shares.keys()}
    for symbol, shares in orders.items():
        # Alpaca nets a long and a short position, and would close what is not the name's.
        others = session.account_shares.get(symbol, 0.0) - held.get(symbol, 0.0)
        if abs(others) > SHARE_DUST and others * round(held.get(symbol, 0.0) + shares, 9) < 0:
            theirs = f"{exact_shares(others):f} {symbol}"
            raise PlanError(f"the plan was not sent: it would trade against {theirs} of another owner")
    result = []
    for leg in legs_in_sequence(orders, Portfolio(held, session.prices)):
        symbol, price, asset = leg.symbol, session.prices[leg.symbol], session.universe.assets[leg.symbol]
        is_short_sale = leg.shares < 0 and not leg.closes
        if is_short_sale and symbol not in may_short:
            sold, owned = exact_shares(-orders[symbol]), exact_shares(held.get(symbol, 0))
            raise PlanError(f"the plan was not sent: it sells {sold:f} {symbol}, but {owned:f} are held")
        if is_short_sale and not asset.shortable:
            raise PlanError(f"the plan was not sent: Alpaca does not lend {symbol} for short sales")
        divisible = (asset.fractionable and not is_short_sale) or leg.shares == -held.get(symbol, 0)
        size = float(quantity(leg.shares) if divisible else int(abs(leg.shares) + SHARE_DUST))
        if size and (leg.shares < 0 or leg.closes or size * price >= LEAST_BUY):
            shares = math.copysign(size, leg.shares)
            result.append(
                PaperOrder(symbol=symbol, shares=shares, plan_price=price, fractionable=asset.fractionable)
            )
    return result
