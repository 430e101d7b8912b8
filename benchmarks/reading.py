"""Reading a clean table of 4,500 symbols and 2,900 days, beside `pandas.read_csv`.

Arguments name other styles to write it in: tabs, semicolons.
Each reader runs in a fresh process.
Its memory is how far the process's peak rises above that of its imports.
"""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tradecost.data import read_prices

SYMBOLS, DAYS, REPEATS = 4500, 2900, 3
STYLES: dict[str, dict[str, Any]] = {
    "commas": {},
    "tabs": {"sep": "\t"},
    "semicolons": {"sep": ";", "decimal": ","},
}


def write_table(path: Path, style: str) -> None:
    """Write a price table of random walks, in which a fifth of the symbols are listed late."""
    random = np.random.default_rng(0)
    close = 150 * np.exp(random.normal(0, 0.01, (DAYS, SYMBOLS)).cumsum(axis=0))
    listed = np.where(random.random(SYMBOLS) < 0.2, random.integers(DAYS // 2, size=SYMBOLS), 0)
    close[np.arange(DAYS)[:, None] < listed] = np.nan
    names = ["".join(chr(65 + at // 26**place % 26) for place in range(3)) for at in range(SYMBOLS)]
    table = pd.DataFrame(close.round(3), pd.bdate_range("2012", periods=DAYS, name="Date"), names)
    table.to_csv(path, **STYLES[style])


def measure(reader: str, path: Path, style: str) -> tuple[float, float]:
    """The seconds and the peak megabytes that reading the table takes."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    close = (
        read_prices(path).close if reader == "tradecost" else pd.read_csv(path, index_col=0, **STYLES[style])
    )
    seconds = time.perf_counter() - start
    assert close.shape == (DAYS, SYMBOLS)
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024


def compare(style: str) -> None:
    # A child process inherits its parent's peak memory, so another process writes the table.
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        pool.apply(write_table, [path := Path(folder, "prices.csv"), style])
        print(f"With {style}, the table has {path.stat().st_size / 1e6:.0f} MB.")
        runs = [
            [pool.apply(measure, [reader, path, style]) for reader in ("pandas", "tradecost")]
            for _ in range(REPEATS)
        ]
    for at, (name, unit) in enumerate((("Time", "s"), ("Memory", "MB"))):
        theirs, ours = (statistics.median(run[reader][at] for run in runs) for reader in (0, 1))
        print(f"{name}: pandas {theirs:.2f} {unit}, tradecost {ours:.2f} {unit}, {ours / theirs:.2f} times.")


if __name__ == "__main__":
    for chosen in sys.argv[1:] or list(STYLES)[:1]:
        compare(chosen)
