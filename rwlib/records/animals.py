"""Columns that describe an animal: its identifier and its sex."""

import numpy as np

from rwlib.records.settings import code_key
from rwlib.records.table import Table
from rwlib.records.words import SEX_WORDS, is_missing, plain, sex_codes


def identifiers(table: Table, column: int, whose: str = "animal") -> np.ndarray:
    """Identifiers as text, empty where one is missing."""
    table.explain(column, f"identifies the {whose}")
    return table.parse(column, lambda text: "" if is_missing(text) else text)


def sexes(table: Table, whose: str = "animal") -> np.ndarray:
    """``female``, ``male`` or empty, for each row."""
    roles = ("calf_sex", "sex") if whose == "calf" else ("sex",)
    if (column := table.find(*roles)) is None:
        return np.full(len(table.rows), "", dtype=object)
    spelled_out = sex_codes(table.headings[column])
    codes = ({"0": "unknown"} if spelled_out else {}) | spelled_out
    codes |= table.context.option("codes (sexes)", {})

    def convert(text: str) -> str:
        word = SEX_WORDS.get(plain(text)) if text.isalpha() else None
        sex = codes.get(code_key(text)) or word or ("unknown" if is_missing(text) else None)
        if sex is None:
            raise ValueError(
                "is not a known sex. Write female or male, or set codes as in "
                "1=female,2=male,0=unknown."
            )
        return "" if sex == "unknown" else sex

    key = "".join(f"; {code} is {sex}" for code, sex in codes.items())
    table.explain(column, f"gives the sex of the {whose}{key}")
    return table.parse(column, convert)
