"""Later, unseen or dying: how often a fall in the counts is put down to its true cause."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.calibration import Part, Verdict, simulate
from benchmarks.calibration.outcomes import Outcome, interval_of
from benchmarks.calibration.stage_truth import (
    REAL,
    is_warned,
    late_fall,
    stage_checks,
    stage_intervals,
    true_values,
)
from rwlib.models.stages.fitting import fit_stages
from rwlib.papers.brandao2023 import (
    EXPLANATIONS,
    NO_CHANGE,
    explanation_options,
    fit_explanations,
    supported,
    without_penalties,
)

_FIRST_YEAR, _CHANGE = 2005, 2014
_SURVEYS_SINCE = (2, 4)
# South Africa's rates and numbers. A shorter study and a steady β make the fits cheap.
_SHARED = {"first_year": _FIRST_YEAR, "years": 16, "mature_females": 800, "sigma_beta": 0}
# In the order of EXPLANATIONS. The mortality is that of Brandão et al.'s third run.
_TRUTHS = (
    {"delta_years": "2014-2019", "delta": [0.4, 0.7, 0.5, 0.1, 0.7, 0.85]},
    {"recording": {"usual": 0.7, 2015: 0.4, 2016: 0.3, 2017: 0.5, 2019: 0.35, 2020: 0.2}},
    {"mortality_change_year": _CHANGE, "late_survival": 0.806},
)
_OPTIONS = ("delta_years", "mortality_change_year")
_SHOWN = ("survival", "late_survival", "delta", "mean_interval", "calvings", "mature_females")
# A choice among three has no 5% level, so it is not held to the target for false alarms.
_METHOD = "a lead of 2 in AIC"


def _left_open(truth: dict[str, object], surveys: int, rng: np.random.Generator) -> list[str]:
    """The accounts that the Brandão report would leave open, on one catalogue."""
    catalogue = simulate("south-africa", rng, **_SHARED, **truth).catalogue.until(_CHANGE + surveys)
    as_before = fit_stages(catalogue, errors=False, **without_penalties("none", {}))
    return supported({NO_CHANGE: as_before, **fit_explanations(catalogue, _CHANGE, "none")})


def _verdicts(surveys: int, rng: np.random.Generator) -> Iterator[Outcome]:
    for cause, truth in zip(EXPLANATIONS, _TRUTHS, strict=True):
        accounts = _left_open(truth, surveys, rng)
        favoured = accounts[0] if len(accounts) == 1 else NO_CHANGE
        for words, null, named in [
            ("the true cause", False, favoured == cause),
            ("a wrong cause", True, favoured not in (cause, NO_CHANGE)),
        ]:
            quantity = f"{words}, when mothers are {cause}"
            yield Verdict("stages", _METHOD, quantity, null, rejected=named if accounts else None)


def _false_alarm(rng: np.random.Generator) -> Iterator[Outcome]:
    accounts = _left_open({}, max(_SURVEYS_SINCE), rng)
    changed = accounts[0] != NO_CHANGE if accounts else None
    yield Verdict("stages", "calibrated", "the counts need explaining", True, rejected=changed)


def _explained(truth: dict[str, object], rng: np.random.Generator) -> Iterator[Outcome]:
    """The intervals of the fit that has the true cause; and the warning of the one without it."""
    simulation = simulate("south-africa", rng, **_SHARED, **truth)
    catalogue = simulation.catalogue
    cause = {name: truth[name] for name in _OPTIONS if name in truth}
    fit = fit_stages(catalogue, **cause)
    true = true_values(simulation, catalogue.years[-1], False, 0.1)
    yield from stage_intervals(fit, true, only=_SHOWN)
    yield from stage_checks(fit)
    yield late_fall(fit_stages(catalogue, errors=False), null=False)


def _quoted_early(
    cause: str, truth: dict[str, object], rng: np.random.Generator
) -> Iterator[Outcome]:
    """The intervals that the Brandão report quotes for the true cause, while it may be open."""
    simulation = simulate("south-africa", rng, **_SHARED, **truth)
    last_year = _CHANGE + min(_SURVEYS_SINCE)
    catalogue = simulation.catalogue.until(last_year)
    change = explanation_options(catalogue, _CHANGE)[cause]
    fit = fit_stages(catalogue, **without_penalties("none", {}), **change)
    true = true_values(simulation, last_year, False, 0.1)
    yield from stage_intervals(fit, true, only=("survival", "mean_interval"))
    for name in ("mature_females", "abundance"):
        label = f"{name}[{last_year}]"
        yield interval_of(
            fit,
            label,
            true[label],
            model="stages",
            method="calibrated",
            quantity=f"the last year's {name.replace('_', ' ')}",
            target=REAL,
            warned=is_warned(fit, name),
        )


PARTS = [
    *(
        Part(f"stages-{name}", words, "south-africa", 200, partial(_explained, truth))
        for name, words, truth in [
            ("abortions", "16 years, with early abortions in the last six", _TRUTHS[0]),
            ("deaths", "16 years, with more deaths in the last six", _TRUTHS[2]),
        ]
    ),
    *(
        Part(
            f"explanations-{surveys}",
            f"{surveys} surveys since the counts fell",
            "south-africa",
            200,
            partial(_verdicts, surveys),
        )
        for surveys in _SURVEYS_SINCE
    ),
    *(
        Part(
            f"stages-newly-{cause.replace(' ', '-')}",
            f"mothers have been {cause} for {min(_SURVEYS_SINCE)} surveys, and are fitted so",
            "south-africa",
            200,
            partial(_quoted_early, cause, truth),
        )
        for cause, truth in zip(EXPLANATIONS, _TRUTHS, strict=True)
    ),
    Part("no-explanation", "the counts never fell", "south-africa", 200, _false_alarm),
]
