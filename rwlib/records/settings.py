"""The reading options, checked and turned into Python values."""

import codecs
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rwlib import options
from rwlib.errors import InputError
from rwlib.records.types import EVENTS
from rwlib.records.words import bare_number

LAYOUTS = ("long", "mother-calf", "wide", "histories", "mark", "pair-counts", "series")
_SEXES = ("female", "male", "unknown")


def code_key(text: str) -> str:
    """A code in the form in which it is looked up."""
    return bare_number(text.strip()).casefold()


def _split_codes(name: str, value: Any) -> dict[str, Any]:
    """`codes` as three options, so that each part must find something to act on."""
    if isinstance(value, Mapping):
        value = [f"{code}={meaning}" for code, meaning in value.items()]
    parts: dict[str, Any] = {}
    for item in map(str, options.items(value)):
        code, equals, meaning = item.rpartition("=")
        if item.strip().lower() == "counts":
            parts["codes (counts)"] = True
            continue
        if not equals:
            raise InputError(f"{name} must be counts, or like 1=calving,2=birth, not {value!r}.")
        meaning = options.choice(f"A meaning in {name}", meaning, (*EVENTS, "absent", *_SEXES))
        known = parts.setdefault("codes (sexes)" if meaning in _SEXES else "codes", {})
        if known.setdefault(code_key(code), meaning) != meaning:
            raise InputError(f"{name} gives {code!r} two meanings. Keep one.")
    return parts


def _text(name: str, value: Any) -> str:
    return str(value).strip()


def _encoding(name: str, value: Any) -> str:
    try:
        "".encode(str(value))
        return codecs.lookup(str(value)).name
    except (LookupError, ValueError):
        raise InputError(f"{name} must be one such as utf-8 or cp1252, not {value!r}.") from None


def _decimal(name: str, value: Any) -> str:
    word = {".": "point", ",": "comma"}.get(str(value), value)
    return options.choice(name, word, ("point", "comma"))


_year = partial(options.whole_number, lower=0, upper=9999)
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "first_year": _year,
    "last_year": _year,
    "season_start_month": partial(options.whole_number, lower=1, upper=12),
    "surveyed_years": options.year_list,
    "codes": _split_codes,
    "calves": partial(options.choice, allowed=("female", "both")),
    "sheet": _text,
    "layout": partial(options.choice, allowed=LAYOUTS),
    "group": partial(options.whole_number, lower=1),
    "id_column": _text,
    "year_column": _text,
    "event_column": _text,
    "column": _text,
    "se_column": _text,
    "trials_column": _text,
    "date_order": partial(options.choice, allowed=("dmy", "mdy", "ymd")),
    "decimal": _decimal,
    "encoding": _encoding,
}
READING_OPTIONS: tuple[str, ...] = tuple(_CHECKS)


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given, as Python values."""
    options.reject_unknown(given, READING_OPTIONS)
    values = {
        name: _CHECKS[name](name, value) for name, value in given.items() if value is not None
    }
    values.update(values.pop("codes", {}))
    if values.get("first_year", 0) > values.get("last_year", 9999):
        raise InputError("first_year is after last_year. Change one of them.")
    return values
