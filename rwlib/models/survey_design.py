"""The precision to expect from a planned series of surveys."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rwlib.errors import UnsupportedData
from rwlib.models.scenario import Scenario
from rwlib.models.side_by_side import SHARED
from rwlib.models.simulator import simulate
from rwlib.models.stages import fit_stages

_LARGE_POPULATION = 4000


def expected_errors(scenario: Scenario, every: int = 1, seed: int = 0) -> pd.Series:
    """Standard errors of the stage model, for surveys in the first year and `every` years after.

    Information is proportional to the number of whales. So one simulation of a very large
    population, in which chance hardly matters, gives the errors for a population of any size.
    """
    calendar = scenario.calendar()
    large = replace(scenario, mature_females=_LARGE_POPULATION, surveyed_years=calendar[::every])
    catalogue = simulate(large, seed).catalogue
    try:
        fit = fit_stages(catalogue, preset="cooke2003", recording="free")
    except UnsupportedData:
        return pd.Series(np.nan, SHARED)
    females = scenario.number("mature_females", 1, 1e9)
    return fit.bse[list(SHARED)] * np.sqrt(_LARGE_POPULATION / females)
