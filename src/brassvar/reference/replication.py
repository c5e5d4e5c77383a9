"""Replication: the covariance is the sum of s_r (estimate_r - estimate)(estimate_r - estimate)'.

Each generator gives the multiplier s_r and the weights of every replicate.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def jackknife(records: pd.DataFrame, strata: pd.DataFrame) -> Iterator[tuple[float, NDArray]]:
    """Delete one PSU, and multiply the rest of its stratum by n / (n - 1)."""
    stratum, psu, weight = (records[name].to_numpy() for name in ("stratum", "psu", "weight"))
    for h, n, f in strata.query("n > 1 and f < 1")[["n", "f"]].itertuples():
        for j in np.unique(psu[stratum == h]):
            factor = np.where(psu == j, 0, np.where(stratum == h, n / (n - 1), 1))
            yield (1 - f) * (n - 1) / n, weight * factor


def bootstrap(records: pd.DataFrame, count: int, seed: int) -> Iterator[tuple[float, NDArray]]:
    """Rao and Wu: a PSU drawn m times in n - 1 draws gets 1 + sqrt(1 - f) (m n / (n - 1) - 1)."""
    psu, n, f, weight = (records[name].to_numpy() for name in ("psu", "n", "f", "weight"))
    strata = records.groupby("stratum").agg(first=("psu", "min"), n=("n", "first"))
    first, size = strata.loc[strata.index.repeat(strata["n"] - 1)].to_numpy().T
    for replicate in range(count):
        uniform = np.random.default_rng([seed, replicate]).random(len(first))
        m = np.bincount(first + (uniform * size).astype(int), minlength=psu.max() + 1)[psu]
        factor = 1 + np.sqrt(1 - f) * (m * n / np.maximum(n - 1, 1) - 1)
        yield 1 / (count - 1), weight * np.where(n > 1, factor, 1)


def refilled(replicate: NDArray, d: NDArray, x: NDArray) -> NDArray:
    """A calibration cell that a replicate empties keeps its full-sample weights d."""
    empty = np.abs(replicate) @ np.abs(x) == 0
    return np.where((x[:, empty] != 0).any(axis=1), d, replicate)


def replicate_deviations(scales: NDArray, estimates: NDArray, estimate: NDArray) -> NDArray:
    """u_r = sqrt(s_r) (estimate_r - estimate), and 0 where a replicate is undefined."""
    return np.sqrt(scales)[:, None] * np.nan_to_num(estimates - estimate)
