"""What the benchmarks share: the job, timing, peak memory and tables."""

import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

import brassvar as bv

HERE = Path(__file__).parent
BRASSVAR = str(Path(sys.executable).with_name("brassvar"))
INPUTS = ["stratum", "psu", "weight", "age", "born", "dead"]

warnings.simplefilter("ignore", bv.BrassvarWarning)


def design_of(data: pd.DataFrame) -> bv.Design:
    return bv.Design(data, weight="weight", strata="stratum", psu="psu")


def job(data: pd.DataFrame, by: Any, **options: Any) -> pd.DataFrame:
    """From a DataFrame to a DataFrame of estimates, errors and intervals."""
    return bv.child_mortality(design_of(data), by=by, **options).to_frame()


def calibrated_job(data: pd.DataFrame) -> Callable[[], pd.DataFrame]:
    """Raked to age and race within each stratum, as IBGE calibrates within weighting areas."""
    data = data.assign(band=data["age"] // 5)
    other = data["weight"] * np.random.default_rng(0).uniform(0.9, 1.1, len(data))
    margins = {
        ("stratum", name): other.groupby([data["stratum"], data[name]]).sum().to_dict()
        for name in ("band", "race")
    }
    return lambda: bv.child_mortality(design_of(data).rake(margins), by="municipality").to_frame()


def repeated(data: pd.DataFrame, times: int, first: int = 0) -> pd.DataFrame:
    """Copies with strata and municipalities of their own."""
    columns = {name: np.tile(data[name].to_numpy(), times) for name in data}
    for name in ("stratum", "municipality"):
        columns[name].reshape(times, -1)[:] += 10**7 * np.arange(first, first + times)[:, None]
    return pd.DataFrame(columns, copy=False)


def other_jobs(data: pd.DataFrame, by: str, replicates: int) -> dict[str, Callable[[], Any]]:
    """The job under each other way of estimating variance."""
    data = data.assign(known=data.groupby("uf")["weight"].transform("sum") * 1.02)

    def job_with(change: Callable[[bv.Design], bv.Design]) -> Callable[[], pd.DataFrame]:
        return lambda: bv.child_mortality(change(design_of(data)), by=by).to_frame()

    return {
        "post-stratified by state": job_with(lambda d: d.post_stratify("uf", "known")),
        "jackknife": job_with(lambda d: d.with_replicates("jackknife")),
        f"{replicates} bootstrap replicates": job_with(
            lambda d: d.with_replicates("bootstrap", n=replicates)
        ),
    }


def race(repeats: int, *runners: Callable[[], Any]) -> list[float]:
    """Median seconds after a warm-up. The runners take turns, so that drift affects all alike."""
    times: list[list[float]] = [[] for _ in runners]
    for _ in range(repeats + 1):
        for runner, own in zip(runners, times, strict=True):
            own.append(timed(runner)[0])
    return [statistics.median(own[1:]) for own in times]


def timed(runner: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = runner()
    return time.perf_counter() - start, result


def run(*command: Any) -> str:
    return subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout.decode()


def memory(field: str, process: int | str = "self") -> int:
    """Bytes resident now (VmRSS) or at the peak (VmHWM). Linux only."""
    for line in Path(f"/proc/{process}/status").read_text().splitlines():
        if line.startswith(field):
            return 1024 * int(line.split()[1])
    return 0


def agree(ours: Any, theirs: Any) -> None:
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    assert np.isfinite(ours).mean() > 0.9, "too few answers to compare"
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


def show(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print(tabulate(rows, headers, "github", disable_numparse=True), end="\n\n", flush=True)
