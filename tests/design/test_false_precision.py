"""Designs that once gave a number too small, or an error of zero."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import ENGINES, close, design_of, only_row, refused, same_numbers, sample_a

import brassvar as bv


def test_numeric_totals_are_met(simulated):
    by_race = {1: 4.0e6, 2: 0.9e6, 3: 0.5e6, 4: 3.6e6}
    design = simulated.design.calibrate({"race": by_race}, numeric={"age": 2.7e8})
    close(design.weights @ simulated.data["age"], 2.7e8)


def test_without_a_weight_the_fpc_gives_it():
    """R survey: svydesign(~psu, strata=~stratum, fpc=~N, nest=TRUE)."""
    result = bv.totals(bv.Design(sample_a(), strata="stratum", psu="psu", fpc=20), "y")
    close([only_row(result).estimate, only_row(result).se ** 2], [320, 39 * 340 / 9 + 1440])
    row = only_row(bv.totals(bv.Design(sample_a(), fpc=20), "y"))
    close([row.estimate, row.se], [144, 40.77], atol=0.005)
    assert any("N / n" in note for note in result.notes)


def test_a_count_of_one_is_not_a_fraction():
    with refused("below the number of PSUs"):
        design_of(sample_a(size=[1, 1, 1, 20, 20]), fpc="size")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (sample_a(y=1), {}),
        (sample_a(y=0.1, weight=[1.1, 2.3, 3.7, 0.9, 7]), {}),
        (sample_a(stratum=1, psu=1), {"lonely_psu": "adjust"}),
        (sample_a(weight=5), {"fpc": 1}),
    ],
)
def test_an_error_of_zero_is_not_precision(data, options, engine):
    row = only_row(bv.mean(design_of(data, **options), "y", engine=engine))
    assert row.se == 0
    assert row.flag
    assert np.isnan([row.cv, row.lower]).all()


def test_a_true_census_has_no_error():
    row = only_row(bv.mean(design_of(sample_a(), fpc=1), "y"))
    assert (row.se, row.cv, row.flag) == (0, 0, "")


@pytest.mark.parametrize(
    "variant",
    [
        design_of,
        lambda data: design_of(data).post_stratify("race"),
        lambda data: design_of(data).with_replicates("jackknife"),
        lambda data: design_of(data).with_replicates("bootstrap", n=20),
        lambda data: design_of(dd.from_pandas(data, npartitions=3)),
    ],
)
def test_adding_a_constant_leaves_the_error_of_a_mean(simulated, variant):
    noise = np.random.default_rng(0).normal(size=len(simulated.data))
    design = variant(simulated.data.assign(noise=noise, shifted=noise + 1e7))
    frame = bv.mean(design, ["noise", "shifted"], by="race").to_frame()
    close(frame["se"][1::2], frame["se"][::2], 1e-5)


@pytest.mark.parametrize("engine", ENGINES)
def test_one_record_post_strata_keep_the_bootstrap(engine):
    random = np.random.default_rng(0)
    data = pd.DataFrame({"y": random.normal(size=500), "cell": np.arange(500).clip(max=5)})
    design = bv.Design(data).post_stratify("cell")
    row = only_row(bv.mean(design.with_replicates("bootstrap"), "y", engine=engine))
    close(row.se, only_row(bv.mean(design, "y")).se, 0.1)
    assert not row.flag


def test_pooled_totals_say_that_they_are_averages():
    pooled = bv.pool([design_of(sample_a()), design_of(sample_a(y=1))], shared_psus=False)
    assert any("divided by 2" in note for note in bv.totals(pooled, "y", by="survey").notes)


@pytest.mark.parametrize("unit", [1e-3, 1e3, 1 / 3])
def test_the_beta_interval_of_a_ratio_has_no_unit(simulated, unit):
    data = simulated.data
    plain, scaled = (
        bv.ratio(design_of(own), "dead", "born", by="uf", interval="beta")
        for own in (data, data.assign(dead=data["dead"] * unit, born=data["born"] * unit))
    )
    same_numbers(scaled, plain, columns=["lower", "upper"])
