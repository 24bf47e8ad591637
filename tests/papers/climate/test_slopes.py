from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import rwlib
from benchmarks.calibration.parts.el_nino import quick_fit
from rwlib.inference.intervals import wald_limits
from rwlib.papers.climate.el_nino import LAGS, temperatures
from rwlib.papers.climate.slopes import judged_slopes, unlimited_slopes


@pytest.fixture(scope="module")
def fit(best_pairs):
    return rwlib.fit("stages", best_pairs, covariate=temperatures(), covariate_lags=LAGS)


def test_the_temperatures_show_the_two_great_el_ninos():
    series = temperatures()
    assert sorted(series.years[np.argsort(series.values)[-2:]]) == [1983, 1997]


def test_two_slopes_share_the_chance_of_a_false_alarm(fit):
    slopes = judged_slopes(fit)
    halved = [fit.profile(label, 0.025) for label in slopes.index]
    assert list(slopes["lag"]) == list(LAGS)
    np.testing.assert_allclose(slopes[["lower", "upper"]], halved)
    assert not slopes["testable"].any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_slope_is_clear_only_beyond_the_wider_limits(fit, sign):
    table = fit.table.copy()
    for label, tail in [("gamma_slope_lag0", 0.02), ("gamma_slope_lag5", 0.01)]:
        row = table.loc[label]
        moved = sign * stats.t.isf(tail, row["df"]) * row["se"] - row["estimate"]
        table.loc[label, "estimate"] += moved
    # Without their rules the limits are Wald's, which move with the estimate.
    table[["lower", "upper"]] = wald_limits(table, 0.05)
    assert list(judged_slopes(replace(fit, table=table, rules={}))["clear"]) == [False, True]


def test_a_slope_that_no_failure_bears_on_keeps_an_interval():
    pairs = rwlib.simulate(first_year=1979, years=16, gamma=0, beta=0.02).catalogue.pair_counts()
    row = quick_fit(pairs).row("gamma_slope_lag0")
    assert -10 < row["lower"] < -1 and 1 < row["upper"] < 10


@pytest.mark.parametrize(("side", "bound"), [("lower", -10), ("upper", 10)])
def test_an_interval_that_ends_on_a_bound_is_no_limit(fit, side, bound):
    slopes = judged_slopes(fit)
    assert unlimited_slopes(fit, slopes) == []
    slopes.loc["gamma_slope_lag5", side] = bound
    assert unlimited_slopes(fit, slopes) == ["gamma_slope_lag5"]


def test_the_power_study_makes_the_chapters_test(fit, best_pairs):
    limits = ["estimate", "lower", "upper"]
    quick = judged_slopes(quick_fit(best_pairs))[limits]
    np.testing.assert_allclose(quick, judged_slopes(fit)[limits], atol=1e-3)
