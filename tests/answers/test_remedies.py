"""Each remedy that an error offers for a missing or impossible answer gives the right result."""

import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from helpers import brassvar, census, design_of, histories, refused, same_numbers

import brassvar as bv

DESIGN = ["--weight", "weight", "--strata", "stratum", "--psu", "psu"]
WOMEN, PEOPLE = bv.simulate(3_000).data, census(6_000)
BIRTHS = pd.wide_to_long(
    histories(1_500).drop(columns=["born", "dead"]).reset_index(),
    ["b3", "b7"],
    "index",
    "n",
    sep="_",
)
BIRTHS = BIRTHS.dropna(subset="b3").reset_index(drop=True)
BIRTHS["b5"] = BIRTHS["b7"].isna().astype(int)
ESTIMATORS = {
    "mortality": (bv.child_mortality, WOMEN),
    "fertility": (bv.fertility, WOMEN),
    "death-rates": (bv.death_rates, PEOPLE),
    "population": (bv.population, PEOPLE),
    "birth-history": (bv.birth_history, BIRTHS),
}


def offered(message):
    """Each remedy as Python's argument and as the command line's flags."""
    for name, value, flags in re.findall(r"(\w+)=(\[.*?\]|\{.*?\}|'\w+') \((--.*?)\)[.,]", message):
        yield {name: ast.literal_eval(value)}, shlex.split(flags)


@pytest.mark.parametrize(
    ("command", "column", "wrong"),
    [
        ("mortality", "born", 99),
        ("mortality", "born", -1),
        ("mortality", "born", "??"),
        ("mortality", "dead", 98),
        ("mortality", "dead", 30),
        ("mortality", "age", 999),
        ("fertility", "births", 9),
        ("fertility", "births", 99),
        ("death-rates", "age", 999),
        ("death-rates", "deaths", -9),
        ("population", "age", -1),
        ("birth-history", "b3", 9998),
        ("birth-history", "b7", 998),
        ("birth-history", "b7", "after the interview"),
    ],
)
def test_following_a_remedy_leaves_out_those_records_alone(command, column, wrong, tmp_path):
    estimator, clean = ESTIMATORS[command]
    eligible = clean[column].notna()
    if wrong == "after the interview":  # at an age that other children truly died at
        eligible, wrong = eligible & (clean["v008"] - clean["b3"] < 6), 6
    spoilt = clean.index.isin(clean.index[eligible][:3])
    data = clean.assign(
        **{column: clean[column].astype(object).mask(spoilt, wrong).infer_objects()}
    )
    data.to_csv(tmp_path / "in.csv", index=False)
    with refused(column) as error:
        estimator(design_of(data))
    remedies = list(offered(str(error.value)))
    assert remedies, error.value
    for options, flags in remedies:
        if "missing" in options:
            expected = estimator(design_of(clean.assign(**{column: clean[column].mask(spoilt)})))
        else:
            expected = estimator(design_of(clean), where=~spoilt)
        same_numbers(estimator(design_of(data), **options), expected, columns=["estimate", "se"])
        brassvar(command, tmp_path / "in.csv", *DESIGN, *flags, "-o", tmp_path / "out.csv")
        same_numbers(pd.read_csv(tmp_path / "out.csv"), expected, columns=["estimate", "se"])


def test_blanks_for_the_childless():
    data = WOMEN.assign(**WOMEN[["born", "dead"]].mask(WOMEN["born"] == 0, axis=0))
    with pytest.warns(bv.BrassvarWarning, match="blank='zero'"):
        bv.child_mortality(design_of(data))
    same_numbers(
        bv.child_mortality(design_of(data), blank="zero"), bv.child_mortality(design_of(WOMEN))
    )


def test_a_code_for_the_living_is_never_offered_as_missing():
    coded = BIRTHS.assign(b7=np.where(BIRTHS["b5"], 999, BIRTHS["b7"]))
    same_numbers(*(bv.birth_history(design_of(data)) for data in (coded, BIRTHS)))
    with refused("must mark the living") as error:
        bv.birth_history(design_of(coded.drop(columns="b5")))
    assert not list(offered(str(error.value)))
