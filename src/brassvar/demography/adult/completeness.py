"""The completeness of death records, from their agreement with one or two counts by age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import pandas as pd
from sympy import Symbol, exp, sqrt

from brassvar.answers.bands import Bands
from brassvar.answers.missing import Missing
from brassvar.answers.request import Measure, Request, Scope, Where, band_totals
from brassvar.choices import CompletenessMethod, Engine, Interval, Invalid
from brassvar.columns import Array, Columns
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
from brassvar.demography.adult.deaths import people_and_deaths
from brassvar.demography.adult.table_ages import flag_table_ages, tabulated_ages
from brassvar.demography.dates import Date, years_between
from brassvar.demography.life_tables.open_group import MODELLED_AGES, model_expectancy
from brassvar.errors import BrassvarError, Note, choose
from brassvar.inference.estimates import Estimates
from brassvar.inference.estimation import estimator, fit_model, totals_from
from brassvar.inference.fit import Fit
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps, rate_source
from brassvar.variance.engine import Source
from brassvar.variance.estimated_totals import EstimatedTotals
from brassvar.variance.independent import side_by_side

METHODS = get_args(CompletenessMethod)
STABLE = METHODS[:2]
_BALANCE_ONLY = ("growth-balance", "ggb")
_YOUNGEST_SEARCHED = 15
# A screen of our own: beyond it, the counts and the deaths cannot be of one population.
_PLAUSIBLE = (0.05, 2.0)


@estimator
def completeness(
    first: Source,
    second: Source | None = None,
    *,
    deaths: Any = None,
    dates: Sequence[Date] | None = None,
    method: CompletenessMethod | None = None,
    age: str = "age",
    ages: Sequence[int] | str = (15, 55),
    open_age: int | None = None,
    open_expectancy: float | None = None,
    growth_rate: float | None = None,
    by: Columns | None = None,
    where: Where = None,
    total: bool = False,
    missing: Missing = None,
    invalid: Invalid = "fail",
    interval: Interval | None = None,
    level: float = 0.95,
    engine: Engine = "fast",
) -> Estimates:
    """The share of deaths that is recorded. The errors exclude the methods' own assumptions.

    Args:
        first: A count of the population: a Design or a Tabulation.
        second: A later, independent count, for ggb, seg and hybrid.
        deaths: Yearly deaths: in the last count, as for `death_rates`, or an independent Design
            or Tabulation that counts deaths.
        dates: Of the two counts, in order.
        method: growth-balance or preston-coale for one count; ggb (generalized growth balance),
            seg (synthetic extinct generations) or hybrid for two. By default a growth balance.
        ages: The first and last age fitted, or "best" for the range with least residual error.
        open_age: Where the open group begins; by default a Tabulation's last group, or 80.
        open_expectancy: Life expectancy at that age. By default the West model's, at the level
            that the deaths by age point to. The result shows it.
        growth_rate: For Preston-Coale; by default growth balance's.
    """
    valid = STABLE if second is None else METHODS[2:]
    context = " with one count" if second is None else " with two counts"
    method = choose("method", method or valid[0], valid, context)
    years = _interval(second, dates)
    _check_parameters(method, open_expectancy, growth_rate)
    sources = [first] if second is None else [first, second]
    bands = _bands([*sources, deaths], age, open_age)
    steps = Steps(
        band_totals(["N", "D"] if second is None else ["N", "Later", "D"], len(bands.starts))
    )
    built = _Built.of(steps, bands, method, years, ages, open_expectancy, growth_rate)
    for source, measure in ((first, "N"), (second, "Later"), (deaths, "D")):
        flag_table_ages(steps, source, bands, measure)
    notes = [
        Note(
            f"Method: {method}. Errors cover sampling, not the method's assumptions.",
            f"Método: {method}. Os erros são amostrais; não cobrem os pressupostos do método.",
        )
    ]
    title = Note("Completeness of death records", "Cobertura do registro de óbitos")
    model = steps.model(title, built.quantities, notes)
    scope = Scope(by, where, total, missing, invalid, engine=engine)
    settings = {
        "estimator": "completeness",
        "method": method,
        "years": years,
        "ages": ages,
        "open_age": bands.starts[-1],
        "open_expectancy": open_expectancy,
        "growth_rate": growth_rate,
    }
    fit = fit_model(_totals_from(sources, deaths, bands), model, scope, interval, level, settings)
    if isinstance(ages, str):
        fit = built.with_best_ranges(fit)
    return Estimates(replace(fit, diagnose=built.points))


def _interval(second: Source | None, dates: Sequence[Date] | None) -> float | None:
    if second is None and dates is None:
        return None
    if second is None or dates is None or len(dates) != 2:
        raise BrassvarError(
            "Two counts go with dates= (--dates), the date of each; one count has none."
        )
    years = years_between(dates[0], dates[1], "dates")
    if years <= 0:
        raise BrassvarError(
            f"The counts are in the wrong date order: the first is of {dates[0]} and the second of "
            f"{dates[1]}. Give the earlier count, and its date, first."
        )
    return years


def _check_parameters(
    method: str, open_expectancy: float | None, growth_rate: float | None
) -> None:
    if open_expectancy is not None and (method in _BALANCE_ONLY or not 0 < open_expectancy < 80):
        raise BrassvarError(
            "open_expectancy= is in years, and valid with: preston-coale, seg, hybrid."
        )
    if growth_rate is not None and (method != "preston-coale" or not abs(growth_rate) < 0.2):
        raise BrassvarError(
            "growth_rate= is a fraction such as 0.025, and valid with: preston-coale."
        )


def _bands(sources: list[Any], age: str, open_age: int | None) -> Bands:
    if open_age is None:
        tabulated = [
            ages[-1] // 5 * 5 for source in sources if (ages := tabulated_ages(source, age))
        ]
        open_age = min(tabulated, default=80)
    if open_age not in range(30, 125, 5):
        raise BrassvarError(
            f"The open group cannot begin at {open_age}. Give open_age= as 30, 35, ..."
        )
    return Bands(age, tuple(range(0, open_age + 1, 5)))


def _totals_from(
    counts: list[Source], deaths: Any, bands: Bands
) -> Callable[[Scope], EstimatedTotals]:
    apart = isinstance(deaths, Source)
    alone = [*counts, deaths] if apart else counts[:-1]
    measures = [totals_from(source, Request({"N": Measure("people")}, bands)) for source in alone]
    if not apart:
        measures.append(people_and_deaths(counts[-1], deaths, bands))
    return lambda scope: side_by_side([measure(scope) for measure in measures])


def _range(steps: Steps, name: str, ages: Sequence[int] | str, top: int) -> Range:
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
class _Built:
    """The symbols of one method's formula that choosing a range and plotting need."""

    quantities: list[Quantity]
    balance: Balance
    balance_range: Range
    by_age: dict[int, Symbol]  # empty for growth balance alone
    generations_range: Range

    @classmethod
    def of(
        cls,
        steps: Steps,
        bands: Bands,
        method: str,
        years: float | None,
        ages: Sequence[int] | str,
        open_expectancy: Any,
        growth_rate: Any,
    ) -> "_Built":
        count = len(bands.starts)
        first, dead = steps.series("N", count), steps.series("D", count)
        counts = Counts(first, steps.series("Later", count) if years else first, dead, years)
        for totals in (counts.first, counts.second):
            for people, name in zip(totals, bands.names, strict=True):
                steps.flag_zero(people, Flag.NO_PEOPLE, name)
        steps.flag_zero(dead[-1], Flag.NO_DEATHS, bands.names[-1])
        balance_range = _range(steps, "in_balance", ages, count - 1)
        balance = growth_balance(steps, counts, balance_range)
        results: dict[str, Any] = {"completeness": 1 / balance.slope}
        if method in ("ggb", "hybrid"):
            results["coverage_ratio"] = steps.let("k1_over_k2", exp(balance.intercept * years))
        by_age, generations_range, extras = {}, {}, {}
        if method in _BALANCE_ONLY:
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
            )
            for name, value in results.items()
        ]
        if method in _BALANCE_ONLY:
            terms = tuple(map(rate_source, balance.terms))
            quantities[-1] = replace(quantities[-1], converts=terms, signed=True)
        steps.flag_outside(quantities[0].symbol, _PLAUSIBLE, Flag.METHOD_RANGE, "completeness")
        return cls(quantities, balance, balance_range, by_age, generations_range)

    def with_best_ranges(self, fit: Fit) -> Fit:
        """Growth balance's range first, since extinct generations may build on its line."""
        searches: list[tuple[Range, Callable[..., Array], list[dict[int, Symbol]]]] = [
            (self.balance_range, age_ranges.line_error, [self.balance.x, self.balance.y]),
            (self.generations_range, age_ranges.level_error, [self.by_age]),
        ]
        for weights, error, series in searches:
            if weights:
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
