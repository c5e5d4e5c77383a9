import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers import close

import brassvar as bv
from brassvar.io.files.file import CHUNK

LAYOUT = {"uf": (1, 2), "weight": (3, 6, 2), "change": (9, 4), "born": (13, 2)}
LINES = ["35012345  -702", "1112.345 +12 1", "53   150   .  ", "33-00025000010"]
VALUES = [[35, 123.45, -7, 2], [11, 12.345, 12, 1], [53, 1.5, np.nan, np.nan], [33, -0.25, 0, 10]]
SAS = """/* Leitura; @99 não é campo */
%macro ler;
data pes; infile 'pes.txt' lrecl=14 missover;
input
@00001 uf $2. /* Unidade da Federação */
@3 weight 6.2
@9 change 4.   @13 born $2. /* Filhos; @ nascidos */
;
run; %mend;
"""


@pytest.fixture
def read(tmp_path):
    def read(content, layout=LAYOUT, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bv.read(path, layout=layout, **options)

    return read


def numbers(data):
    return data.to_numpy(float, na_value=np.nan)


@pytest.mark.parametrize("trim", [False, True])
@pytest.mark.parametrize(("between", "end"), [("\n", "\n"), ("\r\n", "\r\n\x1a"), ("\n", "")])
def test_decimals_signs_blanks_and_line_ends(between, end, trim, read):
    lines = [line.rstrip() if trim else line for line in LINES]
    close(numbers(read(between.join(lines) + end)), VALUES)


def test_thirteen_implied_decimals(read):
    assert read("0123400000000000\n", {"w": (1, 16, 13)})["w"].tolist() == [12.34]


def test_layouts_and_archives(read, tmp_path):
    text = "\n".join(LINES) + "\n"
    (tmp_path / "input.txt").write_bytes(SAS.replace("\n", "\r\n").encode("latin-1"))
    (tmp_path / "positions.csv").write_text(
        "variable;start;end;decimals\nuf;1;2;\nweight;3;8;2\nchange;9;12;\nborn;13;14;\n"
    )
    close(numbers(read(text, tmp_path / "positions.csv")), VALUES)
    data = read(gzip.compress(text.encode()), tmp_path / "input.txt")
    close(numbers(data), VALUES)
    assert data.attrs["column_labels"]["uf"] == "Unidade da Federação"
    with zipfile.ZipFile(tmp_path / "dados.zip", "w") as archive:
        archive.writestr("Dados/PES.TXT", text)
    close(numbers(bv.read(tmp_path / "dados.zip", ["BORN"], LAYOUT))[:, 0], [2, 1, np.nan, 10])


def test_text_fields_in_either_encoding(read):
    layout = pd.DataFrame(
        {"variable": ["name", "n"], "start": [1, 6], "width": [5, 1], "type": ["text", ""]}
    )
    for encoding in ("cp1252", "utf-8", "utf-16"):
        data = read("Pará 1\nBahia2\n".encode(encoding), layout)
        assert data.to_numpy().tolist() == [["Pará", 1], ["Bahia", 2]]


def test_faults_name_their_line_and_field_in_any_block(read):
    lines = [LINES[0]] * (CHUNK // 10)
    close(numbers(read("\n".join(lines))), np.tile(VALUES[0], (len(lines), 1)))
    for bad, message in (("35012345  x702", "change"), ("3501234", "weight")):
        lines[400_000] = bad
        with pytest.raises(bv.BrassvarError, match=f"line 400,001.* {message} "):
            read("\n".join(lines))


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"a": (0, 2)}, "Starts count from 1"),
        ({"a": (1, 2), "A": (3, 1)}, "twice"),
        ({"a": (1, 1.5)}, "no whole number"),
        ({"a": (20, 2)}, "too few for the layout"),
        (7, "layout= is a SAS input file"),
    ],
)
def test_bad_layouts(layout, message, read):
    with pytest.raises(bv.BrassvarError, match=message):
        read("\n".join(LINES), layout)


@pytest.mark.parametrize("seed", range(150))
def test_damage_gives_an_error_or_the_right_values(seed, read):
    random = np.random.default_rng(seed)
    widths = random.integers(1, 12, 5)
    starts, decimals = widths.cumsum() - widths + 1, random.integers(0, 3, 5)
    layout = dict(zip("abcde", zip(starts, widths, decimals, strict=True), strict=True))
    values = random.integers(0, 10**widths, (40, 5))
    fill, end = random.choice(["0", ""]), random.choice(["\n", "\r\n"])
    text = "".join(
        "".join(f"{v:{fill}{w}}" for v, w in zip(row, widths, strict=True)) + end for row in values
    )
    close(numbers(read(text, layout)), values / 10.0**decimals, rtol=1e-15)
    # Whole lines lost, or one digit for another, leave a sound file that no reader could doubt.
    at = random.choice([i for i, c in enumerate(text[1:], 1) if (text[i - 1] + c).isdigit()])
    damaged = [
        text[:at],
        text[:at] + text[at + 1 :],
        text[:at] + "x" + text[at + 1 :],
        *(text[:at] + extra + text[at:] for extra in ("7", " ", "\n", "é")),
        text.replace(end, "", 1),
    ][seed % 8]
    try:
        data = read(damaged, layout)
    except bv.BrassvarError:
        return
    close(numbers(data), values / 10.0**decimals, rtol=1e-15)


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_sas_input_is_refused_or_read_rightly(seed, read, tmp_path):
    at = np.random.default_rng(seed).integers(len(SAS))
    path = tmp_path / "input.sas"
    path.write_text(SAS[:at] + "?;(\n"[seed % 4] + SAS[at:], encoding="utf-8")
    try:
        data = read("\n".join(LINES), path, columns=list(LAYOUT))
    except bv.BrassvarError:
        return
    close(numbers(data), VALUES)
