"""Variance by linearization, on the fast engine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from brassvar.columns import Array
from brassvar.parallel import ordered_map
from brassvar.sampling.calibration import Calibration
from brassvar.sampling.domains import Layer
from brassvar.sampling.kernel import tally_layers
from brassvar.sampling.sample import Spread, Statistic, sandwich
from brassvar.sampling.structure import Structure
from brassvar.sampling.tally import Reach, Tally, add_adjusted_strata
from brassvar.sampling.unit_totals import (
    Deviations,
    block_diagonal,
    deviations,
    membership,
    unit_totals,
)
from brassvar.sampling.variables import Variables

_DOMAINS_AT_ONCE = 64


@dataclass(frozen=True)
class Taylor:
    structure: Structure
    weights: Array
    variables: Variables
    layers: list[Layer]
    calibration: Calibration | None

    @cached_property
    def tally(self) -> Tally:
        tally = tally_layers(self.structure, self.weights, self.variables, self.layers)
        if self.structure.lonely_rule == "adjust":
            add_adjusted_strata(tally, self._reach(tally))
        return tally

    @cached_property
    def inflation(self) -> Array:
        return self._reach(self.tally).inflation(self.structure.lonely_rule)

    @cached_property
    def covariance(self) -> Array:
        """V, for each domain."""
        covariance = self.tally.covariance
        if self.calibration:
            covariance = self._of_residuals(covariance, self.calibration)
        if self.structure.lonely_rule == "average":
            covariance = covariance * self.inflation[:, None, None]
        return covariance

    def within(self, statistic: Statistic) -> Spread:
        return sandwich(statistic, self.covariance)

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        left, left_slopes = self._linearized(statistic, first)
        right, right_slopes = self._linearized(statistic, second)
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
        own, slopes = self._linearized(statistic, np.array([domain]))
        rows, sums = own.rows, own.sums
        if self.calibration:
            rows, sums = rows - self._controls.rows @ slopes, sums - self._controls.sums @ slopes
        strata = membership(self.structure.stratum_of_psu, len(self.structure.psus))
        parts = (strata.T @ rows.power(2) - sums.power(2)).toarray()
        return pd.DataFrame(np.maximum(parts, 0), self.structure.index)

    def psu_totals(self, domains: Array | None = None) -> sparse.csc_array:
        psu, n_psus = self.structure.psu_of_record, self.structure.n_psus
        return unit_totals(self.variables, self.layers, self.weights, psu, n_psus, domains)

    def _reach(self, tally: Tally) -> Reach:
        if not self.calibration:
            return Reach.of_records(tally)
        # Calibration gives a domain residuals in every stratum.
        structure, lonely = self.structure, self.structure.lonely
        counts = len(lonely), lonely.sum(), structure.n_psus, (1 - structure.fraction[lonely]).sum()
        return Reach(*(np.full(len(tally.totals), count) for count in counts))

    @cached_property
    def _controls(self) -> Deviations:
        """The PSU totals of the calibration variables."""
        assert self.calibration
        by_class = self.calibration.class_weights(
            self.structure.psu_of_record, self.structure.n_psus, self.weights
        )
        return deviations(by_class @ self.calibration.x, self.structure).by_row()

    def _slopes(self, calibration: Calibration, domains: Array | None = None) -> sparse.csc_array:
        """B: the regression of each domain's variables on the calibration variables."""
        by_class = unit_totals(
            self.variables, self.layers, calibration.base, calibration.classes,
            calibration.n_classes, domains,
        )  # fmt: skip
        return sparse.csc_array(calibration.inverse @ (calibration.x.T @ by_class))

    def _of_residuals(self, covariance: Array, calibration: Calibration) -> Array:
        """Var(t - B'x) = V - C B - (C B)' + B' Var(x) B, where C = Cov(t, x).

        The residuals themselves are dense: every record has one for every domain.
        """
        n_domains, n_totals, _ = covariance.shape
        totals, controls = deviations(self.psu_totals(), self.structure), self._controls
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

    def _linearized(
        self, statistic: Statistic, domains: Array
    ) -> tuple[Deviations, sparse.sparray]:
        """The PSU totals of J t for some domains, and their slopes B if there is calibration."""
        scaled = statistic.jacobian[domains] * np.sqrt(self.inflation[domains])[:, None, None]
        jacobian = block_diagonal(np.nan_to_num(scaled, posinf=0, neginf=0).transpose(0, 2, 1))
        totals = self.psu_totals(domains) @ jacobian
        if self.calibration:
            slopes = self._slopes(self.calibration, domains) @ jacobian
            return deviations(totals, self.structure), slopes
        reach = None
        if self.structure.lonely_rule == "adjust" and self.structure.lonely.any():
            counts = Variables(np.minimum(self.variables.group, 0), 1, [None])
            stratum, n_strata = self.structure.stratum_of_record, len(self.structure.psus)
            present = unit_totals(counts, self.layers, self.weights, stratum, n_strata, domains) > 0
            reach = sparse.kron(present, np.ones((1, scaled.shape[1])), format="csc")
        return deviations(totals, self.structure, reach), None
