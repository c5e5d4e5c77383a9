"""Variance by linearization, on the fast engine."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from brassvar.answers.codes import membership
from brassvar.answers.domains import DomainCoding
from brassvar.answers.variables import Variables
from brassvar.columns import Array
from brassvar.design.calibration import Calibration
from brassvar.design.clusters import Clusters
from brassvar.parallel import ordered_map
from brassvar.variance.estimated_totals import Covariances, Statistic, cancelled, sandwich
from brassvar.variance.lonely_psus import LonelyStrata, adjusts
from brassvar.variance.moments import Moments
from brassvar.variance.psu_totals import Deviations, block_diagonal, deviations, unit_totals
from brassvar.variance.ultimate_cluster import domain_moments

_DOMAINS_AT_ONCE = 64


@dataclass(frozen=True)
class Linearization:
    clusters: Clusters
    weights: Array
    variables: Variables
    codings: list[DomainCoding]
    calibration: Calibration | None

    @cached_property
    def moments(self) -> Moments:
        moments = domain_moments(self.clusters, self.weights, self.variables, self.codings)
        self._lonely(moments).add_to(moments)
        return moments

    @cached_property
    def inflation(self) -> Array:
        return self._lonely(self.moments).factor

    @cached_property
    def covariance(self) -> Array:
        """V, for each domain."""
        covariance = self.moments.covariance
        if self.calibration:
            covariance = self._of_residuals(covariance, self.calibration)
        return (
            covariance
            if (self.inflation == 1).all()
            else covariance * self.inflation[:, None, None]
        )

    def within(self, statistic: Statistic) -> Covariances:
        covariances = sandwich(statistic, self.covariance)
        lost = cancelled(statistic, covariances.covariance, self.moments.covariance).any(axis=1)
        if len(domains := np.flatnonzero(lost)):
            covariances.covariance[domains] = self.of_linearized(
                statistic.jacobian[domains], domains
            )
        return covariances

    def of_linearized(self, jacobian: Array, domains: Array) -> Array:
        """J V J' as the covariance of the PSU totals of J t: slower, but nothing cancels."""
        return np.array([u.covariance(u).toarray() for u in self._residuals(jacobian, domains)])

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        (left, left_slopes), (right, right_slopes) = (
            (deviations(totals, self.clusters, occupied), slopes)
            for totals, slopes, occupied in (
                self._linearized(statistic.jacobian[domains], domains)
                for domains in (first, second)
            )
        )
        covariance = left.covariance(right).toarray()
        if self.calibration:
            controls = self._controls
            among_controls = controls.covariance(controls)
            covariance -= (left.covariance(controls) @ right_slopes).toarray()
            covariance -= (right.covariance(controls) @ left_slopes).T.toarray()
            covariance += (left_slopes.T @ among_controls @ right_slopes).toarray()
        return np.asarray(
            covariance.reshape(len(first), -1, len(second), statistic.jacobian.shape[1])
        )

    def by_stratum(self, statistic: Statistic, domain: int) -> pd.DataFrame:
        (own,) = self._residuals(statistic.jacobian[[domain]], np.array([domain]))
        strata = membership(self.clusters.stratum_of_psu, len(self.clusters.psus))
        parts = (strata.T @ own.rows.power(2) - own.sums.power(2)).toarray()
        return pd.DataFrame(np.maximum(parts, 0), self.clusters.index)

    def psu_totals(self, domains: Array | None = None) -> sparse.csc_array:
        psu, n_psus = self.clusters.psu_of_record, self.clusters.n_psus
        return unit_totals(self.variables, self.codings, self.weights, psu, n_psus, domains)

    def _lonely(self, moments: Moments) -> LonelyStrata:
        if self.calibration:
            return LonelyStrata.calibrated(self.clusters, len(moments.totals))
        return LonelyStrata.of(self.clusters.lonely_rule, moments)

    @cached_property
    def _controls(self) -> Deviations:
        return deviations(self._control_totals, self.clusters).by_row()

    @cached_property
    def _control_totals(self) -> sparse.csc_array:
        """The PSU totals of the calibration variables."""
        assert self.calibration
        by_class = self.calibration.class_weights(
            self.clusters.psu_of_record, self.clusters.n_psus, self.weights
        )
        return sparse.csc_array(by_class @ self.calibration.x)

    def _slopes(self, calibration: Calibration, domains: Array | None = None) -> sparse.csc_array:
        """B: the regression of each domain's variables on the calibration variables."""
        by_class = unit_totals(
            self.variables,
            self.codings,
            calibration.base,
            calibration.classes,
            calibration.n_classes,
            domains,
        )
        return sparse.csc_array(calibration.inverse @ (calibration.x.T @ by_class))

    def _of_residuals(self, covariance: Array, calibration: Calibration) -> Array:
        """Var(t - B'x) = V - C B - (C B)' + B' Var(x) B, where C = Cov(t, x).

        The residuals themselves are dense: every record has one for every domain.
        """
        n_domains, n_totals, _ = covariance.shape
        totals, controls = deviations(self.psu_totals(), self.clusters), self._controls
        slopes, among_controls = self._slopes(calibration), controls.covariance(controls)

        def gain(first: int) -> Array:
            columns = slice(first * n_totals, min(first + _DOMAINS_AT_ONCE, n_domains) * n_totals)
            b = slopes[:, columns].T
            half = totals[columns].covariance(controls) - b @ among_controls / 2
            touched = np.unique(b.indices)
            shape = (b.shape[0] // n_totals, n_totals, len(touched))
            b, half = (matrix[:, touched].toarray().reshape(shape) for matrix in (b, half))
            product = half @ b.transpose(0, 2, 1)
            return np.asarray(product + product.transpose(0, 2, 1))

        gains = np.concatenate(list(ordered_map(gain, range(0, n_domains, _DOMAINS_AT_ONCE))))
        result = covariance - gains
        # A calibrated total has no variance; subtraction leaves only rounding.
        domain, total = np.nonzero(result.diagonal(0, 1, 2) < 1e-13 * covariance.diagonal(0, 1, 2))
        result[domain, total, :] = result[domain, :, total] = 0.0
        return np.asarray(result)

    def _residuals(self, jacobian: Array, domains: Array) -> Iterator[Deviations]:
        """Each domain's PSU totals of J t, less what the calibration explains."""
        totals, slopes, occupied = self._linearized(jacobian, domains)
        for first in range(0, totals.shape[1], jacobian.shape[1]):
            columns = slice(first, first + jacobian.shape[1])
            own = totals[:, columns]
            if self.calibration:
                own = own - self._control_totals @ slopes[:, columns]
            yield deviations(own, self.clusters, None if occupied is None else occupied[:, columns])

    def _linearized(self, jacobian: Array, domains: Array) -> tuple[sparse.csc_array, Any, Any]:
        """PSU totals of J t, their slopes B under calibration, and the strata `adjust` counts."""
        scaled = jacobian * np.sqrt(self.inflation[domains])[:, None, None]
        blocks = block_diagonal(np.nan_to_num(scaled, posinf=0, neginf=0).transpose(0, 2, 1))
        totals = sparse.csc_array(self.psu_totals(domains) @ blocks)
        if self.calibration:
            slopes = sparse.csc_array(self._slopes(self.calibration, domains) @ blocks)
            return totals, slopes, None
        occupied = None
        if adjusts(self.clusters):
            counts = Variables(np.minimum(self.variables.group, 0), 1, [None])
            stratum, n_strata = self.clusters.stratum_of_record, len(self.clusters.psus)
            present = (
                unit_totals(counts, self.codings, self.weights, stratum, n_strata, domains) > 0
            )
            occupied = sparse.kron(present, np.ones((1, scaled.shape[1])), format="csc")
        return totals, None, occupied
