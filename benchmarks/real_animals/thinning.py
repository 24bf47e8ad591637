"""Hide calvings of a census at random, and see whether the models find them again."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

import rwlib
from benchmarks.real_animals.fits import Row, Versions, mean_gap
from rwlib.inference.editing import with_limits
from rwlib.inference.intervals import quick_profile_limits
from rwlib.models.stages.fitting import fit_stages

_NO_MODEL = "No model"
_LIMITS = ["estimate", "lower", "upper"]


def thinned(census: rwlib.Catalogue, share: float, rng: np.random.Generator) -> rwlib.Catalogue:
    """The census with each record kept by this chance, whatever happens to the others."""
    kept = rng.random(len(census.records)) < share
    return replace(census, records=census.records[kept].reset_index(drop=True))


def _fit(model: str, catalogue: rwlib.Catalogue, options: Mapping[str, object]) -> rwlib.Fit | None:
    """The fit, if any. The stage model's intervals are slow, so it gets only the mean's."""
    try:
        if model != "stages":
            return rwlib.fit(model, catalogue, **options)
        fit = fit_stages(catalogue, errors=False, **options)
    except (rwlib.UnsupportedData, rwlib.FitError):
        return None
    return with_limits(fit, ["mean_interval"], quick_profile_limits) if fit.converged else None


def _recovered(fit: rwlib.Fit | None, census: rwlib.Catalogue, by_year: bool) -> Iterator[Row]:
    """One fit beside the census. A missing estimate or interval does not hold the truth.

    `by_year` is whether the fit was asked for yearly intervals.
    """
    table = fit.table if fit and fit.converged else pd.DataFrame(columns=_LIMITS, dtype=float)
    estimate, lower, upper = table.reindex(["mean_interval"])[_LIMITS].iloc[0]
    holds = lower <= mean_gap(census) <= upper
    yield {"quantity": "mean_interval", "estimate": estimate, "held": float(holds)}
    yield {"quantity": "survival", "estimate": table["estimate"].get("survival", np.nan)}

    years = table.reindex([f"calvings[{year}]" for year in census.years])
    true, given = census.yearly("calving"), years["estimate"].notna().to_numpy()
    # Limits that equal the recorded count can miss it by a rounding error.
    holds = (years["lower"] - 1e-6 <= true) & (true <= years["upper"] + 1e-6)
    found = years["estimate"].sum() / true[given].sum() if given.any() else np.nan
    held = holds.mean() if by_year else np.nan
    yield {"quantity": "calvings_found", "estimate": found, "held": held}
    yield {"quantity": "years_estimated", "estimate": given.mean()}


def _one_thinning(
    census: rwlib.Catalogue, catalogue: rwlib.Catalogue, versions: Versions
) -> Iterator[Row]:
    recorded = catalogue.yearly("calving").sum() / census.yearly("calving").sum()
    yield {"version": _NO_MODEL, "quantity": "mean_interval", "estimate": mean_gap(catalogue)}
    yield {"version": _NO_MODEL, "quantity": "calvings_found", "estimate": recorded}
    for version, (model, options) in versions.items():
        rows = _recovered(_fit(model, catalogue, options), census, by_year=model != "stages")
        yield from ({"version": version, **row} for row in rows)


def study(census: rwlib.Catalogue, share: float, versions: Versions, times: int) -> pd.DataFrame:
    """Thin the census so many times, and summarise each version's estimates.

    Returns:
        A row for each version and quantity: the ``median`` estimate, the 10% and 90% points
        ``low`` and ``high``, how many thinnings gave ``estimates``, and the share of intervals
        that ``held`` the census's value. ``calvings_found`` is the estimated total over the true
        one, in the years that have an estimate; its ``held`` is of all the yearly intervals.
    """
    rows = []
    for number in range(times):
        rng = np.random.default_rng([round(100 * share), number])
        rows += _one_thinning(census, thinned(census, share, rng), versions)
    groups = pd.DataFrame(rows).groupby(["version", "quantity"], sort=False)
    estimates = groups["estimate"]
    summary = {
        "median": estimates.median(),
        "low": estimates.quantile(0.1),
        "high": estimates.quantile(0.9),
        "estimates": estimates.count(),
        "held": groups["held"].mean(),
    }
    return pd.DataFrame(summary).reset_index().assign(share=share, thinnings=times)
