"""Two probabilities with effective sample sizes: a test, and the limits that agree with it.

The statistic is the smaller of Pearson's and the likelihood ratio. With few deaths, Pearson's is
too large for an excess of them and the likelihood ratio for a lack.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from brassvar.columns import Array

_HALVINGS = 32


@dataclass(frozen=True)
class TwoProportions:
    p: Array  # 2 x pairs
    n: Array
    correlation: Array

    def p_value(self, df: Array) -> Array:
        common = (self.n * self.p).sum(axis=0) / self.n.sum(axis=0)
        return np.asarray(2 * special.stdtr(df, -np.sqrt(self._statistic(common))))

    def at_limit(self, t: Array, side: int, ratio: bool) -> Array:
        """The pair at the lower (side -1) or upper limit of their difference or ratio."""
        low, high = np.full(self.p.shape[1:], -15.0), np.full(self.p.shape[1:], 30.0)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            inside = self._statistic(self._likeliest(side * np.exp(middle), ratio)) < t**2
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return np.where(
            np.isnan(t + self.n + self.p), np.nan, self._likeliest(side * np.exp(low), ratio)
        )

    def _likeliest(self, pull: Array, ratio: bool) -> Array:
        """The most likely pair at some difference or ratio; `pull` is its Lagrange multiplier."""
        shift = np.stack([-pull, pull]) / self.n
        with np.errstate(divide="ignore", invalid="ignore"):
            if ratio:
                return np.where(shift >= self.p, 0, (self.p - shift) / (1 - shift))
            root = np.sqrt((1 + shift) ** 2 - 4 * shift * self.p)
            stable = np.where(
                shift > -1, 2 * self.p / (1 + shift + root), (1 + shift - root) / (2 * shift)
            )
            return np.asarray(stable.clip(0, 1))

    def _statistic(self, expected: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            pearson = np.where(
                self.p == expected, 0, (self.p - expected) ** 2 / (expected * (1 - expected))
            )
        deviance = 2 * (
            special.rel_entr(self.p, expected) + special.rel_entr(1 - self.p, 1 - expected)
        )
        smaller = np.minimum(*((self.n * terms).sum(axis=0) for terms in (pearson, deviance)))
        overlap = 2 * self.correlation * np.sqrt(self.n.prod(axis=0)) / self.n.sum(axis=0)
        return np.asarray(np.maximum(smaller, 0) / (1 - overlap))
