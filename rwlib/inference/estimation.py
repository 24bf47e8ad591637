"""From a Model to a Fit: the search, then the delta method."""

import numpy as np
import pandas as pd

from rwlib.errors import FitError
from rwlib.inference.fit import Fit, tabulate
from rwlib.inference.model import Model
from rwlib.inference.objectives import Laplace, Problem
from rwlib.inference.parameters import label
from rwlib.inference.search import FLAT, Optimum, inverse_root, one_blas_thread, search

_FAILED = (
    "No maximum of the likelihood was found, so there are no estimates. "
    "Fix a parameter, or choose a simpler model."
)


def normal_draws(fit: Fit, count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Joint draws of every quantity, reported or not, from the delta method's normal law.

    Sizes are drawn on the log scale. Probabilities are cut off at 0 and 1, because near either
    the logit scale would spread them over the whole range.
    """
    if fit.optimum is None:
        raise FitError(f"The {fit.model} fit has no estimates to draw from.")
    optimum, problem = fit.optimum, fit.optimum.objective.problem
    moves, effects_root = optimum.objective.response(optimum.minimum.x)
    root = np.hstack([moves @ optimum.root, effects_root])
    values, slopes = problem.tape.linearised(optimum.point, problem.data, root)
    names, years, links = zip(*problem.tape.rows, *problem.tape.unreported_rows, strict=True)
    noise = rng.standard_normal((count, root.shape[1])) @ slopes.T
    with np.errstate(all="ignore"):
        sizes = np.where(values > 0, values * np.exp(noise / values), 0)
    chosen = [np.array(links) == link for link in ("log", "logit")]
    draws = np.select(chosen, [sizes, (values + noise).clip(0, 1)], values + noise)
    return pd.DataFrame(draws, columns=list(map(label, names, years)))


def _effect_df(optimum: Optimum) -> float:
    """Σ (1 − posterior variance / prior variance) over the random effects, given their spread."""
    objective, x = optimum.objective, optimum.minimum.x
    if not isinstance(objective, Laplace):
        return 0.0
    layout, effects = objective.problem.layout, objective.problem.effects
    moves, effects_root = objective.response(x)
    free = ~optimum.on_bound & ~layout.spread[objective.moving]
    shifts = moves @ inverse_root(objective.profile_curvature(x), free)
    variance = (np.hstack([shifts, effects_root])[effects] ** 2).sum(1)
    return float(np.maximum(1 - variance, 0).sum())


def estimate(model: Model, errors: bool = True) -> Fit:
    """Fit a model by maximum likelihood.

    Without `errors`, a model with random effects skips its standard errors, which cost more than
    the fit. The estimates are then within about 0.01 SE of the maximum.
    """
    problem = Problem(model)
    layout, tape, data = problem.layout, problem.tape, problem.data
    with one_blas_thread():
        optimum = search(problem, exact=errors)
        if optimum is None:
            blank = np.full(len(tape.rows), np.nan)
            table = tabulate(tape.rows, blank, blank, "the fit failed")
            return Fit(model.name, table, converged=False, notes=(_FAILED,))

        point, moving = optimum.point, optimum.objective.moving
        values, terms, fitted = tape.report(point, data)
        moves, effects_root = optimum.objective.response(optimum.minimum.x)
        slopes = tape.jacobian_times(point, data, np.hstack([moves, effects_root]))
        by_parameter, by_effect = slopes[:, : len(moving)], slopes[:, len(moving) :]
        se = np.linalg.norm(np.hstack([by_parameter @ optimum.root, by_effect]), axis=1)
        # A quantity survives a flat direction only if it stays put along it.
        drift = np.linalg.norm(by_parameter @ optimum.flat, axis=1)
        undetermined = drift > np.maximum(np.sqrt(FLAT) * se, 1e-6)
        effect_df = _effect_df(optimum)

    certain = ~np.hstack([by_parameter[:, ~optimum.on_bound], by_effect]).any(1)
    bounded = certain & (by_parameter[:, optimum.on_bound] != 0).any(1)
    skipped = np.full(len(se), not errors and len(problem.effects) > 0)
    reasons = {
        "not defined for this fit": ~np.isfinite(values),
        "not identifiable": undetermined,
        "at a bound": bounded,
        "fixed": certain,
        "standard error not computed": skipped | ~(se > 0),
    }
    notes = np.select(list(reasons.values()), list(reasons), "")
    values[undetermined | ~np.isfinite(values)] = np.nan
    se[notes != ""] = np.nan

    flat = np.linalg.norm(optimum.flat, axis=1) > 0.03
    llf = sum(terms[name] for name in tape.penalty_names) - optimum.minimum.value
    half_log_det = optimum.minimum.value - sum(terms.values())
    given_effects = llf + terms.get("random effects", 0) + half_log_det
    if len(problem.effects):
        terms["Laplace term"] = half_log_det
    df_model = len(moving) + model.closed_form_parameters
    effective_df = df_model - int(layout.spread[moving].sum()) + effect_df
    return Fit(
        model.name,
        tabulate(tape.rows, values, se, notes),
        llf=llf,
        df_model=df_model,
        at_bound=layout.describe(moving[optimum.on_bound & ~flat]),
        not_identifiable=layout.describe(moving[flat]),
        mmic=2 * effective_df - 2 * given_effects,
        effective_df=effective_df,
        terms=terms,
        fitted=fitted,
        optimum=optimum,
    )
