"""A second opinion on a result, from code that shares no arithmetic with the fast engine."""

from dataclasses import dataclass, replace

import numpy as np

from brassvar.columns import Array
from brassvar.errors import BrassvarError, counted
from brassvar.inference.fit import Fit
from brassvar.inference.rows import Rows
from brassvar.reference.main_job import jacobian

# What rounding can explain, and what each difference is in.
_TOLERANCES = {
    "estimate": (1e-7, "estimates"),
    "se": (1e-6, "standard errors"),
    "jacobian": (1e-5, "the Jacobian"),
    "df": (0.0, "degrees of freedom"),
    "covariance": (1e-6, "covariances between domains"),
    "calibration": (1e-6, "calibration totals"),
}
_STEP = 1e-6


@dataclass(frozen=True, repr=False)
class Verification:
    """The largest relative differences from the reference. `passed` if rounding explains all."""

    domains: tuple[str, ...]
    estimate: float
    se: float
    jacobian: float
    df: float
    covariance: float
    calibration: float

    @property
    def passed(self) -> bool:
        return not self._failures

    @property
    def _failures(self) -> list[str]:
        return [
            what for name, (most, what) in _TOLERANCES.items() if not getattr(self, name) <= most
        ]

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        found = (f"{getattr(self, name):.1e} in {what}" for name, (_, what) in _TOLERANCES.items())
        verdict = "Passed." if self.passed else f"FAILED: {', '.join(self._failures)}."
        return (
            f"Reference engine on {counted(len(self.domains), 'domain')} "
            f"({'; '.join(self.domains)}): largest relative difference {', '.join(found)}. "
            + verdict
        )


def verify(fit: Fit, rows: Rows, count: int, seed: int) -> Verification:
    if fit.estimated.variance is None or rows.settings["design"] == "tabulation":
        raise BrassvarError("A tabulation uses no variance engine, so there is nothing to verify.")
    if fit.scope.engine == "reference":
        raise BrassvarError("This result is the reference engine's own. Verify a fast one.")
    if count < 1:
        raise BrassvarError(f"Cannot verify {count} domains. Ask for one or more.")
    candidates = np.flatnonzero(~np.isnan(rows.estimate).all(axis=1))
    if len(candidates) == 0:
        raise BrassvarError("Every estimate is missing, so there is nothing to verify.")
    chosen = np.sort(np.random.default_rng(seed).permutation(candidates)[:count])

    scope = replace(fit.scope, engine="reference", subset=tuple(chosen.tolist()))
    constants = {symbol: values[chosen] for symbol, values in fit.constants.items()}
    reference = replace(fit, estimated=fit.measure(scope), constants=constants)
    again = reference.rows()
    # A standard error that is zero up to rounding is measured against its estimate.
    se = np.fmax(again.se, 1e-5 * np.abs(again.estimate))
    return Verification(
        tuple(rows.domains.names[place] for place in chosen),
        estimate=_largest_difference(rows.estimate[chosen], again.estimate, se),
        se=_largest_difference(rows.se[chosen], again.se, se),
        jacobian=max(_jacobian_difference(fit, place) for place in chosen),
        df=_largest_difference(rows.df[chosen], again.df, 1),
        covariance=_covariance_difference(
            fit, reference, chosen, np.where(again.se > 0, se, np.nan)
        ),
        calibration=reference.estimated.calibration_miss,
    )


def _largest_difference(fast: Array, reference: Array, least_size: Array | float) -> float:
    if (np.isnan(fast) != np.isnan(reference)).any():
        return float("inf")
    both_infinite = np.isinf(fast) & (fast == reference)  # as degrees of freedom may be
    fast, reference = (np.where(both_infinite, 0, values) for values in (fast, reference))
    size = np.fmax(np.abs(reference), np.fmax(least_size, np.finfo(float).tiny))
    return float(np.nanmax(np.abs(fast - reference) / size, initial=0))


def _jacobian_difference(fit: Fit, domain: int) -> float:
    """In the estimate's response to the same small relative change in each total."""
    statistic, totals = fit.statistic, fit.estimated.totals[domain]
    moved = np.flatnonzero(totals)  # a formula may not exist on both sides of a total of zero
    if len(moved) == 0:
        return 0.0

    def g(values: Array) -> Array:
        row = totals.copy()
        row[moved] = values
        return np.asarray(statistic.at(row[None], np.array([domain]))[0])

    size = np.abs(totals[moved])
    symbolic = statistic.jacobian[domain][:, moved]
    gap = np.abs(jacobian(g, totals[moved], _STEP * size) - symbolic)
    # On the corner of a table look-up, the slope is that of one side.
    for k in np.flatnonzero(
        (gap * size > _STEP * np.abs(statistic.estimate[domain, :, None])).any(0)
    ):
        for step in np.array([0.01, -0.01]) * _STEP * size[k]:
            ahead = totals[moved] + step * (np.arange(len(moved)) == k)
            slope = (g(ahead) - g(totals[moved])) / step
            gap[:, k] = np.fmin(gap[:, k], np.abs(slope - symbolic[:, k]))
    scale = np.fmax(np.abs(symbolic * size).max(axis=1), 0.01 * np.abs(statistic.estimate[domain]))
    return float(np.nanmax(gap * size / np.fmax(scale, 1e-8)[:, None], initial=0))


def _covariance_difference(fit: Fit, reference: Fit, chosen: Array, se: Array) -> float:
    """Between the first domain and the others, as a correlation."""
    if len(chosen) < 2 or not (fit.estimated.variance and reference.estimated.variance):
        return 0.0
    places = np.arange(len(chosen))
    fast = fit.estimated.variance.between(fit.statistic, chosen[:1], chosen[1:])
    slow = reference.estimated.variance.between(reference.statistic, places[:1], places[1:])
    size = se[:1, :, None, None] * se[None, None, 1:]
    return float(np.nanmax(np.abs(fast - slow) / size, initial=0))
