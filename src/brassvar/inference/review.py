"""For reviewers: the pieces of one domain's variance, and a second opinion on the numbers."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brassvar.columns import Array
from brassvar.errors import BrassvarError, counted
from brassvar.inference.fit import Fit
from brassvar.inference.rows import Rows
from brassvar.sampling.sample import Identity

_STRATA_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Explanation:
    """Under linearization, `covariance` is J V J'. `strata` holds shares of that variance."""

    domain: str
    totals: pd.Series
    V: pd.DataFrame
    J: pd.DataFrame
    covariance: pd.DataFrame
    strata: pd.DataFrame | None

    def __repr__(self) -> str:
        parts = {
            "Weighted totals": self.totals.to_frame().T,
            "V, the covariance of the totals": self.V,
            "J, the Jacobian": self.J,
            "Covariance of the estimates": self.covariance,
        }
        if self.strata is not None:
            parts["Largest shares of the variance, by stratum"] = self.strata.head(_STRATA_SHOWN)
        blocks = [
            f"{title}\n{frame.to_string(float_format='{:.4g}'.format, line_width=80)}"
            for title, frame in parts.items()
        ]
        return "\n\n".join([f"Domain: {self.domain}", *blocks])


@dataclass(frozen=True, repr=False)
class Verification:
    """The largest relative differences between the two engines."""

    domains: tuple[str, ...]
    estimate: float
    se: float

    def __repr__(self) -> str:
        return (
            f"Reference engine on {counted(len(self.domains), 'domain')} "
            f"({'; '.join(self.domains)}): largest relative difference {self.estimate:.1e} in "
            f"estimates, {self.se:.1e} in standard errors."
        )


def explain(fit: Fit, rows: Rows, domain: object) -> Explanation:
    sample, formula, place = fit.sample, fit.model.formula, rows.domains.position(domain)
    totals, outputs = [s.name for s in formula.inputs], [s.name for s in formula.outputs]
    of_totals, strata = np.full((len(totals), len(totals)), np.nan), None
    if sample.variance:
        of_totals = sample.variance.within(Identity(sample.totals)).covariance[place]
        strata = sample.variance.by_stratum(fit.statistic, place)
    if strata is not None:
        strata = strata.set_axis(outputs, axis=1)[strata.sum(axis=1) > 0]
        strata = strata / strata.sum()
        strata = strata.iloc[np.argsort(-strata.mean(axis=1).to_numpy(), kind="stable")]
    jacobian = np.where(
        np.isnan(rows.estimate[place])[:, None], np.nan, fit.statistic.jacobian[place]
    )
    return Explanation(
        rows.domains.names[place],
        pd.Series(sample.totals[place], totals, name="total", copy=True),
        pd.DataFrame(of_totals, totals, totals, copy=True),
        pd.DataFrame(jacobian, outputs, totals),
        pd.DataFrame(rows.covariance[place], outputs, outputs, copy=True),
        strata,
    )


def verify(fit: Fit, rows: Rows, count: int, seed: int) -> Verification:
    if fit.sample.variance is None or rows.settings["design"] == "tabulation":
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
    again = replace(fit, sample=fit.measure(scope), constants=constants).rows()
    # A standard error that is zero up to rounding is measured against its estimate.
    floor = 1e-7 * np.abs(again.estimate)
    return Verification(
        tuple(rows.domains.names[place] for place in chosen),
        _largest_difference(rows.estimate[chosen], again.estimate, floor),
        _largest_difference(rows.se[chosen], again.se, floor),
    )


def _largest_difference(fast: Array, reference: Array, floor: Array) -> float:
    if (np.isnan(fast) != np.isnan(reference)).any():
        return float("inf")
    size = np.maximum(np.abs(reference), np.maximum(floor, np.finfo(float).tiny))
    return float(np.nanmax(np.abs(fast - reference) / size, initial=0))
