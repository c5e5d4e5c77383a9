"""Time beside R survey, svy and pandas, on simulated data. Needs Rscript with survey, and svy."""

import statistics
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import polars as pl
import svy
from measuring import (
    BRASSVAR,
    HERE,
    INPUTS,
    agree,
    calibrated_job,
    job,
    other_jobs,
    race,
    run,
    show,
)

import brassvar as bv

NUMBERS = ["estimate", "se"]
Row = tuple[str, float, str, float]


def against_r(pnad: pd.DataFrame, folder: Path) -> list[Row]:
    women, ours, theirs = (folder / f"{name}.csv" for name in ("women", "ours", "theirs"))
    pnad.to_csv(women, index=False)
    coefficients = files("brassvar.demography") / "tables" / "trussell.csv"
    inside_r = []

    def r_script() -> None:
        inside_r.append(float(run("Rscript", HERE / "pnad.R", women, coefficients, theirs)))

    design = ["--weight", "weight", "--strata", "stratum", "--psu", "psu"]
    command = [BRASSVAR, "mortality", women, *design, "--by", "uf", "-o", ours]
    batches = []
    whole, whole_r, _ = race(
        5,
        lambda: run(*command),
        r_script,
        lambda: batches.extend(race(30, lambda: job(pnad, "uf"))),
    )
    in_memory = statistics.median(batches)
    for frame in (pd.read_csv(ours), job(pnad, "uf")):
        agree(frame[NUMBERS], pd.read_csv(theirs)[NUMBERS])
    return [
        ("PNAD", in_memory, "R survey", statistics.median(inside_r)),
        ("PNAD, CSV to table, whole process", whole, "Rscript", whole_r),
    ]


def against_svy(pnad: pd.DataFrame) -> list[Row]:
    table = pl.from_pandas(
        pnad.assign(group=pnad["age"] // 5, psu=pnad["stratum"] * 1000 + pnad["psu"])
    )

    def peer() -> pl.DataFrame:
        sample = svy.Sample(table, svy.Design(stratum="stratum", psu="psu", wgt="weight"))
        return sample.estimation.ratio("dead", "born", by=["uf", "group"]).to_polars()

    agree(job(pnad, "uf", method="direct")[NUMBERS], peer().sort("uf", "group")["est", "se"])
    ours, theirs = race(30, lambda: job(pnad, "uf"), peer)
    return [("PNAD", ours, "svy, direct ratio only", theirs)]


def against_pandas(census: pd.DataFrame) -> list[Row]:
    def peer() -> pd.DataFrame:
        weight = census["weight"]
        weighted = {"M": weight, "P": weight * census["born"], "D": weight * census["dead"]}
        # One combined key is the fastest way to group in pandas.
        cell = census["municipality"] * 10 + census["age"] // 5
        return pd.DataFrame(weighted, copy=False).groupby(cell).sum()

    shuffled, by = census.sample(frac=1, random_state=0, ignore_index=True), "municipality"
    totals = peer()
    direct = job(census, by, method="direct").query("n > 0")
    agree(direct["estimate"], totals["D"] / totals["P"])
    agree(job(shuffled, by)[NUMBERS], job(census, by)[NUMBERS])
    by_race = job(census, [by, "race"]).query("race == 1")
    agree(by_race[NUMBERS], job(census, by, where="race == 1")[NUMBERS])
    variants = {
        "Census, shuffled": lambda: job(shuffled, by),
        "Census, municipality x race": lambda: job(census, [by, "race"]),
        "Census, q(5) from every age group": lambda: job(census, by, indicator="q5"),
    }
    ours, theirs = race(15, lambda: job(census, by), peer)
    calibrated, beside = race(7, calibrated_job(census), peer)
    plain, *others = race(5, lambda: job(census, by), *variants.values())
    return [
        ("Census", ours, "pandas groupby, no variance", theirs),
        ("Census, calibrated in each area", calibrated, "the same", beside),
        *((name, own, "census, plain", plain) for name, own in zip(variants, others, strict=True)),
    ]


def other_designs(name: str, data: pd.DataFrame, by: str) -> list[Row]:
    jobs = other_jobs(data, by, 500)
    plain, *others = race(3, lambda: job(data, by), *jobs.values())
    return [
        (f"{name}, {kind}", seconds, f"{name}, plain", plain)
        for kind, seconds in zip(jobs, others, strict=True)
    ]


def start_up() -> list[Row]:
    ours, theirs = race(
        20, lambda: run(BRASSVAR, "--help"), lambda: run(sys.executable, "-c", "import click")
    )
    return [("brassvar --help", ours, "python -c 'import click'", theirs)]


def described(work: str, ours: float, peer: str, theirs: float) -> list[str]:
    ratio = (
        f"{theirs / ours:.1f}x faster" if theirs > 2 * ours else f"{ours / theirs:.2f}x its time"
    )
    return [work, f"{ours:.3f}", peer, f"{theirs:.3f}", ratio]


def main() -> None:
    pnad = bv.simulate().data[["uf", *INPUTS]]
    with TemporaryDirectory() as folder:
        rows = against_r(pnad, Path(folder)) + against_svy(pnad) + start_up()
    census = bv.simulate(kind="census").data[["uf", "municipality", "race", *INPUTS]]
    rows += against_pandas(census)
    rows += other_designs("PNAD", pnad, "uf") + other_designs("Census", census, "municipality")
    show(["Work", "Seconds", "Beside", "Seconds", "Ratio"], [described(*row) for row in rows])


if __name__ == "__main__":
    main()
