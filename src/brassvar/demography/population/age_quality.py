"""Whipple's, Myers's and the UN's indices of how well ages are reported."""

from itertools import pairwise
from math import pi
from typing import Any

import numpy as np
from sympy import Piecewise, Symbol

from brassvar.columns import Array
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Steps

# The mean of |x| for a standard normal x.
_MEAN_SIZE = (2 / pi) ** 0.5


def whipple(people: dict[int, Symbol]) -> Any:
    """1 if ages that end in 0 or 5 are no commoner than others, and 5 if there are no others."""
    return 5 * sum(n for age, n in people.items() if age % 5 == 0) / sum(people.values())


def myers(steps: Steps, people: dict[int, Symbol]) -> Any:
    """The percentage of people who would have to change their last digit, from 0 to 90."""
    low, high = min(people), max(people)
    weighted = {x: min(x - low + 1, high - x, 10) * n for x, n in people.items()}
    blended = [
        steps.let(f"digit{d}", sum(n for x, n in weighted.items() if x % 10 == d))
        for d in range(10)
    ]
    everyone = steps.let("blended", sum(blended))
    return 50 * sum(_size(steps, f"excess{d}", n / everyone - 0.1) for d, n in enumerate(blended))


def un_scores(
    steps: Steps, men: list[Symbol], women: list[Symbol], names: list[str]
) -> dict[str, Any]:
    """The age-sex accuracy index, and its three parts."""
    scores = {}
    for sex, people in (("male", men), ("female", women)):
        for n, name in zip(people, names, strict=True):
            steps.flag_zero(n, Flag.NO_PEOPLE, name)
        triples = zip(people, people[1:], people[2:], strict=False)
        sizes = [_size(steps, f"age_ratio_{n}", 200 * n / (a + b) - 100) for a, n, b in triples]
        scores[f"{sex}_ages"] = steps.let(f"{sex}_age_score", sum(sizes) / len(sizes))
    ratios = [100 * m / w for m, w in zip(men, women, strict=True)]
    sizes = [_size(steps, f"sex_change{i + 1}", b - a) for i, (a, b) in enumerate(pairwise(ratios))]
    sexes = steps.let("sex_score", sum(sizes) / len(sizes))
    return {"un-index": 3 * sexes + sum(scores.values()), **scores, "sex_ratios": sexes}


def noise(indicator: str, records: Array) -> Array:
    """What a simple random sample with these records in each band would show of perfect ages."""
    with np.errstate(divide="ignore"):
        if indicator == "myers":
            return np.asarray(50 * 10 * _MEAN_SIZE * np.sqrt(0.1 * 0.9 / records.sum(axis=1)))
        cv_of_one_sex = np.sqrt(2 / records).mean(axis=1)
    return np.asarray(100 * _MEAN_SIZE * (3 * 2 + 2 * 1.5**0.5) * cv_of_one_sex)


def _size(steps: Steps, name: str, value: Any) -> Any:
    symbol = steps.let(name, value)
    return steps.let(f"size_{name}", Piecewise((-symbol, symbol < 0), (symbol, True)))
