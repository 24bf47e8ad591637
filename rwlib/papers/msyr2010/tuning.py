"""Tune Annex D until its raw calving rate varies as a real series does (MSYR workshop, 2.3)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from rwlib import options
from rwlib.papers.msyr2010.projection import BURN_IN, Environment, Stock, project

# The limits of σ_f, ρ_f and f. At the largest σ_f, the median f_y is a ninetieth of f.
LOWER, UPPER = np.array([0.001, -0.98, 0.001]), np.array([3.0, 0.98, 1.0])
TOLERANCES = pd.Series({"calving_cv": 0.01, "calving_auto": 0.01, "growth_mean": 0.001})
RUNS, YEARS = 100, BURN_IN + 200


@dataclass(frozen=True, eq=False)
class Tuning:
    """The environment that comes nearest to a target.

    Attributes:
        environment: Its σ_f, ρ_f and f.
        matched: Whether every target is met, within `TOLERANCES`.
        statistics: The columns of `Projection.summary`, pooled over the runs.
    """

    environment: Environment
    matched: bool
    statistics: pd.Series

    @property
    def estimates(self) -> pd.DataFrame:
        """The inputs and statistics, a row each. They have no standard errors."""
        inputs = {name: getattr(self.environment, name) for name in ("sigma_f", "rho_f", "f")}
        values = pd.concat([pd.Series(inputs), self.statistics]) * (1 if self.matched else np.nan)
        return values.rename_axis("quantity").reset_index(name="estimate")


def tune(
    stock: Stock,
    cv: float,
    autocorrelation: float,
    seed: int = 0,
    keep_growth: bool = False,
    largest_f: float = UPPER[2],
) -> Tuning:
    """Find the σ_f and ρ_f at which the raw calving rate has this CV and lag-1 autocorrelation.

    Annex D holds f at the value for a steady environment, so mean growth falls as σ_f rises.
    With `keep_growth`, f may rise as far as `largest_f` to keep the mean at the stock's growth
    rate. It can pass 1, because each year's f_y is drawn again until it is below 1.
    """
    seed, steady_f = options.whole_number("seed", seed, 0), stock.calving_rate()
    targets = [options.number("cv", cv, 0), options.number("rho", autocorrelation, -1, 1)]
    # Mothers rest for a year, which lowers the raw rate's autocorrelation by about that rate.
    # So ρ_f starts higher than the target by as much.
    start = [np.clip(cv, 0.01, 2), np.clip(autocorrelation + stock.raw_rate, -0.8, 0.8)]
    if keep_growth:
        targets, start = [*targets, stock.growth_rate], [*start, steady_f]
    tolerances = TOLERANCES[: len(targets)]

    def environment(inputs: np.ndarray) -> Environment:
        sigma_f, rho_f, f = [*inputs.tolist(), steady_f][:3]
        return Environment(sigma_f, rho_f, f=f)

    def statistics(inputs: np.ndarray) -> pd.Series:
        # Every trial has the same random numbers, so the statistics are smooth in the inputs.
        projection = project(stock, environment(inputs), RUNS, YEARS, seed)
        return projection.summary(pooled=True).iloc[0]

    def misses(inputs: np.ndarray) -> np.ndarray:
        return ((statistics(inputs)[tolerances.index] - targets) / tolerances).to_numpy()

    upper = [*UPPER[:2], options.number("largest_f", largest_f, 1)]
    bounds = LOWER[: len(targets)], upper[: len(targets)]
    best = least_squares(
        misses, start, bounds=bounds, method="dogbox", xtol=1e-3, ftol=1e-3, gtol=0.05, max_nfev=25
    )
    return Tuning(environment(best.x), bool(np.abs(best.fun).max() <= 1), statistics(best.x))
