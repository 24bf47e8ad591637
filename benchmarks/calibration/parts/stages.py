"""The stage model and its forecasts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.signal import lfilter

import rwlib
from benchmarks.calibration import SIZES, Part, Verdict, interval_of
from benchmarks.calibration.outcomes import Outcome
from benchmarks.calibration.sizes import AS_ADULTS, VALDES_AS_BRANDAO, VARYING
from benchmarks.calibration.stage_study import STEADY, Study
from benchmarks.calibration.stage_truth import NUMBERS, late_fall, stage_checks, stage_intervals
from rwlib.models.stages.checks import FIRST_CALVING_AGES, YEARS_ALIKE

# A small catalogue has too few mothers of known age, and its fit says that it makes no such test.
_UNTESTABLE = {"small": (FIRST_CALVING_AGES,)}
_MAIN = ("survival", "mean_interval", "growth_rate", "calvings", "mature_females", "abundance")
_WITH_RHO = ("survival", "mean_interval", "sigma_gamma", "rho_gamma", "gamma", "calvings")


def _choices(steady: rwlib.Fit, varying: rwlib.Fit, method: str, null: bool) -> Iterator[Verdict]:
    """Ways to decide whether a rate varies, other than the steady fit's own check."""
    verdict = partial(Verdict, "stages", null=null)
    if method == "calibrated":
        # σ = 0 lies on a bound, so half of the statistics are 0 and the rest are χ².
        rejected = 2 * (varying.llf - steady.llf) > 2.706
        quantity = "a rate varies, by likelihood ratio"
        yield verdict("likelihood ratio", quantity, rejected=bool(rejected))
    else:
        # Rounding lets the simpler model win a tie, as when a spread is estimated at 0.
        rejected = round(varying.mmic, 2) < round(steady.mmic, 2)
        yield verdict(method, "a rate varies, by MMIC", rejected=bool(rejected))


def _default_outcomes(study: Study, fit: rwlib.Fit, rng: np.random.Generator) -> Iterator[Outcome]:
    yield from stage_intervals(fit, study.true)
    yield from stage_checks(fit, left_out=_UNTESTABLE.get(study.size, ()))
    yield from study.forecasts(fit, rng)
    # At Valdés the recording does fall.
    if study.size != "valdes":
        yield late_fall(fit, null=True)


def _steady_years(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study(size, rng, **STEADY[size])
    fit = study.fit()
    yield from _default_outcomes(study, fit, rng)
    for method in ("calibrated", "published") if size == "valdes" else ():
        varying = study.fit(varying=VARYING[size], method=method, errors=False)
        yield from _choices(fit, varying, method, null=True)


def _varying_years(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    study, rate = Study(size, rng), VARYING[size]
    fit = study.fit(varying=rate)
    yield from _default_outcomes(study, fit, rng)
    if size == "valdes":
        shown = ("survival", "mean_interval", "growth_rate", "sigma_gamma", "gamma", *NUMBERS)
        published = study.fit(varying=rate, method="published")
        yield from stage_intervals(published, study.true, "published", shown)
        yield from _choices(study.fit(errors=False), fit, "calibrated", null=False)


def _years_left_out(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study(size, rng)
    fit = study.fit()
    yield from stage_intervals(fit, study.true, only=_MAIN)
    yield from stage_checks(fit, broken=(YEARS_ALIKE,))


def _default_preset(rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study("valdes", rng, "brandao2023", **VALDES_AS_BRANDAO)
    fit = study.fit(varying="gamma")
    yield from stage_intervals(fit, study.true, only=_MAIN)
    yield from study.forecasts(fit, rng)


def _good_first_surveys(rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study("valdes", rng, "brandao2023", **STEADY["valdes"], **AS_ADULTS)
    yield from stage_intervals(study.fit(), study.true, only=_MAIN)
    yield from stage_intervals(study.fit(tau="0.95+-0.05"), study.true, "a prior on tau", _MAIN)


def _young_survive(rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study("valdes", rng, "brandao2023", **STEADY["valdes"])
    yield from stage_intervals(study.fit(), study.true, only=_MAIN)


def _unequal_recording(size: str, spread: float, rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study(size, rng, **STEADY[size], heterogeneity=spread)
    true = study.true | {"heterogeneity": spread}
    fit = study.fit(heterogeneity="estimated")
    yield from stage_intervals(fit, true, only=(*_MAIN, "heterogeneity", "recording_probability"))
    yield from stage_checks(fit)
    plain = study.fit(method="published")
    yield from stage_intervals(plain, true, "equal recording", only=_MAIN)
    if spread:
        yield from stage_checks(plain, broken=("equal recording",))


def _forecast_despite_heterogeneity(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    true = {"heterogeneity": rng.uniform(0, 2)}
    study = Study(size, rng, **STEADY[size], **true)
    fit = study.fit(heterogeneity="estimated")
    yield from stage_intervals(fit, study.true | true, only=(*_MAIN, "heterogeneity"))
    yield from study.forecasts(fit, rng)


def _covariate(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    """Good and bad years come in runs, and so do those of a covariate that has no effect."""
    study = Study(size, rng, rho_gamma=0.7)
    years = study.catalogue.years
    index = lfilter([1], [1, -0.7], rng.standard_normal(len(years) + 30))[30:]
    for method in ("calibrated", "published"):
        fit = study.fit(covariate=rwlib.Series(years, index), varying="gamma", method=method)
        slope = interval_of(
            fit,
            "gamma_slope_lag0",
            0,
            model="stages",
            method=method,
            quantity="slope on a covariate",
        )
        yield slope
        excluded = None if np.isnan(slope.lower) else not slope.lower <= 0 <= slope.upper
        yield Verdict("stages", method, "a covariate has an effect", True, rejected=excluded)
        if method == "calibrated":
            yield from stage_intervals(fit, study.true, only=_WITH_RHO)


def _no_runs(rng: np.random.Generator) -> Iterator[Outcome]:
    study = Study("valdes", rng)
    fit = study.fit(varying="gamma", rho_gamma="estimated")
    yield from stage_intervals(fit, study.true | {"rho_gamma": 0}, only=_WITH_RHO)


PARTS = [
    *(
        Part(f"stages-steady-{size}", "all years alike", size, 200, partial(_steady_years, size))
        for size in SIZES
    ),
    *(
        Part(
            f"stages-varying-{size}",
            f"good and bad years, fitted with varying {VARYING[size]}",
            size,
            200,
            partial(_varying_years, size),
        )
        for size in SIZES
    ),
    Part(
        "stages-default-preset",
        "good and bad years, fitted with varying gamma and the default preset",
        "valdes",
        200,
        _default_preset,
    ),
    Part(
        "stages-good-first-surveys",
        "the first surveys are better than the next, but the default preset is fitted",
        "valdes",
        200,
        _good_first_surveys,
        assumptions_hold=False,
    ),
    Part(
        "stages-young-survive",
        "good first surveys, and no deaths of the young after a year, with the default preset",
        "valdes",
        200,
        _young_survive,
        assumptions_hold=False,
    ),
    Part(
        "stages-years-left-out",
        "good and bad years, fitted without them",
        "valdes",
        200,
        partial(_years_left_out, "valdes"),
        assumptions_hold=False,
    ),
    Part(
        "stages-unequal-valdes",
        "females differ in recording, with a log-odds SD of 1.5",
        "valdes",
        200,
        partial(_unequal_recording, "valdes", 1.5),
    ),
    Part(
        "stages-unequal-small",
        "females differ in recording, with a log-odds SD anywhere from 0 to 2",
        "small",
        200,
        partial(_forecast_despite_heterogeneity, "small"),
    ),
    Part(
        "stages-equal-valdes",
        "females are alike, but fitted with heterogeneity estimated",
        "valdes",
        200,
        partial(_unequal_recording, "valdes", 0),
    ),
    Part(
        "stages-covariate-valdes",
        "good and bad years come in runs, and so does an unrelated covariate",
        "valdes",
        200,
        partial(_covariate, "valdes"),
    ),
    Part(
        "stages-no-runs",
        "good and bad years are independent, but fitted with their autocorrelation estimated",
        "valdes",
        200,
        _no_runs,
    ),
]
