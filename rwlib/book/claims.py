"""Published numbers beside ours, with a verdict that code assigns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pandas as pd
from IPython.display import HTML, display
from numpy.typing import ArrayLike

from rwlib.book.notebooks import attached
from rwlib.book.source import DATA
from rwlib.book.tables import table_html
from rwlib.book.text import number

COLUMNS = ["source", "quantity", "published", "ours", "tolerance", "verdict"]
VERDICTS = ("reproduced", "consistent", "differs", "needs data")
_WHEN_IT_AGREES = {"data": "reproduced", "estimates": "consistent"}


@dataclass(frozen=True)
class Uncertain:
    """Our value, and how far Monte Carlo error or rounded inputs could have moved it."""

    value: float
    allowance: float


class Published(dict[str, float]):
    """A paper's printed values by quantity, from ``data/<paper>/published.csv``."""

    def __init__(self, paper: str) -> None:
        rows = pd.read_csv(DATA / paper / "published.csv", dtype=str, keep_default_na=False)
        exponents = [int(Decimal(printed).as_tuple().exponent) for printed in rows["published"]]
        rows["rounding"] = [
            float(step) / 2 if step else 10.0**exponent / 2
            for step, exponent in zip(rows["precision"], exponents, strict=True)
        ]
        rows["decimals"] = np.maximum(np.negative(exponents), 0)
        self.rows = rows.assign(paper=paper).set_index("quantity", drop=False).rename_axis(None)
        if self.rows.index.has_duplicates:
            raise ValueError(f"The published values of {paper} name a quantity twice.")
        super().__init__(zip(rows["quantity"], map(float, rows["published"]), strict=True))

    def implied(self, formula: Callable[..., float], *quantities: str) -> Uncertain:
        """`formula` of these printed values, allowing for each having been rounded."""
        values = np.array([self[name] for name in quantities])
        shifts = np.diag(self.rows["rounding"][list(quantities)])
        reach = sum(abs(formula(*values + shift) - formula(*values - shift)) for shift in shifts)
        return Uncertain(float(formula(*values)), float(reach) / 2)

    def judge(self, ours: Mapping[str, float | Uncertain]) -> pd.DataFrame:
        """The claims: each printed value whose basis is not ``input``, with ours and a verdict."""
        claims = self.rows[self.rows["basis"] != "input"].copy()
        checkable = claims.index[claims["basis"] != "unprinted"]
        if mismatched := set(checkable) ^ set(ours):
            raise ValueError(f"Claims and computed values do not pair up: {sorted(mismatched)}")
        given = [ours.get(name, np.nan) for name in claims.index]
        paired = [each if isinstance(each, Uncertain) else Uncertain(each, 0) for each in given]
        claims["ours"] = [float(each.value) for each in paired]
        if not np.isfinite(claims["ours"][checkable]).all():
            raise ValueError("A claim that can be checked has no computed value.")
        claims["tolerance"] = (claims["rounding"] + [each.allowance for each in paired]).where(
            claims["ours"].notna()
        )
        gap = (claims["ours"] - claims["published"].astype(float)).abs()
        agreement = claims["basis"].map(_WHEN_IT_AGREES)
        agreement = agreement.where(gap <= claims["tolerance"] * (1 + 1e-9), "differs")
        claims["verdict"] = agreement.where(claims["ours"].notna(), "needs data")
        claims["source"] = claims["paper"] + " " + claims["where"]
        return claims[[*COLUMNS, "paper", "where", "decimals", "note"]]


def percentile(draws: ArrayLike, level: float, their_replicates: int) -> Uncertain:
    """A bootstrap percentile, allowing two standard errors of its difference from the paper's.

    Both bootstraps are finite. The paper's error is that of ours, scaled to its replicates.
    """
    finite = np.asarray(draws)[np.isfinite(draws)]
    reach = 2 * np.sqrt(level * (1 - level) * (1 / len(finite) + 1 / their_replicates))
    low, value, high = np.quantile(finite, np.clip([level - reach, level, level + reach], 0, 1))
    return Uncertain(float(value), float(high - low) / 2)


def claims_html(claims: pd.DataFrame, title: str) -> str:
    """A table of claims, with ours to one more decimal than the paper prints."""

    def finer(column: str) -> list[str]:
        return list(map(number, claims[column].astype(float), claims["decimals"] + 1))

    shown = {
        "Quantity": claims["quantity"] + " (" + claims["where"] + ")",
        "Printed": claims["published"].str.replace("-", "−"),
        "Ours": finer("ours"),
        "Tolerance": finer("tolerance"),
        "Verdict": claims["verdict"],
        "Note": claims["note"],
    }
    frame = pd.DataFrame(shown)
    worth_showing = (frame != "").any() & (frame != "differs").any()
    return table_html(frame.loc[:, worth_showing], title)


def show_claims(claims: pd.DataFrame) -> None:
    """Show the claims that differ, fold away the rest, and keep all for ``claims.csv``."""
    counts = claims["verdict"].value_counts()
    tally = "; ".join(f"<em>{each}</em>, {counts[each]}" for each in VERDICTS if each in counts)
    parts = [f"<p>The verdicts on {len(claims)} printed numbers: {tally}.</p>"]
    differs = claims["verdict"] == "differs"
    if differs.any():
        parts.append(claims_html(claims[differs], "Printed numbers from which ours differ"))
    rest = f"the other {(~differs).sum()}" if differs.any() else "them all"
    others = claims_html(claims[~differs], "Printed numbers beside ours")
    parts.append(f"<details><summary>Show {rest}</summary>{others}</details>")
    display(HTML("".join(parts)), metadata=attached("claims", claims))
