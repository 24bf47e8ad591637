"""A table of text cells under headings, however the file was saved."""

import re
import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain, count, islice
from typing import Any

import numpy as np
import pandas as pd

from rwlib.records import headers, settings, sources
from rwlib.records.context import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, Context, listed, shown
from rwlib.records.words import TOTAL_WORDS, plain, role_of
from rwlib.records.writing import unescape

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}


class Table:
    """Cells are held as positions in a list of the distinct texts, and each is parsed once.

    Attributes:
        headings: The text above each column.
        cells: Positions in `texts`, shape (rows, columns); 0 is an empty cell.
        rows: The number of each row, as a spreadsheet shows it.
    """

    def __init__(
        self, context: Context, cells: np.ndarray, texts: np.ndarray, header: int, separator: str
    ) -> None:
        self.context, self.texts, self.separator = context, texts, separator
        self.headings: list[str] = list(texts[cells[header]])
        self.header_row = header + 1
        self.cells = cells[header + 1 :]
        self.rows = np.arange(len(self.cells)) + header + 2
        self._roles = [role_of(heading) for heading in self.headings]
        self._used: set[int] = set()

    def label(self, column: int) -> str:
        """A column's heading, for messages."""
        return shown(self.headings[column]) if self.headings[column] else f"number {column + 1}"

    def columns(self, role: str) -> list[int]:
        """The columns not yet read whose heading has this role."""
        return [n for n in self.unused() if self._roles[n] == role]

    def has(self, *roles: str) -> bool:
        """Whether a heading, or an option, marks a column for any of these roles."""
        return any(r in self._roles or f"{r}_column" in self.context.given for r in roles)

    def named(self, name: str) -> int | None:
        """The column with this heading, spelled exactly or else loosely."""
        found = [n for n, heading in enumerate(self.headings) if heading == name] or [
            n for n, heading in enumerate(self.headings) if plain(heading) == plain(name) != ""
        ]
        return self._only(found, "Rename one of them")

    def find(self, *roles: str, option: str = "") -> int | None:
        """The column that the option names, or else one for the first role that has any."""
        if (name := self.context.option(option)) is not None:
            if (column := self.named(name)) is None:
                raise self.lacks(f"{shown(name)}, which {option} names", "Check the spelling")
            return column
        for role in roles:
            if found := self.columns(role):
                return self._only(found, f"Set {option}" if option else "Rename all but one")
        return None

    def require(self, *roles: str, option: str = "") -> int:
        """As `find`, for a column that must be there."""
        if (column := self.find(*roles, option=option)) is None:
            remedy = f"Head one {roles[0]}" + (f", or set {option}" if option else "")
            raise self.lacks(f"for the {roles[0]}", remedy)
        return column

    def lacks(self, what: str, remedy: str) -> Exception:
        """The refusal of a table without some column."""
        present = listed((shown(heading) for heading in self.headings if heading), 20)
        return self.context.error(
            f"there is no column {what}. The headings are {present}. {remedy}.", self.header_row
        )

    def _only(self, found: list[int], remedy: str) -> int | None:
        if len(found) > 1:
            raise self.context.error(
                f"the columns {listed(map(self.label, found))} could each be the one to read. "
                f"{remedy}.",
                self.header_row,
            )
        self._used.update(found)
        return found[0] if found else None

    def use(self, columns: Iterable[int]) -> None:
        """Mark columns as read."""
        self._used.update(columns)

    def unused(self) -> list[int]:
        """The columns not yet read."""
        return [n for n in range(len(self.headings)) if n not in self._used]

    def explain(self, column: int, meaning: str) -> None:
        """Tell the user how a column was read."""
        self.context.understood.append(f"The column {self.label(column)} {meaning}.")

    def distinct(self, column: int) -> list[str]:
        """The different texts in a column."""
        return list(self.texts[pd.unique(self.cells[:, column])])

    def parse(self, column: int, convert: Callable[[str], Any], dtype: Any = object) -> np.ndarray:
        """A column's values. `convert` refuses a text with a ValueError that gives the remedy."""
        codes, distinct = pd.factorize(self.cells[:, column])
        values = []
        for position, text in enumerate(self.texts[distinct]):
            try:
                values.append(convert(text))
            except ValueError as error:
                cell = shown(text) if text else "an empty cell"
                raise self.context.error(
                    f"{cell} in the column {self.label(column)} {error}",
                    self.rows[codes == position],
                ) from None
        return np.array(values, dtype=dtype)[codes]

    def rewrite(self, column: int, change: Callable[[str], str]) -> None:
        """Replace the texts of a column."""
        codes, texts = pd.factorize(self.parse(column, change))
        self.cells[:, column] = np.where(texts[codes] == "", 0, codes + len(self.texts))
        self.texts = np.concatenate([self.texts, texts])

    def refuse(self, wrong: Any, message: str) -> None:
        """Stop if any row is wrong."""
        if wrong.any():
            raise self.context.error(message, self.rows[wrong])

    def set_aside(self, unwanted: Any, fate: str, warn: bool = False) -> None:
        """Leave rows out, and account for them."""
        if unwanted.any():
            self.context.count(fate, unwanted.sum())
            if warn:
                self.context.warn(f"left out as {fate}.", self.rows[unwanted])
            self.cells, self.rows = self.cells[~unwanted], self.rows[~unwanted]

    def explain_unused(self) -> None:
        """Tell the user which columns played no part."""
        if unused := [self.label(n) for n in self.unused() if self.cells[:, n].any()]:
            self.context.understood.append(f"Columns not used: {listed(unused, 20)}.")


def open_table(
    source: sources.Source, options: Mapping[str, Any], expected: Sequence[str] = ()
) -> Table:
    """The table in a source that can hold nothing else."""
    context = Context(sources.name_of(source), settings.checked(options))
    return make_table(load(source, context, expected), context, expected)


def _known_headings(context: Context, expected: Sequence[str]) -> list[str]:
    named = [value for name, value in context.given.items() if name.endswith("column")]
    return [plain(name) for name in (*expected, *named)]


def load(
    source: sources.Source, context: Context, expected: Sequence[str] = ()
) -> str | sources.Rows:
    """Open a source. Of a workbook's sheets, the one with known headings is taken."""

    def is_table(rows: list) -> bool:
        return (headers.find_header(rows, _known_headings(context, expected)) or (0, False))[1]

    return sources.load(source, context, is_table)


def make_table(
    content: str | sources.Rows, context: Context, expected: Sequence[str] = ()
) -> Table:
    """The table in some text or rows; `expected` are headings known beside the usual ones."""
    expected = _known_headings(context, expected)
    separator = ""
    if isinstance(content, str):
        separator = headers.find_separator(content, expected)
        context.understood.append(f"Cells are separated by {headers.SEPARATORS[separator]}.")
        content = headers.split_rows(content, separator, context)
    with warnings.catch_warnings(action="ignore"):  # A workbook's reader warns of its styles.
        cells, texts = _encode(content, context, escaped=bool(separator))
    filled = np.flatnonzero(cells.any(axis=1))
    if not len(filled):
        raise context.error("there is nothing in it. Check that this is the right file.")
    searched = filled[: headers.SEARCHED_ROWS]
    found = headers.find_header(texts[cells[searched]].tolist(), expected)
    if found is None:
        raise context.error(
            "there is no row of headings. Add one at the top, such as id,year,event.", filled[0] + 1
        )
    table = Table(context, cells, texts, int(searched[found[0]]), separator)
    _refuse_data_above(table, cells, searched[: found[0]])
    context.count("headings", 1)
    context.count("above the headings", found[0])
    context.count("empty", table.header_row - 1 - found[0])
    _refuse_broken_rows(table)
    _set_aside_furniture(table, cells[table.header_row - 1])
    if (origin := table.find("origin")) is not None:
        context.simulated = {text.lower() for text in table.distinct(origin)} == {"simulated"}
        table.explain(origin, "marks simulated data" if context.simulated else "is not used")
    return table


def _encode(rows: sources.Rows, context: Context, escaped: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's position among the distinct tidied texts, and those texts."""
    positions: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
    blocks, height, width = [], 0, 1
    while chunk := list(islice(rows, 500)):
        lengths = np.fromiter(map(len, chunk), int)
        height, width = height + len(chunk), max(width, lengths.max())
        if height > MAX_ROWS + 1:
            raise context.error(sources.TOO_MANY_ROWS)
        if width > MAX_COLUMNS or height * width > MAX_CELLS:
            raise context.error(
                f"the limits are {MAX_COLUMNS:,} columns and {MAX_CELLS:,} cells. "
                "Remove unused columns."
            )
        block = np.zeros((len(chunk), width), np.int32)
        flat = np.fromiter(map(positions.__getitem__, chain.from_iterable(chunk)), np.int32)
        block[np.arange(width) < lengths[:, None]] = flat
        blocks.append(block)
    tidied = [_tidy(text, escaped) for text in positions]
    merged, texts = pd.factorize(np.array(tidied, dtype=object))
    cells, start = np.zeros((height, width), np.int32), 0
    for block in blocks:
        cells[start : start + len(block), : block.shape[1]] = merged[block]
        start += len(block)
    return cells, texts


def _tidy(text: str, escaped: bool) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = text.strip()
    return unescape(text) if escaped and text[:1] == "'" else text


def _refuse_data_above(table: Table, cells: np.ndarray, above: np.ndarray) -> None:
    """Two tables in one sheet, or data above the headings, must not pass for a title."""
    data = [
        row + 1
        for row in above
        if any(text[:1].isdigit() for text in table.texts[cells[row]])
        and np.count_nonzero(cells[row]) > 1
    ]
    if len(data) > 3:
        raise table.context.error(
            f"there are data above the headings in row {table.header_row}. Keep one table a "
            "file, with its headings at the top.",
            data,
        )
    if data:
        table.context.warn("left out as a title above the headings.", data)


def _refuse_broken_rows(table: Table) -> None:
    width = max(n for n, heading in enumerate(table.headings, 1) if heading)
    if table.separator:
        # A stray quotation mark makes one cell of all the rows up to the next.
        several = np.flatnonzero(["\n" in text for text in table.texts])
        usual = np.median(np.count_nonzero(table.cells, axis=1)) if len(several) else 0
        swallowed = [
            position
            for position in several
            for below in [table.texts[position].split("\n")[1:]]
            if any(line.count(table.separator) >= max(1, usual - 1) for line in below)
            and re.search(r"\d", "".join(below))
        ]
        table.refuse(np.isin(table.cells, swallowed).any(axis=1), headers.UNCLOSED_QUOTE)
    table.refuse(
        table.cells[:, width:].any(axis=1),
        "there are more cells than headings. Give the last column a heading, or put quotation "
        "marks around a cell that holds the separator, such as a decimal comma.",
    )
    if table.separator == " ":
        table.refuse(
            (table.cells[:, 1] != 0) & (table.cells[:, width - 1] == 0),
            "a cell is missing, and spaces do not show which. Write NA in its place.",
        )


def _set_aside_furniture(table: Table, header: np.ndarray) -> None:
    table.set_aside(~table.cells.any(axis=1), "empty")
    table.set_aside((table.cells == header).all(axis=1), "repeated headings")
    first = int(np.argmax(table.cells.any(axis=0)))
    totals = table.parse(first, lambda text: text.lower().rstrip(":") in TOTAL_WORDS, bool)
    table.set_aside(totals, "totals", warn=True)
    if np.count_nonzero(header) > 1:
        alone = (np.count_nonzero(table.cells, axis=1) == 1) & (table.cells[:, first] != 0)
        lone = table.texts[table.cells[alone, first]]
        alone[alone] = [text.count(" ") > 1 or text.startswith(("# ", "```")) for text in lone]
        table.set_aside(alone, "remarks", warn=True)
    if not len(table.rows):
        raise table.context.error("there are no data below the headings. Add the records.")
