"""How time and memory grow with the rows of a catalogue. Run: python benchmarks/reading.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

MILLION = 1_000_000
# A process of its own, so that the peak is that of one reading. Linux counts a parent's memory
# in its child's ru_maxrss, so there the peak comes from /proc.
_TIMED_READING = """
import pathlib, resource, sys, time
from rwlib.records.reading import read
start = time.perf_counter()
read(sys.argv[1])
seconds = time.perf_counter() - start
status = pathlib.Path("/proc/self/status")
if status.exists():
    peak = 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(seconds, peak / 1e6)
"""


def write_catalogue(path: Path, rows: int, by: str) -> None:
    """Random records over forty years, about five to an animal; dates have a time of day."""
    random = np.random.default_rng(0)
    ids = [f"W{n:07}" for n in random.integers(rows // 5, size=rows)]
    when = random.integers(1980, 2020, rows)
    if by == "date":
        minutes = random.integers(200 * 24 * 60, 300 * 24 * 60, rows).astype("timedelta64[m]")
        when = (when - 1970).astype("datetime64[Y]") + minutes
    event = random.choice(["calving", "sighting"], rows)
    pd.DataFrame({"id": ids, by: when, "event": event}).to_csv(path, index=False)


def _seconds_and_megabytes(rows: int, by: str) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalogue.csv")
        write_catalogue(path, rows, by)
        command = [sys.executable, "-c", _TIMED_READING, str(path)]
        return [float(word) for word in subprocess.check_output(command).split()]


def measure() -> list[dict]:
    """Rows of benchmark, value, unit and target, which is the most that is acceptable."""
    results = []
    for by in ("year", "date"):
        seconds, megabytes = _seconds_and_megabytes(MILLION, by)
        quarter, _ = _seconds_and_megabytes(MILLION // 4, by)
        results += [
            (f"read a million rows by {by}: time", seconds, "s", 10),
            (f"read a million rows by {by}: peak memory", megabytes, "MB", 1000),
            (f"read by {by}: time for four times the rows", seconds / quarter, "times", 6),
        ]
    keys = ("benchmark", "value", "unit", "target")
    return [dict(zip(keys, result, strict=True)) for result in results]


if __name__ == "__main__":
    print(pd.DataFrame(measure()).round(2).to_string(index=False))
