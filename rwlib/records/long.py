"""The long layout: a row a record, by year or by date."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rwlib.records import animals, catalogue, dates, numbers
from rwlib.records.catalogue import CALVING, NO_EVENT, SURVEYED
from rwlib.records.settings import code_key
from rwlib.records.table import Table
from rwlib.records.types import EVENTS, Catalogue
from rwlib.records.words import EVENT_WORDS, answer, is_missing, plain, role_of, year_in

_LIKE_EVENTS = {*EVENT_WORDS, "yes", "no", "calf", "adult", "cria", "filhote"}
_EVENT_NUMBERS = {event: n for n, event in enumerate(EVENTS)} | {
    "surveyed": SURVEYED,
    "absent": NO_EVENT,
}


def read_long(table: Table) -> Catalogue:
    """Read rows of an identifier, a year or date, and perhaps an event and a sex."""
    context = table.context
    id_column = table.require("id", "name", "mother", option="id_column")
    ids = animals.identifiers(table, id_column)
    year = dates.years(table, dates.year_column(table))
    sex = animals.sexes(table)
    frequency = np.ones(len(ids), dtype=np.int64)
    if (column := table.find("history_frequency")) is not None:
        table.explain(column, "says how many animals share a history; negative is lost on capture")
        frequency = numbers.counts(table, column, signed=True)
    calves = _stated_calves(table)
    event = _events(table)
    _warn_of_more_years(table)

    ids[event == SURVEYED] = ""
    nameless = (ids == "") & (event != SURVEYED)
    for lacking, what in ((nameless, "an identifier"), (year == dates.NO_YEAR, "a year")):
        if lacking.any():
            context.warn(f"left out for want of {what}. Fill it in.", table.rows[lacking])
    usable = ~nameless & (year != dates.NO_YEAR) & (event != NO_EVENT) & (frequency != 0)
    if usable.sum() == len(np.unique(year[usable])) > 4:
        context.warn("There is one row a year. If this is a series, set column to its values.")
    named = ids != ""
    mentioned = catalogue.mentions(table.rows, ids, np.where(named, sex, ""), frequency * named)
    mention = np.flatnonzero(usable)
    result = catalogue.build(context, mentioned, mention, year[usable], event[usable])
    return replace(result, calves=context.option("calves") or calves or result.calves)


def _stated_calves(table: Table) -> str | None:
    if (column := table.find("catalogued_calves")) is None:
        return None
    stated = table.distinct(column)
    if stated not in (["female"], ["both"]):
        raise table.context.error("catalogued_calves must be female in every row, or both.")
    return stated[0]


def _events(table: Table) -> np.ndarray:
    context = table.context
    column = table.find("event", "calf", option="event_column")
    if column is None:
        context.understood.append("There is no event column, so every row is a calving.")
        _warn_of_columns_like_events(table)
        return np.full(len(table.rows), CALVING, dtype=np.int8)

    codes = context.option("codes", {})
    answers = {answer(text) for text in table.distinct(column) if not is_missing(text)}
    # In a column of events, 1 or S could mean anything.
    yes_or_no = role_of(table.headings[column]) != "event"
    meanings: dict[str, str] = {}

    def convert(text: str) -> int:
        meaning = codes.get(code_key(text)) or EVENT_WORDS.get(plain(text))
        if not meaning and yes_or_no and (answer(text) or is_missing(text)):
            meaning = "calving" if answer(text) == "yes" else "sighting"
        if not meaning and text.lower() == "surveyed":
            meaning = "surveyed"
        if not meaning and yes_or_no:
            raise ValueError(
                "is neither yes nor no. Set codes as in A=calving,B=sighting; or, if the column "
                "names calves and every row is a calving, set layout to mother-calf."
            )
        if not meaning:
            raise ValueError(
                "is not a known event. Write calving, birth or sighting, or set codes as in "
                "C=calving,B=birth,S=sighting."
            )
        meanings[text] = meaning
        return _EVENT_NUMBERS[meaning]

    event = table.parse(column, convert, np.int8)
    key = "".join(f"; {text!r} is {word}" for text, word in meanings.items() if text != word)
    table.explain(column, f"gives the event{key}")
    unsure = table.parse(column, lambda t: is_missing(t) and code_key(t) not in codes, bool)
    if "no" in answers and unsure.any():
        context.warn("neither yes nor no, so read as seen without a calf.", table.rows[unsure])
    return event


def _unused_columns(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each headed column that plays no part, and a sample of its texts."""
    for column in table.unused():
        texts = [text for text in table.distinct(column)[:50] if not is_missing(text)]
        if texts and table.headings[column]:
            yield column, texts


def _warn_of_columns_like_events(table: Table) -> None:
    for column, texts in _unused_columns(table):
        if (
            all(map(answer, texts))
            or _LIKE_EVENTS.intersection(map(plain, texts))
            or re.search("cal[fv]|cria|filhote", plain(table.headings[column]))
        ):
            table.context.warn(
                f"Every row was read as a calving. If the column {table.label(column)} says "
                "which rows are, set event_column to it."
            )


def _warn_of_more_years(table: Table) -> None:
    for column, texts in _unused_columns(table):
        years = all(text[0].isdigit() and 1900 <= (year_in(text) or 0) < 2100 for text in texts)
        if years and role_of(table.headings[column]) not in ("year", "season"):
            table.context.warn(
                f"The column {table.label(column)} seems to hold years, and was not used. If "
                "they are births or calvings, give each a row of its own."
            )
