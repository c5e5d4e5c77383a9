"""Sums by domain that add over strata, and so over blocks, threads and machines."""

from dataclasses import dataclass, fields

import numpy as np

from brassvar.columns import Array


@dataclass
class Moments:
    """Shapes: D domains, G bands, m measures, K = m G totals, L lonely (domain, stratum) pairs."""

    totals: Array  # D x K
    covariance: Array  # D x K x K, from the strata with two PSUs or more
    unweighted: Array  # D x K
    records: Array  # D x G
    weight: Array  # D
    squares: Array  # D x G x m x m: the sums of w y y', for the design effect
    psus: Array  # D: PSUs with records in the domain
    strata: Array  # D: strata with records in the domain
    sampled_psus: Array  # D: all PSUs of those strata
    sampled_strata: Array  # D: those of them in which some PSUs were not taken
    lonely_domain: Array  # L
    lonely_scale: Array  # L: 1 - f
    lonely_totals: Array  # L x K

    @classmethod
    def zeros(cls, n_domains: int, n_groups: int, n_measures: int) -> "Moments":
        k = n_groups * n_measures
        shapes = [(k,), (k, k), (k,), (n_groups,), (), (n_groups, n_measures, n_measures)]
        shapes += [()] * 4
        by_domain = [np.zeros((n_domains, *shape)) for shape in shapes]
        return cls(*by_domain, np.zeros(0, np.int64), np.zeros(0), np.zeros((0, k)))  # type: ignore[call-arg]

    def add(self, part: "Moments", domains: Array) -> None:
        """Add a tally whose domains stand at these distinct positions."""
        where: Array | slice = domains
        if len(domains) and (np.diff(domains) == 1).all():
            where = slice(domains[0], domains[-1] + 1)
        for name in (f.name for f in fields(self) if not f.name.startswith("lonely")):
            getattr(self, name)[where] += getattr(part, name)
        if len(part.lonely_domain):
            self.lonely_domain = np.append(self.lonely_domain, domains[part.lonely_domain])
            self.lonely_scale = np.append(self.lonely_scale, part.lonely_scale)
            self.lonely_totals = np.vstack([self.lonely_totals, part.lonely_totals])
