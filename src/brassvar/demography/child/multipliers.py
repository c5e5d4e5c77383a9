"""The multipliers k that turn proportions dead into q(x), and the time each q(x) refers to."""

from functools import cached_property
from typing import Any, cast

from sympy import Expr, Symbol

from brassvar.demography import published
from brassvar.demography.child.method import REGRESSIONS, ChildMethod
from brassvar.demography.child.own_multipliers import OwnFormula
from brassvar.demography.parities import mean_parity
from brassvar.demography.people import FERTILE_AGES, mean_age_of, per_woman
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.lookup import piecewise_linear
from brassvar.inference.formulas.model import Steps

# The regressions' sources state no range. P1/P2 takes the span of Brass's table; the limits on
# P2/P3, and on both ratios by time since first birth, are screens of our own.
AGE_RATIO_LIMITS = ((0.014, 0.387), (0.2, 0.8))
DURATION_RATIO_LIMITS = ((0.2, 1.0), (0.2, 1.0))
# Mothers were on average half a year younger at last year's births.
HALF_YEAR = 0.5


class Multipliers:
    """The steps that select one sex's multipliers. `tag` marks that sex's symbols."""

    def __init__(
        self, steps: Steps, method: ChildMethod, tag: str, band_names: list[str], known: list[Any]
    ) -> None:
        self.known = known  # the shares of women whose parity is known
        self.steps, self.method, self.tag, self.band_names = steps, method, tag, band_names
        self._parities: dict[int, Symbol] = {}

    def multiplier(self, index: int) -> Symbol:
        """k = a + b P1/P2 + c P2/P3, where P1 to P3 are the first three groups' mean parities."""
        method, name = self.method, f"k{self.tag}{index + 1}"
        if isinstance(method.multipliers, tuple):
            return self.steps.let(name, method.multipliers[index])
        if isinstance(method.multipliers, OwnFormula):
            return self._of_own_formula[index]
        if method.method == "brass":
            return self._from_brass_table(name, index)
        expression = self._regression("k", index)
        if method.method == "palloni-heligman":
            expression += self._coefficients[index]["k_d"] * self._mean_age
        multiplier = self.steps.let(name, expression)
        self.steps.flag(multiplier, lambda k: k <= 0, Flag.METHOD_RANGE, "multiplier")
        return multiplier

    def years_ago(self, index: int) -> Symbol:
        """t = a + b P1/P2 + c P2/P3, with coefficients of its own."""
        return self.steps.let(f"t{self.tag}{index + 1}", self._regression("t", index))

    @cached_property
    def _of_own_formula(self) -> list[Symbol]:
        """A formula that uses two successive parities gets the usual screen on their ratio."""
        formula, multipliers = cast(OwnFormula, self.method.multipliers), []
        for index, expression in enumerate(formula.expressions):
            used = {i for i, parity in enumerate(formula.parities) if expression.has(parity)}
            actual = {formula.parities[i]: self.parity(i) for i in sorted(used)}
            k = self.steps.let(f"k{self.tag}{index + 1}", expression.xreplace(actual))
            if {0, 1} <= used:
                self.steps.pass_flags(self.first_ratio, k)
            if {1, 2} <= used:
                self.steps.pass_flags(self.second_ratio, k)
            self.steps.flag(k, lambda value: value <= 0, Flag.METHOD_RANGE, "multiplier")
            multipliers.append(k)
        return multipliers

    def _regression(self, prefix: str, index: int) -> Expr:
        a, b, c = (self._coefficients[index][f"{prefix}_{term}"] for term in "abc")
        return a + b * self.first_ratio + c * self.second_ratio

    @cached_property
    def _coefficients(self) -> list[dict[str, float]]:
        rows = published.table(REGRESSIONS[self.method.method], family=self.method.family)
        return list(rows.to_dict("records"))

    def _from_brass_table(self, name: str, index: int) -> Symbol:
        method, group = self.method, self.method.groups[index]
        rows = published.table(
            "brass_multipliers", width=method.group_width, mother_age=group.start
        )
        young = group.start + method.group_width <= 30
        if not young and method.median_age is not None:
            key, selector = "median_age", self.steps.let("median_age", method.median_age)
        elif not young and (method.mean_age is not None or method.uses_births):
            key, selector = "mean_age", self._mean_age
        else:
            key, selector = "p1_over_p2", self.first_ratio
        look_up = piecewise_linear(f"Brass{group.start}", rows[key], rows["multiplier"])
        multiplier = self.steps.let(name, look_up(selector))
        if key != "p1_over_p2":
            self.steps.flag_outside(selector, rows[key], Flag.METHOD_RANGE, key, on=multiplier)
        return multiplier

    @cached_property
    def first_ratio(self) -> Symbol:
        return self._parity_ratio(0)

    @cached_property
    def second_ratio(self) -> Symbol:
        return self._parity_ratio(1)

    def parity(self, band: int) -> Symbol:
        if band not in self._parities:
            names = f"parity{self.tag}", f"P{self.tag}"
            self._parities[band] = mean_parity(
                self.steps, *names, band, self.band_names[band], self.known[band]
            )
        return self._parities[band]

    def _parity_ratio(self, index: int) -> Symbol:
        steps, name = self.steps, f"r{self.tag}{index + 1}"
        if self.method.parity_ratio is not None:
            ratio = steps.let(name, self.method.parity_ratio)
        else:
            ratio = steps.let(name, self.parity(index) / self.parity(index + 1))
            older = steps[f"P{self.tag}{index + 2}"]
            detail = f"no births at {self.band_names[index + 1]}"
            steps.flag_zero(older, Flag.NO_PARITY_RATIO, detail, on=ratio)
        limits = DURATION_RATIO_LIMITS if self.method.by_duration else AGE_RATIO_LIMITS
        steps.flag_outside(ratio, limits[index], Flag.PARITY_RANGE, f"P{index + 1}/P{index + 2}")
        return ratio

    @cached_property
    def _mean_age(self) -> Symbol:
        """Of the mothers who gave birth for Palloni and Heligman; of the rates for Brass."""
        steps = self.steps
        if self.method.mean_age is not None:
            return steps.let("mean_age", self.method.mean_age)
        weights = births = steps.series("B", len(FERTILE_AGES))
        if self.method.method == "brass":
            weights = [
                per_woman(steps, "f", "B", i, self.band_names[i]) for i in range(len(births))
            ]
        mean_age = steps.let("mean_age", mean_age_of(weights, HALF_YEAR))
        steps.flag_zero(steps.let("births", sum(births)), Flag.NO_BIRTHS, "last year", on=mean_age)
        return mean_age
