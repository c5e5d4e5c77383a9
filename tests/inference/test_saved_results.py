"""Saved results open whole, those of 0.1.0 included."""

import pandas as pd
import pytest
from helpers import ROOT, close, only_row, refused

import brassvar as bv

SUFFIXES = ["csv", "parquet", "json"]


def opened(path):
    return bv.Estimates.from_frame(bv.read(path))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_format_version_1(suffix):
    folder = ROOT / "tests" / "released" / "0.1.0"
    result = opened(folder / f"result.{suffix}")
    expected = pd.read_csv(folder / "result.csv").fillna({"flag": ""})
    pd.testing.assert_frame_equal(result.to_frame(), expected, check_dtype=False)
    assert "Total" in result.table().to_text()
    assert result.compare_all(against="Total").to_frame()["p_value"].between(0, 1).all()


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "estimate",
    [
        lambda d: bv.child_mortality(d, by=["uf", "race"], sex=["male", "female"], total=True),
        lambda d: bv.child_mortality(d, by="uf", combine=[20, 25]).smooth(),
        lambda d: bv.life_table(bv.child_mortality(d)),
        lambda d: bv.mean(d.assign(sex=d.data["race"].map({1: "=1", 2: "male"})), "born", by="sex"),
        lambda d: bv.fertility(d, by="race").compare_all(),
    ],
)
def test_a_round_trip(simulated, tmp_path, suffix, estimate):
    result = estimate(simulated.design)
    result.save(tmp_path / f"a.{suffix}")
    again = opened(tmp_path / f"a.{suffix}")
    pd.testing.assert_frame_equal(again.to_frame(), result.to_frame(), check_dtype=False)
    assert again.table().to_text()


def test_published_estimates_are_independent():
    table = pd.DataFrame({"area": ["a", "b"], "y": [10.0, 4.0], "sd": [3.0, 4.0]})
    row = only_row(
        bv.Estimates.from_frame(table, by="area", estimate="y", se="sd").compare("a", "b")
    )
    close([row.estimate, row.se, row.p_value], [6, 5, 0.230139], atol=1e-6)
    with refused("repeats a domain"):
        bv.Estimates.from_frame(table, estimate="y", se="sd")
