"""DHS, MICS and IPUMS, from simulated women in each producer's variables."""

import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import (
    brassvar,
    close,
    design_of,
    dhs_with_histories,
    needs_outside,
    only_row,
    refused,
    same_numbers,
    warns,
)
from survey_files import people, pnad

import brassvar as bv

PEOPLE = people()
WOMEN = PEOPLE[PEOPLE["female"]].reset_index(drop=True)
WOMEN = WOMEN.assign(region=WOMEN["uf"] // 10, urban=WOMEN["psu"] % 2)


def dhs(**more):
    columns = {"v005": WOMEN["weight"] * 1e6, "v021": WOMEN["psu"], "v022": WOMEN["stratum"]}
    columns |= {"v012": WOMEN["age"], "v201": WOMEN["born"], "v024": WOMEN["region"]}
    columns |= {
        "v206": WOMEN["dead_male"],
        "v207": WOMEN["dead_female"],
        "v025": 2 - WOMEN["urban"],
    }
    return pd.DataFrame({**columns, "v209": WOMEN["births"], **more})


def same_mortality(design, data=WOMEN, **options):
    same_numbers(
        bv.child_mortality(design, **options), bv.child_mortality(design_of(data), **options)
    )


def test_births_are_those_of_twelve_whole_months(tmp_path):
    ago = np.arange(len(WOMEN)) % 15
    pyreadstat.write_sav(
        dhs(V008=1400, V211=1370).assign(**{"B3$01": 1400 - ago, "B3$02": np.nan}),
        str(tmp_path / "a.sav"),
    )
    design = bv.load(tmp_path / "a.sav", "dhs")
    assert design.data["births"].tolist() == ((ago >= 1) & (ago <= 12)).tolist()
    assert set(design.data["duration"]) == {2}
    assert "13 months" in repr(bv.load(dhs(), "dhs"))
    assert "13 months" not in repr(design)


def test_a_births_file_is_refused(tmp_path):
    dhs(bidx=WOMEN.index % 3 + 1).to_csv(tmp_path / "a.csv", index=False)
    for flags in ("--preset dhs", "--age v012 --born v201 --dead v206"):
        assert (
            "file of births"
            in brassvar("mortality", tmp_path / "a.csv", *flags.split(), fails=True).stderr
        )


def test_two_surveys_keep_their_own_clusters():
    both = bv.load(pd.concat([dhs(v000="ZZ6"), dhs(v000="ZZ7")]), "dhs")
    assert both.summary()["df"] == 2 * design_of(WOMEN).summary()["df"]


@pytest.mark.parametrize("options", [{"by": "urban"}, {"where": "urban == 0"}])
def test_an_ever_married_sample_takes_its_groupings_factor(options):
    design = bv.load(dhs(awfactt=150, awfactu=np.where(WOMEN["urban"], 200, 125)), "dhs")
    ours, married = (
        bv.fertility(d, indicator="tfr", **options).to_frame()["estimate"][0]
        for d in (design, design_of(WOMEN))
    )
    close(ours, married / 1.25)
    with warns("no all-women factor fits"):
        bv.fertility(design, by="region")
    with warns("no awfactt"):
        bv.load(dhs(v020=1), "dhs")


def test_other_design_variables():
    early = dhs().rename(columns={"v021": "v001", "v022": "v023"})
    same_mortality(bv.load(early, "dhs", psu="v001", strata="v023"))
    with refused("--strata v023"):
        bv.load(early, "dhs")


def test_extra_columns_give_way_to_the_users():
    design = bv.load(dhs(), "dhs")
    same_mortality(design, by=["region", "urban"])
    assert set(design.assign(region=lambda d: d["region"] > 2).data["region"]) == {True, False}
    assert set(bv.load(dhs(urban="yes"), "dhs", keep="urban").data["urban"]) == {"yes"}


def test_a_wrong_name_lists_the_files_own(tmp_path):
    dhs(wealth_index=1).to_csv(tmp_path / "a.csv", index=False)
    error = brassvar(
        "mortality", tmp_path / "a.csv", "--preset", "dhs", "--by", "wealth", fails=True
    ).stderr
    assert "are: wealth_index, " in error
    assert "SAS" not in error
    brassvar("mortality", tmp_path / "a.csv", "--preset", "dhs", "--where", "wealth_index == 1")


def test_ibges_other_names_for_the_pnads_design():
    persons, homes = pnad(PEOPLE, 2001).values()
    renamed = homes.rename(columns={"V4617": "STRAT", "V4618": "PSU"})
    same_numbers(*(bv.child_mortality(bv.load(persons, "pnad-2001", h)) for h in (renamed, homes)))


@pytest.mark.parametrize(
    "names",
    [
        "WM7 WB2 CM4 CM5A CM5B CM6 CM7A CM7B CM8 CM9A CM9B",
        "wm17 wb4 cm2 cm3 cm4 cm5 cm6 cm7 cm8 cm9 cm10",
    ],
)
def test_mics(tmp_path, names):
    alive = [WOMEN[f"born_{sex}"] - WOMEN[f"dead_{sex}"] for sex in ("male", "female")]
    values = [1, WOMEN["age"]]
    for pair in (
        [a // 2 for a in alive],
        [a - a // 2 for a in alive],
        [WOMEN["dead_male"], WOMEN["dead_female"]],
    ):
        some = sum(pair) > 0
        values += [(2 - some).where(WOMEN["born"] > 0), *(count.where(some) for count in pair)]
    frame = pd.DataFrame(dict(zip(names.split(), values, strict=True)))
    frame = frame.assign(
        wmweight=WOMEN["weight"], WM1=WOMEN["psu"], stratum=WOMEN["stratum"], HH7=WOMEN["region"]
    )
    unknown = WOMEN["dead"] > 2
    frame.loc[unknown, names.split()[-2:]] = 99
    frame.loc[len(frame), [names.split()[0], "wmweight", "WM1"]] = [2, 0, 1]
    pyreadstat.write_sav(frame, str(tmp_path / "wm.sav"))
    pyreadstat.write_sav(frame[["WM1"]], str(tmp_path / "hh.sav"))
    same_mortality(
        bv.load(tmp_path, "mics"), WOMEN.assign(born=WOMEN["born"].mask(unknown)), by="region"
    )


@pytest.fixture
def extract(tmp_path):
    asked = PEOPLE["female"]
    columns = {
        "SAMPLE": (9, 76201001), "SERIAL": (8, PEOPLE["psu"]), "STRATA": (3, PEOPLE["stratum"]),
        "PERWT": (8, PEOPLE["weight"] * 100), "SEX": (1, asked + 1), "AGE": (3, PEOPLE["age"]),
        "CHBORN": (2, PEOPLE["born"].where(asked, 99).mask(PEOPLE["refused"], 97)),
        "CHSURV": (2, (PEOPLE["born"] - PEOPLE["dead"]).where(asked & (PEOPLE["born"] > 0), 99)),
    }  # fmt: skip
    frame = pd.DataFrame({name: values for name, (_, values) in columns.items()}).astype(int)
    lines, variables, start = "", "", 1
    for name, (width, _) in columns.items():
        lines = lines + frame[name].astype(str).str.zfill(width)
        label = "<catgry><catValu>97</catValu><labl>Response suppressed</labl></catgry>"
        variables += (
            f'<var name="{name}" dcml="{2 * (name == "PERWT")}"><labl>{name}</labl>'
            f'<location StartPos="{start}" EndPos="{start + width - 1}" width="{width}"/>'
            f"{label * (name == 'CHBORN')}</var>"
        )
        start += width
    (tmp_path / "ipumsi_1.dat.gz").write_bytes(gzip.compress("\n".join(lines).encode()))
    (tmp_path / "ipumsi_1.xml").write_text(
        '<codeBook xmlns="ddi:codebook:2_5"><fileDscr><fileTxt><fileName>ipumsi_1.dat</fileName>'
        f"</fileTxt></fileDscr><dataDscr>{variables}</dataDscr></codeBook>"
    )
    return tmp_path


@pytest.mark.parametrize("name", ["", "ipumsi_1.xml", "ipumsi_1.dat.gz"])
def test_ipums(extract, name):
    same_mortality(
        bv.load(extract / name, "ipums"), PEOPLE.assign(born=PEOPLE["born"].mask(PEOPLE["refused"]))
    )


def test_a_codebook_is_a_layout(extract):
    data = bv.read(extract / "ipumsi_1.dat.gz", layout=extract / "ipumsi_1.xml")
    close(data["PERWT"], PEOPLE["weight"])
    assert data.attrs["value_labels"]["CHBORN"] == {97: "Response suppressed"}


@needs_outside
def test_the_dhs_model_surveys_fertility():
    close(
        only_row(bv.fertility(bv.load(dhs_with_histories(), "dhs"), indicator="tfr")).estimate,
        5.062,
        atol=5e-4,
    )
