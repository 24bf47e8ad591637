"""``rwlib fit first-calving``: the joint model of Best et al. (2001)."""

from functools import partial

from rwlib.inference.fit import Fit
from rwlib.models.finishing import finish
from rwlib.models.intervals.checks import equal_recording_checks
from rwlib.models.intervals.fitting import fit_interval_model
from rwlib.models.intervals.immigration import growth_verdict, verdict_notes
from rwlib.models.intervals.joint_model import joint_model
from rwlib.models.intervals.known_age import FirstCalvings, first_calvings
from rwlib.models.intervals.pairs import as_pair_counts, refuse_long_study
from rwlib.models.intervals.settings import SHARED_HELP, Setting, interval_settings
from rwlib.options import Option
from rwlib.records.types import Records

OPTION_HELP = {
    **SHARED_HELP,
    "mark_retention": Option(
        "1",
        "The share of catalogued calves that can be recognised as adults: a number or a prior. "
        "These data cannot tell it from first-year survival.",
    ),
    "juvenile_survival": Option("estimated", "Fixes first-year survival, or gives it a prior."),
    "first_calving_age": Option("estimated", "The same for the median age at first calving."),
    "first_calving_spread": Option("estimated", "The same for the spread of that age."),
}
OPTIONS = tuple(OPTION_HELP)


def support(records: Records) -> str:
    """What these records offer the model. Raises UnsupportedData if it cannot use them."""
    refuse_long_study(as_pair_counts(records))
    known_age = first_calvings(records)
    return (
        f"{known_age.counts.sum():,.0f} of {known_age.calves.sum():,.0f} catalogued calves were "
        "later recorded as mothers."
    )


def fit_first_calving(
    records: Records,
    known_age: FirstCalvings | None = None,
    max_interval: int | str = "5+",
    survival: Setting = None,
    method: str = "calibrated",
    profiles: bool = True,
    year_effects: str = "estimated",
    **held: Setting,
) -> Fit:
    """Fit the trend model (Equation 8) and the ages at first calving (Equation 11) together.

    Beyond the trend model it reports S̃ (``juvenile_survival``), a_m (``first_calving_age``),
    Δ (``first_calving_spread``), ρ (``calving_rate``), r of Equation 12 (``balance_increase``),
    e^δ − 1 (``annual_increase``) and the excess of that over r (``unexplained_increase``).

    Args:
        records: A catalogue; or pair counts, if `known_age` is given.
        known_age: The calves of known age; by default, those of the catalogue.
        max_interval, survival, method, year_effects: As `OPTION_HELP` describes.
        profiles: Give the main estimates of a calibrated fit profile-likelihood intervals.
        **held: A value or a prior for any other parameter, by name.
    """
    settings = interval_settings(max_interval, "trend", survival, method, year_effects)
    pairs = as_pair_counts(records)
    build = partial(joint_model, pairs, known_age or first_calvings(records), settings, held)
    fit, checks = fit_interval_model(build, pairs, settings, profiles)
    if not (fit.converged and settings.calibrated):
        return finish(fit, records, checks=checks)
    verdict = growth_verdict(fit)
    notes = verdict_notes(fit, verdict)
    return finish(fit, records, notes, [*checks, *equal_recording_checks(records), verdict.check()])
