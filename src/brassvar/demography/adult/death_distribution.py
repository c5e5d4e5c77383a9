"""The formulas of the death distribution methods: growth balance and extinct generations.

Lists run over five-year groups up to an open one. One count stands in for two in the
stable-population methods.
"""

from dataclasses import dataclass, replace
from typing import Any

from sympy import Symbol, exp, log, sqrt

from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Steps

# The weight, 1 or a 0/1 constant, of each group (by position) in the range that is fitted.
Range = dict[int, Any]


@dataclass(frozen=True)
class Counts:
    first: list[Any]
    second: list[Any]
    deaths: list[Any]  # in a year
    migrants: list[Any]  # net, in a year
    years: float | None  # None for one count of a stable population
    deaths_lag: float = 0.0  # the years by which the deaths were moved back

    def exposed(self, i: int) -> Any:
        return sqrt(self.first[i] * self.second[i]) if self.years else self.first[i]

    def entries(self, i: int) -> Any:
        """Those who reach the group's first age in a year."""
        return sqrt(self.first[i - 1] * self.second[i]) / 5


@dataclass(frozen=True)
class Balance:
    x: dict[int, Symbol]
    y: dict[int, Symbol]
    slope: Symbol
    intercept: Symbol
    terms: tuple[Symbol, Symbol]  # the intercept is the first less the second


def at_mid_interval(steps: Steps, counts: Counts, lag: float) -> Counts:
    """D exp(-r lag): at constant rates, a group's deaths grow as fast as its people."""
    assert counts.years
    deaths = [
        steps.let(f"mid_interval_deaths{5 * i}", dead * (first / second) ** (lag / counts.years))
        for i, (dead, first, second) in enumerate(
            zip(counts.deaths, counts.first, counts.second, strict=True)
        )
    ]
    return replace(counts, deaths=deaths, deaths_lag=lag)


def growth_balance(steps: Steps, counts: Counts, fitted: Range) -> Balance:
    """The entry rate less the growth rate of ages x+ is linear in their recorded death rate."""
    first, deaths = (
        _from_top(steps, "first_over", counts.first),
        _from_top(steps, "deaths_over", counts.deaths),
    )
    second = _from_top(steps, "second_over", counts.second) if counts.years else first
    migrants = (
        _from_top(steps, "migrants_over", counts.migrants)
        if any(counts.migrants)
        else counts.migrants
    )
    x, y = {}, {}
    for i in range(1, len(deaths) - 1):
        exposed = steps.let(
            f"exposed{5 * i}", sqrt(first[i] * second[i]) if counts.years else first[i]
        )
        growth = log(second[i] / first[i]) / counts.years if counts.years else 0
        x[i] = steps.let(f"x{5 * i}", deaths[i] / exposed)
        y[i] = steps.let(f"y{5 * i}", (counts.entries(i) + migrants[i]) / exposed - growth)
    mean_x, mean_y = (
        steps.let("mean_x", mean_over(fitted, x)),
        steps.let("mean_y", mean_over(fitted, y)),
    )

    def moment(name: str, a: dict[int, Any], b: dict[int, Any]) -> Symbol:
        return steps.let(name, sum(weight * a[i] * b[i] for i, weight in fitted.items()))

    dx, dy = {i: x[i] - mean_x for i in x}, {i: y[i] - mean_y for i in y}
    slope = steps.let("slope", sqrt(moment("syy", dy, dy) / moment("sxx", dx, dx)))
    # The ratio of standard deviations is positive even if the points fall.
    steps.flag(
        moment("sxy", dx, dy), lambda value: value <= 0, Flag.METHOD_RANGE, "slope", on=slope
    )
    corrected = steps.let("mean_corrected_x", slope * mean_x)
    return Balance(x, y, slope, steps.let("intercept", mean_y - corrected), (mean_y, corrected))


def growth_rates(steps: Steps, counts: Counts, stable_growth: Any) -> list[Any]:
    """Without what migration adds."""
    if counts.years is None:
        return [stable_growth] * len(counts.first)
    return [
        steps.let(f"r{5 * i}", log(later / first) / counts.years - net / counts.exposed(i))
        for i, (first, later, net) in enumerate(
            zip(counts.first, counts.second, counts.migrants, strict=True)
        )
    ]


def extinct_generations(
    steps: Steps, counts: Counts, open_expectancy: Any, growth: list[Any]
) -> dict[int, Symbol]:
    """Completeness at each age: those who reach it by later deaths, over those counted."""
    top = len(counts.deaths) - 1
    reach = growth[top] * open_expectancy
    rebuilt = steps.let(f"rebuilt{5 * top}", counts.deaths[top] * (exp(reach) - reach**2 / 6))
    by_age = {}
    for i in range(top - 1, 0, -1):
        r = growth[i]
        rebuilt = steps.let(
            f"rebuilt{5 * i}", rebuilt * exp(5 * r) + counts.deaths[i] * exp(2.5 * r)
        )
        by_age[i] = steps.let(f"c{5 * i}", rebuilt / counts.entries(i))
    return by_age


def mean_over(fitted: Range, values: dict[int, Symbol]) -> Any:
    return sum(weight * values[i] for i, weight in fitted.items()) / sum(fitted.values())


def _from_top(steps: Steps, name: str, values: list[Any]) -> list[Any]:
    sums = [values[-1]]
    for i in reversed(range(len(values) - 1)):
        sums.insert(0, steps.let(f"{name}{5 * i}", values[i] + sums[0]))
    return sums
