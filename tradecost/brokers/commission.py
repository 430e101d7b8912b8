"""`Costs` as a Backtrader commission scheme."""

import backtrader as bt

from tradecost.accounting import DAYS_A_YEAR
from tradecost.core import Costs, instance
from tradecost.errors import InputError


class CostsCommission(bt.CommInfoBase):
    """A commission scheme that makes Backtrader's own broker charge `costs`.

    That broker charges each partial fill as if it were a whole order, unlike `SimulatedBroker`.

    Args:
        costs: The fees. If they are `external`, nothing is taken from the account's cash.

    Raises:
        InputError: `costs` is not a `Costs`, or has different fees by symbol.
    """

    params = (("stocklike", True), ("percabs", True), ("commtype", bt.CommInfoBase.COMM_PERC))

    def __init__(self, costs: Costs) -> None:
        super().__init__()
        self.costs = instance(costs, Costs, "costs")
        if costs.by_symbol:
            raise InputError("a scheme cannot tell symbols apart: add one for each, from costs.of(symbol)")
        self.p.interest = costs.borrow_rate
        self._creditrate = costs.borrow_rate / DAYS_A_YEAR

    def _getcommission(self, size: float, price: float, pseudoexec: bool) -> float:
        return 0.0 if self.costs.external else self.costs.fee(size, price)
