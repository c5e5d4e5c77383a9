"""The life table of death rates by age: as they are, with Brass's childhood, or smoothed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from brassvar.demography.child.conversion import convert
from brassvar.demography.child.method import ChildMethod
from brassvar.demography.life_tables.columns import MODEL_AGES, LifeTable, dying, from_probabilities
from brassvar.demography.life_tables.models import both_sexes_table
from brassvar.demography.life_tables.modified_logit import ModifiedLogit
from brassvar.demography.life_tables.open_group import highest_expectancy
from brassvar.errors import BrassvarError
from brassvar.inference.formulas.flags import Flag
from brassvar.inference.formulas.model import Quantity, Steps


def observed_table(
    steps: Steps, rates: Sequence[Quantity], child: tuple[Quantity, ChildMethod] | None
) -> LifeTable:
    """`child` is a q(5), which replaces the rates under age 5."""
    early: list[Any] = []
    if child:
        if 5 not in [rate.labels["age"] for rate in rates]:
            raise BrassvarError("child= needs death rates with a group that begins at age 5.")
        rates, (q5, method) = [rate for rate in rates if rate.labels["age"] >= 5], child
        q1 = convert(steps, "infant", q5.symbol, 5, "q1", method.tables(method.sexes[0]))
        early = [q1, 1 - (1 - q5.symbol) / (1 - q1)]
    ages = [rate.labels["age"] for rate in rates]
    spans = list(zip(rates, pairwise(ages), strict=False))
    closed = [dying(rate.symbol, age, end - age) for rate, (age, end) in spans]
    ages = [0, 1][: len(early)] + ages
    columns = from_probabilities(steps, "", ages, early + closed, 1 / rates[-1].symbol)
    for q, (rate, (age, end)) in zip(columns["q"][len(early) :], spans, strict=False):
        steps.flag_outside(q, (0, 1), Flag.METHOD_RANGE, f"q at {rate.heading}")
        if end - age > (10 if age else 5):
            steps.flag_always(q, Flag.AGE_GROUPS, f"{rate.heading} is too wide")
    limits = (0, highest_expectancy(ages[-1]))
    steps.flag_outside(columns["e"][-1], limits, Flag.AGE_GROUPS, f"is {rates[-1].heading} open?")
    return LifeTable(ages, columns, {}, [*(child[:1] if child else ()), *rates])


def smoothed(steps: Steps, table: LifeTable, sex: str) -> LifeTable:
    """The modified logit table that fits it best."""
    if not {0, 5, 60} <= set(table.ages):
        raise BrassvarError("The modified logit needs age groups that begin at 0, 5 and 60.")
    alive, parameters = dict(zip(table.ages, table.columns["l"], strict=True)), {}  # type: ignore[var-annotated]
    if sex == "both":
        columns = both_sexes_table(
            steps, "_fit", lambda tag, one: ModifiedLogit(one).fitted(steps, tag, alive)[0]
        )
    else:
        columns, parameters = ModifiedLogit(sex).fitted(steps, "_fit", alive)
    return replace(table, ages=MODEL_AGES, columns=columns, parameters=parameters, sex=sex)
