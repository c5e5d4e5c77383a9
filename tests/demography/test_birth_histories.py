"""Direct rates from birth histories."""

import numpy as np
import pandas as pd
import pytest
from helpers import (
    OUTSIDE,
    brassvar,
    close,
    design_of,
    dhs_with_histories,
    histories,
    needs_outside,
    refused,
    same_numbers,
    warns,
)

import brassvar as bv


@pytest.fixture(scope="module")
def women():
    return histories(30_000)


def births_of(women):
    long = pd.wide_to_long(women.reset_index(), ["b3", "b7"], "index", "order", sep="_")
    return long.dropna(subset="b3").reset_index(drop=True)


@needs_outside
@pytest.mark.parametrize("options", [{}, {"months": 120}, {"end": "2013-12"}, {"end": 1368}])
def test_the_dhs_model_survey(options):
    theirs = pd.read_csv(OUTSIDE / "dhs_model_direct_results.csv")
    theirs = theirs[10:] if "end" in options else theirs[5:10] if options else theirs[:5]
    births = pd.read_csv(OUTSIDE / "dhs_model_births.csv")
    for design in (
        bv.Design(births, "v005", "v022", "v021", lonely_psu="adjust"),
        bv.load(dhs_with_histories(), "dhs"),
    ):
        same_numbers(bv.birth_history(design, **options), theirs, 1e-8, ["estimate", "se"])


@needs_outside
def test_the_dhs_model_surveys_fertility():
    design = bv.load(dhs_with_histories(), "dhs")
    ours = pd.concat(bv.birth_history(design, indicator=i).to_frame() for i in ("asfr", "tfr"))
    theirs = pd.read_csv(OUTSIDE / "dhs_model_fertility_results.csv")[:-1]
    # DHS's own program counts births before age 15 in this rate, and DHS.rates does not.
    close(bv.birth_history(design, indicator="gfr").to_frame()["estimate"], [0.1631], atol=5e-5)
    close(ours["estimate"], theirs["estimate"], 1e-8)
    close(ours["se"].to_numpy()[theirs["se"].notna()], theirs["se"].dropna(), 1e-8)


def test_the_shares_of_each_cohort_by_hand():
    """The window is months 1340-1399. Those born in 1339 and 1399 are half at risk."""
    data = pd.DataFrame({"b3": [1338, 1339, 1370, 1370, 1399, 1400], "b7": [0, 0, None, 0, 0, 0]})
    at_interview = bv.birth_history(bv.Design(data.assign(v008=1400)), indicator="nnmr")
    close(at_interview.to_frame()["estimate"], [(0.5 + 1 + 1) / 3])
    for options in ({"before": 12}, {"end": "2016-08"}):
        earlier = bv.birth_history(bv.Design(data.assign(v008=1412)), indicator="nnmr", **options)
        close(earlier.to_frame()["estimate"], [(0.5 + 1 + 0.5) / 3])


def test_known_mortality_and_fertility(women):
    design = design_of(women)
    rates = bv.birth_history(design).to_frame().set_index("indicator")
    for name, truth in {"nnmr": 0.03, "imr": 0.07, "u5mr": 0.1, "cmr": 0.03 / 0.93}.items():
        assert abs(rates["estimate"][name] - truth) < 3 * rates["se"][name] < 0.2 * truth
    (tfr,) = bv.birth_history(design, indicator="tfr").to_frame().itertuples()
    assert abs(tfr.estimate - 4) < 3 * tfr.se < 0.2


def test_women_births_dates_and_a_table_agree(women):
    wide, births = bv.birth_history(design_of(women), by="urban"), births_of(women)
    same_numbers(bv.birth_history(design_of(births), by="urban"), wide, columns=["estimate", "se"])
    dated = births.assign(
        b3=pd.to_datetime(
            {
                "year": 1900 + (births["b3"] - 1) // 12,
                "month": (births["b3"] - 1) % 12 + 1,
                "day": 9,
            }
        )
    )
    same_numbers(bv.birth_history(design_of(dated), by="urban"), wide, columns=["estimate", "se"])
    table = (
        births.groupby(["urban", "b3", "b7", "v008"], dropna=False)["weight"].sum().reset_index()
    )
    same_numbers(
        bv.birth_history(bv.Tabulation(table, "weight"), by="urban"), wide, columns=["estimate"]
    )


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"b3": 1500}, "after the interview"),
        ({"b3": 9999}, r"missing=\[9999\]"),
        ({"b3": 1390, "b7": 24}, "more than the months"),
        ({"b7": -1}, "negative"),
        ({"b3": 1300.5}, "whole month"),
        ({"v008": 14}, "impossible date"),
    ],
)
def test_impossible_dates(changed, message, women):
    births = births_of(women[:500])
    births.loc[3, list(changed)] = list(changed.values())
    with refused(message):
        bv.birth_history(bv.Design(births))
    with warns("invalid answer: 1"):
        kept = bv.birth_history(bv.Design(births), invalid="exclude")
    same_numbers(kept, bv.birth_history(bv.Design(births.drop(3))), columns=["estimate"])


def test_what_cannot_be_done_is_refused(women):
    births = births_of(women[:2000])
    for options, message in [
        ({"indicator": "tfr"}, "needs every woman"),
        ({"end": "2030-01"}, "after some interviews"),
        ({"end": 2013}, "not a month"),
        ({"months": 6}, "from 12"),
    ]:
        with refused(message):
            bv.birth_history(bv.Design(births), **options)
    in_years = births.assign(b3=1900 + births["b3"] // 12, v008=2016, b7=np.nan)
    with refused("seems to hold years"):
        bv.birth_history(bv.Design(in_years))
    with warns("unknown answer: 1"):
        bv.birth_history(
            bv.Design(
                births.assign(
                    b5=births["b7"].isna() & (births.index != births["b7"].isna().idxmax())
                )
            )
        )


def test_brass_against_the_direct_rate(women):
    design = design_of(women)
    brass = bv.child_mortality(design, by="urban", combine=[20, 25, 30])
    both = bv.birth_history(design, brass=brass)
    frame, before = both.to_frame(), both.settings["before"]
    assert abs(before + 30 - 12 * brass.to_frame()["years_ago"].mean()) < 2
    same_numbers(frame[::3], brass, columns=["estimate", "se"])
    direct = bv.birth_history(design, by="urban", before=before, indicator="u5mr")
    same_numbers(frame[1::3], direct, columns=["estimate", "se"])
    # The same deaths enter both, so the difference is more precise than if they were independent.
    assert frame["se"][2] < 0.8 * np.hypot(*frame["se"][:2])
    assert abs(frame["estimate"][2]) < 3 * frame["se"][2]
    with refused("same design"):
        bv.birth_history(design_of(women[:9000]), brass=brass)


def test_the_command(women, tmp_path):
    women[::7].to_csv(tmp_path / "women.csv", index=False)
    flags = ["--weight", "weight", "--strata", "stratum", "--psu", "psu", "-o", tmp_path / "q.csv"]
    brassvar(
        "birth-history", tmp_path / "women.csv", *flags, "--brass", "--by", "urban", "--verify"
    )
    design = design_of(women[::7])
    expected = bv.birth_history(design, brass=bv.child_mortality(design, by="urban"))
    same_numbers(pd.read_csv(tmp_path / "q.csv"), expected)


def test_a_window_beyond_the_listed_births_is_flagged(women):
    births = births_of(women).drop(columns=["born", "dead"])
    recent = design_of(births[births["v008"] - births["b3"] < 60])
    assert "not all listed" in bv.birth_history(recent, months=120).to_frame()["flag"][4]
    assert not bv.birth_history(design_of(births), months=120).to_frame()["flag"].any()

    dates = women.filter(like="b3_")
    old = dates.rsub(women["v008"], axis=0) >= 72
    cut = women.assign(**dates.mask(old), **women.filter(like="b7_").mask(old.to_numpy()))
    early, late = (bv.birth_history(design_of(cut), indicator="tfr", before=b) for b in (48, 0))
    assert "not all listed" in early.to_frame()["flag"][0]
    same_numbers(late, bv.birth_history(design_of(women), indicator="tfr"))
