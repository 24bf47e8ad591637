"""How much does unequal recording raise the likelihood when no female differs from another?"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

import rwlib
from benchmarks.real_animals.fits import Row
from rwlib.models.intervals.renewal_fitting import fit_renewal


def shuffled(catalogue: rwlib.Catalogue, rng: np.random.Generator) -> rwlib.Catalogue:
    """The same gaps, dealt out at random among the females recorded in each year.

    Every year keeps its records and its waits for the next, but no female keeps her own.
    """
    animal, year = catalogue.events("calving")
    is_last = np.diff(animal, append=-1) != 0
    is_first, next_year = np.roll(is_last, 1), np.where(is_last, -1, np.roll(year, -1))
    due: dict[int, list[int]] = defaultdict(list)
    records = []
    for now, calendar_year in enumerate(catalogue.years):
        females = [*due[now], *animal[is_first & (year == now)]]
        for female, then in zip(females, rng.permutation(next_year[year == now]), strict=True):
            records.append((f"F{female}", calendar_year, "calving"))
            due[then].append(female)
    surveyed = catalogue.years[catalogue.surveyed].tolist()
    frame = pd.DataFrame(records, columns=["id", "year", "event"])
    return rwlib.read(frame, surveyed_years=surveyed)


def study(catalogue: rwlib.Catalogue, times: int) -> Iterator[Row]:
    """For each shuffle, the heterogeneity that is estimated, and the log-likelihood it gains."""
    # A shuffle keeps the table of next records, and so the fit in which females are alike.
    alike = fit_renewal(catalogue, method="published", profiles=False)
    for number in range(times):
        other = shuffled(catalogue, np.random.default_rng(number))
        fit = fit_renewal(other, heterogeneity="estimated", method="published", profiles=False)
        yield {"gain": fit.llf - alike.llf, "heterogeneity": fit.params["heterogeneity"]}
