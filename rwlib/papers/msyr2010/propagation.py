"""Carry the uncertainty of a series' CV and autocorrelation through Annex D, to that of growth.

To tune the projection to each of thousands of posterior draws would take too long. So it is run
once on a grid of σ_f and ρ_f, and each draw is looked up in the result.
"""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.interpolate import RectBivariateSpline
from scipy.spatial import KDTree

from rwlib import options
from rwlib.errors import UnsupportedData
from rwlib.inference.editing import with_percentiles
from rwlib.inference.fit import Fit, tabulate
from rwlib.inference.goodness import LEVEL
from rwlib.papers.msyr2010.projection import Environment, Stock, project
from rwlib.papers.msyr2010.series_length import trend_spread
from rwlib.papers.msyr2010.tuning import LOWER, RUNS, TOLERANCES, UPPER, YEARS, Tuning

_TARGETS = ["calving_cv", "calving_auto"]
_OUTPUTS = ["growth_mean", "growth_sd", "trend_sd"]
_SIMULATED, _INTERPOLATED = 11, 300
# Beyond this, the weight would let a few draws near ρ = 1 decide every upper limit.
_MOST_WEIGHTED_RHO = 0.9
WIDE_FOR_GROWTH_SD = "The interval for the SD of yearly growth tends to be wider than it need be."


def _inputs(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Values of σ_f and ρ_f, closer together where the outputs change faster."""
    sigma_f = np.linspace(LOWER[0] ** 0.5, UPPER[0] ** 0.5, count) ** 2
    return sigma_f, np.sin(np.linspace(np.arcsin(LOWER[1]), np.arcsin(UPPER[1]), count))


def _outputs(stock: Stock, environment: Environment, years: int, seed: int) -> dict[str, float]:
    projection = project(stock, environment, RUNS, YEARS, seed)
    return {**projection.summary(pooled=True).iloc[0], "trend_sd": trend_spread(projection, years)}


@lru_cache(maxsize=4)
def _lookup(stock: Stock, years: int, seed: int) -> tuple[pd.DataFrame, KDTree]:
    """Inputs and outputs on a fine grid, and the means to find the row nearest to a target."""
    sigmas, rhos = _inputs(_SIMULATED)
    simulated = pd.DataFrame(
        _outputs(stock, Environment(sigma, rho), years, seed) for sigma in sigmas for rho in rhos
    )
    coarse, fine = np.linspace(0, 1, _SIMULATED), np.linspace(0, 1, _INTERPOLATED)
    grid = np.meshgrid(*_inputs(_INTERPOLATED), indexing="ij")
    table = pd.DataFrame({"sigma_f": grid[0].ravel(), "rho_f": grid[1].ravel()})
    for name in [*_TARGETS, *_OUTPUTS]:
        values = simulated[name].to_numpy().reshape(_SIMULATED, _SIMULATED)
        table[name] = RectBivariateSpline(coarse, coarse, values)(fine, fine).ravel()
    return table, KDTree(table[_TARGETS].to_numpy())


def nearest_projections(
    stock: Stock, targets: np.ndarray, years: int = 20, seed: int = 0
) -> pd.DataFrame:
    """The inputs and outputs nearest to each (CV, autocorrelation), and if ``matched``."""
    table, tree = _lookup(stock, options.whole_number("years", years, 3, 100), seed)
    distance, nearest = tree.query(targets)
    return table.iloc[nearest].assign(matched=distance < 2 * TOLERANCES[_TARGETS].max())


def tuned_draws(stock: Stock, series: Fit, years: int = 20, seed: int = 0) -> pd.DataFrame:
    """The `nearest_projections` to the posterior draws of a series.

    Args:
        stock: The life history, which is taken as exact.
        series: A fit of the variability model by its default method.
        years: The length of study whose observed growth has the standard deviation ``trend_sd``.
        seed: For the projections.
    """
    if "rho_draws" not in series.fitted:
        raise UnsupportedData("Only the calibrated method gives the draws that this needs.")
    cv, rho = series.fitted["cv_stationary_draws"], series.fitted["rho_draws"]
    # Annex D's calving rate has a longer memory than an AR(1) process that looks like it over a few
    # decades. Without this weight towards long runs, the intervals for trend_sd fall too low.
    weights = np.cumsum(1 / (1 - np.minimum(rho, _MOST_WEIGHTED_RHO)))
    chosen = np.searchsorted(weights / weights[-1], (np.arange(len(rho)) + 0.5) / len(rho))
    draws = nearest_projections(stock, np.column_stack([cv, rho])[chosen], years, seed)
    return draws.drop(columns=_TARGETS)


def growth_variability(
    stock: Stock, series: Fit, tuned: Tuning, years: int = 20, seed: int = 0
) -> Fit:
    """The estimates of a projection `tuned` to a fitted `series`, with intervals from its draws."""
    draws = tuned_draws(stock, series, years, seed)
    values = tuned.estimates.set_index("quantity")["estimate"]
    values["trend_sd"] = _outputs(stock, tuned.environment, years, seed)["trend_sd"]
    notes = [WIDE_FOR_GROWTH_SD]
    if (beyond := 1 - draws.pop("matched").mean()) > LEVEL:
        notes.append(
            f"The projection cannot match {beyond:.0%} of the pairs of CV and autocorrelation that "
            "the series allows. Each is given the nearest match, so the intervals for mean "
            "growth and for the error of a trend may be too narrow."
        )
    table = tabulate([(name, None, "identity") for name in values.index], values, values * np.nan)
    fit = Fit("projection", table, notes=tuple(notes), simulated=series.simulated)
    return with_percentiles(fit, draws)
