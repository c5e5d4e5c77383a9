"""Simulated people in a survey's layout give the answer of the same people in a DataFrame."""

import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import brassvar, close, design_of, same_numbers
from survey_files import census, people, pnad, standard, write_fixed_width

import brassvar as bv
from brassvar.surveys.catalog import PRESETS

PEOPLE = people()
PLAIN = standard(PEOPLE)
PNAD = design_of(PLAIN, lonely_psu="adjust").post_stratify("projection", "projection")


def same_answers(loaded, plain):
    for estimator in (
        lambda d: bv.child_mortality(d, by="uf", total=True),
        lambda d: bv.child_mortality(d, sex=["male", "female"]),
        lambda d: bv.fertility(d, indicator="tfr"),
    ):
        same_numbers(estimator(loaded), estimator(plain), rtol=1e-8)
    if "mother_alive" in loaded.columns:
        same_numbers(bv.orphanhood(loaded, mean_age=27), bv.orphanhood(plain, mean_age=27))


def write_pnad(folder, year=2008, files=None):
    return [
        write_fixed_width(frame, f"pnad-{year}", kind, folder / f"{prefix}{year}.txt")
        for prefix, (kind, frame) in zip(
            ("PES", "DOM"), (files or pnad(PEOPLE, year)).items(), strict=True
        )
    ]


def census_design():
    data = PLAIN.assign(weight=PLAIN["weight"] / 8)
    homes = data.drop_duplicates(["psu", "household"]).groupby("stratum")["weight"].sum()
    data = data.assign(homes=data["stratum"].map(homes))
    return bv.Design(data, "weight", "stratum", ["psu", "household"], "homes")


@pytest.mark.parametrize("preset", [name for name in PRESETS if name.startswith("pnad")])
def test_each_pnad(preset, tmp_path):
    persons, households = write_pnad(tmp_path, int(preset[-4:]))
    design = bv.load(persons, preset, households)
    same_answers(design, PNAD)
    assert ("approximation" in repr(design)) == (preset < "pnad-2001")


@pytest.mark.parametrize("year", [2000, 2010])
def test_each_census_from_a_folder_of_states(year, tmp_path):
    for uf, state in PEOPLE.groupby("uf"):
        write_fixed_width(
            census(state, year), f"census-{year}", "persons", tmp_path / f"Pes{uf}.txt"
        )
    design = bv.load(tmp_path, f"census-{year}")
    same_answers(design, census_design())
    assert design.data["municipality"].tolist() == (PEOPLE["uf"] * 100_000 + 15).tolist()


def test_the_census_deaths_file(tmp_path):
    persons = census(PEOPLE, 2010)
    deaths = persons.iloc[::9].rename(columns={"V0601": "V0704", "V6036": "V7051"})
    write_fixed_width(persons, "census-2010", "persons", tmp_path / "Amostra_Pessoas.txt")
    write_fixed_width(deaths, "census-2010", "deaths", tmp_path / "Amostra_Mortalidade.txt")
    plain = census_design().assign(deaths=np.arange(len(PEOPLE)) % 9 == 0)
    rates = (bv.death_rates(d, ages=[15, 30]) for d in (bv.load(tmp_path, "census-2010"), plain))
    same_numbers(*rates, columns=("estimate", "se"))


def test_dhs_from_an_spss_file(tmp_path):
    women = PEOPLE[PEOPLE["female"]]
    raw = pd.DataFrame(
        {
            "V005": women["weight"] * 1e6, "V021": women["psu"], "V022": women["stratum"],
            "V012": women["age"], "V201": women["born"], "V024": women["uf"] // 10,
            "V202": women["born_male"] - women["dead_male"], "V203": 0,
            "V204": 0, "V205": women["born_female"] - women["dead_female"],
            "V206": women["dead_male"], "V207": women["dead_female"],
            "V209": women["births"].map({0: "No births", 1: "1"}),
        }
    )  # fmt: skip
    pyreadstat.write_sav(raw, str(tmp_path / "ZZIR.sav"))
    design = bv.load(tmp_path / "ZZIR.sav", "dhs", keep="v024").assign(uf=women["uf"].to_numpy())
    same_answers(design, design_of(women))
    assert set(design.data["V024"]) == {1, 2, 3, 4, 5}


@pytest.mark.parametrize("suffix", ["csv", "parquet", "dta", "sav"])
def test_the_same_variables_in_other_formats(suffix, tmp_path):
    writers = {"csv": pd.DataFrame.to_csv, "parquet": pd.DataFrame.to_parquet}
    writers |= {"dta": pyreadstat.write_dta, "sav": pyreadstat.write_sav}
    paths = [str(tmp_path / f"{name}.{suffix}") for name in ("pes", "dom")]
    for frame, path in zip(pnad(PEOPLE, 2008).values(), paths, strict=True):
        writers[suffix](frame.rename(columns=str.lower), path)
    same_answers(bv.load(paths[0], "pnad-2008", paths[1]), PNAD)


def test_one_command_from_the_download(tmp_path):
    with zipfile.ZipFile(tmp_path / "Dados.zip", "w") as archive:
        for path in write_pnad(tmp_path):
            archive.write(path, f"Dados/{path.name}")
    command = ["mortality", tmp_path / "Dados.zip", "--preset", "pnad-2008", "--by", "uf"]
    assert "São Paulo" in brassvar(*command).stdout
    brassvar(*command, "-o", tmp_path / "q.csv")
    same_numbers(pd.read_csv(tmp_path / "q.csv"), bv.child_mortality(PNAD, by="uf"))


def test_the_fertility_filter_and_unknown_marks(tmp_path):
    files = pnad(PEOPLE, 2008)
    row = np.arange(len(PEOPLE))
    files["persons"]["V4735"] = (row % 10 != 0).astype(int)
    files["persons"]["V1163"] = np.where((row % 10 == 1) & (PEOPLE["born"] > 0), 6, np.nan)
    write_pnad(tmp_path, files=files)
    design = bv.load(tmp_path, "pnad-2008")
    unknown = files["persons"]["V1163"].notna()
    plain = PNAD.assign(
        kept=PLAIN["born"].mask(unknown), filtered=PLAIN["born"].mask(unknown | (row % 10 == 0))
    )
    same_numbers(bv.child_mortality(design), bv.child_mortality(plain, born="filtered"))
    assert f"leaves out {(PEOPLE['female'] & (row % 10 == 0)).sum()} women" in repr(design)
    unfiltered = bv.load(tmp_path, "pnad-2008", fertility_filter=False)
    same_numbers(bv.child_mortality(unfiltered), bv.child_mortality(plain, born="kept"))


def test_own_layout_kept_variables_and_overrides(tmp_path):
    files = pnad(PEOPLE, 2008)
    frame = files["persons"].assign(V0404=PEOPLE["race"], V4729=PEOPLE["weight"])
    lines = frame.map(lambda v: "" if np.isnan(v) else f"{v:.0f}").map("{:>9}".format).sum(axis=1)
    (tmp_path / "p.txt").write_text("\n".join(lines))
    fields = "\n".join(f"@{9 * i + 1} {name} $9." for i, name in enumerate(frame))
    (tmp_path / "p.sas").write_text(f"input\n{fields};")
    design = bv.load(
        tmp_path / "p.txt", "pnad-2008", files["households"], layout=tmp_path / "p.sas",
        keep="V0404", weight="V4729", post_stratify=False,
    )  # fmt: skip
    same_numbers(
        bv.child_mortality(design, by="V0404"), bv.child_mortality(design_of(PLAIN), by="race")
    )


def test_persons_with_no_household_are_reported():
    files = pnad(PEOPLE, 2008)
    with pytest.warns(bv.BrassvarWarning, match="4 persons with no interviewed household"):
        design = bv.load(files["persons"], "pnad-2008", files["households"].iloc[1:])
    close(len(design.data), len(PEOPLE) - 4)


def test_files_that_do_not_fit(tmp_path):
    persons, households = write_pnad(tmp_path)
    shifted = tmp_path / "shifted.txt"
    shifted.write_text(
        "".join(line[:15] + line[16:] + " \n" for line in persons.read_text().splitlines())
    )
    for arguments, message in [
        ((persons, "pnad-2008"), "households="),
        ((persons, "pnad-2009", households), "2009"),
        ((shifted, "pnad-2008", households), "pnad-2008"),
        ((households, "pnad-2008", persons), "pnad-2008"),
        ((persons, "census-2010"), "census-2010"),
        (([persons, persons], "pnad-2008", households), "twice"),
        ((persons, "pnad-2010"), "census-2010"),
    ]:
        with pytest.raises(bv.BrassvarError, match=message):
            bv.load(*arguments)


def test_a_census_calibrated_by_area_sex_and_age(tmp_path):
    persons = census(people(), 2010)
    plain, calibrated = (bv.load(persons, "census-2010", calibrated=flag) for flag in (False, True))
    cells = plain.assign(group=(plain.data["age"] // 5).clip(upper=12).fillna(-1))
    by_hand = cells.post_stratify(["uf", "stratum", "female", "group"])
    expected = bv.child_mortality(by_hand, by="uf", engine="reference")
    same_numbers(bv.child_mortality(calibrated, by="uf"), expected)
    same_numbers(bv.child_mortality(plain, by="uf"), expected, columns=["estimate"])
    persons.to_csv(tmp_path / "pessoas.csv", index=False)
    flags = ["--preset", "census-2010", "--calibrated", "--by", "uf", "-o", tmp_path / "q.csv"]
    brassvar("mortality", tmp_path / "pessoas.csv", *flags)
    same_numbers(pd.read_csv(tmp_path / "q.csv"), expected)
