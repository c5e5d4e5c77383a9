"""The fast routes give what the careful ones give, however the file falls into blocks."""

import os
import sys
import time

import numpy as np
import pandas as pd
import pytest
from helpers import refused

import brassvar as bv
from brassvar.io.files import progress
from brassvar.io.formats import delimited, packages
from brassvar.io.tables.plain_numbers import PlainNumbers

USUAL = {
    "integers": lambda r: str(r.integers(-50, 500)),
    "codes": lambda r: f"{r.integers(0, 10 ** r.integers(1, 17)):0{r.integers(1, 4)}}",
    "counts": lambda r: str(r.integers(0, 30)),
    "long ids": lambda r: str(r.integers(10**16, 10**18)),
    "weights": lambda r: repr(r.lognormal(3, 1)),
    "tiny": lambda r: repr(r.lognormal(-9, 2)),
    "three decimals": lambda r: f"{r.uniform(1, 999):.3f}",
    "one decimal": lambda r: f"{r.integers(-20, 20) / 2:.1f}",
    "whole": lambda r: f"{r.integers(0, 9)}.0",
    "mostly whole": lambda r: f"{r.integers(0, 9) + 0.5 * (r.random() < 0.03):g}",
    "blank": lambda r: "",
    "words": lambda r: r.choice(["Pará", "a b", "NA"]),
}
ODD = [
    "", "NA", '"NA"', ".", "-", "--", "x", " 7", "+7", "007", "-0", "-0.0", "-007", "0x1A", "1e3",
    "5e0", "1.5e0", "1e0005", "1.0e999", "1.50", "1.5", "01.5", ".5", "0.5", "5.",
    "1.234", "1.2.3", "1 234", "1-2",
    "inf", "nan", "true", "9007199254740993", "9007199254740992.5", "9007199254740993.0",
    "99999999999999999999", "0.10000000000000001", "0.10000000000000002", "1.00000000000000000001",
    "abc", '"12"', '"1.5"',
]  # fmt: skip


def messy_file(random, path):
    delimiter, mark = [(",", "."), (";", ","), (";", "."), ("\t", ",")][random.integers(4)]
    columns = [[USUAL[kind](random) for _ in range(60)] for kind in random.choice(list(USUAL), 3)]
    for column in columns:
        for word in random.choice(ODD, random.choice([0, 0, 1, 2, 4])):
            column[random.choice([59, random.integers(60)])] = word
    lines = [
        delimiter.join(word.replace(".", mark) for word in row)
        for row in zip(*columns, strict=True)
    ]
    path.write_bytes(random.choice(["\n", "\r\n"]).join([delimiter.join("abc"), *lines]).encode())
    return {"decimal": [None, None, None, ".", ","][random.integers(5)]}


def outcome(path, options):
    try:
        return bv.read(path, **options)
    except bv.BrassvarError as error:
        return str(error)


def test_plain_numbers_equal_cells(tmp_path, monkeypatch):
    path, blocks, fast_columns = tmp_path / "a.csv", delimited._blocks, []
    typed = PlainNumbers.typed
    monkeypatch.setattr(
        PlainNumbers, "typed", lambda *given: fast_columns.append(1) or typed(*given)
    )
    for seed in range(int(os.environ.get("BRASSVAR_SEEDS", 400))):
        random = np.random.default_rng(seed)
        options, size = messy_file(random, path), int(random.choice([150, 600, 2**20]))
        monkeypatch.setattr(
            delimited, "_blocks", lambda file, code, _=0, size=size: blocks(file, code, size)
        )
        fast = outcome(path, options)
        with monkeypatch.context() as careful:
            careful.setattr(delimited._Table, "by_arrow", lambda *given, **more: None)
            slow = outcome(path, options)
        if isinstance(fast, str) or isinstance(slow, str):
            assert fast == slow, seed
        else:
            pd.testing.assert_frame_equal(fast, slow, check_exact=True, obj=f"seed {seed}")
            assert fast.attrs == slow.attrs
    assert len(fast_columns) > 400


@pytest.mark.parametrize(("last", "fault"), [("abc", "holds text.*'abc'"), ("", "is missing")])
def test_the_last_row_of_a_large_file_is_checked(last, fault, tmp_path):
    weights = np.random.default_rng(0).uniform(1, 9, 300_000)
    rows = [f"{i},{weight!r}" for i, weight in enumerate(weights.tolist())]
    (tmp_path / "a.csv").write_text("\n".join(["id,weight", *rows, f"0,{last}"]))
    with refused(fault):
        bv.Design(bv.read(tmp_path / "a.csv"), weight="weight")


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata_by_pandas_equals_pyreadstat(version, tmp_path, monkeypatch):
    columns = {
        "small": np.array([1, 2, 100], np.int8),
        "single": np.array([0.1, np.nan, 3], np.float32),
        "whole": [1.0, np.nan, 2**40],
        "blank": pd.array([1, None, 3], "Int16"),
        "text": ["a ", "", "01"],
    }
    labels = {"small": {1: "one"}}
    pd.DataFrame(columns).to_stata(
        path := tmp_path / "a.dta", write_index=False, version=version, value_labels=labels
    )
    monkeypatch.setattr(packages, "_CELLS_AT_ONCE", 5)
    fast = bv.read(path)
    monkeypatch.setattr(packages, "_by_pandas", lambda *given: None)
    pd.testing.assert_frame_equal(fast, bv.read(path), check_exact=True)
    assert fast.attrs == bv.read(path).attrs and fast.attrs["value_labels"] == labels


def test_a_long_step_shows_on_a_terminal_only(capsys, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE", 0)
    for is_terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        monkeypatch.setenv("TERM", "xterm")
        with progress.working("Estimating"):
            time.sleep(0.2)
        assert ("Estimating" in capsys.readouterr().err) == is_terminal
