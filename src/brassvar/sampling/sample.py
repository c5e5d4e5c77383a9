"""What sampling hands to inference: each domain's totals, and a way to get variances."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.errors import Note
from brassvar.sampling.domains import Domains
from brassvar.sampling.request import Request, Scope
from brassvar.sampling.tally import Tally


class Statistic(Protocol):
    """Q functions of the K totals of each of D domains."""

    @property
    def estimate(self) -> Array:
        """D x Q."""

    @property
    def jacobian(self) -> Array:
        """D x Q x K, with zeros where the estimate is undefined."""

    def at(self, totals: Array, domains: Array) -> Array:
        """The functions at other rows of totals, which belong to these domains."""


@dataclass(frozen=True)
class Identity:
    """The totals themselves, as a statistic."""

    estimate: Array

    @property
    def jacobian(self) -> Array:
        n_domains, n_totals = self.estimate.shape
        return np.broadcast_to(np.eye(n_totals), (n_domains, n_totals, n_totals))

    def at(self, totals: Array, domains: Array) -> Array:
        return totals


@dataclass(frozen=True)
class Spread:
    covariance: Array  # D x Q x Q
    total_variance: Array  # D x K
    undefined: Array | None = None  # D x Q: replicates in which the estimate was undefined


class Variance(Protocol):
    def within(self, statistic: Statistic) -> Spread:
        """The covariance of each domain's estimates."""

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        """A x Q x B x Q: the covariance of the `first` domains' estimates with the `second`'s."""

    def by_stratum(self, statistic: Statistic, domain: int) -> pd.DataFrame | None:
        """Each stratum's part of one domain's linearized variances, if strata are known."""


def sandwich(statistic: Statistic, covariance: Array) -> Spread:
    """J V J'."""
    jacobian, total_variance = statistic.jacobian, covariance.diagonal(0, 1, 2)
    with np.errstate(invalid="ignore"):
        result = jacobian @ covariance @ jacobian.transpose(0, 2, 1)
        # Where terms cancel exactly, rounding leaves a speck of either sign in place of zero.
        size = np.einsum("dqk,dk->dq", jacobian**2, total_variance)
        domain, quantity = np.nonzero(result.diagonal(0, 1, 2) < 1e-14 * size)
    result[domain, quantity, :] = result[domain, :, quantity] = 0.0
    return Spread(result, total_variance)


@dataclass(frozen=True)
class Sample:
    domains: Domains
    totals: Array  # D x K
    unweighted: Array  # D x K
    records: Array  # D x K: the records in each total's band
    bands: Array  # K: which band each total belongs to
    df: Array  # D
    variance: Variance | None  # None for a tabulation with no covariance
    design_df: float = np.inf
    tally: Tally | None = None
    origin: object = None  # the same object for all samples of one design
    unknown: Array | None = None  # D x G: records left out for their answers
    excluded: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    def srs_variance(self, jacobian: Array) -> Array:
        """The variances if the domain's records were a simple random sample with replacement."""
        if self.tally is None:
            return np.full(jacobian.shape[:2], np.nan)
        n_domains, n_groups, n_measures, _ = self.tally.squares.shape
        slopes = jacobian.reshape(n_domains, -1, n_measures, n_groups).transpose(0, 3, 1, 2)
        weight, n = self.tally.weight[:, None], self.tally.records.sum(axis=1)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            squares = np.einsum("dgqa,dgqa->dq", slopes @ self.tally.squares, slopes)
            total = np.einsum("dqk,dk->dq", jacobian, self.totals)
            return np.asarray((weight * squares - total**2) / (n - 1))


class Source(Protocol):
    """A Design or a Tabulation."""

    @property
    def columns(self) -> list[str]:
        """The names of the data's columns."""

    def _measure(self, request: Request, scope: Scope) -> Sample: ...
