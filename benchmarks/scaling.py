"""Time and memory against records and domains, on simulated data. Needs Linux and 12 GB of memory.

Writes docs/figures/scaling.png.
"""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from measuring import (
    HERE,
    INPUTS,
    calibrated_job,
    design_of,
    job,
    memory,
    other_jobs,
    race,
    repeated,
    run,
    show,
    timed,
)

import brassvar as bv

COLUMNS = ["municipality", *INPUTS]
TENTH = 570_000
TENTHS = [1, 3, 10, 30, 100]
DOMAINS = [557, 1_670, 5_565, 16_695, 55_650]


def measure(path: str, times: int) -> None:
    """In a process of its own, so that the peak is this job's."""
    data = repeated(pd.DataFrame(dict(np.load(path))), times)
    job(data[:50_000].assign(stratum=1), "municipality")
    Path("/proc/self/clear_refs").write_text("5")
    before, size = memory("VmRSS"), data.memory_usage().sum()
    domains = job(data, "municipality")["municipality"].nunique()
    peak = size + memory("VmHWM") - before
    (seconds,) = race(3, lambda: job(data, "municipality"))
    print(json.dumps([len(data), domains, seconds, size / 1e6, peak / 1e6]))


def measured(data: pd.DataFrame, times: list[int]) -> list[list[float]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "women.npz")
        np.savez(path, **{name: data[name].to_numpy() for name in COLUMNS})
        return [json.loads(run(sys.executable, __file__, path, count)) for count in times]


def other_designs() -> None:
    def seconds(women: int) -> list[float]:
        data = bv.simulate(women, kind="census").data
        return race(2, calibrated_job(data), *other_jobs(data, "municipality", 100).values())

    show(
        [
            "Women",
            "Calibrated in each area, s",
            "Post-stratified, s",
            "Jackknife, s",
            "100 bootstrap replicates, s",
        ],
        [[f"{n * TENTH:,}", *(f"{s:.2f}" for s in seconds(n * TENTH))] for n in (3, 30)],
    )


def refusal() -> None:
    data = bv.simulate(kind="census").data
    seconds, message = timed(lambda: refused(design_of(data)))
    print(f"Refused in {seconds:.1f} s: {message}")


def refused(design: bv.Design) -> str:
    try:
        bv.child_mortality(design, by="weight")
    except bv.BrassvarError as error:
        return str(error)
    raise AssertionError("a continuous `by` was accepted")


def main() -> None:
    names = ["Women", "Domains", "Seconds", "Input, MB", "Peak, MB"]
    by_records = measured(bv.simulate(TENTH, kind="census").data, TENTHS)
    by_domains = []
    for count in DOMAINS:
        options = {"municipalities": count, "strata": max(count, 10_184)}
        by_domains += measured(bv.simulate(kind="census", **options).data, [1])
    figure = Figure((8, 5.5), layout="constrained")
    panels = figure.subplots(2, 2, sharex="col")
    for column, rows, x in zip(panels.T, (by_records, by_domains), names[:2], strict=True):
        printed = [
            [f"{n:,}", f"{d:,}", f"{s:.2f}", f"{i:,.0f}", f"{p:,.0f}", f"{p / i:.2f}"]
            for n, d, s, i, p in rows
        ]
        show([*names, "Peak / input"], printed)
        frame = pd.DataFrame(rows, columns=names)
        for axes, y in zip(column, ("Seconds", "Peak, MB"), strict=True):
            axes.plot(frame[x], frame[y], "o-")
            axes.set(ylabel=y, xlim=(0, None), ylim=(0, 1.08 * frame[y].max()))
            axes.xaxis.set_major_formatter("{x:,.0f}")
            axes.locator_params(axis="x", nbins=3)
        column[1].set_xlabel(x)
    panels[0, 0].set_title("About 1,000 women per domain")
    panels[0, 1].set_title("5.7 million women")
    figure.suptitle("Simulated census samples")
    figure.savefig(HERE.parent / "docs" / "figures" / "scaling.png", dpi=90)
    other_designs()
    refusal()


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(sys.argv[1], int(sys.argv[2]))
    else:
        main()
