"""For reviewers: the pieces of one domain's variance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from brassvar.inference.fit import Fit
from brassvar.inference.rows import Rows
from brassvar.variance.estimated_totals import Identity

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
    legend: tuple[str, ...] = ()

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
        return "\n\n".join(["\n".join([f"Domain: {self.domain}", *self.legend]), *blocks])


def explain(fit: Fit, rows: Rows, domain: object) -> Explanation:
    estimated, formula, place = fit.estimated, fit.model.formula, rows.domains.position(domain)
    totals, outputs = [s.name for s in formula.inputs], [s.name for s in formula.outputs]
    of_totals, strata = np.full((len(totals), len(totals)), np.nan), None
    if estimated.variance:
        of_totals = estimated.variance.within(Identity(estimated.totals)).covariance[place]
        strata = estimated.variance.by_stratum(fit.statistic, place)
    if strata is not None:
        strata = strata.set_axis(outputs, axis=1)[strata.sum(axis=1) > 0]
        strata = strata / strata.sum()
        strata = strata.iloc[np.argsort(-strata.mean(axis=1).to_numpy(), kind="stable")]
    jacobian = np.where(
        np.isnan(rows.estimate[place])[:, None], np.nan, fit.statistic.jacobian[place]
    )
    return Explanation(
        rows.domains.names[place],
        pd.Series(estimated.totals[place], totals, name="total", copy=True),
        pd.DataFrame(of_totals, totals, totals, copy=True),
        pd.DataFrame(jacobian, outputs, totals),
        pd.DataFrame(rows.covariance[place], outputs, outputs, copy=True),
        strata,
        estimated.legend,
    )
