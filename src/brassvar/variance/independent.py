"""Totals from independent sources side by side, for formulas that use them together."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from brassvar.answers.codes import key_tuples
from brassvar.columns import Array
from brassvar.design.origin import share_a_sample
from brassvar.errors import BrassvarError, listed
from brassvar.variance.estimated_totals import Covariances, EstimatedTotals, Statistic


def side_by_side(sources: list[EstimatedTotals]) -> EstimatedTotals:
    """One sample with all the totals. Sources without a variance count as exact."""
    first = sources[0]
    if len(sources) == 1:
        return first
    sources = [_check_domains(first, estimated) for estimated in sources]
    random = [estimated for estimated in sources if estimated.variance]
    if any(share_a_sample(a.origins, b.origins) for a, b in combinations(random, 2)):
        raise BrassvarError(
            "One design is given as two sources, which are taken to be independent. Give each "
            "count its own design; deaths from a count's own sample go in a column or a table."
        )
    return EstimatedTotals(
        first.domains,
        np.hstack([estimated.totals for estimated in sources]),
        np.hstack([estimated.unweighted for estimated in sources]),
        np.hstack([estimated.records for estimated in sources]),
        bands=np.hstack([s.bands * len(sources) + i for i, s in enumerate(sources)]),
        df=np.min([estimated.df for estimated in random or sources], axis=0),
        variance=_Sum(sources) if random else None,
        design_df=min(estimated.design_df for estimated in sources),
        origins=tuple(origin for estimated in sources for origin in estimated.origins),
        enumerated=reduce(np.logical_and, (estimated.enumerated for estimated in sources)),
        calibration_miss=max(estimated.calibration_miss for estimated in sources),
        excluded=dict(sum((Counter(estimated.excluded) for estimated in sources), Counter())),
        notes=tuple(
            dict.fromkeys(note for estimated in random or sources for note in estimated.notes)
        ),
        settings={
            "design": [estimated.settings["design"] for estimated in sources],
            "sources": [
                source for estimated in sources for source in estimated.settings["sources"]
            ],
        },
    )


def _check_domains(first: EstimatedTotals, other: EstimatedTotals) -> EstimatedTotals:
    ours, theirs = key_tuples(first.domains.keys), key_tuples(other.domains.keys)
    if ours != theirs:
        odd = sorted(set(ours) ^ set(theirs), key=str)
        raise BrassvarError(
            f"The sources do not have the same domains in the same order: {listed(odd or theirs)}. "
            "Code them alike, or keep the common ones with where=."
        )
    return other


@dataclass(frozen=True)
class _Part:
    """A statistic as a function of one source's totals, with the other sources held."""

    whole: Statistic
    totals: Array
    columns: slice

    @property
    def estimate(self) -> Array:
        return self.whole.estimate

    @property
    def jacobian(self) -> Array:
        return self.whole.jacobian[:, :, self.columns]

    def at(self, totals: Array, domains: Array) -> Array:
        rows = self.totals[domains]
        rows[:, self.columns] = totals
        return self.whole.at(rows, domains)


@dataclass(frozen=True)
class _Sum:
    sources: list[EstimatedTotals]

    def _parts(self, statistic: Statistic) -> list[_Part]:
        totals = np.hstack([estimated.totals for estimated in self.sources])
        ends = np.cumsum([estimated.totals.shape[1] for estimated in self.sources])
        return [
            _Part(statistic, totals, slice(end - estimated.totals.shape[1], end))
            for estimated, end in zip(self.sources, ends, strict=True)
        ]

    def within(self, statistic: Statistic) -> Covariances:
        shape = statistic.estimate.shape
        covariance, undefined, variances = np.zeros((*shape, shape[1])), np.zeros(shape, int), []
        for estimated, part in zip(self.sources, self._parts(statistic), strict=True):
            if estimated.variance is None:
                variances.append(np.zeros(estimated.totals.shape))
                continue
            covariances = estimated.variance.within(part)
            covariance += covariances.covariance
            undefined += 0 if covariances.undefined is None else covariances.undefined
            variances.append(covariances.total_variance)
        return Covariances(covariance, np.hstack(variances), undefined)

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        pairs = zip(self.sources, self._parts(statistic), strict=True)
        blocks = [s.variance.between(part, first, second) for s, part in pairs if s.variance]
        return np.asarray(np.sum(blocks, axis=0))

    def by_stratum(self, statistic: Statistic, domain: int) -> None:
        return None
