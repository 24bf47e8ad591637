"""The Poisson likelihood of pair counts (Payne et al. 1990; Best et al. 2001, Equations 3-8).

It is shared by every model that says how likely a mother in year i is to calve in year j.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from rwlib.errors import UnsupportedData
from rwlib.inference.model import Arrays, Equations, Quantity, Symbols, poisson
from rwlib.inference.parameters import Parameter
from rwlib.records.types import Catalogue, PairCounts, Records

RECORDING = ("free", "trend", "running")
# Standard errors take time and memory in proportion to the cube of the years.
LONGEST_STUDY = 150
NO_INTERVAL = "No female was recorded with a calf in two years, so there is no interval to measure."


@dataclass(frozen=True)
class PairStructure:
    """The years, and how p_j is modelled.

    ``free`` is Equation 6, ``trend`` is Equation 8, and ``running`` is Equation 6 with its
    numerator and denominator each summed over all years so far. `year_effects` says what the
    errors assume of runs of good and bad years.
    """

    years: tuple[int, ...]
    recording: str
    year_effects: str = field(default="estimated", kw_only=True)


def as_pair_counts(records: Records) -> PairCounts:
    """The pair counts of `records`, which must hold at least one repeat calving."""
    pairs = records.pair_counts() if isinstance(records, Catalogue) else records
    if not isinstance(pairs, PairCounts):
        raise UnsupportedData(
            "A yearly series does not say who calved when. Give a catalogue or pair counts."
        )
    if not pairs.pairs.any():
        raise UnsupportedData(NO_INTERVAL)
    return pairs


def refuse_long_study(pairs: PairCounts) -> None:
    """Stop at once if the interval models would need minutes and gigabytes."""
    if len(pairs.years) > LONGEST_STUDY:
        raise UnsupportedData(
            f"These data span {len(pairs.years)} years, and the interval models take at most "
            f"{LONGEST_STUDY}. Look for a mistyped year, or fit a part of the study."
        )


def pair_data(pairs: PairCounts) -> dict[str, np.ndarray]:
    """The arrays that `pair_equations` reads."""
    return {
        "pairs": pairs.pairs,
        "calvings": pairs.calvings,
        "released": pairs.released,
        "surveyed": pairs.surveyed,
    }


def recording_parameters(pairs: PairCounts, recording: str) -> list[Parameter]:
    """The p_j, or δ and N_0, with starting values."""
    refuse_long_study(pairs)
    if recording == "free":
        # With no resighting in a year, Equation 6 gives exactly 0.
        resighted = pairs.pairs.any(axis=0)
        years = pairs.years.tolist()
        return [Parameter("recording_probability", 0.6 * resighted, 0, years=years, free=resighted)]
    if recording == "running":
        return []
    counted = np.flatnonzero(pairs.calvings)
    slope, level = np.polyfit(counted, np.log(pairs.calvings[counted]), 1)
    return [
        Parameter("growth_rate", np.clip(slope, -0.2, 0.2), -1, 1, scale=0.1),
        Parameter("initial_calvings", np.exp(level) / 0.6, 1e-3, 1e15, log=True),
    ]


def by_years(by_interval: Sequence[ca.SX]) -> ca.SX:
    """The table whose cell (i, j) is ``by_interval[j - i]`` where i < j, and 0 elsewhere."""
    later = ca.vertcat(*by_interval[1:])
    rows = [
        ca.vertcat(ca.SX(i + 1, 1), later[: len(by_interval) - 1 - i]) for i in range(later.numel())
    ]
    return ca.horzcat(*rows, ca.SX(len(by_interval), 1)).T


def pair_equations(
    structure: PairStructure, theta: Symbols, data: Symbols, calves_again: ca.SX
) -> Equations:
    """The likelihood, given q_{j−i} s_{j−i} as the table `calves_again`."""
    years, counts, recorded = structure.years, data["pairs"], data["calvings"]
    returning = ca.diag(data["released"]) @ calves_again
    quantities = []
    if structure.recording == "trend":
        growth, first = theta["growth_rate"], theta["initial_calvings"]
        calvings = first * ca.exp(growth * ca.DM(range(len(years))))
        recording = recorded / calvings
        quantities = [Quantity("growth_rate", growth), Quantity("initial_calvings", first, "log")]
    else:
        if structure.recording == "running":
            seen = ca.cumsum(ca.sum1(counts).T)
            due = ca.cumsum(ca.densify(ca.sum1(returning).T) * data["surveyed"])
            recording = data["surveyed"] * seen / (due + ca.eq(seen, 0))
        else:
            recording = theta["recording_probability"]
        calvings = recorded / (recording + ca.eq(recording, 0))
    expected = returning @ ca.diag(recording)
    quantities += [
        Quantity("recording_probability", recording, "log", years),
        Quantity("calvings", calvings, "log", years),
    ]
    fitted = {"pairs": expected, "recording": recording, "calves_again": calves_again}
    return Equations({"pairs": poisson(counts, expected)}, quantities, fitted=fitted)


def resample_counts(fitted: Arrays, data: Arrays, rng: np.random.Generator) -> Arrays:
    """Poisson draws about every fitted array of counts (Best et al., Appendix 2)."""
    return {name: rng.poisson(mean).astype(float) for name, mean in fitted.items() if name in data}
