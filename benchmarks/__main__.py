"""Take the timings and store them. Run: python -m benchmarks [GROUP ...], on an idle machine."""

import os
import platform
import sys
from importlib import import_module

import pandas as pd

from rwlib.paths import DATA
from rwlib.records.writing import write_csv

GROUPS = ("against_release", "against_tmb", "in_process", "reading", "chapters")

if __name__ == "__main__":
    path = DATA / "benchmarks" / "timings.csv"
    stored = dict(iter(pd.read_csv(path).groupby("group"))) if path.exists() else {}
    machine = f"{os.cpu_count()} cores, {platform.machine()} {platform.system()}"
    machine += f", Python {platform.python_version()}"
    for group in sys.argv[1:] or GROUPS:
        rows = import_module(f"benchmarks.{group}").measure()
        stored[group] = pd.DataFrame(rows).assign(group=group, machine=machine)
        timings = pd.concat([stored[name] for name in GROUPS if name in stored])
        print(timings.to_string(index=False))
        write_csv(timings, path)
