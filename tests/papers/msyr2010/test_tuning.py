import pytest

from rwlib.papers.msyr2010.projection import Environment, Stock, project
from rwlib.papers.msyr2010.tuning import tune

EXAMPLE = Stock(0.96, 5, 0.05)


@pytest.mark.parametrize(("sigma", "rho"), [(0.44, 0.7), (0.2, -0.3)])
def test_recovers_the_inputs_of_another_projection(sigma, rho):
    seen = project(EXAMPLE, Environment(sigma, rho), 200, seed=5).summary(pooled=True).iloc[0]
    tuned = tune(EXAMPLE, seen["calving_cv"], seen["calving_auto"])
    assert tuned.matched
    found = tuned.estimates.set_index("quantity")["estimate"]
    assert found[["sigma_f", "rho_f"]].to_numpy() == pytest.approx([sigma, rho], abs=0.03)
    assert found["growth_sd"] == pytest.approx(seen["growth_sd"], rel=0.05)


def test_keeping_growth_raises_f():
    tuned = tune(EXAMPLE, 0.4, 0.4, keep_growth=True)
    assert tuned.environment.f > EXAMPLE.calving_rate()
    fresh = project(EXAMPLE, tuned.environment, 100, seed=9).summary().mean()
    assert fresh["growth_mean"] == pytest.approx(0.05, abs=0.002)


def test_an_f_above_1_can_close_a_near_miss():
    bowhead, target = Stock(0.99, 22, 0.04), (0.583, 0.075)
    assert not tune(bowhead, *target, seed=1, keep_growth=True).matched
    tuned = tune(bowhead, *target, seed=1, keep_growth=True, largest_f=10)
    assert tuned.matched
    fresh = project(bowhead, tuned.environment, 20, seed=9)
    assert fresh.f.max() < 1 < tuned.environment.f
    assert fresh.summary()["growth_mean"].mean() == pytest.approx(0.04, abs=0.002)


def test_does_not_force_a_match():
    # A rate from 0 to 1 with mean c has a CV of at most √((1 − c)/c), which here is 1.6.
    tuned = tune(EXAMPLE, 2, 0, keep_growth=True)
    assert not tuned.matched
    assert tuned.estimates["estimate"].isna().all()
