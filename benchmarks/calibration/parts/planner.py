"""The survey planner: are its standard errors the spread of the errors that the studies then make?

Each interval is the final estimate ± 1.96 planned errors, so the summary has the planned error as
``median_se`` and the real one as ``spread``. The continued plan is made anew in each replicate,
from a fit to the first years alone.
"""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd

from benchmarks.calibration import Interval, Part, simulate
from benchmarks.calibration.sizes import VALDES_AS_BRANDAO, VARYING, scenario_of
from rwlib.models.stages.fitting import fit_stages
from rwlib.papers.which_model.survey_design import PLANNED, continued_errors, new_study_errors

_YEARS_TO_COME = 6
_WORDS = ("adult survival", "mean interval", "growth rate", "log of the last year's mature females")


def _changes(size: str, steady: bool) -> dict[str, object]:
    """The planner is for the default preset, so the population keeps its assumptions."""
    return (VALDES_AS_BRANDAO if size == "valdes" else {}) | ({"sigma_gamma": 0} if steady else {})


@cache
def _new_plan(size: str, steady: bool) -> pd.Series:
    return new_study_errors(scenario_of(size, **_changes(size, steady)))


def _plan_and_outcome(size: str, steady: bool, rng: np.random.Generator) -> Iterator[Interval]:
    simulation = simulate(size, rng, **_changes(size, steady))
    last_year = simulation.catalogue.years[-1]
    fit = partial(fit_stages, varying=None if steady else VARYING[size], errors=False)
    early = fit(simulation.catalogue.until(last_year - _YEARS_TO_COME))
    final = fit(simulation.catalogue)
    continued = pd.Series(np.nan, PLANNED)
    if early.converged:
        recording = scenario_of(size, **_changes(size, steady)).number("recording")
        continued = continued_errors(early, _YEARS_TO_COME, recording)

    rates = list(PLANNED[:-1])
    estimates = [*final.params[rates], np.log(final.params[f"mature_females[{last_year}]"])]
    females = simulation.true_by_year("mature_females")[last_year]
    truths = [*map(simulation.true, rates), np.log(females)]
    plans = {"a new study": _new_plan(size, steady), "a continued study": continued}
    for method, plan in plans.items():
        for words, truth, estimate, se in zip(_WORDS, truths, estimates, plan, strict=True):
            limits = estimate - 1.96 * se, estimate + 1.96 * se
            yield Interval("planner", method, words, truth, estimate, se, *limits)


def _part(name: str, size: str, steady: bool = False) -> Part:
    years = "all years alike" if steady else "good and bad years"
    return Part(f"planner-{name}", years, size, 200, partial(_plan_and_outcome, size, steady))


PARTS = [
    _part("steady", "small", steady=True),
    _part("varying", "small"),
    _part("valdes", "valdes"),
    _part("south-africa", "south-africa"),
]
