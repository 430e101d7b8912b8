"""Estimating a covariance matrix from a window of returns."""

import numpy as np
import pandas as pd


def shrunk_covariance(returns: pd.DataFrame) -> pd.DataFrame:
    """Ledoit and Wolf's (2004) blend of the sample covariance with a multiple of the identity."""
    centred = returns.to_numpy() - returns.to_numpy().mean(axis=0)
    days, symbols = centred.shape
    sample = centred.T @ centred / days
    target = np.trace(sample) / symbols * np.eye(symbols)
    noise = (((centred**2).sum(axis=1) ** 2).mean() - (sample**2).sum()) / days
    spread = ((sample - target) ** 2).sum()
    shrinkage = min(noise / spread, 1.0) if spread else 1.0
    return pd.DataFrame(shrinkage * target + (1 - shrinkage) * sample, returns.columns, returns.columns)
