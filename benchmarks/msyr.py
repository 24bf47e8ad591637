"""The time that Annex D's projection takes. Run: python -m benchmarks.msyr"""

import time

import pandas as pd

from rwlib.models.projection import Environment, Stock, project


def measure() -> list[dict]:
    """Rows of benchmark, value, unit and target, which is the most that is acceptable."""
    start = time.perf_counter()
    project(Stock(0.96, 5, 0.05), Environment(0.6, 0.9, 0.01, 0.5), runs=1000).summary()
    seconds = time.perf_counter() - start
    name = "project 1,000 runs of 2,000 years: time"
    return [{"benchmark": name, "value": seconds, "unit": "s", "target": 3}]


if __name__ == "__main__":
    print(pd.DataFrame(measure()).round(2).to_string(index=False))
