"""Find the row of headings, and the character that separates the cells of a text file."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from rwlib.records.context import Context
from rwlib.records.sources import Rows
from rwlib.records.words import plain, role_of, year_in

SEARCHED_ROWS = 100
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
UNCLOSED_QUOTE = (
    "a cell runs on over the rows below, or is far too long. Close or remove its quotation mark."
)
_FIGURES = re.compile(r"[-+]?\d[\d.,/:\- ]*")


def _heading_rank(row: Sequence[str], expected: Sequence[str]) -> tuple[bool, int] | None:
    """Whether any heading is known, and how many there are; None for a row of data."""
    cells = [cell.strip() for cell in row if cell.strip()]
    figures = [cell for cell in cells if _FIGURES.fullmatch(cell)]
    years = [year for year in map(year_in, cells) if year]
    roles = {role_of(cell) for cell in cells} - {None}
    # Whale numbers and counts can look like years, but seldom like neighbouring ones.
    wide = len(years) >= 2 and 0 < abs(years[-1] - years[-2]) <= 5
    wide = wide and len(cells) - len(figures) + len(years) >= 3
    if not cells or (figures and not (wide and all(map(year_in, figures)))):
        return None
    known = wide or bool(roles) or any(plain(cell) in expected for cell in cells)
    return known and (len(cells) > 1 or "history" in roles), len(cells)


def find_header(rows: Sequence[Sequence[str]], expected: Sequence[str]) -> tuple[int, bool] | None:
    """The position of the fullest row of headings, and whether any of them is known."""
    ranks = {n: rank for n, row in enumerate(rows) if (rank := _heading_rank(row, expected))}
    if not ranks:
        return None
    best = max(ranks, key=ranks.__getitem__)
    return best, ranks[best][0]


def _lines(text: str) -> Iterator[str]:
    # Unlike splitlines or StringIO, this makes no second copy of a large file.
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _reader(text: str, separator: str) -> Rows:
    lines = _lines(text)
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_separator(text: str, expected: Sequence[str]) -> str:
    """The separator that gives known headings, and the most rows as long as theirs."""

    def merit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = list(islice(_reader(text[:200_000], separator), SEARCHED_ROWS))
        except csv.Error:
            rows = []
        position, known = find_header(rows, expected) or (None, False)
        if position is None:
            return False, False, 0
        width = len(rows[position])
        alike = sum(len(row) == width > 1 for row in rows[position:])
        # Spaces occur inside cells too, so they are the last resort.
        return known and (alike > 1 or separator != " "), width > 1 and separator != " ", alike

    return max(SEPARATORS, key=merit)


def split_rows(text: str, separator: str, context: Context) -> Rows:
    """The rows of delimited text."""
    number = 0
    try:
        for row in _reader(text, separator):
            number += 1
            yield row
    except csv.Error:
        raise context.error(UNCLOSED_QUOTE, number + 1) from None
