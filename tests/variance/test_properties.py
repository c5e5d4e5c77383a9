"""Seeded properties of the engines."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, design_of, random_sample, same_numbers

import brassvar as bv
from brassvar.variance.sums import blocks

EVERYTHING = ("estimate", "se", "lower", "upper", "df", "deff", "n")
RULES = ["remove", "average", "adjust", "drop"]


def both_engines(design, **options):
    return [
        bv.child_mortality(design, by="region", total=True, engine=engine, **options)
        for engine in ("fast", "reference")
    ]


@pytest.mark.parametrize("seed", range(24))
def test_fast_equals_reference(seed, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_RECORDS", [50, 10**6][seed % 3 == 0])
    fpc = "population" if seed % 5 < 2 else None
    design = design_of(random_sample(seed, lonely=True), lonely_psu=RULES[seed % 4], fpc=fpc)
    fast, reference = both_engines(design, where="rooms > 1" if seed % 3 else None)
    same_numbers(fast, reference, columns=EVERYTHING)
    assert list(fast.to_frame()["flag"]) == list(reference.to_frame()["flag"])
    close(fast.cov("b"), reference.cov("b"), atol=1e-14)
    same_numbers(fast.compare_all(against="Total"), reference.compare_all(against="Total"))


@pytest.mark.parametrize("replicates", [None, "jackknife", "bootstrap"])
@pytest.mark.parametrize("calibration", [None, "post", "rake", "linear"])
@pytest.mark.parametrize("seed", [2, 3, 4, 9])
def test_fast_equals_reference_on_adjusted_designs(seed, calibration, replicates):
    design = design_of(random_sample(seed, True), lonely_psu=RULES[seed % 4], fpc="population")
    size = design.weights.sum()
    margins = {
        "cell": dict(enumerate(size * np.array([0.3, 0.3, 0.4]))),
        "urban": {0: size / 2, 1: size / 2},
    }
    if calibration == "post":
        design = design.post_stratify("cell", margins["cell"])
    elif calibration == "rake":
        design = design.rake(margins)
    elif calibration == "linear":
        design = design.calibrate({**margins, "rooms": 3.4 * size})
    if replicates:
        design = design.with_replicates(
            replicates, **({"n": 20} if replicates == "bootstrap" else {})
        )
    fast, reference = both_engines(design)
    same_numbers(fast, reference, 1e-8)
    same_numbers(fast.compare("b", "c"), reference.compare("b", "c"), 1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_order_ids_and_the_scale_of_weights_do_not_matter(seed):
    data = random_sample(seed)
    changed = data.sample(frac=1, random_state=1).assign(
        stratum=lambda d: "s" + (99 - d["stratum"]).astype(str),
        psu=lambda d: 10**18 - 7919 * d["psu"],
        weight=lambda d: d["weight"] * 1234.5,
    )
    results = [bv.child_mortality(design_of(d), by="region") for d in (data, changed)]
    same_numbers(*results, columns=EVERYTHING)


@pytest.mark.parametrize("seed", range(4))
def test_a_domain_equals_its_where_and_a_mean_equals_a_ratio(seed):
    design = design_of(random_sample(seed).assign(one=1))
    by_region = bv.mean(design, "rooms", by="region").to_frame()
    alone = bv.ratio(design, "rooms", "one", where="region == 'b'")
    same_numbers(by_region[by_region["region"] == "b"], alone)


def test_threads_do_not_change_a_bit(simulated, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_RECORDS", 500)
    frames = []
    for threads in "14":
        monkeypatch.setenv("BRASSVAR_THREADS", threads)
        designs = [simulated.design, simulated.design.with_replicates("bootstrap", n=40)]
        frames.append(pd.concat(bv.child_mortality(d, by="race").to_frame() for d in designs))
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_household_psus_match_the_reference():
    design = bv.simulate(6000, kind="census", seed=3).design
    results = [bv.child_mortality(design, by="race", engine=e) for e in ("fast", "reference")]
    same_numbers(*results, columns=EVERYTHING)


def test_the_simulator_knows_its_truth():
    sample = bv.simulate(400_000, seed=5)
    frame = bv.child_mortality(sample.design, by="uf").to_frame()
    z = ((frame["estimate"] - sample.truth["q"]) / frame["se"])[frame["cv"] < 0.2]
    assert len(z) > 130
    assert abs(z.mean()) < 0.3
    assert 0.85 < z.std() < 1.2
    pd.testing.assert_frame_equal(bv.simulate(3000, seed=5).data, bv.simulate(3000, seed=5).data)


@pytest.mark.parametrize("method", ["rake", "calibrate"])
@pytest.mark.parametrize("seed", range(4))
def test_calibration_area_by_area_equals_the_reference(seed, method, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_RECORDS", 100)
    data = random_sample(seed, lonely=True).query("weight > 0")
    data = data.assign(area=data["stratum"] // 2)
    other = data["weight"] * (1 + data["rooms"] / 20)
    margins = {("area", n): other.groupby([data["area"], data[n]]).sum() for n in ("cell", "urban")}
    design = design_of(data, lonely_psu=["adjust", "average"][seed % 2])
    same_numbers(*both_engines(getattr(design, method)(margins)), 1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_many_domains_keep_neither_v_nor_j_and_give_the_same(seed, monkeypatch):
    design = design_of(random_sample(seed, lonely=True), lonely_psu=RULES[seed])

    def results():
        q = bv.child_mortality(design, by="region", total=True)
        return (
            q,
            q.compare_all(),
            bv.life_table(q),
            q.trend(),
            bv.fertility(design, by="region", births="urban"),
        )

    kept = results()
    monkeypatch.setattr("brassvar.variance.methods.linearization.MOST_NUMBERS_KEPT", 0)
    monkeypatch.setattr("brassvar.inference.formulas.formula._MOST_SLOPES_KEPT", 0)
    monkeypatch.setattr(blocks, "BLOCK_RECORDS", 100)
    unkept = results()
    for ours, theirs in zip(unkept, kept, strict=True):
        same_numbers(ours, theirs, columns=("estimate", "se", "lower", "upper"))
        assert list(ours.to_frame()["flag"]) == list(theirs.to_frame()["flag"])
    close(unkept[0].to_frame()["deff"], kept[0].to_frame()["deff"])
    close(unkept[0].explain("b").V, kept[0].explain("b").V)
    assert unkept[0].verify().passed
