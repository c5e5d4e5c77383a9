"""Death rates: crude, by age, and standardized."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sympy import Symbol

from brassvar.answers.bands import HIGHEST, Bands
from brassvar.answers.missing import Missing
from brassvar.answers.request import Scope, Where, band_totals
from brassvar.choices import DeathRate, Engine, Interval, Invalid
from brassvar.columns import Columns
from brassvar.demography.adult.deaths import people_and_deaths
from brassvar.demography.adult.table_ages import flag_table_ages, tabulated_ages
from brassvar.errors import BrassvarError, Note, choose, listed
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import estimator, fit_model
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps
from brassvar.variance.engine import Source

ABRIDGED_AGES = (0, 1, *range(5, 85, 5))
_TITLES = {
    "age-specific": Note("Death rates by age", "Taxas específicas de mortalidade"),
    "crude": Note("Crude death rate", "Taxa bruta de mortalidade"),
    "direct": Note("Directly standardized death rate", "Taxa de mortalidade, padronização direta"),
    "smr": Note("Standardized mortality ratio", "Razão de mortalidade padronizada"),
    "indirect": Note(
        "Indirectly standardized death rate", "Taxa de mortalidade, padronização indireta"
    ),
}
_STANDARDS_NEEDED = {
    "standard_population": ("direct", "indirect"),
    "standard_rates": ("smr", "indirect"),
}


@estimator
def death_rates(
    design: Source,
    age: str = "age",
    deaths: Any = None,
    *,
    indicator: DeathRate = "age-specific",
    ages: Sequence[int] | None = None,
    standard_population: Mapping[int, float] | pd.Series | None = None,
    standard_rates: Mapping[int, float] | pd.Series | None = None,
    by: Columns | None = None,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval | None = None,
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """One year's deaths over the population. `life_table` takes the age-specific rates.

    Args:
        deaths: A column of deaths at each record's age, or a table with a row per death and the
            design's stratum, PSU, weight, age and `by` columns. By default the column "deaths",
            or the file that the preset loaded.
        indicator: age-specific, crude, direct (standardization), smr or indirect.
        ages: The first year of each group; the last is open. By default the standard's ages, a
            Tabulation's own, or 0, 1, 5, ..., 80.
        standard_population: By first year of age, for direct and indirect.
        standard_rates: By first year of age, for smr and indirect.
    """
    indicator = choose("indicator", indicator, _TITLES)
    given = {"standard_population": standard_population, "standard_rates": standard_rates}
    for option, indicators in _STANDARDS_NEEDED.items():
        if (given[option] is None) == (indicator in indicators):
            raise BrassvarError(
                f"{option}= is needed for, and only for, indicator={' or '.join(indicators)}."
            )
    standards = {
        option: dict(value.items()) for option, value in given.items() if value is not None
    }
    if ages is None:
        own = next(map(sorted, standards.values()), None)
        ages = own or tabulated_ages(design, age) or ABRIDGED_AGES
    if not len(ages) or list(ages) != sorted(set(ages) & set(range(HIGHEST + 1))):
        raise BrassvarError(f"The age groups {list(ages)} must be whole years in rising order.")
    bands = Bands(age, tuple(int(start) for start in ages))
    # The crude rate needs no age, and so counts those whose age is unknown.
    bands = replace(bands, with_unknown=indicator == "crude" and bands.starts[0] == 0)
    population, expected = (_by_age(option, standards.get(option), bands) for option in given)

    count = len(bands)
    steps = Steps(band_totals(["N", "D"], count))
    people, dead = steps.series("N", count), steps.series("D", count)
    flag_table_ages(steps, design, bands, "N")
    rates = [
        steps.ratio(f"m{start}", d, n, Flag.NO_PEOPLE, name)
        for start, d, n, name in zip(bands.starts, dead, people, bands.names, strict=False)
    ]
    if indicator == "age-specific":
        quantities = []
        for i, (start, name) in enumerate(zip(bands.starts, bands.names, strict=True)):
            steps.flag_zero(rates[i], Flag.NO_DEATHS, name)
            quantities.append(_rate(rates[i], {"age": start}, name, [dead[i]], [people[i]]))
    else:
        expression = sum(dead) / sum(people)
        if indicator == "direct":
            expression = np.dot(population, rates) / sum(population)
        elif indicator != "crude":
            expression = sum(dead) / np.dot(expected, people)
        if indicator == "indirect":
            expression *= np.dot(population, expected) / sum(population)
        symbol = steps.let(indicator, expression)
        steps.flag_zero(symbol, Flag.NO_DEATHS, "")
        for n, name in zip(people[: len(bands.starts)], bands.names, strict=False):
            steps.flag_zero(n, Flag.NO_PEOPLE, name, on=symbol)
        quantities = [_rate(symbol, {"indicator": indicator}, indicator, dead, people)]
        if indicator == "smr":
            quantities = [replace(quantities[0], per_thousand=False, probability=False)]
    model = steps.model(_TITLES[indicator], quantities)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {
        "estimator": "death_rates",
        "indicator": indicator,
        "ages": list(bands.starts),
        **standards,
    }
    fit = fit_model(
        people_and_deaths(design, deaths, bands), model, scope, interval, level, settings
    )
    return Estimates(replace(fit, method=f"{indicator} death rates"))


def _rate(
    symbol: Symbol, labels: dict[str, Any], heading: str, dead: list[Symbol], people: list[Symbol]
) -> Quantity:
    kinds = {"probability": True, "trials": people, "positive": True, "events": dead}
    return Quantity(symbol, labels, heading, per_thousand=True, decimals=2, **kinds)  # type: ignore[arg-type]


def _by_age(option: str, values: dict[int, float] | None, bands: Bands) -> list[float]:
    if values is None:
        return []
    if odd := set(values) ^ set(bands.starts):
        raise BrassvarError(
            f"{option}= and the age groups differ at {listed(sorted(odd, key=str))}. "
            f"Give one value for each of {', '.join(map(str, bands.starts))}."
        )
    numbers = pd.to_numeric(pd.Series([values[start] for start in bands.starts]), errors="coerce")
    if not (numbers.between(0, np.inf, "left").all() and numbers.sum() > 0):
        raise BrassvarError(
            f"{option}= has missing or negative values. Give a number for each age."
        )
    if option == "standard_rates" and numbers.max() > 2:
        raise BrassvarError("standard_rates= are deaths per person, not per 1,000. Divide them.")
    return [float(number) for number in numbers]
