"""Jolly-Seber, when every whale is as likely to be seen, and when only mothers are."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.calibration import SIZES, Outcome, Part, Verdict, interval_of, simulate
from rwlib import Fit
from rwlib.models.jolly_seber import fit_jolly_seber
from rwlib.simulation.simulator import Simulation

EQUAL_CHANCES = {"recording": 0.2, "sighting": 0.2, "sigma_recording": 0, "immature_survival": None}


def _abundance(fit: Fit, truth: Simulation, method: str) -> Iterator[Outcome]:
    older = truth.true_by_year("abundance") - truth.true_by_year("calvings")
    named = {"quantity": "yearly abundance", "target": "the number that this population had"}
    warned = any(check.failed for check in fit.checks)
    for year, value in older.iloc[1:-1].items():
        yield interval_of(
            fit,
            f"abundance[{year}]",
            value,
            model="jolly-seber",
            method=method,
            warned=warned,
            **named,
        )


def _waits(fit: Fit, method: str, null: bool) -> Verdict:
    return Verdict("jolly-seber", method, fit.checks[0].name, null, p=fit.checks[0].p)


def equal_chances(size: str, rng: np.random.Generator) -> Iterator[Outcome]:
    truth = simulate(size, rng, **EQUAL_CHANCES)
    recruits = truth.true_by_year("calvings") * truth.true("juvenile_survival")
    for method in ("calibrated", "published"):
        fit = fit_jolly_seber(truth.catalogue, method)
        of_fit = partial(interval_of, fit, model="jolly-seber", method=method)
        yield from _abundance(fit, truth, method)
        for year, value in truth.true_by_year("survival").iloc[:-2].items():
            yield of_fit(f"survival[{year}]", value, quantity="yearly survival")
        for year, value in recruits.iloc[1:-2].items():
            target = "the year's calves that are expected to survive"
            yield of_fit(f"recruitment[{year}]", value, quantity="yearly recruits", target=target)
        yield _waits(fit, method, null=True)


def mothers_favoured(rng: np.random.Generator) -> Iterator[Outcome]:
    truth = simulate("small", rng, **EQUAL_CHANCES | {"recording": 0.6, "sighting": 0.1})
    fit = fit_jolly_seber(truth.catalogue)
    yield from [*_abundance(fit, truth, "calibrated"), _waits(fit, "calibrated", null=False)]


PARTS = [
    *(
        Part(
            f"jolly-seber-{size}",
            "a fifth of all whales are seen each year",
            size,
            200,
            partial(equal_chances, size),
        )
        for size in SIZES
    ),
    Part(
        "jolly-seber-mothers",
        "mothers are seen six times as often",
        "small",
        200,
        mothers_favoured,
        assumptions_hold=False,
    ),
]
