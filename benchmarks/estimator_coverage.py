"""How often each estimator's default 95% interval covers, in samples from a simulated population.

The true value is the estimator on the whole population. Only samples that give an estimate count,
and among those a missing interval is a miss.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from interval_coverage import POPULATION_PSUS, WOMEN_PER_PSU, samples
from measuring import show

import brassvar as bv

PLANS = [(3, 5), (6, 5), (6, 10), (14, 10), (57, 10)]
# A coverage from fewer samples says little.
FEWEST_SAMPLES = 400


def population() -> pd.DataFrame:
    """Each woman's record also holds one person of any age, for the estimators of all ages."""
    data = bv.simulate(POPULATION_PSUS * WOMEN_PER_PSU, strata=700, psus=POPULATION_PSUS).data
    psu, random = data.groupby(["stratum", "psu"]).ngroup(), np.random.default_rng(1)
    frailty, years = random.gamma(8, 1 / 8, POPULATION_PSUS)[psu], np.arange(100)
    hazard = 0.05 * np.exp(-1.5 * years) + 0.002 + 0.00008 * np.exp(0.09 * years)
    alive = np.exp(-0.015 * years - hazard.cumsum())
    any_age = random.choice(years, len(data), p=alive / alive.sum())
    draw = partial(random.random, len(data))
    histories = bv.simulate(len(data), kind="histories", strata=700, psus=POPULATION_PSUS).data
    return data[["age", "born", "dead", "births"]].assign(
        **histories.filter(regex="^(v0|b[37]_)"),
        female_person=draw() < 0.5,
        psu=psu,
        any_age=any_age,
        deaths=(draw() < hazard[any_age] * frailty).astype(int),
        mother_alive=(draw() > 0.012 * np.exp(0.075 * any_age.clip(max=49)) * frailty).astype(int),
        previous_dead=pd.Series(draw() < 0.05 * frailty, dtype=float).where(data["born"] > 1),
    )


def estimators(people: pd.DataFrame) -> dict[str, Callable[..., bv.Estimates]]:
    child, fertility = bv.child_mortality, bv.fertility
    rates = partial(bv.death_rates, age="any_age")
    orphans = partial(bv.orphanhood, age="any_age", mean_age=27)
    ages = people.groupby(people["any_age"].clip(upper=80) // 10 * 10)["deaths"]

    def with_adults(method: str, design: bv.Design, **scope: str) -> bv.Estimates:
        return bv.life_table(child(design, **scope), method=method, adult=orphans(design, **scope))

    def corrected(design: bv.Design, **scope: str) -> bv.Estimates:
        return bv.death_rates(bv.completeness(design, age="any_age", **scope), indicator="45q15")

    def stable(design: bv.Design, **scope: str) -> bv.Estimates:
        return bv.stable_population(
            bv.life_table(child(design, **scope)), fertility(design, **scope)
        )

    def table(
        estimator: Callable[..., bv.Estimates], **options: str
    ) -> Callable[..., bv.Estimates]:
        return lambda design, **scope: bv.life_table(estimator(design, **scope), **options)

    return {
        "q(x), Trussell": child,
        "q(x), Brass": partial(child, method="brass"),
        "q(x), Palloni-Heligman": partial(child, method="palloni-heligman"),
        **{name: partial(child, indicator=name) for name in ("q1", "q5", "4q1", "e0", "parity")},
        "previous birth": partial(bv.previous_birth, dead="previous_dead"),
        "life table, logit": table(child),
        "life table, log-quadratic": table(child, method="log-quadratic"),
        **{name: partial(fertility, indicator=name) for name in ("asfr", "tfr", "gfr", "mean_age")},
        **{
            f"P/F, {name}": partial(fertility, method="pf", indicator=name)
            for name in ("asfr", "tfr", "pf")
        },
        "orphanhood": orphans,
        "orphanhood, 45q15": partial(orphans, indicator="45q15"),
        "death rates by age": rates,
        "crude death rate": partial(rates, indicator="crude"),
        "standardized rate": partial(rates, indicator="direct", standard_population=ages.size()),
        "SMR": partial(rates, indicator="smr", standard_rates=ages.mean()),
        "life table of rates": table(rates),
        **{
            method: partial(bv.completeness, age="any_age", method=method)
            for method in ("growth-balance", "preston-coale")
        },
        **{
            f"histories, {name}": partial(bv.birth_history, indicator=name)
            for name in ("mortality", "asfr", "tfr")
        },
        **{
            f"Gompertz, {name}": partial(fertility, method="gompertz", indicator=name)
            for name in ("asfr", "tfr", "parameters")
        },
        **{
            f"with adults, {method}": partial(with_adults, method)
            for method in ("logit", "modified-logit")
        },
        "45q15 of rates": partial(rates, indicator="45q15"),
        "45q15, corrected": corrected,
        "stable population": stable,
        **{
            f"population, {name}": partial(bv.population, age="any_age", indicator=name)
            for name in ("whipple", "dependency", "median-age")
        },
        "population, sex-ratio": partial(
            bv.population, indicator="sex-ratio", female="female_person"
        ),
        "mean (Wald)": partial(bv.mean, columns="born"),
        "ratio (Wald)": partial(bv.ratio, numerator="dead", denominator="born"),
    }


def lowest_coverage(frame: pd.DataFrame, truth: np.ndarray) -> float:
    """Over the estimator's quantities."""
    estimate, lower, upper = (
        frame[name].to_numpy().reshape(-1, len(truth)) for name in ("estimate", "lower", "upper")
    )
    slack = 1e-12  # for constants such as l(0)
    covers = ((lower - slack <= truth) & (truth <= upper + slack)).sum(axis=0)
    exists = np.isfinite(estimate).sum(axis=0)
    counted = (exists >= FEWEST_SAMPLES) & np.isfinite(truth)
    return float(100 * (covers[counted] / exists[counted]).min()) if counted.any() else np.nan


def show_coverage(people: pd.DataFrame, named: dict[str, Callable[..., bv.Estimates]]) -> None:
    """Words on the command line choose the estimators whose names hold them."""
    warnings.simplefilter("ignore", bv.BrassvarWarning)
    chosen = {n: e for n, e in named.items() if any(a in n for a in sys.argv[1:] or [""])}
    census = bv.Design(people)
    truth = {name: own(census).to_frame()["estimate"].to_numpy() for name, own in chosen.items()}
    coverage: dict[str, list[float]] = {name: [] for name in chosen}
    for plan in PLANS:
        frames: dict[str, list[pd.DataFrame]] = {name: [] for name in chosen}
        for design in samples(people, *plan):
            for name, own in chosen.items():
                frames[name].append(own(design, by="sample").to_frame())
        for name in chosen:
            coverage[name].append(lowest_coverage(pd.concat(frames[name]), truth[name]))
    show(
        ["Records", *(f"{strata * drawn * WOMEN_PER_PSU:,}" for strata, drawn in PLANS)],
        [[name, *(f"{c:.1f}".replace("nan", "-") for c in own)] for name, own in coverage.items()],
    )
    short = [n for n, own in coverage.items() if "Wald" not in n and any(c < 93 for c in own[1:])]
    assert not short, f"Below 93% from 400 records up: {short}"


if __name__ == "__main__":
    everyone = population()
    show_coverage(everyone, estimators(everyone))
