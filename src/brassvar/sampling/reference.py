"""The reference engine: the formulas, one domain and one stratum at a time.

It is slow on purpose and shares no arithmetic with the fast engine, whose oracle it is. The two
have in common only the checked input, the bootstrap's random draws, and g with its Jacobian.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.errors import BrassvarError
from brassvar.sampling.calibration import Calibration
from brassvar.sampling.domains import Layer
from brassvar.sampling.replicates import Bootstrap, Scheme, Supplied
from brassvar.sampling.sample import Identity, Spread, Statistic
from brassvar.sampling.structure import Structure
from brassvar.sampling.tally import Tally
from brassvar.sampling.variables import Variables

_MOST_NUMBERS = 10**9


@dataclass(frozen=True)
class Reference:
    structure: Structure
    base: Array  # the weights before calibration
    variables: Variables
    layers: list[Layer]
    calibration: Calibration | None
    scheme: Scheme | None

    # The data: weights, and each domain's records with their K variables.

    @cached_property
    def w(self) -> Array:
        return self.calibrated(self.base)

    @cached_property
    def x(self) -> Array:
        assert self.calibration
        if len(self.base) * len(self.calibration.targets) > _MOST_NUMBERS:
            raise BrassvarError(
                "The reference engine cannot hold a calibration this large. Run it on one state."
            )
        return np.asarray(self.calibration.x.toarray()[self.calibration.classes])

    def calibrated(self, d: Array) -> Array:
        """Newton's method on sum d g x = known totals, with g = 1 + x'b, or exp(x'b) to rake."""
        if self.calibration is None:
            return d
        x, known, b = self.x, self.calibration.targets, np.zeros(self.x.shape[1])
        raking = self.calibration.method == "raking"
        for _ in range(100):
            w = d * (np.exp(x @ b) if raking else 1 + x @ b)
            met = np.isclose(w @ x, known, rtol=1e-13, atol=0)
            if met.all():
                break
            step = np.linalg.lstsq(x.T @ (x * (w if raking else d)[:, None]), known - w @ x)[0]
            b += step / max(1, np.abs(x @ step).max()) if raking else step
        missed = ~np.isclose(w @ x, known, rtol=1e-7, atol=1e-7)
        return np.where((x[:, missed] != 0).any(axis=1), np.nan, w)

    @cached_property
    def domains(self) -> list[tuple[Array, Array]]:
        group, n_groups = self.variables.group, self.variables.n_groups
        domains = []
        for layer in self.layers:
            for code in range(layer.size):
                rows = np.flatnonzero((layer.codes == code) & (group >= 0))
                y = [
                    (1.0 if values is None else values[rows]) * (group[rows] == g)
                    for values in self.variables.values
                    for g in range(n_groups)
                ]
                domains.append((rows, np.column_stack(y).astype(float)))
        return domains

    def totals(self, w: Array) -> Array:
        return np.array([np.where(y == 0, 0, w[rows, None] * y).sum(0) for rows, y in self.domains])

    @cached_property
    def tally(self) -> Tally:
        n_groups, n_measures = self.variables.n_groups, len(self.variables.values)
        tally = Tally.zeros(len(self.domains), n_groups, n_measures)
        tally.totals[:] = self.totals(self.w)
        for d, (rows, y) in enumerate(self.domains):
            psus = np.unique(self.structure.psu_of_record[rows])
            tally.psus[d] = len(psus)
            tally.strata[d] = len(np.unique(self.structure.stratum_of_psu[psus]))
            tally.unweighted[d], tally.weight[d] = y.sum(axis=0), self.w[rows].sum()
            for g in range(n_groups):
                tally.records[d, g] = np.sum(self.variables.group[rows] == g)
                tally.squares[d, g] = y[:, g::n_groups].T @ (y[:, g::n_groups] * self.w[rows, None])
        return tally

    # Linearization: V is the sum over strata of (1 - f) n/(n - 1) sum (t - mean t)(t - mean t)'.

    def deviations(self, domain: int) -> dict[int, Array]:
        """For each stratum, a row per PSU, scaled so that V is the sum of their outer products."""
        rows, y = self.domains[domain]
        if self.calibration:  # every record then contributes its residual
            everyone = np.zeros((len(self.base), y.shape[1]))
            everyone[rows], rows = y, np.arange(len(self.base))
            root = np.sqrt(self.base)[:, None]
            y = everyone - self.x @ np.linalg.lstsq(root * self.x, root * everyone)[0]
        weighted = pd.DataFrame(self.w[rows, None] * y)
        by_psu = weighted.groupby(self.structure.psu_of_record[rows]).sum()
        strata = self.strata(domain)
        result = {}
        for h in strata:
            n, f = self.structure.psus[h], self.structure.fraction[h]
            t = by_psu.reindex(self.psus_of(h), fill_value=0.0).to_numpy()
            if n > 1:
                result[h] = np.sqrt((1 - f) * n / (n - 1)) * (t - t.mean(axis=0))
            elif self.structure.lonely_rule == "adjust":
                mean_psu = by_psu.to_numpy().sum(axis=0) / self.structure.psus[strata].sum()
                result[h] = np.sqrt(1 - f) * (t - mean_psu)
        return result

    def strata(self, domain: int) -> Array:
        rows = slice(None) if self.calibration else self.domains[domain][0]
        return np.unique(self.structure.stratum_of_psu[self.structure.psu_of_record[rows]])

    def psus_of(self, h: int) -> range:
        first = int(self.structure.psus[:h].sum())
        return range(first, first + self.structure.psus[h])

    def averaging(self, domain: int) -> float:
        if self.structure.lonely_rule != "average":
            return 1.0
        lonely = self.structure.lonely[self.strata(domain)]
        return len(lonely) / np.sum(~lonely) if not lonely.all() else np.nan

    # Replication: the sum over replicates of scale (estimate - full-sample estimate) squared.

    def replicate_weights(self) -> Iterator[tuple[float, Array]]:
        structure, psu = self.structure, self.structure.psu_of_record
        stratum = structure.stratum_of_record
        n, f = structure.psus[stratum], structure.fraction[stratum]
        if isinstance(self.scheme, Supplied):
            for scale, weights in zip(self.scheme.scales, self.scheme.weights, strict=True):
                yield scale, np.where(self.base > 0, weights, 0)
        elif isinstance(self.scheme, Bootstrap):
            for r in range(self.scheme.count):
                drawn = self.scheme.draws(structure, r)[psu]
                factor = 1 + np.sqrt(1 - f) * (drawn * n / np.maximum(n - 1, 1) - 1)
                yield 1 / (self.scheme.count - 1), self.base * np.where(n > 1, factor, 1)
        else:
            for h in np.unique(np.concatenate([self.strata(d) for d in range(len(self.domains))])):
                n_h, f_h = structure.psus[h], structure.fraction[h]
                for j in self.psus_of(h) if n_h > 1 and f_h < 1 else ():
                    factor = np.where(psu == j, 0, np.where(stratum == h, n_h / (n_h - 1), 1))
                    yield (1 - f_h) * (n_h - 1) / n_h, self.base * factor

    @cached_property
    def replicates(self) -> list[tuple[float, Array]]:
        if self.scheme is None:
            return []
        return [(scale, self.totals(self.calibrated(d))) for scale, d in self.replicate_weights()]

    # A statistic's covariance, as a sum of outer products of rows.

    def rows(self, statistic: Statistic, domain: int) -> tuple[dict[int, Array], Array]:
        """The rows by stratum (-1 for the replicates), and the count of undefined replicates."""
        linearized = self.deviations(domain)
        if self.scheme:  # replicates cover all but the lonely strata
            linearized = {h: u for h, u in linearized.items() if self.structure.psus[h] == 1}
        with np.errstate(invalid="ignore"):
            rows = {h: u @ statistic.jacobian[domain].T for h, u in linearized.items()}
        scales = np.array([scale for scale, _ in self.replicates])
        totals = np.array([t[domain] for _, t in self.replicates])
        totals = totals.reshape(len(scales), self.variables.n_totals)
        change = statistic.at(totals, np.full(len(scales), domain)) - statistic.estimate[domain]
        rows[-1] = np.sqrt(scales)[:, None] * np.nan_to_num(change)
        root = np.sqrt(self.averaging(domain))
        return {h: root * u for h, u in rows.items()}, np.isnan(change).sum(axis=0)

    def within(self, statistic: Statistic) -> Spread:
        covariances, variances, undefined = [], [], []
        for domain, totals in enumerate(self.tally.totals):
            rows, failed = self.rows(statistic, domain)
            covariances.append(sum(u.T @ u for u in rows.values()) + 0 * self.averaging(domain))
            undefined.append(failed)
            of_totals = self.rows(Identity(self.tally.totals), domain)[0]
            variances.append(sum(((u**2).sum(axis=0) for u in of_totals.values()), 0 * totals))
        return Spread(np.array(covariances), np.array(variances), np.array(undefined))

    def between(self, statistic: Statistic, first: Array, second: Array) -> Array:
        rows = {domain: self.rows(statistic, domain)[0] for domain in {*first, *second}}
        blocks = [
            [
                sum(rows[a][h].T @ rows[b][h] for h in rows[a].keys() & rows[b].keys())
                for b in second
            ]
            for a in first
        ]
        return np.array(blocks).transpose(0, 2, 1, 3)

    def by_stratum(self, statistic: Statistic, domain: int) -> pd.DataFrame | None:
        if isinstance(self.scheme, Supplied):
            return None
        parts = np.zeros((len(self.structure.psus), statistic.estimate.shape[1]))
        for h, u in self.deviations(domain).items():
            parts[h] = self.averaging(domain) * ((u @ statistic.jacobian[domain].T) ** 2).sum(
                axis=0
            )
        return pd.DataFrame(parts, self.structure.index)
