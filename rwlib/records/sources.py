"""Open a file or a DataFrame: as text, or as rows of cells."""

import codecs
import datetime
import io
import os
import re
import stat
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from rwlib.errors import InputError
from rwlib.records.context import MAX_BYTES, MAX_ROWS, Context, listed, shown

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Rows = Iterator[Sequence[str]]

TOO_MANY_ROWS = f"there are more than {MAX_ROWS:,} rows. Keep one row an animal and year."
_SAVE_AGAIN = "Save it as CSV or as an Excel workbook (.xlsx)."
_XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
# The UTF-32 mark begins with the UTF-16 one, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def name_of(source: Source) -> str:
    """What to call the source in messages."""
    if isinstance(source, pd.DataFrame):
        return "the DataFrame"
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"Give a file's path or a DataFrame, not {type(source).__name__}.")
    return (Path(source).name or str(source)).encode(errors="replace").decode()


def load(source: Source, context: Context, is_table: Callable[[list], bool]) -> str | Rows:
    """The text of a text file, or the rows of a workbook's sheet or of a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return _frame_rows(source, context)
    try:
        with Path(source).expanduser().open("rb") as file:
            status = os.fstat(file.fileno())
            too_large = status.st_size > MAX_BYTES
            # A limit reserves that much memory, so only a stream of unknown size gets one.
            limit = -1 if stat.S_ISREG(status.st_mode) else MAX_BYTES + 1
            content = b"" if too_large else file.read(limit)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise context.error(f"{source} cannot be opened ({cause}). Check the path.") from None
    if too_large or len(content) > MAX_BYTES:
        raise context.error(f"the file is over {MAX_BYTES // 10**6} MB. Remove unused columns.")
    if content.startswith(b"PK\x03\x04"):
        return _workbook_rows(content, context, is_table)
    text = _decode(content, context).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise context.error(f"this is neither text nor an .xlsx workbook. {_SAVE_AGAIN}")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.count("\n") > MAX_ROWS + 1:
        raise context.error(TOO_MANY_ROWS)
    return text


def _decode(content: bytes, context: Context) -> str:
    encoding = context.option("encoding") or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    row = content.count(b"\n", 0, start) + 1
    # Part UTF-8 and part something else would spell one animal's name in two ways.
    if encoding or re.search(rb"\xc3[\x80-\xbf]", content) and b"\0" not in content:
        raise context.error(
            f"the text is not all {encoding or 'utf-8'}. Save it as CSV UTF-8, or set encoding.",
            row,
        )
    context.understood.append(
        "The text is not UTF-8, and was read as Windows-1252. If accents look wrong, set encoding."
    )
    return content.decode("cp1252", errors="backslashreplace")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every second byte.
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if content[offset:80:2].count(0) > len(content[:80]) / 3:
            return encoding
    return None


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, float | np.floating):
        # Past 15 digits a float has lost some, and must not pass for an exact history.
        if value.is_integer() and abs(float(value)) < 1e15:
            return str(int(value))
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return re.sub(r"(\.\d{3})$", r"\g<1>0", str(value))
    return str(value)


def _frame_rows(frame: pd.DataFrame, context: Context) -> Rows:
    if len(frame) > MAX_ROWS:
        raise context.error(TOO_MANY_ROWS)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(
            names=[name or "" for name in frame.index.names], allow_duplicates=True
        )
    columns = []
    for _, column in frame.items():
        try:
            codes, values = pd.factorize(column)
        except TypeError:
            codes, values = pd.factorize(column.astype(str))
        columns.append(np.array([*map(_cell_text, values), ""], dtype=object)[codes])
    return chain([[_cell_text(name) for name in frame.columns]], zip(*columns, strict=True))


def _workbook_cell(cell: Any) -> str:
    value = cell.value
    if type(value) is int:
        # A number formatted as 000 is seen as 007, and that is the identifier.
        width = len(cell.number_format) if set(cell.number_format or "") == {"0"} else 0
        return _cell_text(float(value)).zfill(width)
    return _cell_text(value)


def _sheet_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # Some programs record them wrongly, which would cut rows off.
    return ([_workbook_cell(cell) for cell in row] for row in sheet.iter_rows())


def _refuse_unsaved_formulas(content: bytes, sheet: Any, context: Context) -> None:
    """openpyxl gives such a cell as empty, like a formula whose saved result is empty text."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Some programs save 0 for every formula, and ask for all to be worked out on opening.
        settings = (archive.read(n) for n in archive.namelist() if n.endswith("/workbook.xml"))
        stale = re.search(rb'fullCalcOnLoad="(1|true)"', b"".join(settings))
        unsaved = []
        with archive.open(sheet._worksheet_path) as part:
            for _, element in ElementTree.iterparse(part):
                if element.tag == f"{_XML}row":
                    element.clear()
                elif element.tag == f"{_XML}c" and element.find(f"{_XML}f") is not None:
                    value = element.findtext(f"{_XML}v", element.findtext(f"{_XML}is"))
                    empty = value == "" and element.get("t") not in ("str", "inlineStr")
                    if value is None or empty or (stale and value == "0"):
                        unsaved.append(element.get("r", "one cell"))
    if unsaved:
        raise context.error(
            f"the formula in {listed(unsaved)} of the sheet {shown(sheet.title)} has no saved "
            "value. Open the workbook in a spreadsheet program, recalculate it, and save it again."
        )


def _workbook_rows(content: bytes, context: Context, is_table: Callable[[list], bool]) -> Rows:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        wanted = context.option("sheet")
        sheets = book.worksheets
        if wanted is not None:
            chosen = [s for s in sheets if s.title.strip().casefold() == wanted.casefold()]
            chosen = chosen or [s for n, s in enumerate(sheets, 1) if str(n) == wanted]
        else:
            tables = [s for s in sheets if is_table(list(islice(_sheet_rows(s), 100)))]
            chosen = tables or sheets
        if len(chosen) != 1:
            cause = f"no sheet {shown(wanted)}" if wanted else "more than one sheet to read"
            titles = listed((shown(sheet.title) for sheet in sheets), 20)
            raise context.error(f"there is {cause}. Set sheet to one of {titles}.")
        context.understood.append(f"The sheet {shown(chosen[0].title)} was read.")
        yield from _sheet_rows(chosen[0])
        _refuse_unsaved_formulas(content, chosen[0], context)
    except InputError:
        raise
    except Exception:  # A damaged workbook fails anywhere in the zip and XML libraries.
        raise context.error(f"this is not a readable .xlsx workbook. {_SAVE_AGAIN}") from None
