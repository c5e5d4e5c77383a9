"""CSV files as people save them give the clean file's values."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import close

import brassvar as bv
from brassvar.columns import TEXT as TEXT_TYPE

CLEAN = pd.DataFrame(
    {
        "place": pd.array(["São Paulo", "Pará, norte", 'Diz "oi"', "Goiás"], TEXT_TYPE),
        "weight": [1234.5, 20.25, 3.0, 1_000_000.125],
        "born": pd.array([1, None, 3, 0], "Int64"),
    }
)
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")
BRAZILIAN = (
    'place;weight;born\nSão Paulo;1.234,5;1\nPará, norte;20,25;\n"Diz ""oi""";3;3\n'
    "Goiás;1.000.000,125;0\n"
)
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "windows": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "tabs": CLEAN.to_csv(index=False, sep="\t").encode(),
    "brazilian": BRAZILIAN.encode("cp1252"),
    "declared separator": f"sep=;\n{BRAZILIAN}".encode(),
    "title": f"Mulheres, 2008\n\n{TEXT}".encode(),
    "padded title": f"Tabela 1;;\n;;\n{BRAZILIAN};;\n".encode(),
    "empty rows": TEXT.replace("\n", "\n\n").encode(),
    "names": TEXT.replace("place,weight,born", " Place ,WEIGHT, born").encode(),
    "no last line end": TEXT.strip().encode(),
    "ctrl-z": f"{TEXT}\x1a".encode(),
    "gzip": gzip.compress(TEXT.encode()),
    **{
        f"missing {mark!r}": CLEAN.to_csv(index=False, na_rep=mark).encode()
        for mark in ("NA", ".", " ")
    },
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bv.read(path, **options)

    return read


@pytest.mark.parametrize("columns", [None, list(CLEAN)])
@pytest.mark.parametrize("saved", SAVED)
def test_however_it_was_saved(saved, columns, read):
    data = read(SAVED[saved], columns=columns)
    pd.testing.assert_frame_equal(data.rename(columns=str.lower), CLEAN)


def test_a_late_accent_in_a_windows_file(read):
    data = read(("place,n\n" + "Acre,1\n" * 20_000 + "Pará,2\n").encode("cp1252"))
    assert data["place"].iloc[-1] == "Pará"


def test_long_ids_never_pass_through_floats(read):
    data = read("id,y\n1234567890123456789,1\n1234567890123456788,1\n,1\n")
    assert data["id"].dropna().tolist() == [1234567890123456789, 1234567890123456788]
    assert read(f"id,y\n{10**25},1\n{10**25 + 1},1\n")["id"].nunique() == 2


def test_a_code_with_and_without_its_zero_is_one_category(tmp_path):
    (tmp_path / "a.csv").write_text("kind,y\n01,1\nx,2\n")
    (tmp_path / "b.csv").write_text("kind,y\n1,4\n")
    frame = bv.totals(bv.Design(bv.read(tmp_path)), "y", by="kind").to_frame()
    assert frame["estimate"].tolist() == [5, 2]


def test_a_mark_that_may_be_decimals_or_thousands(read):
    text = "weight;born\n1.234;1\n2.500;2\n"
    with pytest.raises(bv.BrassvarError, match=r"'weight' has values such as 1\.234.*--decimal"):
        read(text)
    assert read(text, decimal=",")["weight"].tolist() == [1234, 2500]
    assert read(text, decimal=".")["weight"].tolist() == [1.234, 2.5]
    assert read("weight;rate\n1.234;0,5\n", columns="weight")["weight"].tolist() == [1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no records"),
        ("1,2\n3,4\n", "no row of column names"),
        ("a,b\n1,2\n3\n5,6\n", "line 3, has 1 fields"),
        ("a,b\n1,2\n3,4,5\n5,6\n", "line 3, has 3 fields"),
        ('a,b\n1,2\n"3,4\n5,6\n', "line 3, has a quotation mark"),
        (b"PK\x03\x04\0\0\0\x08\x01\x02\x03", "not a text file"),
        (gzip.compress(TEXT.encode())[:-12], "cannot be read"),
        ("a,b\n" + "1" * 2**21, "limit of 1,048,576 bytes"),
        (
            ",".join(f"c{i}" for i in range(50_001)) + "\n" + "1," * 50_000 + "1\n",
            "limit is 50,000",
        ),
    ],
    ids=range(10),
)
def test_refusals(content, message, read):
    with pytest.raises(bv.BrassvarError, match=message):
        read(content)


def test_an_archive_that_expands_too_far(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", b"a\n" + b"1\n" * 2**25 + b"1\n")
    with pytest.raises(bv.BrassvarError, match="more than 500 times"):
        bv.read(tmp_path / "big.zip")


def test_a_wrong_encoding_or_column_is_named(read):
    with pytest.raises(bv.BrassvarError, match="encoding="):
        read(TEXT.encode("cp1252"), encoding="utf-8")
    with pytest.raises(bv.BrassvarError, match="Did you mean 'weight'"):
        read(TEXT, columns=["wieght"])


@pytest.mark.parametrize("seed", range(150))
def test_damage_gives_an_error_or_the_right_values(seed, read):
    random = np.random.default_rng(seed)
    values = random.integers(0, 40_000, (30, 4)) / [1, 4, 1, 2]
    delimiter, mark = [(",", "."), (";", ","), ("\t", ".")][seed % 3]
    text = pd.DataFrame(values, columns=list("abcd")).to_csv(
        index=False, sep=delimiter, decimal=mark, lineterminator="\n"
    )
    at = int(random.integers(8, len(text) - 1))
    cut = text.index(delimiter, min(at, len(text) - 30))
    damaged = [
        text[:at] + '"' + text[at:],
        text[:at] + delimiter + text[at:],
        text[:at] + "\n" + text[at:],
        text[:at] + "x" + text[at:],
        text[:at] + "\0" + text[at:],
        text[:cut] + text[cut + 1 :],
        text[:cut],
    ][seed % 7]
    try:
        totals = bv.totals(bv.Design(read(damaged)), list("abcd"))
    except bv.BrassvarError:
        return
    close(totals.to_frame()["estimate"], values.sum(axis=0))


def test_no_break_spaces_are_spaces(read):
    assert read(TEXT.replace("São P", "São\u00a0P").encode())["place"][0] == "São Paulo"


def test_mixed_encodings_are_refused(read):
    with pytest.raises(bv.BrassvarError, match="mixes UTF-8"):
        read(TEXT.encode() + "São Paulo,1,1\n".encode("cp1252"))


def test_another_code_page_gets_a_warning(read):
    with pytest.warns(bv.BrassvarWarning, match="name the encoding"):
        read("place,born\nМосква,1\n".encode("cp1251"))  # noqa: RUF001
