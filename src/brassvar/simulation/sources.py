"""Simulated sources of one population over thirty years, for `brassvar demo --series`."""

from typing import Any

import numpy as np
import pandas as pd

from brassvar.demography.child.mortality import child_mortality
from brassvar.demography.histories.birth_history import birth_history
from brassvar.simulation.samples import national_mean, simulate

_CENSUSES = (1991.6, 2000.6, 2010.6)
_REGISTERED_BIRTHS = 100_000  # in each state and year


def simulated_sources(women: int, seed: int, by: list[str] | None) -> dict[str, Any]:
    """Three census samples of `women` each, a birth history, and ten years of registration."""
    sources: dict[str, Any] = {}
    for number, date in enumerate(_CENSUSES):
        sample = simulate(women, seed=4 * seed + number, kind="declining", date=date)
        sources[f"Census {int(date)}"] = child_mortality(sample.design, by=by, total=bool(by))
    survey = simulate(max(women // 4, 1_000), seed=4 * seed + 3, kind="declining", date=1996.4)
    sources["DHS 1996"] = birth_history(survey.design, before=[0, 60, 120], by=by, total=bool(by))

    truth = sample.truth[sample.truth["date"].between(2006, 2016)]
    deaths = np.random.default_rng(seed).binomial(_REGISTERED_BIRTHS, truth["q5"])
    states = truth.assign(estimate=deaths / _REGISTERED_BIRTHS)[["uf", "date", "estimate"]]
    whole = national_mean(sample, states, "estimate").rename("estimate").reset_index()
    sources["Registration"] = pd.concat([states, whole.assign(uf="Total")]) if by else whole
    return sources
