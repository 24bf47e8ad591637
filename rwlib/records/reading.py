"""Read a file or a DataFrame in whichever layout it has."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rwlib.records import histories, long, mark, mothers, pairs, series, settings
from rwlib.records.context import Context
from rwlib.records.settings import READING_OPTIONS
from rwlib.records.sources import Source, name_of
from rwlib.records.table import Table, load, make_table
from rwlib.records.types import Records
from rwlib.records.words import answer, is_missing

__all__ = ["READING_OPTIONS", "read"]

_READERS: dict[str, Callable[[Table], Records]] = {
    "long": long.read_long,
    "mother-calf": mothers.read_mothers,
    "wide": histories.read_wide,
    "histories": histories.read_histories,
    "pair-counts": pairs.read_pairs,
    "series": series.read_series,
}


def read(source: Source, **options: Any) -> Records:
    """Read a catalogue, pair counts or a yearly series.

    Args:
        source: The path of a CSV, text, MARK or .xlsx file, or a DataFrame.
        **options: Any of `READING_OPTIONS`, as text or as Python values. None means not given.

    Returns:
        A Catalogue, PairCounts or Series. Its ``origin`` says how the file was understood.

    Raises:
        InputError: The file or an option cannot be used, or could be read in two ways.
    """
    context = Context(name_of(source), settings.checked(options))
    content = load(source, context)
    layout = context.option("layout")
    records: Records
    if isinstance(content, str) and (
        layout == "mark" or (layout is None and mark.looks_like_mark(context.name, content))
    ):
        context.layout = "mark"
        records = mark.read_mark(content, context)
    elif layout == "mark":
        raise context.error("the mark layout is for text files. Leave layout out.")
    else:
        table = make_table(content, context)
        del content  # A large file's text need not stay in memory.
        context.layout = layout or _recognise(table)
        records = _READERS[context.layout](table)
        table.explain_unused()
    return replace(records, origin=context.origin())


def _recognise(table: Table) -> str:
    dated = table.has("year", "season", "date")
    if table.has("first_year") and table.has("later_year"):
        return "pair-counts"
    if any(not dated or table.distinct(n)[0].isdigit() for n in table.columns("history")):
        return "histories"
    if len(histories.year_columns(table)) >= (3 if dated else 2) and not table.has("event"):
        return "wide"
    if dated and "column" in table.context.given:
        return "series"
    if table.has("mother") and not table.has("event") and not _calf_is_yes_or_no(table):
        if dated and table.has("id") and not table.has("calf"):
            raise table.context.error(
                "each row could be a record of the animal, or its birth to the mother. Set layout "
                "to long or to mother-calf.",
                table.header_row,
            )
        return "mother-calf"
    if table.has("id", "name", "mother", "event"):
        return "long"
    if dated:
        return "series"
    raise table.lacks(
        "of years, dates or histories",
        "Head the columns id and year, or set id_column and year_column",
    )


def _calf_is_yes_or_no(table: Table) -> bool:
    texts = [
        text for n in table.columns("calf") for text in table.distinct(n) if not is_missing(text)
    ]
    return bool(texts) and all(map(answer, texts))
