"""The claims of all the papers, gathered from the executed chapters."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from rwlib.book.claims import VERDICTS, claims_html
from rwlib.book.notebooks import attachments
from rwlib.book.source import book_table
from rwlib.book.tables import table_html


def scorecard_html(notebooks: Iterable[Any]) -> str:
    """A count of verdicts by paper, then each paper's differences and misprints."""
    claims = pd.concat([attachments(each, "claims") for each in notebooks], ignore_index=True)
    papers = book_table("papers.csv").set_index("paper")["citation"]
    counts = pd.crosstab(claims["paper"], claims["verdict"])
    counts = counts.reindex(index=papers.index, columns=list(VERDICTS), fill_value=0)
    counts = counts.rename(index=papers, columns=str.capitalize).rename_axis("Paper")
    counts.loc["All five"] = counts.sum()
    parts = [table_html(counts, "Printed numbers that the chapters examine, by verdict")]
    for paper, citation in papers.items():
        parts.append(f'<h2><a href="{paper}.html">{citation}</a></h2>')
        differs = claims[(claims["paper"] == paper) & (claims["verdict"] == "differs")]
        if len(differs):
            parts.append(claims_html(differs, "Printed numbers from which ours differ"))
        misprints = book_table(f"{paper}/misprints.csv").rename(columns=str.capitalize)
        parts.append(table_html(misprints, "Misprints and gaps in our copy"))
    return "".join(parts)
