"""The options of the renewal model, checked once and typed."""

from dataclasses import dataclass

import numpy as np

from rwlib import options
from rwlib.errors import InputError
from rwlib.inference.parameters import Parameter
from rwlib.models.heterogeneity import HETEROGENEITY
from rwlib.models.intervals.distribution import LONGEST_INTERVAL
from rwlib.models.intervals.settings import (
    Setting,
    assumed_years,
    is_calibrated,
    stated_maximum,
)
from rwlib.models.intervals.years import has_few_calvings
from rwlib.models.lags import by_lag
from rwlib.records.types import Catalogue

RECORDING = ("free", "constant", "trend")
_USUAL_MAXIMUM = 15
_SHORTEST_TAIL = 6


@dataclass(frozen=True)
class RenewalSettings:
    """The options, checked.

    Attributes:
        held: The value or prior of each parameter that is given one.
        heterogeneity: That parameter, or None if all females are alike.
        year_effects: What the errors assume of runs of good and bad years.
    """

    max_interval: int
    free_intervals: int
    recording: str
    held: dict[str, Setting]
    heterogeneity: Parameter | None
    calibrated: bool
    year_effects: str

    @property
    def has_tail(self) -> bool:
        """Whether some intervals come from delays, and so have no parameter of their own."""
        return self.free_intervals < self.max_interval


def _max_interval(catalogue: Catalogue, given: int | str | None, is_census: bool) -> int:
    """In a census no calving is missed, so the maximum must reach every gap without a break."""
    earlier, later = np.nonzero(catalogue.successive("calving"))
    unsurveyed_so_far = np.cumsum(~catalogue.surveyed)
    unbroken = unsurveyed_so_far[earlier] == unsurveyed_so_far[later]
    needed = int((later - earlier)[unbroken].max(initial=1)) if is_census else 1
    longest = max(_USUAL_MAXIMUM, needed) if given is None else stated_maximum(given)
    if needed > min(longest, LONGEST_INTERVAL):
        raise InputError(
            f"One female has {needed} years between calvings. With a recording_probability of 1 "
            f"that is a true interval, so max_interval must be {needed} or more."
        )
    return longest


def _free_intervals(catalogue: Catalogue, longest: int, given: int | str | None) -> int:
    if given is not None:
        return min(options.whole_number("free_intervals", given, 1, LONGEST_INTERVAL), longest)
    commonest = int(by_lag(catalogue.successive("calving")).argmax()) + 1
    free = max(commonest, 3)
    return free if free + _SHORTEST_TAIL <= longest else longest


def _heterogeneity(setting: Setting) -> Parameter | None:
    word = str(setting).strip().lower()
    if word == "estimated":
        return HETEROGENEITY
    parameter = None if word == "none" else HETEROGENEITY.assigned(setting)
    return parameter if parameter and (parameter.free or parameter.start) else None


def renewal_settings(
    catalogue: Catalogue,
    max_interval: int | str | None,
    free_intervals: int | str | None,
    recording: str | None,
    held: dict[str, Setting],
    heterogeneity: Setting,
    method: str,
    year_effects: str,
) -> RenewalSettings:
    """Check the options, which may have come as text from a command line."""
    is_census = str(held["recording_probability"]).strip() in ("1", "1.0")
    longest, spread = (
        _max_interval(catalogue, max_interval, is_census),
        _heterogeneity(heterogeneity),
    )
    # With few calvings a year, a parameter for each year's recording shortens the intervals.
    usual = "constant" if has_few_calvings(catalogue.pair_counts()) else "free"
    recording = options.choice("recording", usual if recording is None else recording, RECORDING)
    is_given = held["recording_probability"] is not None
    if recording == "trend" and (spread or is_given):
        raise InputError("recording trend takes no heterogeneity and no recording_probability.")
    free = _free_intervals(catalogue, longest, free_intervals)
    recording = "constant" if is_given else recording
    calibrated, years = is_calibrated(method), assumed_years(year_effects, method)
    return RenewalSettings(longest, free, recording, held, spread, calibrated, years)
