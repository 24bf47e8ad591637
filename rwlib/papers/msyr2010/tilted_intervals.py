"""The interval model with a tilt κ for each year, and the scores from which a change is judged.

An interval that starts in year i has length j with a chance proportional to h_j exp(κ_i j). After
a lasting change the h_j are new ones. The likelihood is Best's Poisson one for pair counts, with
each recording probability at its maximum. The κ are never estimated: only their scores are used.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import xlogy

from rwlib.errors import FitError
from rwlib.models.intervals.distribution import interval_parameters
from rwlib.records.types import PairCounts

_TINY_WEIGHT, _HUGE_WEIGHT = 1e-9, 1e3
_NEAR_BOUND = 1e-6
# A complex step gives a derivative that is exact to rounding: f'(x) = Im f(x + i s) / s.
_STEP = 1e-20


def _completed(point: np.ndarray, later: np.ndarray, tilts: np.ndarray | float = 0) -> np.ndarray:
    """The chance that a mother lives to calve j years on, for each year; shape (years, j).

    Args:
        point: Weights proportional to the h_j before the change, those after it, and survival.
        later: Whether each year comes after the change.
        tilts: Each year's κ.
    """
    (before, after), survival = np.split(point[:-1], 2), point[-1]
    lengths = np.arange(1, len(before) + 1)
    tilted = np.where(later[:, None], after, before) * np.exp(np.outer(tilts, lengths))
    return tilted / tilted.sum(axis=1, keepdims=True) * survival**lengths


def _by_years(by_length: np.ndarray) -> np.ndarray:
    """From (..., year, j) to (..., year, year + j), leaving out what ends after the study."""
    years = by_length.shape[-2]
    table = np.zeros((*by_length.shape[:-1], years))
    for j in range(1, min(by_length.shape[-1], years - 1) + 1):
        table[..., np.arange(years - j), np.arange(j, years)] = by_length[..., : years - j, j - 1]
    return table


def _renewal(point: np.ndarray, later: np.ndarray) -> np.ndarray:
    """q_il s_{l−i}, with 1 where l = i. Summing over all paths of calvings inverts a matrix."""
    return np.linalg.inv(np.eye(len(later)) - _by_years(_completed(point, later)))


def _slopes(point: np.ndarray, later: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """The derivative of the renewal table along each row of `moves`: the point, then the tilts."""
    steps = [np.split(1j * _STEP * move, [len(point)]) for move in moves]
    changes = [_completed(point + step, later, tilts).imag / _STEP for step, tilts in steps]
    renewal = _renewal(point, later)
    return renewal @ _by_years(np.array(changes)) @ renewal


def _recording(pairs: PairCounts, calves_again: np.ndarray) -> np.ndarray:
    """Best's Equation 6: the mothers who were seen again, over those who were due."""
    due = pairs.released @ calves_again
    return pairs.pairs.sum(axis=0) / np.where(due > 0, due, 1)


@dataclass(frozen=True, eq=False)
class TiltedFit:
    """The maximum of the likelihood, with a lasting change or without.

    Attributes:
        pairs: The data.
        later: Whether each year comes after the change; none does if there is no change.
        point: Weights proportional to the h_j before the change, those after it, and survival.
        free: The elements of `point` that are estimated and not on a bound.
        estimated: How many elements were searched for.
    """

    pairs: PairCounts
    later: np.ndarray
    point: np.ndarray
    free: np.ndarray
    estimated: int

    @property
    def first_shares(self) -> np.ndarray:
        """The h_j before any change."""
        weights = np.split(self.point[:-1], 2)[0]
        return weights / weights.sum()

    @property
    def calves_again(self) -> np.ndarray:
        return np.triu(_renewal(self.point, self.later), 1)

    @property
    def recording(self) -> np.ndarray:
        return _recording(self.pairs, self.calves_again)

    @property
    def expected(self) -> np.ndarray:
        return self.pairs.released[:, None] * self.calves_again * self.recording

    @property
    def log_likelihood(self) -> float:
        expected = self.expected
        return float((xlogy(self.pairs.pairs, expected) - expected).sum())

    def mean_intervals(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean interval before and after the change, and its slopes in the free elements."""

        def means(point: np.ndarray) -> np.ndarray:
            completed = _completed(point, self.later[[0, -1]])
            return completed @ np.arange(1, completed.shape[1] + 1) / completed.sum(axis=1)

        steps = 1j * _STEP * np.eye(len(self.point))[self.free]
        return means(self.point), np.array([means(self.point + s).imag / _STEP for s in steps]).T


def fit_tilted(
    pairs: PairCounts, longest: int, year: int | None = None, start: TiltedFit | None = None
) -> TiltedFit:
    """Fit a change in `year`, or none. To `start` from the fit with none ensures no worse a fit."""
    later = pairs.years >= (np.inf if year is None else year)
    weights = interval_parameters(pairs, longest)
    first = np.array([*(each.start for each in weights), 0.97]) if start is None else start.point
    point = np.concatenate([first[:longest], first[:longest], first[-1:]])
    searched = np.array([each.free for each in weights])
    moving = np.concatenate([searched, searched & later.any(), [True]])
    bounds = np.array([(_TINY_WEIGHT, _HUGE_WEIGHT)] * 2 * longest + [(0.01, 1)])
    moves = np.eye(len(point), len(point) + len(later))[moving]

    def minus_log_likelihood(x: np.ndarray) -> tuple[float, np.ndarray]:
        trial = point.copy()
        trial[moving] = x
        calves_again = np.triu(_renewal(trial, later), 1)
        exposure = np.outer(pairs.released, _recording(pairs, calves_again))
        value = (exposure * calves_again - xlogy(pairs.pairs, exposure * calves_again)).sum()
        by_cell = exposure - pairs.pairs / np.where(pairs.pairs > 0, calves_again, 1)
        return value, (_slopes(trial, later, moves) * by_cell).sum(axis=(1, 2))

    # Sequential quadratic programming keeps a full Hessian, and so needs few steps.
    size = pairs.pairs.sum()
    found = minimize(
        lambda x: tuple(part / size for part in minus_log_likelihood(x)),
        point[moving],
        jac=True,
        method="SLSQP",
        bounds=bounds[moving],
        options={"ftol": 1e-13, "maxiter": 500},
    )
    if not found.success:
        raise FitError("The model with a change of interval could not be fitted.")
    best = point.copy()
    best[moving] = found.x
    inside = (best > bounds[:, 0] + _NEAR_BOUND) & (best < bounds[:, 1] - _NEAR_BOUND)
    return TiltedFit(pairs, later, best, moving & inside, int(moving.sum()))


@dataclass(frozen=True, eq=False)
class Scores:
    """The slopes of the log-likelihood in a fit's free elements, and then in each year's κ.

    Attributes:
        values: The slopes.
        information: The Fisher information, by which a change in the parameters moves the scores.
        covariance: Their covariance, from the chances of individual whales. If the counts were
            independent this would equal the information.
    """

    values: np.ndarray
    information: np.ndarray
    covariance: np.ndarray


def pair_covariance(
    weights: np.ndarray, released: np.ndarray, seen_again: np.ndarray
) -> np.ndarray:
    """The covariance of the sums Σ weights × pairs, for `weights` of shape (sums, years, years).

    Females are independent, and one who is seen in year k starts afresh. So two pairs are
    correlated only through what a mother of the later first year, k, goes on to do.
    """
    covariance = np.zeros((len(weights), len(weights)))
    for k, chances in enumerate(seen_again):
        in_both = chances[:, None] * seen_again
        of_one_mother = in_both + in_both.T + np.diag(chances) - np.outer(chances, chances)
        # Pairs that start in k count half, as the sum is made symmetric below.
        mothers = released * (seen_again[:, k] + (np.arange(len(released)) == k) / 2)
        covariance += (mothers @ weights) @ of_one_mother @ weights[:, k].T
    return covariance + covariance.T


def _score_weights(fit: TiltedFit) -> tuple[np.ndarray, np.ndarray]:
    """For each score, its weight on each count's residual; and the information."""
    calves_again, expected, years = fit.calves_again, fit.expected, len(fit.later)
    moves = np.eye(len(fit.point) + years)[np.append(fit.free, np.ones(years, dtype=bool))]
    counted = expected > _NEAR_BOUND
    weights = _slopes(fit.point, fit.later, moves) * counted / np.where(counted, calves_again, 1)
    # A change that is the same down a whole column is taken up by that year's recording.
    totals = expected.sum(axis=0)
    weights -= ((weights * expected).sum(axis=1) / np.where(totals > 0, totals, 1))[:, None]
    flat = weights.reshape(len(weights), -1)
    return weights, flat * expected.ravel() @ flat.T


def scores_of(fit: TiltedFit) -> Scores:
    """The scores at a fit, with the recording probabilities allowed for."""
    weights, information = _score_weights(fit)
    seen_again = fit.calves_again * np.minimum(fit.recording, 1)
    return Scores(
        np.tensordot(weights, fit.pairs.pairs - fit.expected),
        information,
        pair_covariance(weights, fit.pairs.released, seen_again),
    )


def slopes_by_pair(fit: TiltedFit, slopes: np.ndarray) -> np.ndarray:
    """How each count moves the quantities that have these `slopes` in the free elements."""
    (weights, information), free = _score_weights(fit), slice(fit.free.sum())
    inverse = np.linalg.pinv(information[free, free], rcond=1e-10, hermitian=True)
    return np.tensordot(slopes @ inverse, weights[free], 1)
