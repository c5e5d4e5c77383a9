"""Exact populations, built forwards from known mortality and fertility."""

import numpy as np
import pandas as pd

from brassvar.demography import published

STEP = 0.1
AGES = np.arange(0, 105, STEP) + STEP / 2
GROWTH = 0.02


def survival(e0, sex="both"):
    """l(x) of the UN's extended West table."""
    rows = published.table("west_extended", e0=e0)
    rows = rows if sex == "both" else rows[rows["sex"] == sex]
    alive = rows.drop(columns=["sex", "e0"]).mean()
    return _curve([*(int(name[1:]) for name in alive.index), 105], [*alive, alive.iloc[-1] / 20])


def child_survival(e0):
    """l(x) of Coale and Demeny's West at any level. After age 20 its hazard stays as it is."""
    table, ages = published.model_tables("west", "both"), [1, 2, 3, 5, 10, 15, 20]
    alive = [np.interp(e0, table["e0"], table[f"l{age}"]) for age in ages]
    return _curve([*ages, 45], [*alive, alive[-1] * (alive[-1] / alive[-2]) ** 5])


def _curve(ages, alive):
    """Most infants who die do so early in the year."""
    hazard = -np.log([1, *alive])
    return lambda x: np.exp(
        -np.interp(np.where(np.less(x, 1), np.abs(x) ** 0.33, x), [0, *ages], hazard)
    )


def fertility(age):
    """Brass's polynomial from 14.5, scaled to 5 children."""
    start = 14.5
    inside = (age > start) & (age < start + 33)
    return inside * (age - start) * (start + 33 - age) ** 2 * 5 * 12 / 33**4


def shifted(alive, alpha):
    """Survival with logits raised by alpha."""
    return alive / (alive + (1 - alive) * np.exp(2 * alpha))


def women(e0, yearly_gain=0.0):
    """By age group. Life expectancy has risen to e0 by `yearly_gain` a year."""
    edges, rows = np.arange(401) * STEP, []
    # The chance of passing each step of age, at each step of time before the survey.
    alive = np.array([child_survival(e0 - yearly_gain * ago)(edges) for ago in edges])
    chances = alive[:, 1:] / alive[:, :-1]
    for age in AGES[(AGES > 15) & (AGES < 50)]:
        ago = AGES[age - 10 > AGES]
        born, step = fertility(age - ago) * STEP, np.arange(len(ago))
        passing = chances[np.abs(step[:, None] - step), step]
        lived = np.tril(np.ones(passing.shape), -1) + np.eye(len(ago)) / 2
        dead = born @ (1 - (passing**lived).prod(axis=1))
        rows.append([age // 5 * 5, 1, born.sum(), dead, born[ago < 1].sum()])
    table = pd.DataFrame(rows, columns=["age", "women", "born", "dead", "births"])
    return (table.groupby("age").sum() * 1e4).reset_index()


def people(e0, recorded=1.0, yearly_fall=0.0):
    """A stable population of women by age group, with its deaths and its living mothers."""
    alive = survival(e0, "female")
    count = 1e5 * np.exp(-GROWTH * AGES) * alive(AGES)
    rate = np.log(alive(AGES - STEP / 2) / alive(AGES + STEP / 2)) / STEP
    mothers = count * fertility(AGES) / (count @ fertility(AGES))
    fertile = mothers > 0

    def mother_alive(age):
        ago = np.linspace(age, 0, 21)
        at, alpha = AGES[fertile, None] + age - ago, yearly_fall * (ago[1:] + ago[:-1]) / 2
        passing = shifted(alive(at[:, 1:]), alpha) / shifted(alive(at[:, :-1]), alpha)
        return mothers[fertile] @ passing.prod(axis=1)

    table = pd.DataFrame(
        {
            "age": np.where(AGES < 1, 0, np.where(AGES < 5, 1, np.minimum(AGES // 5 * 5, 80))),
            "people": count,
            "deaths": count * rate * recorded,
            "mother_alive": count * [mother_alive(age) if age < 50 else 0 for age in AGES],
        }
    )
    return table.groupby("age").sum().reset_index(), float(mothers @ AGES)
