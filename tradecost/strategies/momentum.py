"""Relative strength momentum, as in Kurz's "Trade cost optimisation"."""

import numpy as np

from tradecost.data.market import Market
from tradecost.errors import InputError
from tradecost.optim.values import count
from tradecost.sizers.sizer import sizer_of
from tradecost.strategies.base import WeightStrategy


class Momentum(WeightStrategy):
    """Equal weights in the `top` symbols by return over `lookback` bars, averaged over `smoothing` bars."""

    params = (("lookback", 252), ("top", 5), ("smoothing", 21))

    def weights(self) -> dict[str, float] | None:
        weights, sizer = self._ranked(), sizer_of(self)
        if weights is sizer.weights is None and sizer.start and Market.of(self).quotes().date >= sizer.start:
            raise self._too_little_history(f" by the start, {sizer.start}")
        return weights

    def stop(self) -> None:
        if sizer_of(self).weights is None:
            raise self._too_little_history()

    def _ranked(self) -> dict[str, float] | None:
        lookback, top, smoothing = self._windows()
        market = Market.of(self)
        _, closes = market.closes(lookback + smoothing)
        if len(closes) < lookback + smoothing:
            return None
        returns = closes[lookback:] / closes[:smoothing]
        # NaN sorts last, and ties go to the symbol that comes first in the alphabet.
        chosen = np.zeros(returns.shape, dtype=bool)
        np.put_along_axis(chosen, np.argsort(-returns, kind="stable")[:, :top], True, axis=1)
        chosen &= ~np.isnan(returns)
        if not (counts := chosen.sum(axis=1, keepdims=True)).all():
            return None
        weights = (chosen / counts).mean(axis=0)
        return {market.symbols[index]: float(weights[index]) for index in np.flatnonzero(weights).tolist()}

    def _too_little_history(self, when: str = "") -> InputError:
        lookback, _, smoothing = self._windows()
        return InputError(
            f"too little history: momentum needs {lookback + smoothing} bars "
            f"(lookback {lookback} plus smoothing {smoothing}), and there are {len(self)}{when}"
        )

    def _windows(self) -> tuple[int, ...]:
        return tuple(count(getattr(self.p, name), name, least=1) for name in ("lookback", "top", "smoothing"))
