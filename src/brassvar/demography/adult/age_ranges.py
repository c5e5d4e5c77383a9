"""The range of ages over which a completeness method fits best, for each domain."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from brassvar.columns import Array

# A shorter range could always be found that fits well by chance.
FEWEST_POINTS = 8


def best_range(error: Callable[..., Array], *points: Array) -> Array:
    """Domains x ages, 1 inside the run of ages whose points have the least `error`."""
    count = points[0].shape[1]
    spans = [(a, b) for a, b in combinations(range(count + 1), 2) if b - a >= FEWEST_POINTS]
    with np.errstate(all="ignore"):
        errors = np.array([error(*(values[:, a:b] for values in points)) for a, b in spans])
    first, end = np.array(spans)[np.where(np.isnan(errors), np.inf, errors).argmin(axis=0)].T
    ages = np.arange(count)
    return np.asarray((ages >= first[:, None]) & (ages < end[:, None]), float)


def line_error(x: Array, y: Array) -> Array:
    """The root mean squared residual about the line whose slope is sd(y) / sd(x)."""
    slope = y.std(axis=1, keepdims=True) / x.std(axis=1, keepdims=True)
    return np.asarray((y - slope * x).std(axis=1))


def level_error(completeness: Array) -> Array:
    return np.asarray(completeness.std(axis=1))
