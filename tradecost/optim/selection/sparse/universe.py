"""The checked alphas, covariance and weights of one call to `select_sparse`, as arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tradecost.core import LONG_ONLY_DUST, BySymbol, Floats, Spellings, by_symbol, stated_weights
from tradecost.errors import InputError, prefixed

# The benchmark's weights may miss a total of 1 by this much, since files round them.
_BENCHMARK_ROUNDING = 1e-4
# The rounding error that is tolerated in a covariance matrix, as a fraction of its largest variance.
_COVARIANCE_ROUNDING = 1e-6


@dataclass(frozen=True, kw_only=True)
class Universe:
    """The stocks that `select_sparse` may choose from. The arrays follow the sorted `symbols`."""

    symbols: list[str]
    alpha: Floats
    covariance: Floats
    benchmark: Floats
    current: Floats
    dropped: Mapping[str, float]
    """The current weights of stocks that have left the universe. They are sold in any case."""

    @classmethod
    def of(
        cls, alpha: BySymbol, covariance: Any, benchmark: BySymbol | None, current: BySymbol | None
    ) -> Self:
        """Validate the arguments of `select_sparse`. Raises `InputError` if they are invalid."""
        scores = by_symbol(alpha, "alpha")
        if not (symbols := sorted(scores)):
            raise InputError("alpha has no symbols")
        index = _long_weights(benchmark, "benchmark", symbols)
        held = _long_weights(current, "current", symbols)
        if unknown := sorted(index.keys() - scores.keys()):
            raise InputError(f"the labels do not match: {unknown[0]} is in the benchmark, but has no alpha")
        total = sum(index.values())
        if benchmark is not None and abs(total - 1) > _BENCHMARK_ROUNDING:
            raise InputError(f"the benchmark weights sum to {total:g}, and not to 1")

        def column(values: Mapping[str, float]) -> Floats:
            return np.array([values.get(symbol, 0.0) for symbol in symbols])

        return cls(
            symbols=symbols,
            alpha=column(scores),
            covariance=checked_covariance(covariance, symbols),
            benchmark=column(index),
            current=column(held),
            dropped={symbol: held[symbol] for symbol in sorted(held.keys() - scores.keys())},
        )

    @cached_property
    def benchmark_risk(self) -> Floats:
        """Each symbol's covariance with the benchmark."""
        return self.covariance @ self.benchmark


def checked_covariance(covariance: Any, symbols: list[str]) -> Floats:
    """The covariance as an array in the order of `symbols`. Raises `InputError` if it is invalid."""
    if not isinstance(covariance, pd.DataFrame):
        kind = type(covariance).__name__
        raise InputError(f"covariance must be a DataFrame labelled by symbol, not {kind}")
    spelt = Spellings(symbols).respell
    covariance = covariance.rename(index=spelt, columns=spelt)
    for name, labels in (("row", covariance.index), ("column", covariance.columns)):
        if labels.has_duplicates:
            raise InputError(f"{labels[labels.duplicated()][0]} has more than one {name} of the covariance")
        if odd := sorted(set(labels) ^ set(symbols), key=str):
            raise InputError(
                f"the labels do not match: {odd[0]} must have both an alpha and a covariance {name}"
            )
    try:
        matrix = np.ascontiguousarray(covariance.loc[symbols, symbols].to_numpy(dtype=float))
    except (TypeError, ValueError):
        raise InputError("the covariance must hold only numbers") from None
    if not (finite := np.isfinite(matrix)).all():
        worst = symbols[int((~finite).sum(axis=0).argmax())]
        raise InputError(f"the covariance of {worst} is NaN or infinite")
    size = float(abs(matrix.diagonal()).max()) or 1.0
    if abs(matrix - matrix.T).max() > _COVARIANCE_ROUNDING * size:
        raise InputError("the covariance is not symmetric")
    try:
        np.linalg.cholesky(matrix + _COVARIANCE_ROUNDING * size * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        least = np.linalg.eigvalsh(matrix)[0]
        raise InputError(
            f"the covariance is not positive semidefinite: it has an eigenvalue of {least:.3g}"
        ) from None
    return matrix


def _long_weights(weights: BySymbol | None, name: str, symbols: list[str]) -> dict[str, float]:
    with prefixed(f"in {name}, "):
        given = stated_weights({} if weights is None else weights, set(symbols), short_dust=LONG_ONLY_DUST)
    held = {symbol: weight for symbol, weight in given.items() if weight}
    for symbol in sorted(symbol for symbol in held if held[symbol] < 0)[:1]:
        raise InputError(f"the {name} weight of {symbol} is negative, and select_sparse is long-only")
    return held
