"""Fixed-width reading beside pandas and a plain read, on simulated data. Needs 12 GB, and unzip."""

import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import raw_census
from measuring import BRASSVAR, HERE, agree, memory, race, run, show, timed

import brassvar as bv

FIELDS = {
    "V0001": (1, 2), "V0002": (3, 5), "V0011": (8, 13), "V0300": (21, 8), "V0010": (29, 16),
    "V0601": (58, 1), "V6036": (62, 3), "V0663": (352, 1), "V6633": (357, 2), "V6643": (364, 2),
}  # fmt: skip
WHOLE_CENSUS = 20_000_000


def read_bytes(*paths: Path) -> None:
    for path in paths:
        with path.open("rb") as file:
            while file.read(2**22):
                pass


def ten_fields(folder: Path) -> None:
    path = folder / "million.txt"
    raw_census.write(raw_census.simulated_women(1_000_000), path)
    spans = [(start - 1, start - 1 + width) for start, width in FIELDS.values()]
    peer, theirs = timed(lambda: pd.read_fwf(path, colspecs=spans, names=list(FIELDS)))
    read = bv.read(path, layout=FIELDS)
    pd.testing.assert_frame_equal(read.astype(float), theirs.astype(float), check_exact=True)
    ours, plain = race(7, lambda: bv.read(path, layout=FIELDS), lambda: read_bytes(path))
    times = {"brassvar.read": ours, "pandas.read_fwf": peer, "The bytes alone": plain}
    show(
        ["Ten fields of a million records", "Seconds", "Time against ours"],
        [[name, f"{seconds:.3f}", f"{seconds / ours:.2f}"] for name, seconds in times.items()],
    )


def peak_of(*command: str | Path) -> int:
    process, peak = subprocess.Popen(command, stderr=subprocess.DEVNULL), 0
    while process.poll() is None:
        peak = max(peak, memory("VmHWM", process.pid))
        time.sleep(0.02)
    assert process.returncode == 0
    return peak


def whole_census(folder: Path) -> None:
    run(sys.executable, HERE / "raw_census.py", folder, WHOLE_CENSUS)
    paths, table = sorted(folder.iterdir()), folder / "municipalities.csv"
    options = ["--preset", "census-2010", "--by", "municipality", "-o", table]
    peaks = []
    plain, seconds = race(
        3,
        lambda: read_bytes(*paths),
        lambda: peaks.append(peak_of(BRASSVAR, "mortality", *paths, *options)),
    )

    women = raw_census.simulated_women(WHOLE_CENSUS)
    households = women.drop_duplicates(["stratum", "psu"]).groupby("stratum")["weight"].sum()
    women["households"] = women["stratum"].map(households)
    design = bv.Design(women, "weight", "stratum", "psu", "households")
    expected = bv.child_mortality(design, by="municipality").to_frame()
    agree(pd.read_csv(table)[["estimate", "se"]], expected[["estimate", "se"]])
    size = sum(path.stat().st_size for path in paths)
    print(f"{size / 1e9:.1f} GB in {len(paths)} files; peak memory {max(peaks) / 1e9:.1f} GB\n")
    with ThreadPoolExecutor() as pool:
        zips = list(pool.map(zipped, paths))
    unzip, from_zips = race(
        1,
        lambda: [
            subprocess.run(["unzip", "-p", own], stdout=subprocess.DEVNULL, check=True)
            for own in zips
        ],
        lambda: run(BRASSVAR, "mortality", *zips, *options),
    )
    agree(pd.read_csv(table)[["estimate", "se"]], expected[["estimate", "se"]])
    times = [
        ("Text files", seconds, "reading the bytes", plain),
        ("Zips", from_zips, "unzip -p", unzip),
    ]
    show(
        ["20 million records", "Seconds", "Beside", "Seconds", "Ratio"],
        [[name, f"{a:.1f}", peer, f"{b:.2f}", f"{a / b:.2f}"] for name, a, peer, b in times],
    )


def zipped(path: Path) -> Path:
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, path.name)
    path.unlink()
    return path.with_suffix(".zip")


if __name__ == "__main__":
    for benchmark in (ten_fields, whole_census):
        with TemporaryDirectory() as name:
            benchmark(Path(name))
