"""How time and memory grow with the rows of a catalogue."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import cold_run, row

MILLION = 1_000_000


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


def _seconds_and_megabytes(rows: int, by: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "catalogue.csv")
        write_catalogue(path, rows, by)
        return cold_run(f"import rwlib\nrwlib.read({str(path)!r})", repeats=1)


def measure() -> list[dict]:
    """Rows for the table of timings."""
    rows = []
    for by in ("year", "date"):
        seconds, megabytes = _seconds_and_megabytes(MILLION, by)
        doubled, _ = _seconds_and_megabytes(2 * MILLION, by)
        rows += [
            row(f"Reading a million rows by {by}", seconds, "s", "≤ 10"),
            row("Its peak memory", megabytes, "MB", "≤ 1000"),
            row("Twice the rows: time over that", doubled / seconds, "times"),
        ]
    return rows
