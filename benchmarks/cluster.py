"""Ten simulated censuses on worker processes that together have less memory than the data."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster
from measuring import INPUTS, agree, design_of, memory, repeated, show, timed

import brassvar as bv

COPIES, FILES_PER_COPY, WORKERS, LIMIT = 10, 12, 2, 1.2e9
BY = {"by": "municipality", "combine": [20, 25, 30]}


def write(census: pd.DataFrame, folder: Path) -> float:
    """Each copy's records lie scattered over its files. Returns their size in memory."""
    for copy in range(COPIES):
        data = repeated(census, 1, copy)
        for part in range(FILES_PER_COPY):
            data[part::FILES_PER_COPY].to_parquet(folder / f"{copy}-{part}.parquet", index=False)
    return COPIES * census.memory_usage().sum()


def main() -> None:
    census = bv.simulate(kind="municipalities").data[["municipality", "race", *INPUTS]]
    jobs = {
        "Plain": lambda data: bv.child_mortality(design_of(data), **BY),
        "Post-stratified by race in each stratum": lambda data: bv.child_mortality(
            design_of(data).post_stratify(["stratum", "race"]), **BY
        ),
    }
    options = {"threads_per_worker": 1, "memory_limit": LIMIT, "dashboard_address": None}
    with TemporaryDirectory() as folder:
        size, rows = write(census, Path(folder)), []
        assert size > WORKERS * LIMIT
        with (
            LocalCluster(n_workers=WORKERS, host="127.0.0.1", **options) as cluster,
            Client(cluster) as client,
        ):
            for name, job in jobs.items():
                seconds, result = timed(lambda job=job: job(dd.read_parquet(folder)))
                expected = job(census).to_frame()[["estimate", "se"]]
                agree(result.to_frame()[["estimate", "se"]], pd.concat([expected] * COPIES))
                peak = max(memory("VmHWM", pid) for pid in client.run(os.getpid).values())
                smoothing, smoothed = timed(result.smooth)
                rows.append(
                    [
                        name,
                        f"{len(smoothed):,}",
                        f"{seconds:.0f}",
                        f"{smoothing:.1f}",
                        f"{peak / 1e9:.2f}",
                    ]
                )
    print(f"{size / 1e9:.1f} GB of data; {WORKERS} workers limited to {LIMIT / 1e9} GB each\n")
    show(["Design", "Domains", "Seconds", "Smoothing, s", "A worker's peak, GB"], rows)


if __name__ == "__main__":
    main()
