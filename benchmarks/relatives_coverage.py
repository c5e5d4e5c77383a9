"""The coverage of the estimators from relatives, of dual records, and of the short classics.

The samples and the rule for counting are those of estimator_coverage.py.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from estimator_coverage import population, show_coverage
from interval_coverage import POPULATION_PSUS, SAMPLES
from measuring import show

import brassvar as bv
from brassvar.simulation.siblings import sibling_histories


def with_relatives(people: pd.DataFrame) -> pd.DataFrame:
    random = np.random.default_rng(2)
    draw, age = partial(random.random, len(people)), people["any_age"]
    frailty = random.gamma(8, 1 / 8, POPULATION_PSUS)[people["psu"]]
    siblings = sibling_histories(people["v008"].to_numpy(), people["v011"].to_numpy(), random)
    first, second = draw() > 0.1 * frailty, draw() > 0.2
    return people.join(siblings.astype("float32")).assign(
        father_alive=(draw() > 0.025 * np.exp(0.075 * age.clip(upper=44)) * frailty).astype(int),
        pregnancy_deaths=(draw() < 0.001 * frailty).astype(int),
        first=first.astype(int),
        second=second.astype(int),
        later_age=random.permutation(age),
    )


def estimators() -> dict[str, Callable[..., bv.Estimates]]:
    fathers = partial(bv.orphanhood, age="any_age", father_alive="father_alive", mean_age=33)

    def mens_table(design: bv.Design, **scope: str) -> bv.Estimates:
        return bv.life_table(bv.child_mortality(design, **scope), adult=fathers(design, **scope))

    def corrected(design: bv.Design, **scope: str) -> bv.Estimates:
        share = bv.completeness(design, age="any_age", **scope)
        return bv.maternal_mortality(design, completeness=share, **scope)

    def reverse_survival(design: bv.Design, **scope: str) -> bv.Estimates:
        table = bv.life_table(bv.child_mortality(design, **scope))
        return bv.population(
            design, "any_age", indicator="birth-rate", life_table=table, growth_rate=0.015, **scope
        )

    def intercensal(design: bv.Design, **scope: str) -> bv.Estimates:
        first, second = (
            bv.population(design, age, indicator="ages", **scope)
            for age in ("any_age", "later_age")
        )
        return bv.life_table(first, second=second, dates=(2000, 2010), functions="e")

    indicators = ("35q15", "age-specific", "standardized", "pregnancy-related", "maternal")
    return {
        **{
            f"siblings, {name}": partial(bv.sibling_history, indicator=name)
            for name in (*indicators, "maternal-by-age", "survival", "45q15")
        },
        "fathers": fathers,
        "fathers, 45q15": partial(fathers, indicator="45q15"),
        "fathers, life table": mens_table,
        "census maternal": bv.maternal_mortality,
        "census maternal, corrected": corrected,
        "dual records, a sample": bv.dual_records,
        "reverse survival": reverse_survival,
        "first births": partial(bv.fertility, first_births=True),
        "intercensal survival": intercensal,
    }


def capture_coverage(events: int, first: float, second: float) -> float:
    """Each system catches each event by chance. Its true coverage is the share that it caught."""
    chances = np.outer([first, 1 - first], [second, 1 - second]).ravel()
    counts = np.random.default_rng(events).multinomial(events, chances, SAMPLES)[:, :3]
    table = pd.DataFrame(
        {
            "sample": np.arange(SAMPLES).repeat(3),
            "first": [1, 1, 0] * SAMPLES,
            "second": [1, 0, 1] * SAMPLES,
            "count": counts.ravel(),
        }
    )
    found = bv.dual_records(bv.Tabulation(table, "count"), by="sample").to_frame()
    caught = counts[:, [0]] + counts[:, 1:]
    truth = np.column_stack([np.full(SAMPLES, events), caught / events]).ravel()
    covers = (found["lower"] <= truth) & (truth <= found["upper"])
    return float(100 * covers.groupby(found["quantity"]).mean().min())


if __name__ == "__main__":
    sizes = (400, 2_000, 50_000)
    show(
        ["Events", *(f"{size:,}" for size in sizes)],
        [
            [f"{a:.0%} and {b:.0%}", *(f"{capture_coverage(size, a, b):.1f}" for size in sizes)]
            for a, b in ((0.98, 0.95), (0.9, 0.8), (0.5, 0.4))
        ],
    )
    show_coverage(with_relatives(population()), estimators())
