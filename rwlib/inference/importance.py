"""A check on the Laplace approximation, by importance sampling."""

import numpy as np
from scipy import special, stats

from rwlib.inference.fit import Fit


def sampled_log_likelihood(fit: Fit, draws: int, seed: int) -> float:
    """What `fit.llf` approximates: the integral over the random effects, at the fit's estimates."""
    assert fit.optimum is not None
    objective, point = fit.optimum.objective, fit.optimum.point.copy()
    problem = objective.problem
    root = objective.response(fit.optimum.minimum.x)[1][problem.effects]
    # Heavier tails than the target's keep the weights bounded.
    proposal = stats.multivariate_t(point[problem.effects], root @ root.T, df=8, seed=seed)
    sample = proposal.rvs(draws)
    log_weights = -proposal.logpdf(sample) - len(root) / 2 * np.log(2 * np.pi)
    for row, effects in enumerate(sample):
        point[problem.effects] = effects
        log_weights[row] -= problem.tape.evaluate(point, problem.data)[0]
    penalties = sum(fit.terms[name] for name in problem.tape.penalty_names)
    return float(special.logsumexp(log_weights) - np.log(draws) + penalties)
