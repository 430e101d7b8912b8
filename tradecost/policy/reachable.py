"""The weights that an account can actually reach while some of its symbols cannot be traded."""

import math
from collections.abc import Mapping

from tradecost.core import FrozenNumbers, Portfolio, invested


def reachable(weights: Mapping[str, float], portfolio: Portfolio) -> Mapping[str, float]:
    """Adjust target weights so that each symbol that cannot be traded today keeps its current weight.

    If the total would then pass 100%, the buys of the other symbols shrink.
    """
    if not (untradable := portfolio.untradable):
        return weights
    current = portfolio.weights
    pinned = {symbol: weight for symbol, weight in current.items() if symbol in untradable}
    free = {symbol: weight for symbol, weight in weights.items() if symbol not in untradable}
    if (excess := invested(free | pinned, portfolio.futures) - 1) > 0:
        buys = {symbol: max(0.0, weight - current.get(symbol, 0.0)) for symbol, weight in free.items()}
        share = excess / max(math.fsum(buys.values()), excess)
        free = {symbol: weight - share * buys[symbol] for symbol, weight in free.items()}
    # The weights can still sum to more than 1 here if the cash is negative or a future is held short.
    scale = 1 / max(1.0, invested(free | pinned, portfolio.futures))
    return FrozenNumbers({symbol: weight * scale for symbol, weight in (free | pinned).items()})
