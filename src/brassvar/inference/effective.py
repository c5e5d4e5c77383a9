"""The number of independent trials that a domain's estimate is worth.

A domain's own variance is zero or noise when its deaths are few, so its design effect leans on that
of all the domains together.
"""

import numpy as np

from brassvar.columns import Array
from brassvar.inference.rows import Rows

# A domain's own design effect and the pooled one count equally at this many events.
_HALF_TRUST = 30


def variance_function(mean: Array, probability: bool) -> Array:
    """Binomial, or Poisson for a rate."""
    return mean * (1 - mean) if probability else mean


def in_range(rows: Rows, q: int) -> Array:
    """A multiplier can push q(x) just outside 0 to 1."""
    return rows.estimate[:, q].clip(0, 1 if rows.quantities[q].probability else np.inf)


def effective_size(rows: Rows, q: int, least_deff: float = 0.0) -> Array:
    """n / deff for quantity q of each domain; missing where there is no estimate or no size."""
    probability, p, variance = rows.quantities[q].probability, in_range(rows, q), rows.se[:, q] ** 2
    unit = variance_function(p, probability)
    counts_trials = np.isfinite(rows.trials[:, q]).any()
    size = rows.trials[:, q] if counts_trials else rows.n[:, q].astype(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        if not (size > 0).any():  # a published table without sample sizes
            return np.where((unit > 0) & (variance > 0), unit / variance, np.nan)
        size = np.where(np.isnan(p) | (size <= 0), np.nan, size)
        used = np.isfinite(size * variance) & (rows.df > 0) & (p == rows.estimate[:, q])
        used[len(rows.domains.keys) :] = False
        # Each domain gives an estimate of deff, weighted by its events and limited by its df.
        mean = np.sum((size * p)[used]) / np.sum(size[used])
        events = size * (min(mean, 1 - mean) if probability else mean)
        share = np.fmin(1, 10 * rows.df / events) * used
        pooled = np.nansum(share * size**2 * variance) / np.nansum(share * size * unit)
        if not 0 < pooled < np.inf:
            return size if counts_trials else size * np.nan
        information = np.fmin(events / pooled, rows.df) * (np.isfinite(variance) & (unit > 0))
        trust = information / (information + _HALF_TRUST)
        deff = pooled + np.where(trust > 0, trust * (size * variance / unit - pooled), 0)
        return np.asarray(size / np.maximum(deff, least_deff if counts_trials else 0))
