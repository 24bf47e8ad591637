"""The findings and claims of all the papers, gathered from the executed chapters."""

from collections.abc import Iterable

import pandas as pd
from nbformat import NotebookNode

from rwlib.book.attachments import Row, carried, outputs_of
from rwlib.book.claims import VERDICTS, claims_html, counted, require_all_examined
from rwlib.book.markdown import inline_html
from rwlib.book.source import book_table
from rwlib.book.tables import table_html

_SLIGHT = 0.01


def _papers() -> pd.Series:
    return book_table("papers.csv").set_index("paper")["citation"]


def _rows(notebooks: Iterable[NotebookNode], kind: str) -> list[Row]:
    return [row for each in notebooks for row in carried(outputs_of(each.cells), kind)]


def _heading(paper: str, citation: str) -> str:
    return f'<h3><a href="{paper}.html">{citation}</a></h3>'


def findings_html(notebooks: Iterable[NotebookNode]) -> str:
    """What each chapter found that matters, under the name of its paper."""
    findings = _rows(notebooks, "findings")
    parts = []
    for paper, citation in _papers().items():
        if texts := [row["text"] for row in findings if row["paper"] == paper]:
            parts.append(_heading(paper, citation))
            parts += [f"<p>{inline_html(text)}</p>" for text in texts]
    return "".join(parts)


def _what_the_counts_say(verdicts: pd.DataFrame, papers: pd.Series) -> str:
    """How much can be checked, and where and how large the differences are."""
    checked = verdicts[verdicts["verdict"] != "needs data"]
    differs = checked[checked["verdict"] == "differs"]
    text = (
        f"Of these {len(verdicts)} statistics, {len(checked)} can be checked from print, and "
        f"{len(checked) - len(differs)} of those agree."
    )
    if len(differs):
        by_paper = differs["paper"].value_counts()
        most = by_paper.idxmax()
        printed = differs["published"].astype(float)
        gaps = (differs["ours"].astype(float) - printed).abs() / printed.abs()
        text += (
            f" Of the {len(differs)} that differ, {by_paper[most]} are in {papers[most]}, where "
            f"{(checked['paper'] == most).sum()} can be checked. A difference can be slight: "
            f"in {(gaps < _SLIGHT).sum()} of the {len(differs)}, ours is within {_SLIGHT:.0%} of "
            "the printed number."
        )
    return f"<p>{text}</p>"


def scorecard_html(notebooks: Iterable[NotebookNode]) -> str:
    """A count of verdicts by paper, then each paper's differences and misprints."""
    claims, papers = pd.DataFrame(_rows(notebooks, "claims")), _papers()
    if claims.empty:
        return "<p>No chapter on a paper was run for this build.</p>"
    require_all_examined(claims)
    verdicts = counted(claims)
    counts = pd.crosstab(verdicts["paper"], verdicts["verdict"])
    counts = counts.reindex(index=papers.index, columns=list(VERDICTS), fill_value=0)
    counts = counts.rename(index=papers, columns=str.capitalize).rename_axis("Paper")
    counts.loc["All five"] = counts.sum()
    parts = [table_html(counts, "Statistics that the chapters examine, by verdict")]
    parts.append(_what_the_counts_say(verdicts, papers))
    for paper, citation in papers.items():
        parts.append(_heading(paper, citation))
        differs = claims[(claims["paper"] == paper) & (claims["verdict"] == "differs")]
        if len(differs):
            table = claims_html(differs, "Printed numbers from which ours differ")
            parts.append(f"<details><summary>Numbers that differ</summary>{table}</details>")
        misprints = book_table(f"{paper}/misprints.csv").rename(columns=str.capitalize)
        table = table_html(misprints, "Misprints and gaps in our copy")
        parts.append(f"<details><summary>Misprints and gaps</summary>{table}</details>")
    return "".join(parts)
