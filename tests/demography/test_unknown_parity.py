"""El-Badry's correction, against the published examples."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, design_of, only_row, published, same_numbers, warns

import brassvar as bv


def test_kenya():
    table = bv.Tabulation(published("kenya1989_parity").assign(dead=0), "women")
    parity = bv.child_mortality(table, indicator="parity", unknown_parity="el-badry").to_frame()
    close(parity["estimate"][0], 0.241260, atol=5e-7)
    close(1 - 280_280 / 1_192_840 / parity["estimate"][0], 0.0260776, atol=5e-8)


def test_colombia():
    data = published("colombia1973_igme")
    options = {"family": "north", "indicator": "q5", "survey_date": "1973-10-24"}
    table = bv.Tabulation(data, "women")
    frame = bv.child_mortality(table, unknown_parity="el-badry", **options).to_frame()
    close(1000 * frame["estimate"][1:], data["igme_q5_per_1000"][1:], atol=0.5)
    dated = [1, 3, 4, 5, 6]  # IGME's date for ages 25-29 does not follow from Trussell's formula
    close(frame["date"][dated], data["igme_date"][dated], atol=0.1)
    with warns("39.6% at 15-19.*el-badry"):
        bv.child_mortality(table, **options)


@pytest.mark.parametrize("rule", ["exclude", "childless", "el-badry"])
def test_records_equal_their_table(simulated, rule):
    data, random = simulated.data, np.random.default_rng(0)
    unknown = random.random(len(data)) < np.where(data["born"] == 0, 0.3, 0.03)
    records = data.assign(born=data["born"].mask(unknown, 99), dead=data["dead"].mask(unknown))
    columns = {"women": 1, "unknown": unknown, "childless": records["born"] == 0}
    columns |= {name: data[name].mask(unknown, 0) for name in ("born", "dead")}
    table = (
        pd.DataFrame(columns).mul(data["weight"], axis=0).groupby(data["age"]).sum().reset_index()
    )

    options = {"indicator": "parity", "unknown_parity": rule}
    result = bv.child_mortality(design_of(records), missing=[99], **options)
    same_numbers(
        result, bv.child_mortality(bv.Tabulation(table, "women"), **options), columns=["estimate"]
    )
    jackknife = bv.child_mortality(
        design_of(records).with_replicates("jackknife"), missing=[99], **options
    )
    same_numbers(result, jackknife, 0.01, ["se"])
    assert result.verify().passed


def test_the_correction_restores_pf_fertility(simulated):
    data, random = simulated.data, np.random.default_rng(0)
    unknown = random.random(len(data)) < np.where(data["born"] == 0, 0.3, 0.03)
    design = design_of(data.assign(born=data["born"].mask(unknown)))
    options = {"method": "pf", "indicator": "tfr"}
    truth = only_row(bv.fertility(simulated.design, **options)).estimate
    close(
        only_row(bv.fertility(design, unknown_parity="el-badry", **options)).estimate, truth, 0.015
    )
    assert only_row(bv.fertility(design, **options)).estimate > 1.03 * truth
