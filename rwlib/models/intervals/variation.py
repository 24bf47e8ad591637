"""How a catalogue's counts vary from one possible study to another, and so how statistics do.

There are two sources. Each female adds to many counts at once, so females are the independent
clusters. And a bad year delays the calves of many females together. Years are taken as independent,
unless runs of them are allowed for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import fdtrc, softmax, stdtr

from rwlib.inference.fit import Fit
from rwlib.inference.sensitivity import Sensitivity, Slopes
from rwlib.models.intervals.population import Population, fitted_population

# The seed is fixed, so a fit always repeats. Another would move the errors by about 5%.
_SIMULATED_FEMALES, _SEED = 12_000, 0
# A bad year may hold a female back for one year (a longer rest) or two (a lost pregnancy).
_DELAYS = (1, 2)
# The standard deviations tried for the share of a year's calvings that is delayed.
_SPREADS = np.linspace(0, 0.4, 21)
_FEWEST_DF = 4
# The grid for years that come in runs. Each cell is as likely as any other beforehand.
_RUN_RHOS = (0, 0.3, 0.5, 0.7, 0.85)
_RUN_SPREADS = np.array([0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.13, 0.16, 0.2, 0.25, 0.32])


@dataclass(frozen=True, eq=False)
class Spread:
    """What moves K statistics. Each row is an independent source of variance 1.

    Attributes:
        by_chance: A row for each simulated female and each prior, shape (rows, K).
        by_year: For each delay, a row for each year in which all calvings are delayed, shape
            (delays, T, K).
    """

    by_chance: np.ndarray
    by_year: np.ndarray


class Variation:
    """The sampling variation of a fit to pair counts or to next records.

    Attributes:
        sensitivity: The fit, linearised.
        population: The mothers that it describes.
        year_variances: For each delay, the estimated variance between years in the share delayed.
    """

    # The step by which derivatives are taken.
    SMALL_SHARE = 1e-4

    def __init__(self, fit: Fit, table: str) -> None:
        self.sensitivity, self.table = Sensitivity(fit), table
        self.population = population = fitted_population(fit.fitted, fit.data)
        self._length = length = len(population.calvings)

        # Early years have few females but a say in many counts, so they get more than their share.
        newcomers = population.newcomers()
        numbers = np.ceil(_SIMULATED_FEMALES * np.sqrt(newcomers) / np.sqrt(newcomers).sum())
        first_years = np.repeat(np.arange(length), numbers.astype(int))
        self._females = population.follow(first_years, np.random.default_rng(_SEED))
        self._counts = self._females.counts(table)
        self._root_weight = np.sqrt(newcomers[first_years] / numbers[first_years])[:, None]
        self._calf_fates = None
        if "first_calvings" in fit.data:
            self._calf_fates = fit.data["female_calves"], fit.fitted["first_calving_chances"]

        bad_years = [
            population.postponed(year, delay, self.SMALL_SHARE)
            for delay in _DELAYS
            for year in range(length)
        ]
        usual, changed = population.expected(table), [each.expected(table) for each in bad_years]
        self._count_shifts = {
            name: np.array([np.ravel(each[name] - usual[name]) for each in changed])
            / self.SMALL_SHARE
            for name in usual
        }
        calvings = np.array([each.calvings for each in bad_years])
        self._calving_shifts = (calvings - population.calvings) / self.SMALL_SHARE
        slopes, scores = self.scores(bad_years)
        self._year_scores = _whitened(self.spread(slopes), scores)
        self.year_variances, self._their_covariance = _year_variances(*self._year_scores)

    def scores(self, alternatives: list[Population]) -> tuple[Slopes, np.ndarray]:
        """For each nearby population, a sum of residuals that is positive if the data favour it."""
        usual = self.population.chances(self.table)
        changes = np.array([each.chances(self.table) for each in alternatives]) - usual
        # The floor keeps one count in a very unlikely cell from deciding the whole sum.
        weights = changes / (usual + 0.05 * usual.max()) / self.SMALL_SHARE
        return self.sensitivity.residuals(self.table, weights)

    def spread(self, slopes: Slopes, calving_rows: np.ndarray | None = None) -> Spread:
        """What moves these statistics.

        Args:
            slopes: Their derivatives in the counts.
            calving_rows: Which T of them estimate the yearly calvings. Their error is measured
                from the number that there was, which moves too.
        """
        by_female = sum(each @ slopes.by_data[name].T for name, each in self._counts.items())
        by_year = sum(each @ slopes.by_data[name].T for name, each in self._count_shifts.items())
        assert isinstance(by_female, np.ndarray) and isinstance(by_year, np.ndarray)
        if calving_rows is not None:
            by_female[:, calving_rows] -= self._females.calved
            by_year[:, calving_rows] -= self._calving_shifts
        by_calf = self._by_calf(slopes)
        by_chance = np.vstack([self._root_weight * by_female, *by_calf, slopes.by_prior.T])
        return Spread(by_chance, by_year.reshape(len(_DELAYS), self._length, -1))

    def _by_calf(self, slopes: Slopes) -> list[np.ndarray]:
        """Rows for each cohort of known age: a calf is first recorded at one age, or never."""
        if self._calf_fates is None:
            return []
        by_age = slopes.by_data["first_calvings"].T
        by_fate = np.vstack([by_age, np.zeros(by_age.shape[1])])
        rows = []
        for calves, chances in zip(*self._calf_fates, strict=True):
            chances = np.append(chances, max(1 - chances.sum(), 0))
            rows.append(np.sqrt(calves * chances)[:, None] * (by_fate - chances @ by_fate))
        return rows

    @cached_property
    def _covariances_in_runs(self) -> np.ndarray:
        return _year_covariances(*self._year_scores)

    def variances(self, spread: Spread, runs: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The variance of each statistic, and Satterthwaite's degrees of freedom for it.

        With `runs`, it is averaged over what the data allow of the years' spread and
        autocorrelation. That already counts their uncertainty, so there the degrees are infinite.
        """
        by_chance = (spread.by_chance**2).sum(axis=0)
        if runs:
            by_years = spread.by_year * (self._covariances_in_runs @ spread.by_year)
            return by_chance + by_years.sum(axis=(0, 1)), np.full(len(by_chance), np.inf)
        by_delay = (spread.by_year**2).sum(axis=1)
        variance = by_chance + self.year_variances @ by_delay
        return variance, self._degrees_of_freedom(variance, by_delay)

    def one_sided_test(self, slopes: Slopes, value: float) -> tuple[float, float]:
        """One statistic in standard errors, and the chance of one so large."""
        (variance,), (df,) = self.variances(self.spread(slopes))
        if not variance > 1e-9:
            return np.nan, np.nan
        return value / np.sqrt(variance), float(stdtr(df, -value / np.sqrt(variance)))

    def sum_of_squares_test(self, slopes: Slopes, values: np.ndarray) -> tuple[float, float]:
        """Σ values², and its p-value from the scaled χ² with the same mean and variance.

        That is Rao and Scott's second-order correction to Pearson's test.
        """
        spread = self.spread(slopes)
        by_delay = spread.by_year.transpose(0, 2, 1) @ spread.by_year
        covariance = spread.by_chance.T @ spread.by_chance
        covariance += np.tensordot(self.year_variances, by_delay, 1)
        statistic, mean = float(values @ values), np.trace(covariance)
        if not mean > 1e-3:
            return statistic, np.nan
        df = self._degrees_of_freedom(mean, np.trace(by_delay, axis1=1, axis2=2))
        return statistic, float(fdtrc(mean**2 / (covariance**2).sum(), df, statistic / mean))

    def _degrees_of_freedom(self, variance: np.ndarray, by_delay: np.ndarray) -> np.ndarray:
        """Fewer where more of a variance rests on the estimated differences between years."""
        uncertainty = (by_delay * (self._their_covariance @ by_delay)).sum(axis=0)
        return np.clip(2 * variance**2 / np.maximum(uncertainty, 1e-300), _FEWEST_DF, 1e6)


def _whitened(spread: Spread, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Combinations of the yearly scores that are independent standard normals if years are alike.

    Returns them, and how each year's delays move them, shape (delays, T, combinations).
    """
    sizes, axes = np.linalg.eigh(spread.by_chance.T @ spread.by_chance)
    informative = sizes > max(1e-3 * sizes[-1], 1e-9)
    whiten = axes[:, informative] / np.sqrt(sizes[informative])
    return scores @ whiten, spread.by_year @ whiten


def _deviances(scores: np.ndarray, parts: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """For each pair of variances, minus twice the log-likelihood of the whitened scores.

    The scores are taken as normal. They are residuals, so this is a restricted likelihood (REML).
    `parts` has what a variance of 1 in each delay adds to their covariance.
    """
    (one_year, two_years), deviances = parts, []
    for first in candidates:
        # One eigendecomposition serves every value of the second variance.
        root = np.linalg.inv(np.linalg.cholesky(np.eye(len(scores)) + first * one_year))
        gains, vectors = np.linalg.eigh(root @ two_years @ root.T)
        variances = 1 + np.outer(candidates, gains)
        terms = np.log(variances) + (vectors.T @ root @ scores) ** 2 / variances
        deviances.append(terms.sum(axis=1) - 2 * np.log(np.diag(root)).sum())
    return np.array(deviances)


def _year_variances(scores: np.ndarray, effects: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest variances between independent years, and the covariance of those estimates."""
    if not len(scores):
        return np.zeros(len(_DELAYS)), np.zeros((len(_DELAYS),) * 2)
    parts, candidates = effects.transpose(0, 2, 1) @ effects, _SPREADS**2
    deviances = _deviances(scores, parts, candidates)
    best = candidates[list(np.unravel_index(deviances.argmin(), deviances.shape))]

    relative = np.linalg.solve(np.eye(len(scores)) + np.tensordot(best, parts, 1), parts)
    information = np.einsum("aij,bji->ab", relative, relative) / 2
    # No variance lies beyond those tried, however little the data say.
    return best, np.linalg.inv(information + np.eye(len(best)) / candidates[-1] ** 2)


def _year_covariances(scores: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """For each delay, the posterior mean covariance of AR(1) years, shape (delays, T, T).

    A few decades say little of ρ, and its likeliest value is too low to be used as if known.
    """
    years, candidates = np.arange(effects.shape[1]), _RUN_SPREADS**2
    correlations = np.array([rho ** np.abs(years[:, None] - years) for rho in _RUN_RHOS])
    deviances = [
        _deviances(scores, effects.transpose(0, 2, 1) @ each @ effects, candidates)
        for each in correlations
    ]
    weights = softmax(-np.array(deviances) / 2)  # by ρ and the variance of each delay
    by_rho = [weights.sum(axis=2) @ candidates, weights.sum(axis=1) @ candidates]
    return np.tensordot(by_rho, correlations, 1)
