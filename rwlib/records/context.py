"""One reading of one file: its options, what has been learned, and how to refuse it."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from rwlib.errors import InputError
from rwlib.records.types import Origin

MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_BYTES = 500_000_000
MAX_YEARS = 300
MAX_COUNT = 10**12


def shown(value: object) -> str:
    """A cell quoted in a message: on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(str, every[:most])) + more


class Context:
    """Collects what `Origin` reports, and which options have had an effect."""

    def __init__(self, name: str, options: Mapping[str, Any] | None = None) -> None:
        self.name = name
        self.layout = ""
        self.row_word = "row"
        self.simulated = False
        self.notes: list[str] = []
        self.understood: list[str] = []
        self.fates: Counter[str] = Counter()
        self.given = dict(options or {})
        self._used: set[str] = set()

    def option(self, name: str, default: Any = None) -> Any:
        """The value of an option, which from now on counts as used."""
        self._used.add(name)
        return self.given.get(name, default)

    def where(self, rows: Any) -> str:
        """Rows by number, as in ``rows 3, 8``."""
        numbers = np.unique(rows)
        return f"{self.row_word}{'s' if len(numbers) > 1 else ''} {listed(numbers)}"

    def error(self, message: str, rows: Any = None) -> InputError:
        """The refusal of this file, to be raised."""
        place = self.name if rows is None else f"{self.name}, {self.where(rows)}"
        return InputError(f"{place}: {message}")

    def warn(self, message: str, rows: Any = None) -> None:
        """Add a note that bears on any result."""
        self.notes.append(message if rows is None else f"At {self.where(rows)}: {message}")

    def count(self, fate: str, rows: Any) -> None:
        """Account for this many rows."""
        if rows:
            self.fates[fate] += int(rows)

    def reject_unused_options(self) -> None:
        """An option that changed nothing is likely to be a misunderstanding."""
        for name in sorted(self.given.keys() - self._used):
            # Without the option, a season that spans the new year would be split in silence.
            remedy = "Leave it out."
            if name == "season_start_month":
                remedy = (
                    "Give dates, or calendar years beside a column headed month. Leave it out "
                    "only if the years are already seasons."
                )
            raise self.error(
                f"the option {name} has nothing to act on in this file, which was read in the "
                f"{self.layout} layout. {remedy}"
            )

    def origin(self) -> Origin:
        """The account of a finished reading."""
        self.reject_unused_options()
        notes, understood = tuple(self.notes), tuple(dict.fromkeys(self.understood))
        return Origin(self.name, self.layout, self.simulated, notes, understood, dict(self.fates))
