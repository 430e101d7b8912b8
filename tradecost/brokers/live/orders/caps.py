"""The user's own limits on a live plan: the value of one order, and the turnover of one run."""

from collections.abc import Iterable
from dataclasses import dataclass

from tradecost.brokers.live.records import PaperOrder, PaperPlan
from tradecost.core import number


@dataclass(frozen=True)
class OrderCaps:
    """The most money in one order, and the most turnover as a fraction of the value. None means no limit."""

    max_order_value: float | None
    max_turnover: float | None

    def __post_init__(self) -> None:
        for name, cap in vars(self).items():
            number(cap or 0, name, least=0)

    def breach(self, plan: PaperPlan, earlier: Iterable[PaperOrder] = ()) -> str | None:
        """Say which cap the plan exceeds, or return None. The fills of `earlier` orders add to the turnover.

        A plan over a cap is refused whole, since a part of it is not a trade that the sizer chose.
        """
        values = [(abs(order.shares) * order.plan_price, order.symbol) for order in plan.orders]
        largest, symbol = max(values)
        if self.max_order_value is not None and largest > self.max_order_value:
            cause = f"the order for {symbol} is worth {largest:,.2f}"
            return f"{cause}, over max_order_value ({self.max_order_value:g})"
        traded = sum(abs(order.filled) * order.fill_price for order in earlier) + sum(v for v, _ in values)
        if self.max_turnover is not None and (turnover := traded / 2 / plan.value) > self.max_turnover:
            return f"the turnover is {turnover:.3f}, over max_turnover ({self.max_turnover:g})"
        return None
