"""Totals from independent sources side by side, for formulas that use them together."""

from collections import Counter
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np

from brassvar.columns import Array
from brassvar.errors import BrassvarError, listed
from brassvar.sampling.codes import key_tuples
from brassvar.sampling.origin import share_a_sample
from brassvar.sampling.sample import Sample, Spread, Statistic


def side_by_side(samples: list[Sample]) -> Sample:
    """One sample with all the totals. Sources without a variance count as exact."""
    first = samples[0]
    if len(samples) == 1:
        return first
    samples = [_check_domains(first, sample) for sample in samples]
    random = [sample for sample in samples if sample.variance]
    if any(share_a_sample(a.origins, b.origins) for a, b in combinations(random, 2)):
        raise BrassvarError(
            "One design is given as two sources, which are taken to be independent. Give each "
            "count its own design; deaths from a count's own sample go in a column or a table."
        )
    return Sample(
        first.domains,
        np.hstack([sample.totals for sample in samples]),
        np.hstack([sample.unweighted for sample in samples]),
        np.hstack([sample.records for sample in samples]),
        bands=np.hstack([s.bands * len(samples) + i for i, s in enumerate(samples)]),
        df=np.min([sample.df for sample in random or samples], axis=0),
        variance=_Sum(samples) if random else None,
        design_df=min(sample.design_df for sample in samples),
        origins=tuple(origin for sample in samples for origin in sample.origins),
        enumerated=reduce(np.logical_and, (sample.enumerated for sample in samples)),
        calibration_miss=max(sample.calibration_miss for sample in samples),
        excluded=dict(sum((Counter(sample.excluded) for sample in samples), Counter())),
        notes=tuple(dict.fromkeys(note for sample in random or samples for note in sample.notes)),
        settings={
            "design": [sample.settings["design"] for sample in samples],
            "sources": [source for sample in samples for source in sample.settings["sources"]],
        },
    )


def _check_domains(first: Sample, other: Sample) -> Sample:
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
    samples: list[Sample]

    def _parts(self, statistic: Statistic) -> list[_Part]:
        totals = np.hstack([sample.totals for sample in self.samples])
        ends = np.cumsum([sample.totals.shape[1] for sample in self.samples])
        return [
            _Part(statistic, totals, slice(end - sample.totals.shape[1], end))
            for sample, end in zip(self.samples, ends, strict=True)
        ]

    def within(self, statistic: Statistic) -> Spread:
        shape = statistic.estimate.shape
        covariance, undefined, variances = np.zeros((*shape, shape[1])), np.zeros(shape, int), []
        for sample, part in zip(self.samples, self._parts(statistic), strict=True):
            if sample.variance is None:
                variances.append(np.zeros(sample.totals.shape))
                continue
            spread = sample.variance.within(part)
            covariance += spread.covariance
            undefined += 0 if spread.undefined is None else spread.undefined
            variances.append(spread.total_variance)
        return Spread(covariance, np.hstack(variances), undefined)

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        pairs = zip(self.samples, self._parts(statistic), strict=True)
        blocks = [s.variance.between(part, first, second) for s, part in pairs if s.variance]
        return np.asarray(np.sum(blocks, axis=0))

    def by_stratum(self, statistic: Statistic, domain: int) -> None:
        return None
