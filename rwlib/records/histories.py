"""Layouts with a row an animal and a place for each year: wide tables and history strings."""

import re

import numpy as np
import pandas as pd

from rwlib.options import year_ranges
from rwlib.records import animals, catalogue, numbers
from rwlib.records.catalogue import NO_EVENT
from rwlib.records.context import MAX_YEARS, Context, shown
from rwlib.records.settings import code_key
from rwlib.records.table import Table
from rwlib.records.types import EVENTS, Catalogue
from rwlib.records.words import EVENT_WORDS, answer, is_missing, plain, year_in

_NOT_LOOKED_FOR = -2
_STATES = {event: n for n, event in enumerate(EVENTS)} | {
    "absent": NO_EVENT,
    "not looked for": _NOT_LOOKED_FOR,
}


def year_columns(table: Table) -> dict[int, int]:
    """The year of each column that is headed by one."""
    return {n: year for n, heading in enumerate(table.headings) if (year := year_in(heading))}


def read_wide(table: Table) -> Catalogue:
    """Read a table with a column a year."""
    context = table.context
    columns = year_columns(table)
    if not columns:
        raise table.lacks("headed by a year", "Head each year's column as in 1998 or y1998")
    years = np.array(list(columns.values()))
    if len(repeated := years[pd.Series(years).duplicated()]):
        raise context.error(
            f"more than one column is headed {repeated[0]}. Keep one a year.", table.header_row
        )
    table.use(columns)
    # A heading such as 199 or 1998/99 among the years would take its records away with it.
    for column in table.unused():
        if re.match(r"\d", table.headings[column]):
            raise context.error(
                f"the heading {table.label(column)} is not a year. Write it as in 1998, or start "
                "it with a letter if it is something else.",
                table.header_row,
            )
    context.understood.append(f"There is a column for each of {year_ranges(years)}.")
    order = np.argsort(years)
    # Beside an identifier, a frequency is as likely to be the number of times seen.
    mentioned = _mentions(table, counted=not table.has("id", "name"))
    cells = table.cells[:, np.array(list(columns))[order]]
    return _from_cells(context, mentioned, cells, table.texts, years[order])


def read_histories(table: Table) -> Catalogue:
    """Read a table with a column of history strings, as RMark has."""
    column = table.require("history", option="column")
    table.explain(column, "holds the histories, a character a year")
    strings = table.parse(column, lambda text: text.strip("'").replace(" ", ""))
    mentioned = _mentions(table, counted=True)
    return from_characters(table.context, mentioned, characters(table.context, table.rows, strings))


def _mentions(table: Table, counted: bool) -> pd.DataFrame:
    context = table.context
    ids = np.full(len(table.rows), "", dtype=object)
    if (column := table.find("id", "name", "mother", option="id_column")) is not None:
        ids = animals.identifiers(table, column)
        if (repeated := pd.Series(ids).duplicated(keep=False).to_numpy() & (ids != "")).any():
            context.warn("rows with the same identifier were merged.", table.rows[repeated])
        if (ids == "").any():
            context.warn("no identifier, so each is an animal of its own.", table.rows[ids == ""])
    ids[ids == ""] = [f"row {row}" for row in table.rows[ids == ""]]
    frequency: np.ndarray | int = 1
    if counted and (column := table.find("frequency")) is not None:
        table.explain(column, "says how many animals share a history; negative is lost on capture")
        frequency = numbers.counts(table, column, signed=True)
    else:
        for column in table.unused():
            if re.match(
                r"(n|count|number|num|females|animals)$|fre[qc]", plain(table.headings[column])
            ):
                context.warn(
                    f"Each row was read as one animal. If the column {table.label(column)} says "
                    "how many share a history, head it freq and remove any identifiers."
                )
    return catalogue.mentions(table.rows, ids, animals.sexes(table), frequency)


def characters(context: Context, rows: np.ndarray, strings: np.ndarray) -> np.ndarray:
    """The history strings of these rows as bytes, shape (rows, years)."""
    as_text = "Export the histories again from the original, with the column formatted as text."
    if mangled := [n for n, text in enumerate(strings) if re.search(r"\d[eE]\+\d", text)]:
        raise context.error(
            f"a spreadsheet has turned a history into the number {shown(strings[mangled[0]])}. "
            + as_text,
            rows[mangled],
        )
    lengths = np.fromiter(map(len, strings), int)
    length = int(lengths.max())
    if length > MAX_YEARS:
        raise context.error(
            f"a history is longer than {MAX_YEARS} years. Shorten it.", rows[lengths > MAX_YEARS]
        )
    if lengths.min() < length:
        if lengths.min() and not any(text[0] == "0" and len(text) > 1 for text in strings):
            raise context.error(
                f"histories are shorter than {length} characters and none starts with 0, so a "
                f"spreadsheet has probably stripped the leading zeros. {as_text}",
                rows[lengths < length],
            )
        usual = np.bincount(lengths).argmax()
        raise context.error(
            f"the history does not have {usual} characters as the others do. Give each one a "
            "character for every year, with any leading zeros.",
            rows[lengths != usual],
        )
    joined = np.frombuffer("".join(strings).encode("latin-1", "replace"), np.uint8)
    return joined.reshape(len(strings), length)


def from_characters(context: Context, mentioned: pd.DataFrame, cells: np.ndarray) -> Catalogue:
    """The catalogue from a row of `characters` for each row of `mentioned`."""
    length = cells.shape[1]
    if (first := context.option("first_year")) is None:
        context.warn("The occasions are numbered from 1. Set first_year to give them their years.")
    years = np.arange(length) + (1 if first is None else first)
    if not length or years[-1] > 9999:
        raise context.error("the histories are empty or run past the year 9999. Check them.")
    texts = np.array([chr(code) for code in range(256)], dtype=object)
    return _from_cells(context, mentioned, cells, texts, years)


def _states(context: Context, cells: np.ndarray, texts: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """What each cell says: an event, not seen, or not looked for."""
    codes, counts = context.option("codes", {}), context.option("codes (counts)")
    present = np.zeros(len(texts), dtype=bool)
    for column in cells.T:
        present[column] = True
    # Where 0 means not seen, NA must mean something else.
    has_zeros = any(answer(text) == "no" for text in texts[present])
    state_of = np.zeros(len(texts), dtype=np.int8)
    key = []
    for position in np.flatnonzero(present):
        text = texts[position]
        code = code_key(text)
        if counts and code not in codes and code.isascii() and code.isdigit():
            code = "1" if code.strip("0") else "0"
        meaning = codes.get(code) or EVENT_WORDS.get(plain(text))
        # Lone letters are more often the initials of states than of yes and no.
        said = answer(code) if code not in ("s", "n", "t", "f", "y") else None
        if not meaning and (said or not text):
            meaning = "calving" if said == "yes" else "absent"
        if not meaning and is_missing(text):
            meaning = "not looked for" if has_zeros or text == "." else "absent"
        if not meaning:
            raise context.error(
                f"{shown(text)} could be a count of encounters or the code of a state. Set codes "
                "to counts, or as in 1=calving,2=birth,3=sighting,N=absent.",
                rows[(cells == position).any(axis=1)],
            )
        state_of[position] = _STATES[meaning]
        key.append(f"{shown(text) if text else 'an empty cell'} is {meaning}")
    context.understood.append(f"In each year, {'; '.join(key[:12])}.")
    return state_of[cells]


def _from_cells(
    context: Context,
    mentioned: pd.DataFrame,
    cells: np.ndarray,
    texts: np.ndarray,
    years: np.ndarray,
) -> Catalogue:
    # In two steps, so that the masks of every cell are freed before the catalogue is built.
    mention, year, event, unsurveyed = _records(context, mentioned, cells, texts, years)
    return catalogue.build(context, mentioned, mention, year, event, years.tolist(), unsurveyed)


def _records(
    context: Context,
    mentioned: pd.DataFrame,
    cells: np.ndarray,
    texts: np.ndarray,
    years: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[int]]:
    """The row in `mentioned`, the year and the event of each record; and the unsurveyed years."""
    rows, frequency = mentioned["row"].to_numpy(), mentioned["frequency"].to_numpy()
    states = _states(context, cells, texts, rows)
    seen, dotted = (states >= 0) & (frequency != 0)[:, None], states == _NOT_LOOKED_FOR
    unsurveyed = dotted.any(axis=0) & ~seen.any(axis=0)
    studied = (context.option("first_year", 0) <= years) & (
        years <= context.option("last_year", 9999)
    )
    seen_by_then = np.logical_or.accumulate(seen & studied, axis=1)
    seen_later = np.logical_or.accumulate(seen[:, ::-1], axis=1)[:, ::-1]
    at_large = seen_by_then & (seen_later | (frequency > 0)[:, None])
    if (partial := dotted & at_large & studied & ~unsurveyed).any():
        animal, occasion = np.argwhere(partial)[0]
        mark = texts[cells[animal, occasion]]
        raise context.error(
            f"{shown(mark)} in {years[occasion]} says that an animal was not looked for when "
            "others were, which the models cannot allow for. Remove such rows, or set codes to "
            f"{mark}=absent to count it as not seen.",
            rows[partial.any(axis=1)],
        )
    if (dotted & studied & ~unsurveyed).any():
        context.warn(
            "Marks for not looked for, before an animal's first record, count as not seen."
        )
    mention = np.repeat(np.arange(len(seen), dtype=np.int32), seen.sum(axis=1))
    year = np.broadcast_to(years.astype(np.int32), seen.shape)[seen]
    return mention, year, states[seen], years[unsurveyed].tolist()
