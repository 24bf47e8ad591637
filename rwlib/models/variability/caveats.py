"""What may mislead in a fit of the variability model, as warnings."""

import numpy as np

from rwlib.inference.fit import Fit
from rwlib.inference.goodness import LEVEL
from rwlib.models.variability.calving_index import CalvingIndex
from rwlib.models.variability.observation_error import COUNT_ERRORS, possible_errors

_NEARLY_A_RANDOM_WALK = 0.85
_SHORT, _WIDE_FOR_RHO = 20, 0.6
_LARGE_CV, _CLEAR_RUNS = 0.3, 0.3
_BOUNDLESS_CV = 10

PRIOR_DECIDES = (
    "This series is too short or too noisy to say much about rho. The intervals rest partly on "
    "the prior, and tend to be a little wider than they need be."
)
LONG_RUNS = (
    "The runs of good and bad years are nearly as long as the series, so the long-run mean and "
    "CV are poorly known, and their intervals may be too narrow. Rely on sigma."
)
SKEWED = (
    "The years differ widely and come in runs. If good years vary more than bad ones, as counts "
    "do, the interval for sigma is too narrow. Those for rho and the CVs still hold."
)
NO_UPPER_LIMIT = (
    "This series is too short or too erratic to put an upper limit on the CV. Read the one given "
    "as none, and the estimates as rough."
)
EVENED_OUT = (
    "Calves that are put off in one year arrive later, which evens this index out more than "
    "the model expects. The interval for rho tends to be wider than it need be."
)
ONLY_ERROR = "Observation error alone can account for all the spread in this series."


def calibrated_notes(fit: Fit, series: CalvingIndex, error: str) -> list[str]:
    """The regions in which the calibration study finds an interval off its target."""
    rho, cv = fit.row("rho"), fit.params["cv_stationary"]
    short_or_noisy = len(series.years) <= _SHORT or error != "none"
    regions = {
        ONLY_ERROR: fit.fitted["years_alike_p"] > LEVEL,
        PRIOR_DECIDES: short_or_noisy and rho["upper"] - rho["lower"] > _WIDE_FOR_RHO,
        EVENED_OUT: series.kind == "mature" and rho["estimate"] < 0,
        NO_UPPER_LIMIT: fit.row("cv_stationary")["upper"] > _BOUNDLESS_CV,
        LONG_RUNS: rho["estimate"] > _NEARLY_A_RANDOM_WALK,
        SKEWED: error not in COUNT_ERRORS and cv > _LARGE_CV and rho["estimate"] > _CLEAR_RUNS,
    }
    return [note for note, applies in regions.items() if applies]


def published_notes(fit: Fit, series: CalvingIndex) -> list[str]:
    """Where maximum likelihood misleads."""
    notes = []
    if fit.params["sigma"] == 0:
        notes.append(ONLY_ERROR)
    elif "rho" in fit.at_bound:
        notes.append(
            "The estimate of rho is at its limit, so sigma and cv mean little. "
            "The series may not be stationary, or may be too short to tell."
        )
    if np.isfinite(fit.params["rho"]):
        notes.append(
            f"With {len(series.years)} years, the published method is biased: a positive rho tends "
            "to come out too low, and the intervals too narrow. The default method allows for this."
        )
    return notes


def index_notes(series: CalvingIndex, error: str) -> list[str]:
    """A warning if observation error could be taken out, and is not."""
    better = possible_errors(series)
    if error != "none" or not better:
        return []
    cause = "The standard errors are not used, so" if "known" in better else "As in Annex C,"
    return [
        f"{cause} sampling error is counted as variability. "
        f"To take it out, set error to {better[0]}."
    ]
