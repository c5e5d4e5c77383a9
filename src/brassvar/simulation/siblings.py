"""Simulated brothers and sisters, under constant mortality."""

import numpy as np
import pandas as pd

from brassvar.columns import Array

_MONTHS = np.arange(12 * 110)
_SIBLINGS, _MOST = 4.5, 12
# Yearly, by age in months. Brothers' adult hazard is a fifth higher than sisters'.
CHILD_HAZARD = 0.06 * np.exp(-_MONTHS / 14)
ADULT_HAZARD = 0.002 * np.exp(0.04 * (_MONTHS / 12 - 15))
RISK = {1: 1.2, 2: 1.0}
PREGNANCY_SHARE, ACCIDENT_SHARE = 0.15, 0.1


def sibling_histories(
    interview: Array, respondent_birth: Array, random: np.random.Generator
) -> pd.DataFrame:
    """A row per respondent, in DHS's numbered columns."""
    shape = _MOST, len(interview)
    born = respondent_birth + np.rint(random.normal(0, 90, shape))
    exists = (np.arange(_MOST)[:, None] < random.poisson(_SIBLINGS, shape[1])) & (born < interview)
    sex, lifetime = random.integers(1, 3, shape), random.exponential(size=shape)
    lived = np.zeros(shape)
    for code, risk in RISK.items():
        cumulated = (CHILD_HAZARD + risk * ADULT_HAZARD).cumsum() / 12
        lived[sex == code] = np.searchsorted(cumulated, lifetime[sex == code])
    dead = born + lived < interview
    asked = dead & (sex == 2) & (lived >= 12 * 12)
    related = random.random(shape) < PREGNANCY_SHARE
    answers = {
        1: sex,
        2: ~dead,
        4: born,
        8: np.where(dead, born + lived, np.nan),
        9: np.where(asked, np.where(related, random.choice([2, 3, 5], shape), 1), np.nan),
        16: np.where(asked, 2 * (random.random(shape) < ACCIDENT_SHARE), np.nan),
    }
    return pd.DataFrame(
        {
            f"mm{number}_{i + 1:02}": np.where(exists[i], values[i], np.nan)
            for number, values in answers.items()
            for i in range(_MOST)
        }
    )
