"""Mother-calf tables: a row a calving, or a row an animal with its mother and year of birth."""

import numpy as np
import pandas as pd

from rwlib.records import animals, catalogue, dates
from rwlib.records.catalogue import BIRTH, CALVING
from rwlib.records.context import listed, shown
from rwlib.records.table import Table
from rwlib.records.types import Catalogue
from rwlib.records.words import answer


def read_mothers(table: Table) -> Catalogue:
    """Each row is a calving of the mother and, if the calf is named, the calf's birth."""
    context, rows = table.context, table.rows
    if table.has("mother") and (table.has("calf") or not table.has("id", "name")):
        mother_column = table.require("mother", option="id_column")
        calf_column = table.find("calf")
    elif table.has("mother"):
        mother_column = table.require("mother")
        calf_column = table.require("id", "name", option="id_column")
    elif table.has("year", "season", "date") or table.has("calf"):
        mother_column = table.require("mother", "id", "name", option="id_column")
        calf_column = table.find("calf")
    else:
        raise table.lacks("for the mother", "Head one mother")
    mother = animals.identifiers(table, mother_column, "mother, and each row is a calving")
    if calf_column is not None and table.has("birth") and not table.has("calf"):
        year_column = table.require("birth", option="year_column")
    else:
        year_column = dates.year_column(table, "birth")
    year = dates.years(table, year_column)
    calf = np.full(len(rows), "", dtype=object)
    if calf_column is not None:
        calf = animals.identifiers(table, calf_column, "calf, and a named calf is a birth")
        table.refuse(
            table.parse(
                calf_column,
                lambda text: len(text) > 1 and text.isalpha() and bool(answer(text)),
                bool,
            ),
            "yes or no stands among the names of calves. Leave the cell empty for an unnamed "
            "calf, and remove a row that is not a calving.",
        )
    sex = animals.sexes(table, "calf")

    dated = year != dates.NO_YEAR
    calved, born = dated & (mother != ""), dated & (calf != "")
    if (useless := ~calved & ~born).any():
        context.warn("left out for want of a year or an identifier. Fill it in.", rows[useless])
    if (motherless := born & ~calved & (year >= context.option("first_year", 0))).any():
        context.warn(
            "no mother is named, so there is a birth and no calving. If these years are "
            "estimates from before the surveys, set first_year.",
            rows[motherless],
        )
    _check_families(
        table, pd.DataFrame({"mother": mother, "calf": calf, "year": year})[calved & born]
    )
    sex = _mothers_are_female(table, mother, calf, sex)
    mentioned = pd.concat(
        [
            catalogue.mentions(rows, mother),
            catalogue.mentions(rows, calf, np.where(calf != "", sex, "")),
        ]
    )
    mention = np.flatnonzero(np.concatenate([calved, born]))
    event = np.repeat([CALVING, BIRTH], len(rows))
    return catalogue.build(context, mentioned, mention, np.tile(year, 2)[mention], event[mention])


def _check_families(table: Table, families: pd.DataFrame) -> None:
    distinct = families.drop_duplicates()
    if len(shared := distinct.index[distinct.duplicated(["calf", "year"], keep=False)]):
        raise table.context.error(
            "one calf has two mothers. Correct the identifier, or leave it empty if the calf is "
            "unnamed.",
            table.rows[shared],
        )
    if len(twins := distinct.index[distinct.duplicated(["mother", "year"], keep=False)]):
        table.context.warn(
            "a mother has two calves in one year, which count as one calving.", table.rows[twins]
        )


def _mothers_are_female(
    table: Table, mother: np.ndarray, calf: np.ndarray, sex: np.ndarray
) -> np.ndarray:
    """Being named as a mother outweighs the sex given to a calf, which is often a guess."""
    males = set(calf[sex == "male"]).intersection(mother) - {""}
    if not males:
        return sex
    as_calf, as_mother = (pd.Series(ids).isin(males).to_numpy() for ids in (calf, mother))
    table.context.warn(
        f"a male is named as a mother ({listed(map(shown, sorted(males)))}), and was read as a "
        "female. Correct the sex, or the name of the mother.",
        table.rows[as_calf | as_mother],
    )
    return np.where(as_calf, "female", sex)
