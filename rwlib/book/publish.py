"""Move finished results into a folder without harming anything already there."""

import hashlib
import json
import os
import platform
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from rwlib.errors import DataWarning, InputError
from rwlib.records.writing import long_layout, write_csv

PROVENANCE = "provenance.json"
_PACKAGES = ("rwlib", "casadi", "numpy", "scipy", "pandas", "statsmodels", "altair", "papermill")


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def staging_for(out: Path) -> Iterator[Path]:
    """A scratch folder. First make sure of `out`, so that a long run is not wasted."""
    nearest = next(
        folder for folder in (out.absolute(), *out.absolute().parents) if folder.exists()
    )
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write to {out}: {nearest} is not a folder that you can write in.")
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def _written_before(out: Path) -> set[str]:
    """The files in `out` that an earlier run wrote, and that nobody has changed since."""
    try:
        listed = dict(json.loads((out / PROVENANCE).read_text("utf-8"))["outputs"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    inside = [name for name in listed if out.resolve() in (out / name).resolve().parents]
    intact = [n for n in inside if (out / n).is_file() and checksum(out / n) == listed[n]]
    return {*intact, PROVENANCE}


def set_aside(path: Path) -> None:
    """Rename a file that is in the way, and say so."""
    names = (path.with_name(f"{path.stem}.kept{n}{path.suffix}") for n in count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    warnings.warn(f"{path} was in the way, and is now {kept.name}.", DataWarning, stacklevel=2)


def publish(staging: Path, out: Path, provenance: dict[str, Any]) -> None:
    """Replace the earlier result in `out` by the files in `staging` and their provenance.

    Only files that an earlier run wrote, unchanged, are ever replaced or removed.
    """
    files = sorted(path for path in staging.rglob("*") if path.is_file())
    outputs = {path.relative_to(staging).as_posix(): checksum(path) for path in files}
    versions = {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}}
    record = {"format": 1, **provenance, "versions": versions, "outputs": outputs}
    (staging / PROVENANCE).write_text(json.dumps(record, indent=2, default=str) + "\n", "utf-8")

    out.mkdir(parents=True, exist_ok=True)
    ours, names = _written_before(out), [*outputs, PROVENANCE]
    # Copy first and rename after, so that a full disk cannot leave half of each result.
    with tempfile.TemporaryDirectory(dir=out) as beside:
        shutil.copytree(staging, beside, dirs_exist_ok=True)
        for name in names:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            if (out / name).exists() and name not in ours:
                set_aside(out / name)
            Path(beside, name).replace(out / name)
    for name in ours.difference(names):
        (out / name).unlink()


def write_simulation(simulation: Any, path: Path) -> tuple[Path, Path]:
    """Write a catalogue to `path` and its truth beside it. Only simulated data are replaced."""
    if path.is_dir() or path.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"A simulated catalogue is a CSV file, so {path} cannot be its name.")
    truth = path.with_name(f"{path.stem}-truth.csv")
    tables = {
        path: long_layout(simulation.catalogue),
        truth: simulation.truth.assign(origin="simulated"),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, frame in tables.items():
        if target.exists():
            rows = target.read_bytes().splitlines()[1:]
            if not rows or not all(row.endswith(b",simulated") for row in rows):
                set_aside(target)
        write_csv(frame, target)
    return path, truth
