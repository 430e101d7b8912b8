"""Whether the sizer plans with the fees that the broker will charge."""

from collections.abc import Collection

from tradecost.brokers import Broker, fee_of, first_difference
from tradecost.core import FREE, RETAIL_COSTS, Costs


def fee_warning(given: Costs | None, broker: Broker, symbols: Collection[str]) -> str | None:
    """A warning if the fees that the sizer plans with differ from the broker's, and otherwise None.

    A broker without a commission never causes a warning.

    Args:
        given: The sizer's `costs` parameter, or None if it has none.
        broker: The broker whose commission is charged.
        symbols: The symbols whose fees are compared.
    """
    theirs = broker.costs
    if theirs is RETAIL_COSTS or given == theirs or (given and given.external and theirs == FREE):
        return None
    planned = given or theirs
    special = {s for s in symbols if planned.of(s) is not planned or theirs.of(s) is not theirs}
    ordinary = [symbol for symbol in symbols if symbol not in special][:1]
    for symbol in [*ordinary, *filter(special.__contains__, symbols)]:
        if difference := first_difference(fee_of(broker, symbol), planned.of(symbol).fee):
            if given:
                return (
                    f"The sizer's costs differ from the broker's commission: for {symbol}, {difference}. "
                    "Leave out the sizer's costs to plan with the broker's."
                )
            return (
                f"Costs cannot express the broker's commission: for {symbol}, {difference}. "
                f"The sizer plans with {planned.of(symbol)} unless you give it costs."
            )
    if planned.external != theirs.external:
        return "The sizer's costs differ from the broker's commission: only one of the two is external."
    return None
