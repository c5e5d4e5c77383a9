"""Each loaded survey has its own PSUs, strata, calendar and date. The data are simulated."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import brassvar, close, design_of, histories, only_row, refused, same_numbers, warns

import brassvar as bv

WOMEN = histories(3_000).assign(psu=lambda d: 100 * d["stratum"] + d["psu"])
ORDERS = [name[3:] for name in WOMEN if name.startswith("b3_")]
DF = 200 - 27


def dhs(code="ZZ6", later=0, **more):
    dates = WOMEN.filter(regex="^(v008|v011|b3_)") + later
    columns = {
        "v000": code, "v005": WOMEN["weight"] * 1e6, "v021": WOMEN["psu"], "v022": WOMEN["stratum"],
        "v012": WOMEN["age"], "v201": WOMEN["born"], "v206": WOMEN["dead"], "v207": 0,
        "v024": WOMEN["stratum"] % 3, "v025": 2 - WOMEN["urban"],
    }  # fmt: skip
    return pd.DataFrame({**columns, **dates, **WOMEN.filter(like="b7_"), **more})


def mics(folder, later=0, unasked=False):
    """wm.sav and bh.sav of MICS6."""
    folder.mkdir(exist_ok=True)
    key = {"HH1": WOMEN["psu"], "HH2": WOMEN.index, "LN": 1}
    alive, dead = WOMEN["born"] - WOMEN["dead"], WOMEN["dead"]
    counts = {
        "CM1": 2 - (WOMEN["born"] > 0), "CM2": 2 - (alive > 0), "CM3": alive, "CM4": 0, "CM5": 2,
        "CM6": np.nan, "CM7": np.nan, "CM8": 2 - (dead > 0), "CM9": dead, "CM10": 0,
    }  # fmt: skip
    counts = pd.DataFrame(counts).mask(unasked & (WOMEN["born"] == 0), axis=0)
    women = counts.assign(**key, WM17=1, WB4=WOMEN["age"], wmweight=WOMEN["weight"])
    women = women.assign(stratum=WOMEN["stratum"], WDOI=WOMEN["v008"] + later)
    births = pd.concat(
        pd.DataFrame({**key, "BH4C": WOMEN[f"b3_{i}"] + later, "BH9C": WOMEN[f"b7_{i}"]})
        for i in ORDERS
    ).dropna(subset="BH4C")
    births = births.assign(BH5=1 + births["BH9C"].notna()).sample(frac=1, random_state=0)
    for name, frame in {"wm": women.assign(WDOB=WOMEN["v011"] + later), "bh": births}.items():
        pyreadstat.write_sav(frame.astype(float), str(folder / f"{name}.sav"))
    return folder


def same_as_pooled(together, apart):
    assert together.summary()["df"] == 2 * DF
    pooled = bv.pool(apart, shared_psus=False)
    for estimator in (bv.child_mortality, bv.birth_history):
        same_numbers(estimator(together), estimator(pooled))


@pytest.mark.parametrize("file", ["", "wm.sav"])
def test_two_mics_with_one_file_name(tmp_path, file):
    paths = [mics(tmp_path / "a") / file, mics(tmp_path / "b", later=60) / file]
    same_as_pooled(bv.load(paths, "mics"), [bv.load(path, "mics") for path in paths])


@pytest.mark.parametrize("stacked", [False, True])
def test_two_dhs_rounds_that_share_their_code(tmp_path, stacked):
    rounds = [dhs("SN6"), dhs("SN6", later=30)]
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    for frame, path in zip(rounds, paths, strict=True):
        frame.to_csv(path, index=False)
    together = bv.load(pd.concat(rounds) if stacked else paths, "dhs")
    same_as_pooled(together, [bv.load(frame, "dhs") for frame in rounds])


def test_two_parts_of_one_survey_stay_one(tmp_path):
    for urban, part in dhs().groupby("v025"):
        part.to_csv(tmp_path / f"{urban}.csv", index=False)
    assert bv.load(sorted(tmp_path.iterdir()), "dhs").summary()["df"] == DF


def test_each_survey_takes_the_strata_that_dhs_lists():
    listed = design_of(WOMEN.assign(stratum=WOMEN["stratum"] % 3 * 2 + WOMEN["urban"]))
    uganda = bv.load(dhs("UG6"), "dhs")
    same_numbers(bv.child_mortality(uganda), bv.child_mortality(listed))
    assert bv.load(pd.concat([dhs("UG6"), dhs()]), "dhs").summary()["df"] == 200 - 6 + DF


@pytest.mark.parametrize(("code", "shift"), [("ET7", 92), ("NP7", -681), ("AF7", 255)])
def test_a_national_calendar_becomes_gregorian(code, shift):
    local, gregorian = bv.load(dhs(code, -shift), "dhs", strata="v022"), bv.load(dhs(), "dhs")
    same_numbers(*(bv.birth_history(design, end="2008-01") for design in (local, gregorian)))
    assert "Gregorian" in repr(local)


def test_mics_births_join_their_mothers(tmp_path):
    ours, theirs = bv.load(mics(tmp_path), "mics"), bv.load(dhs(v211=first_births()), "dhs")
    same_numbers(*(bv.birth_history(d) for d in (ours, design_of(WOMEN))))
    same_numbers(*(bv.fertility(d) for d in (ours, theirs)))
    same_numbers(*(bv.child_mortality(d, method="time-since-first-birth") for d in (ours, theirs)))
    brassvar("birth-history", tmp_path, "--preset", "mics")


def first_births():
    return WOMEN.filter(like="b3_").min(axis=1)


def test_mics_women_who_were_not_asked_are_childless_and_counted(tmp_path):
    result = bv.child_mortality(bv.load(mics(tmp_path, unasked=True), "mics"))
    same_numbers(result, bv.child_mortality(design_of(WOMEN)))
    share = np.average(WOMEN["born"] == 0, weights=WOMEN["weight"])
    assert f"{share:.0%} of the women were not asked" in " ".join(result.table().to_text().split())


def ipums(**columns):
    people = {"SERIAL": WOMEN["psu"], "STRATA": WOMEN["stratum"], "PERWT": WOMEN["weight"]}
    return pd.DataFrame({**people, "SEX": 2, "AGE": WOMEN["age"], **columns})


def test_ipums_usa_counts_come_from_the_labels(tmp_path):
    frame = ipums(CHBORN=WOMEN["born"] + 1, CHSURV=WOMEN["born"] - WOMEN["dead"] + 1, STATEFIP=1)
    labels = {0: "N/A", 1: "No children", 2: "1 child", **{n + 1: f"{n}" for n in range(2, 25)}}
    pyreadstat.write_dta(
        frame.astype({"CHBORN": "int32", "CHSURV": "int32"}),
        str(tmp_path / "usa.dta"),
        variable_value_labels={"CHBORN": labels, "CHSURV": labels},
    )
    designs = bv.load(tmp_path / "usa.dta", "ipums"), design_of(WOMEN)
    same_numbers(*map(bv.child_mortality, designs))
    with refused("IPUMS USA"):
        bv.load(frame, "ipums")


def test_ipums_deaths_by_sex():
    frame = ipums(CHBORN=WOMEN["born"], CHBORNM=WOMEN["born"], CHDEADMALE=WOMEN["dead"])
    design = bv.load(frame.assign(CHDEAD=WOMEN["dead"]), "ipums")
    close(design.data["dead_male"], WOMEN["dead"])


def test_an_impossible_ipums_woman_can_be_left_out():
    design = bv.load(
        ipums(CHBORN=WOMEN["born"], CHDEAD=WOMEN["dead"].mask(WOMEN.index == 0, 30)), "ipums"
    )
    with refused("more dead"):
        bv.child_mortality(design)
    same_numbers(
        bv.child_mortality(design, invalid="exclude"),
        bv.child_mortality(design_of(WOMEN), where=WOMEN.index > 0),
    )


def test_the_cli_reads_the_all_women_factor_of_its_grouping(tmp_path):
    frame = WOMEN.assign(all_women_factor=1.3, all_women_factor_residence=1 + 9 / WOMEN["age"])
    frame.to_csv(tmp_path / "a.csv", index=False)
    flags = ["--weight", "weight", "--strata", "stratum", "--psu", "psu", "--by", "urban", "-o"]
    brassvar("mortality", tmp_path / "a.csv", *flags, tmp_path / "q.csv")
    same_numbers(pd.read_csv(tmp_path / "q.csv"), bv.child_mortality(design_of(frame), by="urban"))


def test_sex_labels_that_contradict_the_preset(tmp_path):
    frame = ipums(CHBORN=WOMEN["born"], CHDEAD=WOMEN["dead"]).astype({"SEX": "int32"})
    labels = {"SEX": {1: "Female", 2: "Male"}}
    pyreadstat.write_dta(frame, str(tmp_path / "a.dta"), variable_value_labels=labels)
    with refused("SEX"):
        bv.load(tmp_path / "a.dta", "ipums")


def test_a_death_without_its_age_is_left_out_with_a_warning():
    alive = {
        f"b5_{i}": WOMEN[f"b7_{i}"].isna().where(WOMEN[f"b3_{i}"].notna()) * 1.0 for i in ORDERS
    }
    unknown = WOMEN["b7_01"].notna() & (WOMEN.index % 2 == 0)
    blanked = dhs(**alive, b7_01=WOMEN["b7_01"].mask(unknown)).infer_objects()
    without = WOMEN.assign(**WOMEN[["b3_01", "b7_01"]].mask(unknown, axis=0)).drop(columns="born")
    with warns("left out"):
        ours = only_row(bv.birth_history(bv.load(blanked, "dhs"), indicator="u5mr"))
    close(ours.estimate, only_row(bv.birth_history(design_of(without), indicator="u5mr")).estimate)
