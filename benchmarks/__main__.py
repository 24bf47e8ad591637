"""Take the timings and store them. Run this on an idle machine."""

import argparse
import os
import platform
from importlib import import_module

import pandas as pd

from rwlib.paths import DATA
from rwlib.records.writing import write_csv

GROUPS = ("against_release", "against_tmb", "in_process", "reading", "chapters")


def _chosen_groups() -> list[str]:
    known = ", ".join(GROUPS)
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{known}; all if not given")
    groups = parser.parse_args().groups
    for group in groups:
        if group not in GROUPS:
            parser.error(f"No group is named {group}. The groups are {known}.")
    return groups or list(GROUPS)


if __name__ == "__main__":
    path = DATA / "benchmarks" / "timings.csv"
    stored = dict(iter(pd.read_csv(path).groupby("group"))) if path.exists() else {}
    machine = f"{os.cpu_count()} cores, {platform.machine()} {platform.system()}"
    machine += f", Python {platform.python_version()}"
    for group in _chosen_groups():
        rows = import_module(f"benchmarks.{group}").measure()
        stored[group] = pd.DataFrame(rows).assign(group=group, machine=machine)
        timings = pd.concat([stored[name] for name in GROUPS if name in stored])
        print(timings.to_string(index=False))
        write_csv(timings, path)
