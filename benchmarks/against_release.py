"""Whole commands beside those of the first release; and how their cost grows with the years."""

import compileall
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import rwlib
from benchmarks.against_tmb import CATALOGUE, SETTINGS
from benchmarks.timing import as_flags, cold_command, row
from rwlib.records.writing import long_layout, write_csv

RELEASE = "5f7c0b9"
_LENGTHS = (70, 140, 280)
# Valdés as long as it is today, with good and bad years in everything.
_LONG_VALDES = {"years": 55, "recording": 0.5, "sigma_beta": 0.5, "sigma_recording": 0.3}
# A population that hardly grows, so that only the years differ between its catalogues.
_STEADY = {"first_year": 1741, "mature_females": 150, "survival": 0.94, "juvenile_survival": 0.7}


def _released_source(folder: Path) -> Path:
    archive = folder / "release.tar"
    command = ["git", "archive", "--output", archive, RELEASE]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder / RELEASE, filter="data")
    return folder / RELEASE


def _simulated(folder: Path, **truth: object) -> Path:
    path = folder / "catalogue.csv"
    write_csv(long_layout(rwlib.simulate(**truth).catalogue), path)
    return path


def _beside_release(
    name: str, words: list[object], source: Path, target: str, turns: int
) -> list[dict]:
    # The two take turns, so that a slow spell of the machine falls on both.
    times = [
        (*cold_command(*words, repeats=1), cold_command(*words, repeats=1, source=source)[0])
        for _ in range(turns)
    ]
    seconds, megabytes, before = np.median(times, axis=0)
    return [
        row(f"{name}: now", seconds, "s"),
        row(f"{name}: in the first release", before, "s"),
        row(f"{name}: its time over ours", before / seconds, "times", target),
        row(f"{name}: peak memory", megabytes, "MB", "≤ 1000"),
    ]


def _growth_with_years(folder: Path) -> list[dict]:
    costs = np.array(
        [
            cold_command("fit", "stages", _simulated(folder, years=years, **_STEADY), repeats=1)
            for years in _LENGTHS
        ]
    )
    time_power, memory_power = np.log2(costs[-1] / costs[-2])
    name = f"No year effects, {_LENGTHS[-2]} to {_LENGTHS[-1]} years"
    return [
        *(
            row(f"No year effects, {n} years", s, "s")
            for n, s in zip(_LENGTHS, costs[:, 0], strict=True)
        ),
        row(f"No year effects, {_LENGTHS[-1]} years: peak memory", costs[-1, 1], "MB", "≤ 1000"),
        row(f"{name}: time grows as the years to the power", time_power, "", "≤ 2"),
        row(f"{name}: memory grows as the years to the power", memory_power, "", "≤ 2"),
    ]


def _cost_of_heterogeneity(folder: Path) -> list[dict]:
    path, rows = _simulated(folder, scenario="valdes", sigma_gamma=0, heterogeneity=1.5), []
    for model in ("stages", "renewal"):
        plain, unequal = (
            cold_command("fit", model, path, *flags, repeats=1)[0]
            for flags in ([], as_flags({"heterogeneity": "estimated"}))
        )
        name = f"{model} at the size of Valdés"
        rows.append(row(f"{name}: plain fit", plain, "s"))
        rows.append(row(f"{name}: with heterogeneity, over that", unequal / plain, "times", "≤ 5"))
    return rows


def measure() -> list[dict]:
    """Rows for the table of timings."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = _released_source(folder)
        # As an installed package is, and whether or not Python may write bytecode here.
        for package in (source / "rwlib", Path(rwlib.__file__).parent):
            compileall.compile_dir(package, quiet=1)
        words = ["fit", "stages", CATALOGUE, *as_flags(SETTINGS)]
        rows = _beside_release("42 years, β varying, with δ", words, source, "≥ 1.5", turns=7)
        valdes = _simulated(folder, scenario="valdes", **_LONG_VALDES)
        words = ["fit", "stages", valdes, *as_flags({"varying": "beta,gamma,recording"})]
        rows += _beside_release("55 years, three rates varying", words, source, "≥ 2", turns=3)
        rows += _growth_with_years(folder) + _cost_of_heterogeneity(folder)
    return [*rows, row("rwlib --help", cold_command("--help", repeats=5)[0], "s", "≤ 0.3")]
