"""Statistical packages, spreadsheets, Parquet and archives."""

import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import close, design_of, lopsided, only_row, same_numbers

import brassvar as bv

COLUMNS = ["stratum", "psu", "weight", "region", "age", "born", "dead"]
WOMEN = lopsided().query("stratum < 6").reset_index(drop=True)[[*COLUMNS, "rooms"]]
WRITERS = {
    "tsv": lambda data, path: data.to_csv(path, sep="\t", index=False),
    "csv.gz": lambda data, path: data.to_csv(path, index=False),
    "csv.zip": lambda data, path: data.to_csv(path, index=False),
    "parquet": pd.DataFrame.to_parquet,
    "xlsx": lambda data, path: data.to_excel(path, index=False, startrow=2),
    "sav": pyreadstat.write_sav,
    "zsav": lambda data, path: pyreadstat.write_sav(data, path, compress=True),
    "por": pyreadstat.write_por,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
}


def estimate(data):
    return bv.child_mortality(design_of(data), by="region")


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format(suffix, tmp_path):
    path = tmp_path / f"women.{suffix}"
    WRITERS[suffix](WOMEN, str(path))
    data = bv.read(path, COLUMNS)
    assert [name.lower() for name in data] == COLUMNS
    same_numbers(estimate(data), estimate(WOMEN))
    with pytest.raises(bv.BrassvarError, match="Did you mean"):
        bv.read(path, ["weihgt"])


@pytest.mark.parametrize(
    "suffix", ["csv.gz", "csv.zip", "parquet", "xlsx", "sav", "zsav", "por", "dta", "xpt"]
)
def test_a_file_cut_short_is_refused(suffix, tmp_path):
    path = tmp_path / f"women.{suffix}"
    WRITERS[suffix](WOMEN, str(path))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 3])
    with pytest.raises(bv.BrassvarError):
        bv.read(path)


def test_a_package_file_inside_an_archive(tmp_path):
    pyreadstat.write_dta(WOMEN, str(tmp_path / "women.dta"))
    with zipfile.ZipFile(tmp_path / "survey.zip", "w") as archive:
        archive.write(tmp_path / "women.dta", "data/women.dta")
    same_numbers(estimate(bv.read(tmp_path / "survey.zip")), estimate(WOMEN))


def test_stata_integers_do_not_overflow(tmp_path):
    data = pd.DataFrame({"w": [1_500_000, 1], "y": [2000, 0]}, dtype=np.int32)
    data.to_stata(tmp_path / "a.dta", write_index=False)
    assert only_row(bv.totals(bv.Design(bv.read(tmp_path / "a.dta"), "w"), "y")).estimate == 3e9


def test_declared_missing_values(tmp_path):
    data, path = pd.DataFrame({"born": [1, 2, 99, 0, 3]}), str(tmp_path / "a.sav")
    pyreadstat.write_sav(data, path, missing_ranges={"born": [99]})
    close(only_row(bv.mean(bv.Design(bv.read(path)), "born")).estimate, 1.5)


def test_codes_that_share_a_label_stay_two_domains(tmp_path):
    data, path = pd.DataFrame({"g": [1, 2, 3, 1], "y": [1, 2, 4, 8]}), str(tmp_path / "a.dta")
    labels = {"g": {1: "Other", 2: "Other", 3: "Pará"}}
    pyreadstat.write_dta(data, path, variable_value_labels=labels)
    frame = bv.totals(bv.Design(bv.read(path)), "y", by="g").to_frame(labels=True)
    assert frame["g"].tolist() == ["Other (1)", "Other (2)", "Pará"]
    assert frame["estimate"].tolist() == [9, 2, 4]


def test_labels_that_are_not_in_the_declared_encoding(tmp_path):
    path = tmp_path / "a.sav"
    pyreadstat.write_sav(
        pd.DataFrame({"g": [1]}), str(path), variable_value_labels={"g": {1: "PaX!"}}
    )
    path.write_bytes(path.read_bytes().replace(b"PaX!", "Pará".encode("cp1252")))
    assert bv.read(path).attrs["value_labels"]["g"] == {1: "Pará"}


def test_workbooks_with_several_sheets_and_numbers_typed_as_text(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"w": [1.5, "2,25", None], "y": 1}).to_excel(book, sheet_name="A", index=False)
        pd.DataFrame({"z": [7], "y": 2}).to_excel(book, sheet_name="B", index=False)
    close(bv.read(path, ["w", "y"])["w"], [1.5, 2.25, np.nan])
    assert bv.read(path, sheet="B")["z"].tolist() == [7]
    with pytest.raises(bv.BrassvarError, match="sheet="):
        bv.read(path)
