"""What every chapter does with its data: read them, fit them, label them, keep the results."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from IPython.display import HTML, Markdown, display

from rwlib.book import charts, tables
from rwlib.book.notebooks import attached
from rwlib.book.publish import checksum
from rwlib.book.source import DATA
from rwlib.book.text import literal, say
from rwlib.errors import FitError, UnsupportedData
from rwlib.inference.fit import COLUMNS, Fit
from rwlib.records.reading import read


class Chapter:
    """The data of one run of a chapter.

    Args:
        data: A path or a DataFrame; None for the book's own.
        reading: Options for reading it.
        default: The book's own file, under ``data``.

    Attributes:
        records: The catalogue, pair counts or series.
        books_own: Whether these are the book's own data, read in the book's way.
        simulated: Whether they are simulated, which every table and chart of them then says.
    """

    def __init__(self, data: Any, reading: Mapping[str, Any], default: str) -> None:
        self._default, self._uses_default = DATA / default, int(data is None)
        self.records = read(self._default if data is None else data, **reading)
        self.books_own = data is None and not reading
        self.simulated = self.records.origin.simulated
        self._noted: set[str] = set()

    def describe(self) -> None:
        """Say what the data are, and show any warning from reading them."""
        origin, years = self.records.origin, self.records.years
        kind = "**simulated** data" if self.simulated else "data"
        text = f"This run uses the {kind} in {literal(origin.name)}, for {years[0]} to {years[-1]}."
        own = pd.DataFrame({"name": [self._default.name], "sha256": [checksum(self._default)]})
        display(Markdown(text), metadata=attached("inputs", own[: self._uses_default]))
        self.note(*origin.notes)

    def note(self, *notes: str) -> None:
        """Show each warning once. ``rwlib run`` repeats them on standard error."""
        for note in notes:
            if note not in self._noted:
                self._noted.add(note)
                kept = attached("notes", pd.DataFrame({"note": [note]}))
                display(Markdown(f"> **Note.** {literal(note)}"), metadata=kept)

    def require(self, fit: Fit) -> Fit:
        """The chapter's main fit, with its notes shown. If it failed, the run stops."""
        if not fit.converged:
            raise FitError(" ".join(fit.notes))
        self.note(*fit.notes)
        return fit

    def attempt(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        """The result of a call; or None, with a sentence on why, if the data cannot support it."""
        try:
            result = function(*args, **kwargs)
        except (UnsupportedData, FitError) as error:
            say("> **This part cannot be done with these data.**", literal(error))
            return None
        if isinstance(result, Fit):
            self.note(*result.notes)
            return result if result.converged else None
        return result

    def keep(self, fit: Fit, model: str | None = None, heading: str = "") -> None:
        """Say how a fit ended, and keep its estimates for ``estimates.csv`` under `model`."""
        estimates = replace(fit, model=model or fit.model).estimates[COLUMNS]
        status = [f"**{heading}.**"] * bool(heading) + [f"Status of the fit: *{fit.status}*."]
        if fit.not_identifiable:
            status.append(f"The data cannot determine {literal(', '.join(fit.not_identifiable))}.")
        if fit.at_bound:
            status.append(f"On a bound: {literal(', '.join(fit.at_bound))}.")
        display(Markdown(" ".join(status)), metadata=attached("estimates", estimates))

    def keep_rows(self, rows: pd.DataFrame, model: str) -> None:
        """Keep results that are not a fit for ``estimates.csv``, and show nothing."""
        display(HTML("<span></span>"), metadata=attached("estimates", rows.assign(model=model)))

    def chart(self, chart: Any, title: str, alt_text: str) -> None:
        """Show a chart of these data."""
        charts.show(chart, title, alt_text, self.simulated)

    def table(self, frame: pd.DataFrame, title: str, digits: int | Mapping[str, int] = 3) -> None:
        """Show a table of these data."""
        tables.table(frame, title, digits, self.simulated)
