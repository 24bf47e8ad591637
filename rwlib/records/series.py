"""Yearly series: a year, a value, and perhaps a standard error or a number of trials."""

import numpy as np
import pandas as pd

from rwlib.records import dates, numbers, study
from rwlib.records.context import listed
from rwlib.records.table import Table
from rwlib.records.types import Series
from rwlib.records.words import is_missing

_MISSING_VALUE_CODES = (-99, -99.9, -99.99, -999, -999.9, -9999)
# Counts and climate indices have longer pauses than a catalogue has.
_LONGEST_GAP = 60


def measurements(table: Table, column: int) -> np.ndarray:
    """A column of numbers, in which a code such as -999 is a missing value."""
    values = numbers.numbers(table, column)
    if (coded := np.isin(values, _MISSING_VALUE_CODES)).any():
        table.context.warn(f"{values[coded][0]:g} was read as a missing value.", table.rows[coded])
    return np.where(coded, np.nan, values)


def read_series(table: Table) -> Series:
    """Read a row a year."""
    context = table.context
    year_column = dates.year_column(table)
    year = dates.years(table, year_column)
    table.refuse(
        pd.Series(year).duplicated(keep=False).to_numpy() & (year != dates.NO_YEAR),
        "a year appears more than once. A series needs one row a year; if the rows are records "
        "of animals, set id_column to the column that identifies them.",
    )
    value_column = table.find(option="column")
    se_column = table.find("se", option="se_column")
    trials_column = table.find("trials", option="trials_column")
    others = [n for n in table.unused() if table.headings[n] and _holds_numbers(table, n)]
    if value_column is None:
        if not others:
            raise table.lacks("of numbers", "Set column for a series, or id_column for animals")
        if len(others) > 1:
            raise context.error(
                f"any of the columns {listed(map(table.label, others), 20)} could hold the "
                "values. Set column to one of them.",
                table.header_row,
            )
        value_column = others.pop()
        table.use([value_column])
    table.explain(value_column, "holds the values")
    values = measurements(table, value_column)
    present = ~np.isnan(values)
    table.refuse(present & (year == dates.NO_YEAR), "the year is missing. Fill it in.")
    if not present.any():
        raise context.error(f"the column {table.label(value_column)} is empty. Set column.")
    context.count("without a value", (~present).sum())
    before, after = study.outside_study(context, year[present], table.rows[present], _LONGEST_GAP)
    context.count("before the study", before.sum())
    context.count("after the study", after.sum())
    present[present] = ~before & ~after
    context.count("used", present.sum())
    kept = np.flatnonzero(present)[np.argsort(year[present])]

    se = trials = None
    if se_column is not None and table.cells[:, se_column].any():
        table.explain(se_column, "holds their standard errors")
        if others and "se_column" not in context.given:
            context.warn(
                f"The column {table.label(se_column)} was taken as the standard error of "
                f"{table.label(value_column)}. If it belongs to another column, rename it."
            )
        se = measurements(table, se_column)
        table.refuse(present & ~(se >= 0), "the standard error is missing or negative. Correct it.")
        se = se[kept]
    if trials_column is not None:
        table.explain(trials_column, "holds the totals out of which they are counted")
        trials = measurements(table, trials_column)
        sound = (values >= 0) & (values <= trials) & (trials > 0) & (values % 1 + trials % 1 == 0)
        table.refuse(
            present & ~sound,
            "the value must be a whole count from 0 up to a whole, positive total. Correct it.",
        )
        trials = trials[kept]
    name, se_named = table.headings[value_column], "se_column" in context.given
    return Series(year[kept], values[kept], se, name, trials, se_named=se_named)


def _holds_numbers(table: Table, column: int) -> bool:
    texts = [text for text in table.distinct(column) if not is_missing(text)]
    return any(map(numbers.is_number, texts))
