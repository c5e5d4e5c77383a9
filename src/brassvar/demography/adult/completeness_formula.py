"""The formula of each completeness method, its best range of ages, and its points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sympy import Symbol, exp, sqrt

from brassvar.columns import Array
from brassvar.demography.adult import age_ranges
from brassvar.demography.adult.death_distribution import (
    Balance,
    Counts,
    Range,
    extinct_generations,
    growth_balance,
    growth_rates,
    mean_over,
)
from brassvar.demography.life_tables.open_group import MODELLED_AGES, model_expectancy
from brassvar.errors import BrassvarError, choose
from brassvar.inference.description import Indicator, Unit
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps, rate_source

BALANCE_ONLY = ("growth-balance", "ggb")
_YOUNGEST_SEARCHED = 15
# Screens of our own. Beyond the first, the counts and the deaths cannot be of one population.
_PLAUSIBLE = (0.05, 2.0)
# Migration and misreported ages also make straight runs of points, which a search may prefer.
_PLAUSIBLE_IF_SEARCHED = (0.4, 1.2)


Ages = Sequence[int] | str


def _range(steps: Steps, name: str, ages: Ages, top: int) -> Range:
    if isinstance(ages, str):
        choose("ages", ages, ("best",))
        searched = range(_YOUNGEST_SEARCHED // 5, top)
        if len(searched) < age_ranges.FEWEST_POINTS:
            raise BrassvarError(
                "There are too few age groups to search. Give ages= as (first, last)."
            )
        return {i: steps.constant(f"{name}{5 * i}") for i in searched}
    valid = range(5, 5 * top, 5)
    if len(ages) != 2 or ages[0] not in valid or ages[1] not in valid or ages[1] - ages[0] < 10:
        raise BrassvarError(
            f"ages={ages!r} is not valid. Give the first and last age, at least 10 years apart, "
            f"from 5, 10, ..., {valid[-1]}; or 'best'."
        )
    return dict.fromkeys(range(ages[0] // 5, ages[1] // 5 + 1), 1)


def _open_expectancy(
    steps: Steps, counts: Counts, growth: list[Any], balance: Balance, given: float | None
) -> Symbol:
    age = 5 * (len(growth) - 1)
    if given is None and age in MODELLED_AGES:
        return model_expectancy(steps, counts.deaths, growth)
    if given is None:  # the inverse of the corrected death rate, which holds only without growth
        inverse = sqrt(counts.first[-1] * counts.second[-1]) / (counts.deaths[-1] * balance.slope)
        result = steps.let("open_expectancy", inverse)
        steps.flag_always(result, Flag.AGE_GROUPS, "give open_expectancy")
        return result
    return steps.let("open_expectancy", given)


@dataclass(frozen=True)
class Built:
    """The symbols of one method's formula that choosing a range and plotting need."""

    quantities: list[Quantity]
    balance: Balance
    balance_range: Range
    by_age: dict[int, Symbol]  # empty for growth balance alone
    generations_range: Range
    counts: Counts  # at the coverage that completeness is measured against
    coverages: tuple[Any, Any]  # of the two counts as given, over that one

    @classmethod
    def of(
        cls,
        steps: Steps,
        counts: Counts,
        method: str,
        ages: Ages,
        ggb_ages: Ages,
        open_expectancy: Any,
        growth_rate: Any,
    ) -> "Built":
        count, first, years = len(counts.first), counts.first, counts.years
        balance_range = _range(steps, "in_balance", ggb_ages, count - 1)
        balance = growth_balance(steps, counts, balance_range)
        results: dict[str, Any] = {"completeness": 1 / balance.slope}
        if method in ("ggb", "hybrid"):
            results["coverage_ratio"] = steps.let("k1_over_k2", exp(balance.intercept * years))
            if counts.deaths_lag:  # the growth that moved the deaths held the change in coverage
                factor = steps.let("deaths_factor", exp(-balance.intercept * counts.deaths_lag))
                counts = replace(counts, deaths=[factor * dead for dead in counts.deaths])
                results["completeness"] = factor / balance.slope
        by_age, generations_range, extras = {}, {}, {}
        if method in BALANCE_ONLY:
            results |= {"slope": balance.slope, "intercept": balance.intercept}
        else:
            if method == "hybrid":
                ratio = results["coverage_ratio"]
                counts = replace(
                    counts, first=[steps.let(f"{n}_adjusted", n / ratio) for n in first]
                )
            stable = balance.intercept if growth_rate is None else growth_rate
            growth = growth_rates(steps, counts, stable)
            extras["open_expectancy"] = e = _open_expectancy(
                steps, counts, growth, balance, open_expectancy
            )
            by_age = extinct_generations(steps, counts, e, growth)
            generations_range = _range(steps, "in_generations", ages, count - 1)
            results["completeness"] = mean_over(generations_range, by_age)
        fitted = generations_range or balance_range
        middle, groups = (
            sum(5 * i * w for i, w in fitted.items()) / sum(fitted.values()),
            sum(fitted.values()),
        )
        extras = {
            "first_age": steps.let("first_age", middle - 2.5 * (groups - 1)),
            "last_age": steps.let("last_age", middle + 2.5 * (groups - 1)),
            **extras,
        }
        quantities = [
            Quantity(
                value if value == Symbol(name) else steps.let(name, value),
                {"quantity": name},
                name,
                decimals=4,
                extras=extras,
                positive=name != "intercept",
                measures=Indicator(name, Unit.RATIO),
            )
            for name, value in results.items()
        ]
        if method in BALANCE_ONLY:
            terms = tuple(map(rate_source, balance.terms))
            quantities[-1] = replace(quantities[-1], converts=terms, signed=True)
        steps.flag_outside(quantities[0].symbol, _PLAUSIBLE, Flag.METHOD_RANGE, "completeness")
        if isinstance(ggb_ages, str) or isinstance(ages, str):
            steps.flag_outside(
                quantities[0].symbol, _PLAUSIBLE_IF_SEARCHED, Flag.METHOD_RANGE, "best range"
            )
        ratio = results.get("coverage_ratio", 1)
        coverages = (ratio, 1) if method == "hybrid" else (sqrt(ratio), 1 / sqrt(ratio))
        return cls(quantities, balance, balance_range, by_age, generations_range, counts, coverages)

    def with_best_ranges(self, fit: Fit) -> Fit:
        """Growth balance's range first, since extinct generations may build on its line."""
        searches: list[tuple[Range, Callable[..., Array], list[dict[int, Symbol]]]] = [
            (self.balance_range, age_ranges.line_error, [self.balance.x, self.balance.y]),
            (self.generations_range, age_ranges.level_error, [self.by_age]),
        ]
        for weights, error, series in searches:
            if any(isinstance(weight, Symbol) for weight in weights.values()):
                points = [fit.evaluate([values[i] for i in weights]).estimate for values in series]
                chosen = dict(
                    zip(weights.values(), age_ranges.best_range(error, *points).T, strict=True)
                )
                fit = replace(fit, constants={**fit.constants, **chosen})
        return fit

    def points(self, fit: Fit) -> dict[str, pd.DataFrame]:
        places, n_domains = list(self.balance.x), len(fit.estimated.totals)

        def values(series: dict[int, Symbol]) -> Array:
            return fit.evaluate([series[i] for i in places]).estimate

        def inside(weights: Range) -> Array:
            columns = [
                fit.constants.get(weights.get(i), np.full(n_domains, i in weights)) for i in places
            ]
            return np.column_stack(columns).astype(bool)

        slope, intercept = fit.evaluate([self.balance.slope, self.balance.intercept]).estimate.T
        columns = {
            "age": np.tile(5 * np.array(places), n_domains),
            "death_rate": values(self.balance.x),
            "entry_rate": values(self.balance.y),
            "line": intercept[:, None] + slope[:, None] * values(self.balance.x),
            "in_line": inside(self.balance_range),
        }
        if self.by_age:
            columns |= {
                "completeness": values(self.by_age),
                "in_mean": inside(self.generations_range),
            }
        flat = {name: array.ravel() for name, array in columns.items()}
        return {"points": fit.estimated.domains.by_domain(flat, len(places))}
