"""The calving-interval model of Payne et al. (1990) and Best et al. (2001, Equations 1-8)."""

from dataclasses import dataclass, field, replace

import casadi as ca

from rwlib.inference.model import Equations, Model, Symbols
from rwlib.inference.parameters import Parameter, assign
from rwlib.models.intervals.distribution import (
    delay_parameters,
    interval_parameters,
    interval_quantities,
    interval_shares,
    renewal,
    shares_with_delays,
)
from rwlib.models.intervals.pairs import (
    PairStructure,
    by_years,
    pair_data,
    pair_equations,
    recording_parameters,
    resample_counts,
)
from rwlib.models.intervals.settings import IntervalSettings, Setting, interval_settings
from rwlib.models.lags import by_lag
from rwlib.records.types import PairCounts

_YEARS_BEYOND = 10


@dataclass(frozen=True)
class IntervalStructure(PairStructure):
    """The years, how p_j is modelled, and the longest true interval, j_max.

    If `delays_from` is set, intervals longer than that come from delays, and go on beyond j_max.
    """

    max_interval: int
    delays_from: int = field(default=0, kw_only=True)


def equations(structure: IntervalStructure, theta: Symbols, data: Symbols) -> Equations:
    """Equations 1 to 8."""
    survival, longest = theta["survival"], structure.max_interval
    if structure.delays_from:
        h = shares_with_delays(theta, structure.delays_from, longest + _YEARS_BEYOND)
    else:
        h = interval_shares(theta, longest)
    q = renewal(h, len(structure.years))
    calves_again = by_years([q_j * survival**j for j, q_j in enumerate(q)])
    counts = pair_equations(structure, theta, data, calves_again)
    quantities = interval_quantities(h, survival, longest)
    fitted = {**counts.fitted, "h": ca.vertcat(*h), "survival": survival}
    return replace(counts, quantities=[*quantities, *counts.quantities], fitted=fitted)


def model_of_pairs(
    pairs: PairCounts, settings: IntervalSettings, longer: bool = False, free_intervals: int = 0
) -> Model:
    """The model of these counts, unfitted.

    With `longer`, delays carry intervals beyond j_max. They start after `free_intervals` years,
    or else after the commonest lag.
    """
    years, longest = tuple(pairs.years.tolist()), settings.max_interval
    commonest = int(by_lag(pairs.pairs)[:longest].argmax()) + 1
    delays_from = (free_intervals or max(commonest, min(longest, 3))) if longer else 0
    structure = IntervalStructure(
        years,
        settings.recording,
        longest,
        delays_from=delays_from,
        year_effects=settings.year_effects,
    )
    parameters = [
        *interval_parameters(pairs, delays_from or longest),
        *(delay_parameters() if longer else ()),
        Parameter("survival", 0.97, 0.01, 1),
        *recording_parameters(pairs, settings.recording),
    ]
    parameters = assign(parameters, {"survival": settings.survival})
    return Model("intervals", equations, structure, parameters, pair_data(pairs), resample_counts)


def interval_model(
    pairs: PairCounts, max_interval: int | str, recording: str, survival: Setting
) -> Model:
    """The same, from options that have not been checked yet."""
    return model_of_pairs(pairs, interval_settings(max_interval, recording, survival, "published"))
