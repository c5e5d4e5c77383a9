"""The kinds of replicates, and how each reweights the sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brassvar.columns import Array, as_list
from brassvar.errors import BrassvarError, choose
from brassvar.sampling.numbers import complete_numbers
from brassvar.sampling.structure import Structure

SUPPLIED_METHODS = ("bootstrap", "jackknife", "brr", "fay", "other")


@dataclass(frozen=True)
class Jackknife:
    """Replicate (h, j) deletes PSU j and multiplies the rest of stratum h by n / (n - 1)."""


@dataclass(frozen=True)
class Bootstrap:
    """Rao and Wu's rescaling bootstrap, which draws n - 1 PSUs from each stratum."""

    count: int
    seed: int

    def draws(self, structure: Structure, replicate: int) -> Array:
        """How often each PSU is drawn. Each replicate has its own stream of random numbers."""
        random = np.random.default_rng([self.seed, replicate])
        first, size = structure.draw_ranges
        drawn = first + (random.random(len(first)) * size).astype(np.intp)
        return np.bincount(drawn, minlength=structure.n_psus)


@dataclass(frozen=True)
class Supplied:
    """Replicate weights that came with the data."""

    method: str
    weights: tuple[Array, ...]
    scales: Array  # the multiplier of each replicate's squared deviation
    df: float | None


Scheme = Jackknife | Bootstrap | Supplied


def generated(method: str, n: int | None, seed: int | None) -> Scheme:
    if choose("method", method, ("jackknife", "bootstrap")) == "jackknife":
        if n is not None or seed is not None:
            raise BrassvarError("The jackknife has one replicate per PSU. Leave out n= and seed=.")
        return Jackknife()
    n, seed = 500 if n is None else n, seed or 0
    if not isinstance(n, int | np.integer) or n < 2:
        raise BrassvarError(f"n={n!r} is not a usable number of replicates. Give 2 or more.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise BrassvarError(f"seed={seed!r} is not usable. Give a whole number, 0 or more.")
    return Bootstrap(int(n), int(seed))


def supplied(
    data: pd.DataFrame,
    weights: Array,
    columns: Sequence[str],
    method: str | None,
    scales: float | Sequence[float] | None,
    fay: float | None,
    df: float | None,
) -> Supplied:
    names = as_list(columns)
    count = len(names)
    if count < 2 or len(set(names)) < count:
        raise BrassvarError("replicate_weights= needs two or more different columns.")
    if method is None and scales is not None:
        method = "other"
    method = choose("replicate_method", method, SUPPLIED_METHODS)
    if (method == "fay") != (fay is not None) or not 0 <= (fay or 0) < 1:
        raise BrassvarError(
            "replicate_method='fay' and fay= go together. Give Fay's factor, from 0 to below 1."
        )
    if scales is None:
        if method == "other":
            raise BrassvarError("replicate_method='other' needs replicate_scales=.")
        scales = {
            "bootstrap": 1 / (count - 1),
            "jackknife": (count - 1) / count,
            "brr": 1 / count,
            "fay": 1 / (count * (1 - (fay or 0)) ** 2),
        }[method]
    given = np.asarray(scales, float)
    if given.shape not in ((), (count,)) or not (np.isfinite(given) & (given >= 0)).all():
        raise BrassvarError(
            f"replicate_scales= must be one number, or {count} of them, and none negative."
        )
    if df is not None and not df > 0:
        raise BrassvarError(f"replicate_df={df!r} is not usable. Give a positive number.")
    arrays = tuple(complete_numbers(data, n, "replicate weight", negative=True) for n in names)
    size = np.mean([array.sum() for array in arrays]) / weights.sum()
    if not 2 / 3 < size < 3 / 2:
        raise BrassvarError(
            f"The replicate weights add up to {size:.3g} times the main weight, so they are not "
            "weights on its scale. If they are factors, multiply each by the main weight first."
        )
    return Supplied(method, arrays, np.broadcast_to(given, count).copy(), df)
