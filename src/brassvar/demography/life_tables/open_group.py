"""The life expectancy of the open age group, from the West model life tables."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sympy import Symbol, exp

from brassvar.demography import published
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.lookup import piecewise_linear
from brassvar.inference.formulas.model import Steps

# The tables' ratio of young to older deaths stops falling at this life expectancy at birth.
_HIGHEST_LEVEL = 75
MODELLED_AGES = range(60, 100, 5)


def model_expectancy(steps: Steps, deaths: list[Symbol], growth: list[Any]) -> Symbol:
    """Bennett and Horiuchi (1984): e of the table with this ratio of deaths at 10-39 to 40-59."""
    # The deaths of a stationary population with the same mortality.
    stationary = [
        d * exp(5 * sum(growth[2:i]) + 2.5 * growth[i]) for i, d in enumerate(deaths[:12])
    ]
    older = steps.let("deaths_40_59", sum(stationary[8:]))
    ratio = steps.let("young_to_older_deaths", sum(stationary[2:8]) / older)
    steps.flag_zero(older, Flag.NO_DEATHS, "40-59", on=ratio)

    alive = _survivors().groupby("e0").mean().loc[:_HIGHEST_LEVEL]
    ratios = ((alive[10] - alive[40]) / (alive[40] - alive[60])).to_numpy()
    e = _expectancy(alive, 5 * (len(deaths) - 1)).to_numpy()
    # Beyond the tables it stays at their last value.
    look_up = piecewise_linear("West", [ratios[0] + 1, *ratios, -1], [e[0], *e, e[-1]])
    result = steps.let("open_expectancy", look_up(ratio))
    steps.flag_outside(ratio, ratios, Flag.BEYOND_TABLES, "give open_expectancy", on=result)
    return result


def highest_expectancy(age: int) -> float:
    """Of women whose life expectancy at birth is 90, which no country has reached."""
    return float(_expectancy(_survivors(), min(age // 5 * 5, 95)).max()) if age >= 5 else 90.0


@cache
def _survivors() -> pd.DataFrame:
    table = published.table("west_extended").set_index(["e0", "sex"]).drop(columns="l1")
    return table.rename(columns=lambda name: int(name[1:]))


def _expectancy(alive: pd.DataFrame, age: int) -> pd.Series:
    """By trapezoids, with nobody left at 105."""
    return (5 * alive.loc[:, age:].sum(axis=1) / alive[age].replace(0, np.nan)) - 2.5
