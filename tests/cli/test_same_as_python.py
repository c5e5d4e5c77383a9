"""Every command, which reads only some columns, equals its Python call on the whole file."""

import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import brassvar, census, design_of, histories, same_numbers

import brassvar as bv
from brassvar.cli import main

WITHOUT_A_SAMPLE = {"demo", "example", "series", "results", "inspect", "presets", "formula"}
CASES = {
    "mortality": bv.child_mortality,
    "mortality --method palloni-heligman": lambda d: bv.child_mortality(
        d, method="palloni-heligman"
    ),
    "life-table --sex female --adult orphanhood --mothers-mean-age 27": lambda d: bv.life_table(
        bv.child_mortality(d, sex="female"), adult=bv.orphanhood(d, mean_age=27)
    ),
    "previous-birth --dead deaths": lambda d: bv.previous_birth(d, "deaths"),
    "fertility --method pf": lambda d: bv.fertility(d, method="pf"),
    "orphanhood --mean-age 27": lambda d: bv.orphanhood(d, mean_age=27),
    "death-rates": bv.death_rates,
    "death-rates --life-table --child": lambda d: bv.life_table(
        bv.death_rates(d), child=bv.child_mortality(d)
    ),
    "completeness --rates crude": lambda d: bv.death_rates(bv.completeness(d), indicator="crude"),
    "birth-history": bv.birth_history,
    "birth-history --indicator tfr": lambda d: bv.birth_history(d, indicator="tfr"),
    "birth-history --brass": lambda d: bv.birth_history(d, brass=bv.child_mortality(d)),
    "population --indicator birth-rate": lambda d: bv.population(d, indicator="birth-rate"),
    "stable-population": lambda d: bv.stable_population(
        bv.life_table(bv.child_mortality(d, sex="female")), bv.fertility(d)
    ),
    "totals --columns net": lambda d: bv.totals(d, "net"),
    "mean --columns net,age": lambda d: bv.mean(d, ["net", "age"]),
    "ratio --numerator net --denominator age": lambda d: bv.ratio(d, "net", "age"),
}


def awkward(command):
    """Children by sex and as survivors, and columns that change an estimate by being there."""
    data = histories(2_000) if command == "birth-history" else census(20_000)
    data["all_women_factor"] = np.where(data["age"] < 25, 1.3, 1.0)
    sons, dead_sons = np.ceil(data["born"] / 2), np.ceil(data["dead"] / 2)
    alive, alive_sons = data["born"] - data["dead"], sons - dead_sons
    by_sex = {"born_male": sons, "born_female": data["born"] - sons}
    by_sex |= {"surviving_male": alive_sons, "surviving_female": alive - alive_sons}
    return data.drop(columns=["born", "dead"]).assign(**by_sex)


def test_every_command_has_a_case():
    assert {case.split()[0] for case in CASES} == set(main.commands) - WITHOUT_A_SAMPLE


@pytest.mark.parametrize("case", CASES)
def test_a_command_equals_its_call(case, tmp_path):
    command, *options = shlex.split(case)
    awkward(command).to_csv(file := tmp_path / "data.csv", index=False)
    design = ["--weight", "weight", "--strata", "stratum", "--psu", "psu"]
    brassvar(command, file, *design, *options, "-o", tmp_path / "out.csv")
    same_numbers(pd.read_csv(tmp_path / "out.csv"), CASES[case](design_of(bv.read(file))))
