"""What a report opens with: the answer, one chart, and the warnings that bear on them."""

import re
from dataclasses import dataclass

import pandas as pd
from nbformat import NotebookNode

from rwlib.book.attachments import Row, attachments, carried, outputs_of
from rwlib.book.notebooks import CHART_MIME
from rwlib.book.notes import Note, Rank, notes_in, worst_first
from rwlib.book.tables import table_html
from rwlib.book.text import number, titled
from rwlib.words import quantity_in_words

# What to show, and to how many decimals, for a chapter that gives no answer of its own.
_MAIN_QUANTITIES = {
    "survival": 3,
    "mean_interval": 2,
    "first_calving_age": 1,
    "growth_rate": 3,
    "cv": 2,
    "rho": 2,
    "abundance": 0,
}


@dataclass(frozen=True)
class FirstScreen:
    """The parts of a first screen.

    Attributes:
        data: A sentence on the data, in Markdown.
        answer: The sentences, the estimates and whether the model fits, in Markdown.
        chart: The Vega-Lite specification of one chart, if there is any.
        warnings: Those that bear on the answer, worst first.
        other_notes: How many more notes there are, on other parts of the report.
    """

    data: str
    answer: str
    chart: Row | None
    warnings: list[Note]
    other_notes: int


def _without_figure_number(chart: Row) -> Row:
    """The number of a paper's figure means nothing to a reader who has yet to meet the paper."""
    return {**chart, "title": re.sub(r" \(after Figure[^)]*\)", "", chart.get("title", ""))}


def _lead_chart(outputs: list[NotebookNode]) -> Row | None:
    """The chart that the chapter chose; else its first after a fit; else its first."""
    charts = [place for place, output in enumerate(outputs) if CHART_MIME in output.get("data", {})]
    chosen = [
        place for place, output in enumerate(outputs) if carried([output], "next_chart_leads")
    ]
    fits = [place for place, output in enumerate(outputs) if carried([output], "fits")]
    for start in [*chosen[-1:], *fits[:1], 0]:
        if later := [place for place in charts if place >= start]:
            return _without_figure_number(outputs[later[0]]["data"][CHART_MIME])
    return None


def _disagreement(name: str, main: pd.Series, others: pd.DataFrame, digits: int) -> list[Note]:
    """A warning if other fits put a quantity outside the interval that is shown for it."""
    outside = others[(others["estimate"] < main["lower"]) | (others["estimate"] > main["upper"])]
    if outside.empty:
        return []
    values = ", ".join(
        f"{number(row.estimate, digits)} ({row.model})" for row in outside.itertuples()
    )
    text = (
        f"Other fits in this report put {name} outside the interval above: {values}. "
        "Read their sections before you use this number."
    )
    return [Note.from_text(text, Rank.CAUTION)]


def _estimates_of(quantity: str, kept: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A quantity's name, and each fit's estimate of it. Abundance is that of the last year."""
    found = kept[kept["quantity"] == quantity]
    if quantity != "abundance" or found.empty:
        return quantity_in_words(quantity), found[found["year"].isna()]
    last_year = found["year"].max()
    return quantity_in_words(f"{quantity}[{last_year:.0f}]"), found[found["year"] == last_year]


def _fits_to_quote(notebook: NotebookNode, simulated: bool) -> list[Row]:
    """The main fit, which is kept first, and those of the others that fail no check."""
    every = carried(outputs_of(notebook.cells), "fits")
    # A chapter may fit a simulation of its own beside real data.
    fits = [fit for fit in every if fit["simulated"] == simulated]
    return fits[:1] + [
        fit
        for fit in fits[1:]
        if not any(note["rank"] == Rank.FAILED_CHECK for note in fit["warnings"])
    ]


def _answer_from_fits(notebook: NotebookNode, simulated: bool) -> tuple[str, list[Note]]:
    """Each main quantity, from the first kept fit that gives it, and the warnings on those fits."""
    fits = _fits_to_quote(notebook, simulated)
    if not fits:
        return "No model could be fitted to these data. The sections below say why.", []
    kept = attachments(notebook, "estimates")
    kept = kept.astype(dict.fromkeys(["year", "estimate", "lower", "upper"], float))
    kept = kept[kept["model"].isin([fit["model"] for fit in fits]) & kept["estimate"].notna()]
    # Jolly-Seber counts only the kind of animal that is recorded, so it is quoted only if alone.
    kept = kept[(kept["model"] != "jolly-seber") | (len(fits) == 1)]

    rows, notes = [], []
    for quantity, digits in _MAIN_QUANTITIES.items():
        name, found = _estimates_of(quantity, kept)
        if found.empty:
            continue
        main = found.iloc[0]
        limits = [number(main[side], digits) for side in ("lower", "upper")]
        rows.append(
            {
                "Quantity": name.removeprefix("the ").capitalize(),
                "Estimate": number(main["estimate"], digits),
                "95% interval": " to ".join(limits) if all(limits) else "none",
                "Model": main["model"],
            }
        )
        notes += _disagreement(name, main, found.iloc[1:], digits)

    used = [fit for fit in fits if fit["model"] in {row["Model"] for row in rows}] or fits[:1]
    parts = [table_html(pd.DataFrame(rows), titled("Main estimates", simulated))] if rows else []
    for fit in used:
        parts.append(f"*{fit['model']}*: {fit['status']} {fit['verdict']}")
        notes += [Note(**note) for note in fit["warnings"]]
    parts.append("These numbers rest on assumptions that the sections below test, and may reject.")
    return "\n\n".join(parts), notes


def first_screen(notebook: NotebookNode) -> FirstScreen:
    """Gather the first screen from the outputs of an executed chapter."""
    outputs = outputs_of(notebook.cells)
    described = carried(outputs, "data")
    data: Row = described[0] if described else {"description": "", "simulated": False}
    if answers := carried(outputs, "answer"):
        answer, notes = answers[-1]["text"], [Note(**note) for note in answers[-1]["warnings"]]
    else:
        answer, notes = _answer_from_fits(notebook, data["simulated"])
    every = worst_first([*notes, *notes_in(outputs)])
    shown = [note for note in every if note.rank != Rank.ASIDE]
    chart = _lead_chart(outputs)
    return FirstScreen(data["description"], answer, chart, shown, len(every) - len(shown))
