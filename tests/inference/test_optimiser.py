from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from rwlib.inference.optimiser import minimise


@given(st.integers(0, 10_000), st.integers(1, 8), st.booleans())
def test_agrees_with_scipy_on_bounded_least_squares(seed, size, costly):
    rng = np.random.default_rng(seed)
    design = rng.normal(size=(size + 2, size)) * 10 ** rng.uniform(-1, 2, size)
    target = 5 * rng.normal(size=size + 2)
    objective = SimpleNamespace(
        costly=costly,
        evaluate=lambda x: (
            np.sum((design @ x - target) ** 2) / 2,
            design.T @ (design @ x - target),
        ),
        curvature=lambda x: design.T @ design,
    )
    found = minimise(objective, np.full(size, 0.5), np.zeros(size), np.ones(size))
    reference = optimize.lsq_linear(design, target, (0, 1), method="bvls", tol=1e-14)
    assert found.converged
    assert found.value == pytest.approx(reference.cost, abs=1e-8)
    assert np.array_equal(np.isin(found.x, [0, 1]), reference.active_mask != 0)


def test_follows_a_curved_valley():
    objective = SimpleNamespace(
        costly=False,
        evaluate=lambda x: (optimize.rosen(x), optimize.rosen_der(x)),
        curvature=optimize.rosen_hess,
    )
    found = minimise(objective, np.array([-1.2, 1, -1]), np.full(3, -np.inf), np.full(3, np.inf))
    assert found.x == pytest.approx([1, 1, 1], abs=1e-4)


def test_does_not_claim_a_minimum_on_an_endless_slope():
    objective = SimpleNamespace(
        costly=False, evaluate=lambda x: (x[0], np.ones(1)), curvature=lambda x: np.zeros((1, 1))
    )
    assert not minimise(objective, np.zeros(1), np.array([-np.inf]), np.array([np.inf])).converged
