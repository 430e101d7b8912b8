"""What may be sent: Alpaca's rules for orders, and the user's caps."""

from collections.abc import Mapping
from dataclasses import dataclass

from tradecost.brokers.alpaca.records import PaperOrder, PaperPlan
from tradecost.brokers.alpaca.session import Session
from tradecost.brokers.alpaca.trading import LEAST_BUY, quantity
from tradecost.errors import PlanError
from tradecost.optim.values import number
from tradecost.sizers.desk import sending_order


@dataclass(frozen=True)
class Caps:
    max_order_value: float | None
    max_turnover: float | None

    def __post_init__(self) -> None:
        for name, cap in vars(self).items():
            number(cap or 0, name, least=0)

    def breach(self, plan: PaperPlan) -> str | None:
        """Why a plan must be refused. It is refused whole, since part of one is not what the sizer meant."""
        values = [(abs(order.shares) * order.plan_price, order.symbol) for order in plan.orders]
        largest, symbol = max(values)
        if self.max_order_value is not None and largest > self.max_order_value:
            cause = f"the order for {symbol} is worth {largest:,.2f}"
            return f"{cause}, over max_order_value ({self.max_order_value:g})"
        turnover = sum(value for value, _ in values) / 2 / plan.value
        if self.max_turnover is not None and turnover > self.max_turnover:
            cause = f"the turnover is {turnover:.3f}"
            return f"{cause}, over max_turnover ({self.max_turnover:g})"
        return None


def sendable(orders: Mapping[str, float], session: Session) -> list[PaperOrder]:
    """The orders under Alpaca's rules, sells first. A strategy may have placed some without the sizer."""
    result = []
    for symbol, wanted in orders.items():
        if symbol in session.problems:
            raise session.problems[symbol]
        price, fractionable = session.prices[symbol], session.assets[symbol].fractionable
        held = session.positions[symbol].shares if symbol in session.positions else 0.0
        if -wanted > max(held, 0.0):
            raise PlanError(f"the plan was not sent: it sells {-wanted:g} {symbol}, but {held:g} are held")
        size = float(quantity(wanted) if fractionable or wanted == -held else int(abs(wanted)))
        if size and (wanted < 0 or size * price >= LEAST_BUY):
            shares = size if wanted > 0 else -size
            result.append(
                PaperOrder(symbol=symbol, shares=shares, plan_price=price, fractionable=fractionable)
            )
    return sorted(result, key=lambda order: sending_order(order.symbol, order.shares, order.plan_price))
