"""One level of mortality from several groups of mothers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sympy import Symbol, exp

from brassvar.demography import published
from brassvar.demography.child.conversion import convert, shifted
from brassvar.demography.child.method import ChildMethod, Group
from brassvar.inference.description import INDICES
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.lookup import piecewise_linear
from brassvar.inference.formulas.model import Quantity, Steps

_HEADINGS = {"q1": "q(1)", "q5": "q(5)", "4q1": "4q1", "e0": "e(0)"}


@dataclass(frozen=True)
class Mothers:
    group: Group
    born: Symbol
    dead: Symbol
    multiplier: Any
    q: Quantity


def combined(steps: Steps, method: ChildMethod, sex: str, groups: Sequence[Mothers]) -> Quantity:
    """The model table whose expected deaths, the sum of P q(x) / k, equal the sum of D."""
    several, width = len(method.sexes) > 1, method.group_width
    tag, starts = f"_{sex}" * several, [mothers.group.start for mothers in groups]
    ages = f"{starts[0]}-{starts[-1] + width - 1}"
    if starts[-1] - starts[0] > width * (len(starts) - 1):
        ages = ", ".join(mothers.group.name for mothers in groups)
    born = steps.let(f"born{tag}", sum(mothers.born for mothers in groups))
    dead = steps.let(f"dead{tag}", sum(mothers.dead for mothers in groups))
    proportion = steps.let(f"proportion_dead{tag}", dead / born)
    steps.flag_zero(born, Flag.NO_BIRTHS, ages, on=proportion)
    steps.flag_zero(proportion, Flag.NO_DEATHS, ages)
    steps.flag(proportion, lambda share: share == 1, Flag.NO_SURVIVORS, ages)

    def gap(q5: Symbol) -> Any:
        expected = (
            mothers.born * _model_q(method, sex, mothers.group.x, q5) / mothers.multiplier
            for mothers in groups
        )
        return sum(expected) - dead

    level = steps.root(
        f"level{tag}", gap, proportion, 4 if method.conversion == "interpolate" else 6
    )
    if method.conversion == "interpolate":
        levels = 1 - published.model_tables(method.family, sex)["l5"]
        steps.flag_outside(level, levels, Flag.BEYOND_TABLES)
    extras = {
        name: steps.let(
            f"{name}{tag}", sum(mothers.born * mothers.q.extras[name] for mothers in groups) / born
        )
        for name in groups[0].q.extras
    }
    births = [total for mothers in groups for total in mothers.q.trials]
    q5 = Quantity(
        level,
        labels={
            **({"sex": sex} if several else {}),
            "indicator": method.indicator,
            "mother_ages": ages,
        },
        heading=_HEADINGS[method.indicator] + f" {sex[0].upper()}" * several,
        per_thousand=True,
        probability=True,
        trials=births,
        records=births,
        extras=extras,
    )
    name = {"4q1": "child"}.get(method.indicator, method.indicator) + f"_combined{tag}"
    symbol = convert(steps, name, level, 5, method.indicator, method.conversion, method.family, sex)
    chance = method.indicator != "e0"
    return replace(
        q5,
        symbol=symbol,
        converts=(q5,),
        probability=chance,
        per_thousand=chance,
        measures=INDICES[method.indicator],
    )


def _model_q(method: ChildMethod, sex: str, x: int, q5: Symbol) -> Any:
    """q(x) in the family's table that has this q(5)."""
    if x == 5:
        return q5
    if method.conversion == "logit":
        standard = published.family_standard(method.family, sex)
        return shifted(q5 / (1 - q5) / exp(2 * standard[5]), standard[x])
    tables = published.model_tables(method.family, sex)
    known, wanted = (np.append(1 - tables[f"l{age}"], 0) for age in (5, x))
    return piecewise_linear(f"q{x}_from_q5", known, wanted)(q5)
