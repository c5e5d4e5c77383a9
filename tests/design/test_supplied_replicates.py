"""Replicate weights built here by hand, from a design whose linearized total they must equal."""

import numpy as np
import pandas as pd
import pytest
from helpers import design_of, only_row, refused, same_numbers, warns
from scipy.linalg import hadamard

import brassvar as bv


def sample(psus):
    random = np.random.default_rng(3)
    stratum = np.repeat(np.arange(len(psus)), psus)
    psu = np.repeat(np.arange(len(stratum)), 12)
    weight = random.lognormal(0, 0.5, len(psu))
    data = {"stratum": stratum[psu], "psu": psu, "weight": weight / weight.mean()}
    return pd.DataFrame({**data, "y": random.poisson(3, len(psu))})


def jackknife(data, deleted):
    n = data.groupby("stratum")["psu"].transform("nunique")
    stratum = data.groupby("psu")["stratum"].first()
    factors = {
        f"rep{j}": np.where(data["stratum"] == stratum[j], n / (n - 1), 1) * (data["psu"] != j)
        for j in deleted
    }
    return pd.DataFrame(factors).mul(data["weight"], axis=0)


def half_samples(data, size):
    signs = hadamard(8)[:, data["stratum"] + 1] * np.where(data["psu"] % 2, 1, -1)
    return pd.DataFrame(1 + size * signs.T).add_prefix("rep").mul(data["weight"], axis=0)


def supplied(data, replicates, method, **options):
    options |= {"replicate_weights": list(replicates), "replicate_method": method}
    return bv.Design(data.assign(**replicates), "weight", **options)


@pytest.mark.parametrize("strata", [None, "stratum"])
def test_jkn_finds_its_strata(strata):
    data = sample([2, 3, 2, 5])
    design = supplied(data, jackknife(data, range(12)), "jkn", strata=strata)
    same_numbers(bv.totals(design, "y"), bv.totals(design_of(data), "y"))
    assert design.summary()["df"] == 8


def test_jk2():
    data = sample([2] * 6)
    design = supplied(data, jackknife(data, range(0, 12, 2)), "jk2")
    same_numbers(bv.totals(design, "y"), bv.totals(design_of(data), "y"))


def test_sdr():
    data = sample([2] * 6)
    design = supplied(data, half_samples(data, 0.5), "sdr")
    same_numbers(bv.totals(design, "y"), bv.totals(design_of(data), "y"), columns=["se"])


@pytest.mark.parametrize("deleted", [range(12), range(0, 12, 2)])
def test_stratified_weights_are_no_plain_jackknife(deleted):
    data = sample([2] * 6)
    with warns("jkn"):
        supplied(data, jackknife(data, deleted), "jackknife")


@pytest.mark.filterwarnings("error")
def test_a_plain_jackknife_passes():
    data = sample([12])
    design = supplied(data, jackknife(data, range(12)), "jackknife")
    same_numbers(bv.totals(design, "y"), bv.totals(design_of(data), "y"))


@pytest.mark.parametrize("stray", [1, np.arange(144) % 2, np.arange(144) + 1000, "weight"])
def test_a_column_that_is_no_replicate_is_named(stray):
    data = sample([2] * 6)
    replicates = half_samples(data, 1).assign(
        repwtp=data[stray] if isinstance(stray, str) else stray
    )
    with refused("'repwtp'"):
        supplied(data, replicates, "brr")


def test_factors_are_not_weights():
    data = sample([2] * 6)
    with refused("multiply each by the main weight"):
        supplied(data, half_samples(data, 1).div(data["weight"], axis=0), "brr")


def test_a_domain_inside_one_psu_has_no_grade():
    data = sample([2] * 6)
    design = supplied(data, half_samples(data, 0.5).round(2), "fay", fay=0.5)
    result = bv.mean(design, "y", where="psu == 3")
    assert "no degrees of freedom" in only_row(result).flag
    assert " A " not in result.table().to_text().split("CV grades")[0]
