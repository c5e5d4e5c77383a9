"""Who is counted, and in which age groups: what several methods have in common."""

from collections.abc import Sequence

import numpy as np
from sympy import Symbol

from brassvar.answers.request import Measure
from brassvar.columns import has_column
from brassvar.errors import BrassvarError
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Steps

FEMALE = "female"
ALL_WOMEN_FACTOR = "all_women_factor"
FERTILE_AGES = tuple(range(15, 50, 5))


def women(columns: list[str]) -> Measure:
    """In a sample of ever-married women, each also stands for some who never married."""
    if has_column(columns, ALL_WOMEN_FACTOR):
        return Measure("women", (ALL_WOMEN_FACTOR,), kind="factor")
    return Measure("women")


def per_woman(steps: Steps, name: str, measure: str, index: int, group: str) -> Symbol:
    """A measure's mean among the women, M, of one band."""
    total, count = steps[f"{measure}{index + 1}"], steps[f"M{index + 1}"]
    return steps.ratio(f"{name}{index + 1}", total, count, Flag.NO_WOMEN, group)


def mean_age_of(weights: Sequence[Symbol], shift: float) -> Symbol:
    """The mean of the fertile age groups' midpoints, less the time since the births."""
    pairs = zip(FERTILE_AGES, weights, strict=True)
    return sum((start + 2.5 - shift) * weight for start, weight in pairs) / sum(weights)


def checked_mean_age(option: str, value: float | None) -> float | None:
    if value is not None and not (isinstance(value, int | float | np.number) and 15 <= value <= 45):
        raise BrassvarError(
            f"{option}={value!r} is not an age of childbearing. Give years, as 27.3."
        )
    return value


def chosen_groups(option: str, chosen: Sequence[int] | int, valid: Sequence[int]) -> list[int]:
    """The positions of the age groups that the user names by their first year."""
    starts = np.atleast_1d(chosen).tolist()
    if not starts or len(set(starts)) < len(starts) or not set(starts) <= set(valid):
        raise BrassvarError(
            f"{option}={chosen!r} must name different groups by their first year, from: "
            f"{', '.join(map(str, valid))}."
        )
    return [list(valid).index(start) for start in starts]
