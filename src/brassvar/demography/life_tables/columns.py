"""The columns of an abridged life table, as steps of a formula. The radix is 1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from sympy import Expr, Symbol, exp

from brassvar.inference.fit import Parts
from brassvar.inference.formulas.model import Quantity, Steps

# The share of an interval lived by those who die in it; a half at all later ages.
INFANT_SEPARATION = 1 / 3
CHILD_SEPARATION = 0.4
MODEL_AGES = (0, 1, *range(5, 90, 5))

LifeColumns = dict[str, list[Symbol]]


def separation(age: int, width: int) -> float:
    return {(0, 1): INFANT_SEPARATION, (1, 4): CHILD_SEPARATION}.get((age, width), 0.5)


def dying(rate: Expr, age: int, width: int) -> Expr:
    """The probability of dying in an interval with this death rate."""
    return width * rate / (1 + width * (1 - separation(age, width)) * rate)


def from_probabilities(
    steps: Steps, tag: str, ages: Sequence[int], closed: Sequence[Any], open_expectancy: Any
) -> LifeColumns:
    """q, l, L and e from the closed intervals' probabilities of dying, and the open one's e."""
    q = [steps.let(f"nq{age}{tag}", value) for age, value in zip(ages, [*closed, 1], strict=True)]
    alive = [steps.let(f"l{ages[0]}{tag}", 1)]
    for age, dead in zip(ages[1:], q, strict=False):
        alive.append(steps.let(f"l{age}{tag}", alive[-1] * (1 - dead)))
    # The years that someone who enters each closed interval lives in it.
    lived = [
        (end - age) * (1 - (1 - separation(age, end - age)) * dead)
        for (age, end), dead in zip(pairwise(ages), q, strict=False)
    ]
    e = [steps.let(f"e{ages[-1]}{tag}", open_expectancy)]
    for i in reversed(range(len(lived))):
        e.insert(0, steps.let(f"e{ages[i]}{tag}", lived[i] + (1 - q[i]) * e[0]))
    years = zip(ages, alive, [*lived, e[-1]], strict=True)
    person_years = [steps.let(f"L{age}{tag}", entering * each) for age, entering, each in years]
    deaths = [steps.let(f"nd{x}{tag}", a * b) for x, a, b in zip(ages, alive, q, strict=True)]
    rates = [
        steps.let(f"nm{x}{tag}", a / b) for x, a, b in zip(ages, deaths, person_years, strict=True)
    ]
    to_live = [steps.let(f"T{x}{tag}", a * b) for x, a, b in zip(ages, alive, e, strict=True)]
    return {"m": rates, "q": q, "l": alive, "d": deaths, "L": person_years, "T": to_live, "e": e}


def from_logits(
    steps: Steps, tag: str, standard: Mapping[int, float], odds_ratio: Expr, beta: Any = 1
) -> LifeColumns:
    """logit q(x) = alpha + beta standard(x), with `odds_ratio` = exp(2 alpha)."""
    ages = model_ages(standard)
    alive = [1] + [
        steps.let(f"survival{age}{tag}", 1 / (1 + odds_ratio * exp(2 * beta * standard[age])))
        for age in ages[1:]
    ]
    return from_survivors(steps, tag, ages, alive)


def from_survivors(
    steps: Steps, tag: str, ages: Sequence[int], alive: Sequence[Any]
) -> LifeColumns:
    closed = [1 - later / earlier for earlier, later in pairwise(alive)]
    # The open interval's death rate continues the rise of the last two.
    before, last = (
        steps.let(f"m{ages[i - 1]}{tag}", closed[i] / (5 * (1 - closed[i] / 2))) for i in (-2, -1)
    )
    return from_probabilities(steps, tag, ages, closed, before / last**2)


def model_ages(standard: Mapping[int, float]) -> list[int]:
    return [age for age in MODEL_AGES if age <= max(standard)]


@dataclass(frozen=True)
class LifeTable:
    """One sex's table: its symbols, and what their intervals are converted from."""

    ages: Sequence[int]
    columns: LifeColumns
    parameters: Mapping[str, Symbol]
    sources: Sequence[Quantity]
    sex: str | None = None  # unknown for death rates
    records: Sequence[Symbol] = ()
    extras: Mapping[str, Symbol] = field(default_factory=dict)  # its time, if it has one


@dataclass(frozen=True)
class LifeTables(Parts):
    """A result's tables, one for each sex."""

    tables: tuple[LifeTable, ...]
