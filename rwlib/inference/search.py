"""Find the maximum of a likelihood, in phases, and say what kind of point it is."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from rwlib.errors import FitError
from rwlib.inference.objectives import Joint, Problem
from rwlib.inference.optimiser import Minimum, pressed

# A standard error above 30 on the scale of the search, where 1 is a large change, is no estimate.
FLAT = 1e-3
_FORCE = 1e-4
_NEAR_BOUND = 1e-4
_RESTARTS = 2

_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Threads only slow matrices this small, and their number would change the rounding."""
    with _controller().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True)
class Optimum:
    """A maximum of the likelihood, and the shape of the objective around it.

    Attributes:
        objective: What was minimised, over x.
        minimum: Where.
        on_bound: Which elements of x lie on a bound.
        root: R, such that R Rᵀ is the covariance of x in the directions that the data determine.
        flat: A column for each direction of x that they do not.
    """

    objective: Joint
    minimum: Minimum
    on_bound: np.ndarray
    root: np.ndarray
    flat: np.ndarray

    @property
    def point(self) -> np.ndarray:
        return self.objective.point(self.minimum.x)


def _warm_up(problem: Problem, point: np.ndarray) -> np.ndarray:
    """Approach the joint mode. The spreads wait, as there they would only shrink or explode."""
    layout = problem.layout
    early = layout.free & ~layout.spread
    phases = [early & ~layout.late] if (early & layout.late).any() else []
    phases += [early] if len(problem.effects) else []
    for phase in phases:
        joint = Joint(problem, point, np.flatnonzero(phase))
        point = joint.point(joint.minimise(tolerance=0.05, iterations=40).x)
    return point


def _settle(objective: Joint, found: Minimum) -> Minimum:
    """Finish on a bound that the search only crept towards, as it does when a variance is zero."""
    near = np.where(objective.problem.layout.spread[objective.moving], 0.05, _NEAR_BOUND)
    x = np.where(found.x - objective.lower < near, objective.lower, found.x)
    x = np.where(objective.upper - x < _NEAR_BOUND, objective.upper, x)
    if not np.array_equal(x, found.x):
        value, gradient = objective.evaluate(x)
        if value < found.value + 1e-8 and np.isfinite(gradient).all():
            return Minimum(x, value, gradient, True)
    return found


def _axes(hessian: np.ndarray, among: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues and full-length eigenvectors of the block of `hessian` that `among` marks."""
    values, vectors = np.linalg.eigh(hessian[np.ix_(among, among)])
    return values, np.eye(len(among))[:, among] @ vectors


def inverse_root(hessian: np.ndarray, among: np.ndarray) -> np.ndarray:
    """R, such that R Rᵀ inverts that block of `hessian` in the directions that are not flat."""
    values, vectors = _axes(hessian, among)
    return vectors[:, values > FLAT] / np.sqrt(values[values > FLAT])


def _examine(objective: Joint, found: Minimum, exact: bool) -> Optimum | np.ndarray | None:
    """The optimum; or a better place to go on from, if this is a saddle; or None."""
    x, lower, upper = found.x, objective.lower, objective.upper
    on_bound = (x <= lower) | (x >= upper)
    hessian = objective.hessian(x) if exact else objective.curvature(x)
    if not np.isfinite(hessian).all():
        return None

    # A bound that nothing presses on may be just one end of a flat ridge, so it is examined too.
    values, vectors = _axes(hessian, ~pressed(x, found.gradient, lower, upper, _FORCE))
    if len(values) and values[0] < -FLAT:
        for distance in (0.3, -0.3, 0.03, -0.03):
            trial = np.clip(x + distance * vectors[:, 0], lower, upper)
            if objective.evaluate(trial)[0] < found.value - 1e-7:
                return objective.point(trial)

    # Where the unbounded maximum is within two standard errors of the bound, other data could
    # as well have left the parameter inside. To take it as known would understate every error.
    uncertain = ~on_bound
    root = inverse_root(hessian, uncertain)
    for position in np.flatnonzero(on_bound):
        curvature = hessian[position, position] - np.sum((hessian[position] @ root) ** 2)
        if curvature > max(found.gradient[position] ** 2 / 4, 1):
            uncertain[position] = True
            root = inverse_root(hessian, uncertain)
    return Optimum(objective, found, on_bound, root, vectors[:, values <= FLAT])


def search(problem: Problem, start: np.ndarray | None = None, exact: bool = True) -> Optimum | None:
    """The optimum, or None. Without `exact`, a Laplace fit stops within about 0.01 SE."""
    layout = problem.layout
    point = _warm_up(problem, layout.start) if start is None else start
    tolerance, iterations = (1e-8 if exact else 1e-4, 80) if len(problem.effects) else (1e-11, 400)
    for restart in range(_RESTARTS + 1):
        objective = problem.objective(point)
        try:
            found = objective.minimise(tolerance, iterations)
            settled = _settle(objective, found) if found.converged else None
            outcome = _examine(objective, settled, exact) if settled else None
        except FitError:
            return None
        if isinstance(outcome, Optimum):
            return outcome
        if outcome is None:
            # Go back part of the way to the automatic start, which is clear of every bound.
            point, back = layout.start.copy(), (restart + 1) / (_RESTARTS + 1)
            point[objective.moving] += (1 - back) * (found.x - point[objective.moving])
            point[layout.spread & layout.free] /= 2 + restart
            outcome = _warm_up(problem, point)
        point = outcome
    return None
