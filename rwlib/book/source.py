"""Where the book's pages and data are, in a checkout or in an installed package."""

from pathlib import Path

import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
ROOT = _PACKAGE / "_source" if (_PACKAGE / "_source").is_dir() else _PACKAGE.parent
CHAPTERS = ROOT / "chapters"
DATA = ROOT / "data"


def book_table(name: str) -> pd.DataFrame:
    """One of the book's own CSV files, by its path under ``data``."""
    return pd.read_csv(DATA / name)


def runnable_chapters() -> dict[str, Path]:
    """The chapters that have a parameters cell, by name."""
    pages = sorted(CHAPTERS.glob("*.md"))
    return {page.stem: page for page in pages if ":tags: [parameters]" in page.read_text("utf-8")}


def true_values(scenario: str) -> dict[str, float]:
    """The truth behind one of the book's simulated catalogues, labelled as in a fit."""
    truth = book_table(f"simulated/{scenario}-truth.csv")
    labels = truth["quantity"] + truth["year"].map("[{:.0f}]".format, "ignore").fillna("")
    return dict(zip(labels, truth["value"], strict=True))
