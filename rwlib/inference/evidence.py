"""AIC for a fit that frees some probabilities which its rivals treat as random effects."""

import numpy as np

from rwlib.inference.fit import Fit

_AIC_CHARGE = 2


def aic_with_uniform_prior(fit: Fit, name: str) -> float:
    """AIC, with these probabilities integrated over 0 to 1 in place of being maximised.

    By Laplace's method that multiplies the likelihood by √(2π) SE for each one. AIC's usual charge
    is kept as the least, for a probability that is poorly known or lies on a bound.
    """
    optimum = fit.maximum()
    objective = optimum.objective
    own = np.isin(objective.moving, objective.problem.layout.positions(name))
    variances = np.sum(optimum.root[own] ** 2, axis=1)
    charges = -np.log(2 * np.pi * variances[variances > 0])
    return fit.aic + float(np.maximum(charges - _AIC_CHARGE, 0).sum())
