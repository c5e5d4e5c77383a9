"""Where users wait: reading a file, the whole command, and what follows the estimate.

All data are simulated. Usage: python benchmarks/waiting.py [csv | stata | commands | after | scale]
"""

import csv
import gzip
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import polars as pl
from measuring import BRASSVAR, INPUTS, design_of, race, run, show
from reading import peak_of

import brassvar as bv

DESIGN = ["--weight", "weight", "--strata", "stratum", "--psu", "psu"]
HEADERS = ["Work", "Seconds", "Beside", "Seconds", "Ratio"]


def census(women=None):
    """With an id of its own for every household, as real files have."""
    data = bv.simulate(women, kind="census").data[["uf", "municipality", *INPUTS]]
    return data.assign(psu=100_000 * data["stratum"] + data["psu"])


def write_csv(frame, path, sep=",", decimal=".", quoting=None, encoding="utf-8"):
    """As pandas would, but in a tenth of the time."""
    style = "always" if quoting else "necessary"
    text = pl.from_pandas(frame).write_csv(
        separator=sep, decimal_comma=decimal == ",", quote_style=style
    )
    path.write_text(text, encoding)


def row(work, ours, peer, theirs):
    return [work, f"{ours:.2f}", peer, f"{theirs:.2f}", f"{ours / theirs:.2f}"]


def python(code):
    return sys.executable, "-c", code


def read_csv(folder):
    data, rows = census(), []
    named = data.assign(uf=data["uf"].map(data.attrs["value_labels"]["uf"]))
    forms = {
        "commas": (data, {}),
        "semicolons and decimal commas": (data, {"sep": ";", "decimal": ","}),
        "quoted": (data, {"quoting": csv.QUOTE_ALL}),
        "Latin-1, with names": (named, {"encoding": "latin-1"}),
    }
    for form, (frame, options) in forms.items():
        write_csv(frame, path := folder / f"{form[:5]}.csv", **options)
        pd.testing.assert_frame_equal(bv.read(path), frame, check_exact=True, check_dtype=False)
        rows.append(beside_pandas(f"CSV, {form}", path, options))
    plain, packed = folder / "comma.csv", folder / "census.csv.gz"
    with plain.open("rb") as source, gzip.open(packed, "wb", 3) as copy:
        shutil.copyfileobj(source, copy)
    show(HEADERS, [*rows, beside_pandas("CSV, gzipped", packed, {})])
    ours = peak_of(*python(f"import brassvar; brassvar.read({str(plain)!r})"))
    theirs = peak_of(*python(f"import pandas; pandas.read_csv({str(plain)!r})"))
    print(
        f"Peak memory: {ours / 1e6:.0f} MB, pandas {theirs / 1e6:.0f} MB, ratio "
        f"{ours / theirs:.2f}\n"
    )


def beside_pandas(work, path, options):
    ours, theirs = race(5, lambda: bv.read(path), lambda: pd.read_csv(path, **options))
    return row(work, ours, "pandas.read_csv", theirs)


def stata(folder):
    long, wide = folder / "long.dta", folder / "wide.dta"
    census(1_000_000).to_stata(long, write_index=False)
    answers = np.random.default_rng(0).integers(0, 9, (50_000, 2_000), np.int8)
    pd.DataFrame(answers).add_prefix("v").to_stata(wide, write_index=False)
    six = [f"v{number}" for number in range(0, 1_800, 300)]
    rows = []
    for work, path, columns in (
        ("a million records", long, None),
        ("6 of 2,000 columns", wide, six),
    ):
        readers = [
            lambda read=read, p=path, c=columns: read(p, columns=c)
            for read in (bv.read, pd.read_stata)
        ]
        pd.testing.assert_frame_equal(*(read() for read in readers), check_dtype=False)
        ours, theirs = race(7, *readers)
        rows.append(row(f"Stata, {work}", ours, "pandas.read_stata", theirs))
    show(HEADERS, rows)


def commands(folder):
    rows = []
    for name, data, by in (
        ("census", census(), "municipality"),
        ("PNAD", bv.simulate().data[["uf", *INPUTS]], "uf"),
    ):
        write_csv(data, path := folder / "women.csv")
        ours = BRASSVAR, "mortality", path, *DESIGN, "--by", by, "-o", folder / "table.csv"
        peer = python(f"import pandas; pandas.read_csv({str(path)!r})")
        seconds = race(5, lambda own=ours: run(*own), lambda own=peer: run(*own))
        rows.append(
            row(f"The whole command, {name}", seconds[0], "a process that reads it", seconds[1])
        )
    show(HEADERS, rows)


def after(folder):
    data = census()

    def estimate():
        return bv.child_mortality(design_of(data), by="municipality", total=True)

    q = estimate()
    steps = {
        "compare_all against the total": lambda: q.compare_all(against="Total"),
        "verify": q.verify,
        **{
            f"Saving .{kind}": lambda kind=kind: q.save(folder / f"table.{kind}")
            for kind in ("html", "tex", "xlsx")
        },
    }
    first, *others = race(3, estimate, *steps.values())
    show(
        HEADERS,
        [row(name, own, "the estimate", first) for name, own in zip(steps, others, strict=True)],
    )


def scale(folder):
    paths = [folder / "small.csv", folder / "large.csv"]
    for path, women in zip(paths, (570_000, 5_700_000), strict=True):
        write_csv(census(women), path)
    small, large = race(3, *(lambda path=path: bv.read(path) for path in paths))
    show(HEADERS, [row("CSV of 5.7 million records", large, "a tenth of them", small)])


if __name__ == "__main__":
    parts = {"csv": read_csv, "stata": stata, "commands": commands, "after": after, "scale": scale}
    for part in sys.argv[1:] or parts:
        with TemporaryDirectory() as name:
            parts[part](Path(name))
