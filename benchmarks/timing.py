"""What the timings share."""

import os
import statistics
import subprocess
import sys
import time


def row(benchmark: str, value: float, unit: str, target: str = "") -> dict:
    return {"benchmark": benchmark, "value": value, "unit": unit, "target": target}


def cold_run(arguments: list[str], repeats: int = 3) -> tuple[float, float]:
    """Median seconds and peak megabytes of a new Python process. Needs Linux."""
    seconds, megabytes = [], []
    for _ in range(repeats):
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, arguments)
        seconds.append(time.perf_counter() - started)
        megabytes.append(usage.ru_maxrss / 1024)
    return statistics.median(seconds), max(megabytes)
