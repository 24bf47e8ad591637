"""One simulated population for the stage model, with its last years held out for forecasts."""

from collections.abc import Iterator

import numpy as np

import rwlib
from benchmarks.calibration.outcomes import Interval
from benchmarks.calibration.sizes import scenario_of, simulate
from benchmarks.calibration.stage_truth import is_warned, true_values
from rwlib.models.stages.fitting import fit_stages

AHEAD = (1, 3, 6)
# The same average rates, near enough, with no good and bad years.
STEADY = {
    "small": {"gamma": 0.145, "sigma_gamma": 0},
    "valdes": {"gamma": 0.145, "sigma_gamma": 0},
    "south-africa": {"beta": 0.15, "sigma_beta": 0},
}


class Study:
    """One population of a size, whose last years are held out for forecasts."""

    def __init__(
        self, size: str, rng: np.random.Generator, preset: str = "", **changes: object
    ) -> None:
        self.size, scenario = size, scenario_of(size, **changes)
        self.last_year, extra = int(scenario.calendar()[-1]), max(AHEAD)
        recording = scenario.yearly("recording")
        longer = {"years": len(recording) + extra, "recording": [*recording, *recording[-extra:]]}
        self.simulation = simulate(size, rng, **changes | longer)
        self.catalogue = self.simulation.catalogue.until(self.last_year)
        # Cooke's version has no juvenile deaths after the first year, and nor has this Valdés.
        self.preset = preset or ("cooke2003" if size == "valdes" else "brandao2023")
        cataloguing = scenario.number("calf_cataloguing")
        cooke = self.preset == "cooke2003"
        self.true = true_values(self.simulation, self.last_year, cooke, cataloguing)

    def fit(self, **options: object) -> rwlib.Fit:
        return fit_stages(self.catalogue, preset=self.preset, **options)

    def forecasts(self, fit: rwlib.Fit, rng: np.random.Generator) -> Iterator[Interval]:
        """The limits for one, three and six years ahead, beside what came to pass."""
        try:
            future = rwlib.forecast(fit, max(AHEAD), draws=600, seed=rng)
            limits = future.set_index(["quantity", "year"]).to_dict("index")
        except (rwlib.FitError, rwlib.UnsupportedData):
            limits = {}
        whole = self.simulation.catalogue
        real = {
            name: self.simulation.true_by_year(name)
            for name in ("calvings", "mature_females", "abundance")
        }
        real["recorded_calvings"] = dict(zip(whole.years, whole.yearly("calving"), strict=True))
        for name, by_year in real.items():
            for year in self.last_year + np.array(AHEAD):
                yield Interval(
                    "forecast",
                    "calibrated",
                    f"future {name.replace('_', ' ')}",
                    by_year[year],
                    warned=is_warned(fit, name, future=True),
                    target="the number that this population went on to have",
                    **limits.get((name, year), {}),
                )
