"""Do a population's own births and deaths account for its growth? (Best et al. 2001, Figure 8)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from rwlib.inference.fit import Fit
from rwlib.inference.goodness import LEVEL, Check

# With fewer, first-year survival and the age at first calving are little more than guesses.
FEWEST_KNOWN_AGE_MOTHERS = 15
_FEW_KNOWN_AGE_MOTHERS = 25
CAUTIOUS = (
    f"With fewer than {_FEW_KNOWN_AGE_MOTHERS} mothers of known age, the check of growth against "
    "the vital rates is cautious, and finds only a large gap."
)
NO_VERDICT = "There is no verdict on immigration"

_GAP = "unexplained_increase"
_EXCESS = (
    "Calvings grow faster than the vital rates allow. Immigration would cause that. So would "
    "catalogued calves that are not recognised as adults, since they count as dead."
)
_SHORTFALL = (
    "Calvings grow more slowly than the vital rates imply. Emigration of young females would cause "
    "that, as would a calving rate that is falling."
)


@dataclass(frozen=True)
class GrowthVerdict:
    """The comparison of the observed growth with that from the vital rates.

    Attributes:
        finding: ``excess``, ``shortfall``, ``explained`` or ``withheld``.
        sentence: The same in words, with the causes or the reason.
        z: ``unexplained_increase`` in standard errors; NaN if the verdict is withheld.
        p: Its two-sided p-value.
    """

    finding: str
    sentence: str
    z: float = np.nan
    p: float = np.nan

    def check(self) -> Check:
        """As a row of `rwlib.diagnose`."""
        meaning = _SHORTFALL if self.z < 0 else _EXCESS
        remedy = "If some calves lose their marks, give the share that keep them as mark_retention."
        if self.z < 0:
            remedy = "The model stages can fit a calving rate that changes."
        return Check("growth against the vital rates", self.z, self.p, meaning, remedy)


def _why_not(fit: Fit) -> str:
    """Why these data cannot support a verdict; empty if they can."""
    if not fit.converged:
        return "the fit failed"
    mothers = fit.data["first_calvings"].sum()
    if mothers < FEWEST_KNOWN_AGE_MOTHERS:
        whales = "1 mother is" if mothers == 1 else f"{mothers:.0f} mothers are"
        return f"only {whales} of known age, and it takes {FEWEST_KNOWN_AGE_MOTHERS}"
    if {"first_calving_age", "first_calving_spread"} & set(fit.at_bound):
        return "the ages at first calving do not determine their curve"
    if np.isnan(fit.bse[_GAP]):
        return "these data do not determine every vital rate"
    return ""


def _gap_test(fit: Fit) -> tuple[float, float]:
    """The gap in standard errors, and the level at which its interval just reaches zero."""
    from scipy.optimize import brentq  # slow to import

    gap = fit.row(_GAP)
    z = float(gap["estimate"] / gap["se"])
    if _GAP not in fit.rules:
        return z, 2 * float(stdtr(min(gap["df"], 1e12), -abs(z)))

    def nearest_limit(log_alpha: float) -> float:
        return min(np.sign(z) * np.array(fit.rules[_GAP](fit, _GAP, np.exp(log_alpha))))

    least, most = np.log([1e-9, 0.999])
    if nearest_limit(least) > 0 or nearest_limit(most) < 0:
        return z, float(np.exp(least if nearest_limit(least) > 0 else most))
    return z, float(np.exp(brentq(nearest_limit, least, most, xtol=1e-4)))


def growth_verdict(fit: Fit) -> GrowthVerdict:
    """The verdict of a ``first-calving`` fit, or the reason why there can be none."""
    if reason := _why_not(fit):
        return GrowthVerdict("withheld", f"{NO_VERDICT}, as {reason}.")
    z, p = _gap_test(fit)
    if p < LEVEL:
        return GrowthVerdict(*(("excess", _EXCESS) if z > 0 else ("shortfall", _SHORTFALL)), z, p)
    sentence = (
        "The vital rates can account for the growth, so immigration is not needed. The data "
        f"cannot rule out immigrants that add up to {100 * fit.row(_GAP)['upper']:.1f}% a year."
    )
    return GrowthVerdict("explained", sentence, z, p)


def verdict_notes(fit: Fit, verdict: GrowthVerdict) -> list[str]:
    """A warning if there is no verdict, or if passing the check means little."""
    if verdict.finding == "withheld":
        return [verdict.sentence]
    few = fit.data["first_calvings"].sum() < _FEW_KNOWN_AGE_MOTHERS
    return [CAUTIOUS] if few and verdict.finding == "explained" else []
