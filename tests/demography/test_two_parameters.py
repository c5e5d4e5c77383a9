"""Relational Gompertz fertility, and life tables that rest on children and adults."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    OUTSIDE,
    ROOT,
    brassvar,
    census,
    close,
    design_of,
    needs_outside,
    published,
    refused,
    same_numbers,
    warns,
)

import brassvar as bv

TABLES = ROOT / "src" / "brassvar" / "demography" / "tables"


def of_rates(parity, asfr):
    table = pd.DataFrame({"age": range(15, 50, 5), "n": 1000, "born": parity, "births": asfr})
    return bv.Tabulation(table, "n", means=True)


def gompertz(source, indicator, **options):
    return bv.fertility(source, method="gompertz", indicator=indicator, **options).to_frame()[
        "estimate"
    ]


def test_malawi():
    malawi = published("malawi2008_fertility")
    source, groups = of_rates(malawi["parity"], malawi["asfr"]), range(15, 45, 5)
    close(gompertz(source, "parameters", fit_on=groups), [-0.114969, 0.843916], atol=1e-6)
    close(gompertz(source, "tfr", fit_on=groups), [6.217235], atol=1e-6)
    close(5 * gompertz(source, "asfr", fit_on=groups).sum(), 6.217235, atol=1e-6)


@pytest.mark.parametrize(
    ("alpha", "beta", "within"), [(0, 1, 1e-9), (0.1, 1.1, 0.01), (-0.15, 0.9, 0.01)]
)
def test_a_known_schedule_with_a_fifth_of_births_unreported(alpha, beta, within):
    standard = pd.read_csv(TABLES / "gompertz_standard.csv")[1:]
    cumulated, parity = (
        5 * np.exp(-np.exp(-alpha + beta * np.log(-np.log(standard[n].to_numpy()))))
        for n in ("F_shifted", "P")
    )
    source = of_rates(parity, 0.8 * np.diff(cumulated, prepend=0) / 5)
    close(gompertz(source, "parameters"), [alpha, beta], atol=within)
    close(gompertz(source, "tfr"), [5], rtol=within + 1e-4)


def test_the_plot_has_every_point(simulated):
    result = bv.fertility(simulated.design, method="gompertz", fit_on=[20, 25, 30])
    (axes,) = result.plot.fit().axes
    assert [len(line.get_xdata()) for line in axes.lines[1:]] == [3, 3, 3, 3]


def rates_with(alive):
    """A table whose death rates give exactly these survivors."""
    ages, q = np.array([0, *alive.index]), 1 - alive.to_numpy() / [1, *alive[:-1]]
    rates = q / (np.diff(ages) * (1 - (1 - np.array([1 / 3, 0.4, *[0.5] * (len(q) - 2)])) * q))
    return bv.death_rates(
        bv.Tabulation(pd.DataFrame({"age": ages, "n": 1, "deaths": [*rates, 0.2]}), "n")
    )


@needs_outside
def test_austria():
    austria = pd.read_csv(OUTSIDE / "austria1992_modified_logit.csv").set_index("age")
    table = bv.life_table(
        rates_with(austria["lx"]),
        method="modified-logit",
        sex="male",
        functions=["l", "alpha", "beta"],
    )
    close(
        table.to_frame()["estimate"],
        [1, *austria["lx_fitted"], *austria.loc[1, ["alpha", "beta"]]],
        atol=1e-9,
    )


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_standard_is_its_own_modified_logit(sex):
    standard = (
        pd.read_csv(TABLES / "modified_logit.csv").query("sex == @sex").set_index("age")["lx"]
    )
    table = pd.DataFrame(
        {
            "age": range(15, 50, 5),
            "n": 100,
            f"born_{sex}": 200,
            f"dead_{sex}": 200 * (1 - standard[5]),
        }
    )
    child = bv.child_mortality(bv.Tabulation(table, "n"), method="direct", sex=sex)
    options = {"method": "modified-logit", "ages": [30], "adult": 1 - standard[60] / standard[15]}
    close(bv.life_table(child, **options, functions="l").to_frame()["estimate"], [1, *standard])


@pytest.mark.parametrize("method", ["logit", "modified-logit"])
def test_the_table_meets_both_measures(method):
    design = design_of(census(60_000))
    child, adult = bv.child_mortality(design), bv.death_rates(design, indicator="45q15")
    table = bv.life_table(child, method=method, ages=[30], adult=adult, functions="l")
    alive = dict(zip(table.to_frame()["age"], table.formula.outputs, strict=True))
    again = table.derive({"q5": 1 - alive[5], "adult": 1 - alive[60] / alive[15]})
    same_numbers(
        again, pd.concat([child.to_frame()[3:4], adult.to_frame()]), 1e-7, ["estimate", "se"]
    )

    orphans = bv.orphanhood(design, mean_age=27)
    with warns("measures women's mortality"):
        table = bv.life_table(child, method=method, adult=orphans, adult_ages=[20], functions="l")
    alive = dict(zip(table.to_frame()["age"], table.formula.outputs, strict=True))
    same_numbers(
        table.derive({"s": alive[50] / alive[25]}),
        orphans.to_frame()[3:4],
        1e-7,
        ["estimate", "se"],
    )


def test_what_is_missing_or_wrong_is_named(by_state):
    for options, message in [
        ({"method": "modified-logit"}, "needs adult="),
        ({"adult": 150}, "as a fraction"),
        ({"adult": 0.2, "beta": 1.1}, "beta= does not go"),
        ({"adult": by_state}, "as a fraction"),
    ]:
        with refused(message):
            bv.life_table(by_state, **options)


def test_the_command(tmp_path):
    people = census(30_000).rename(columns={"born": "born_female", "dead": "dead_female"})
    people.to_csv(tmp_path / "people.csv", index=False)
    flags = "--weight weight --strata stratum --psu psu --sex female --model modified-logit"
    flags += " --adult orphanhood --mothers-mean-age 27 --functions e"
    brassvar("life-table", tmp_path / "people.csv", *flags.split(), "-o", tmp_path / "e.csv")
    design = design_of(people)
    child, orphans = bv.child_mortality(design, sex="female"), bv.orphanhood(design, mean_age=27)
    same_numbers(
        pd.read_csv(tmp_path / "e.csv"),
        bv.life_table(child, method="modified-logit", adult=orphans, functions="e"),
    )
