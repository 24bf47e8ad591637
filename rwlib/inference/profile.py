"""Profile likelihood for any reported quantity, whether a parameter or derived from several."""

from statistics import NormalDist

import numpy as np

from rwlib.errors import FitError, InputError
from rwlib.inference.objectives import Joint
from rwlib.inference.optimiser import minimise
from rwlib.inference.search import Optimum


class _Tethered:
    """The objective plus a spring that pulls a quantity towards a target.

    However far short of the target its minimum falls, no other point with that value of the
    quantity has a higher likelihood. So every minimum lies exactly on the profile.
    """

    def __init__(self, base: Joint, row: int, stiffness: float) -> None:
        self.base, self.row, self.stiffness, self.target = base, row, stiffness, 0.0
        self.costly = base.costly

    def quantity(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        problem = self.base.problem
        value, gradient = problem.tape.quantity(self.row, self.base.point(x), problem.data)
        return value, gradient[self.base.moving]

    def evaluate(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self.base.evaluate(x)
        if not np.isfinite(value):
            return value, gradient
        quantity, slope = self.quantity(x)
        pull = self.stiffness * (quantity - self.target)
        return value + pull * (quantity - self.target) / 2, gradient + pull * slope

    def curvature(self, x: np.ndarray) -> np.ndarray:
        problem, moving = self.base.problem, self.base.moving
        quantity, slope = self.quantity(x)
        sweep = problem.tape.quantity_hessian_times(self.row)
        bend = sweep(self.base.point(x), problem.data, problem.axes[:, moving])[moving]
        spring = np.outer(slope, slope) + (quantity - self.target) * bend
        return self.base.curvature(x) + self.stiffness * spring


def _limit(optimum: Optimum, row: int, step: float, deviate: float) -> float:
    """Walk in the direction of `step` until the root of the deviance reaches `deviate`."""
    base = optimum.objective
    tether = _Tethered(base, row, 100 / step**2)
    estimate = tether.quantity(optimum.minimum.x)[0]
    inside, outside = (0.0, 0.0), None  # (distance to the target in steps, root deviance)
    x, reached, distance = optimum.minimum.x, estimate, deviate
    failures = 0
    for _ in range(60):
        tether.target = estimate + distance * step
        found = minimise(tether, x, base.lower, base.upper, 1e-8, 30 if base.costly else 200)
        if not found.converged:
            failures += 1
            if failures > 3:
                break
            distance = (inside[0] + distance) / 2
            continue
        value = tether.quantity(found.x)[0]
        root = np.sqrt(2 * max(base.evaluate(found.x)[0] - optimum.minimum.value, 0))
        if abs(root - deviate) < 1e-4 or (outside and outside[0] - inside[0] < 1e-6):
            return value
        if root > deviate:
            outside = (distance, root)
        elif outside is None and abs(value - reached) < 1e-6 * abs(step):
            return value  # the bounds let the quantity go no further
        else:
            inside, x, reached = (distance, root), found.x, value
        if outside is None:
            distance *= min(max(1.05 * deviate / max(root, 1e-9), 1.2), 4)
            if distance > 1e4:
                return float(np.copysign(np.inf, step))
        else:
            share = (deviate - inside[1]) / (outside[1] - inside[1])
            distance = inside[0] + np.clip(share, 0.02, 0.98) * (outside[0] - inside[0])
    raise FitError("The profile likelihood could not be followed to its limit.")


def profile_interval(optimum: Optimum, row: int, se: float, alpha: float) -> tuple[float, float]:
    """Values of a quantity that a likelihood-ratio test at level `alpha` does not reject."""
    problem = optimum.objective.problem
    estimate, gradient = problem.tape.quantity(row, optimum.point, problem.data)
    if np.any(gradient[problem.effects]):
        raise InputError(
            f"{problem.tape.rows[row][0]} depends on random effects, so it has no profile "
            "likelihood. Use its standard error."
        )
    guess = 0.02 * max(abs(estimate), 1)
    step = min(se, 10 * guess) if se > 0 else guess
    deviate = NormalDist().inv_cdf(1 - alpha / 2)
    return _limit(optimum, row, -step, deviate), _limit(optimum, row, step, deviate)
