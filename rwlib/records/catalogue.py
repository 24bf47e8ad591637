"""From what the rows of any layout say to a Catalogue: check, merge, and account for each row."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from rwlib.records import study
from rwlib.records.context import Context, listed, shown
from rwlib.records.types import EVENTS, Catalogue

BIRTH, CALVING, SIGHTING = (EVENTS.index(event) for event in ("birth", "calving", "sighting"))
# Not an animal's record: a row that says there was a survey that year.
SURVEYED = len(EVENTS)
NO_EVENT = -1
# A row with several records takes the last fate that any of them has.
_FATES = (
    "without a record",
    "before the study",
    "after the study",
    "merged with a record of the same animal and year",
    "used",
)


def mentions(
    rows: np.ndarray, ids: np.ndarray, sex: np.ndarray | str = "", frequency: np.ndarray | int = 1
) -> pd.DataFrame:
    """What each row says of an animal. A negative frequency is a loss on capture."""
    frame = pd.DataFrame({"row": rows, "id": pd.Series(ids, dtype=object)})
    sexes = pd.Series(sex, index=frame.index, dtype=object)
    return frame.assign(sex=sexes, frequency=frequency)


def build(
    context: Context,
    mentioned: pd.DataFrame,
    mention: np.ndarray,
    year: np.ndarray,
    event: np.ndarray,
    occasions: Iterable[int] = (),
    unsurveyed: Iterable[int] = (),
) -> Catalogue:
    """The catalogue, from records that each point to a row of `mentioned`."""
    animal_of, ids = pd.factorize(mentioned["id"].to_numpy())
    row = mentioned["row"].to_numpy(dtype=np.int32)[mention]
    animal = animal_of.astype(np.int32)[mention]
    before, after = study.outside_study(context, year, row)
    inside = ~before & ~after
    sex, frequency = _describe_animals(context, mentioned, animal_of, ids)
    _refuse_impossible_births(context, ids, animal, year, event, row)
    male_calves = (event == CALVING) & (sex == "male")[animal] & inside
    if male_calves.any():
        culprit = animal[male_calves][0]
        sexed = mentioned["row"][(animal_of == culprit) & (mentioned["sex"] == "male")]
        raise context.error(
            f"{shown(ids[culprit])} is a male with a calving. Correct the sex or the record; if "
            "the records are sightings, say so in an event column or with codes 1=sighting.",
            [sexed.iloc[0], *row[male_calves & (animal == culprit)]],
        )
    years, surveyed = study.survey_years(context, year[inside], row[inside], occasions, unsurveyed)

    # Sorting by event last keeps a birth or a calving over a sighting in the same year.
    kept = np.flatnonzero(inside & (event != SURVEYED)).astype(np.int32)
    if not len(kept):
        raise context.error("there is no record of an animal in the study. Check the file.")
    kept = kept[np.lexsort((event[kept], year[kept], animal[kept]))]
    kept = kept[np.r_[True, (np.diff(animal[kept]) != 0) | (np.diff(year[kept]) != 0)]]
    fate = np.select([before, after, event == SURVEYED], [1, 2, 4], 3).astype(np.int8)
    fate[kept] = 4
    _account(context, mentioned["row"].to_numpy(), row, fate)

    present = np.bincount(animal[kept], minlength=len(ids)) > 0
    lost = (frequency < 0) & (np.bincount(animal[after], minlength=len(ids)) == 0)
    _warn_of_doubtful_identifiers(context, ids[present], len(kept))
    animals = pd.DataFrame(
        {
            "id": ids[present],
            "sex": sex[present],
            "frequency": abs(frequency[present]),
            "lost": lost[present],
        }
    )
    position = (np.cumsum(present) - 1)[animal[kept]]
    del row, animal, fate  # Histories can hold ten million records.
    names = pd.Series(EVENTS).array.take(event[kept])
    records = pd.DataFrame(
        {"animal": position, "year": year[kept].astype(int), "event": names}, copy=False
    )
    calves = context.option("calves") or sexes_of_calves(animals, records)
    return Catalogue(animals, records, years, surveyed, calves)


def sexes_of_calves(animals: pd.DataFrame, records: pd.DataFrame) -> str | None:
    """``female`` or ``both``, where the sexes of the catalogued calves show which."""
    born = set(animals["sex"].iloc[records["animal"][records["event"].isin(["birth"])]])
    return "both" if "male" in born else "female" if born == {"female"} else None


def _describe_animals(
    context: Context, mentioned: pd.DataFrame, animal_of: np.ndarray, ids: np.ndarray
) -> list[np.ndarray]:
    """Each animal's sex and frequency, on which its rows must agree."""
    described = []
    for column, unstated in (("sex", ""), ("frequency", 0)):
        values = mentioned[column].to_numpy()
        stated = values != unstated
        value_of = np.full(len(ids), unstated, dtype=values.dtype)
        value_of[animal_of[stated]] = values[stated]
        differs = stated & (values != value_of[animal_of])
        if differs.any():
            culprit = animal_of[differs][0]
            raise context.error(
                f"{shown(ids[culprit])} has more than one {column}. Make its rows agree.",
                mentioned["row"][stated & (animal_of == culprit)],
            )
        described.append(value_of)
    return described


def _refuse_impossible_births(
    context: Context,
    ids: np.ndarray,
    animal: np.ndarray,
    year: np.ndarray,
    event: np.ndarray,
    row: np.ndarray,
) -> None:
    is_birth = event == BIRTH
    born = np.full(len(ids), -1, dtype=np.int32)
    np.maximum.at(born, animal[is_birth], year[is_birth])
    born = born[animal]
    impossible = (year < born) | (year == born) & (event == CALVING)
    if impossible.any():
        first = np.argmax(impossible)
        deed = {BIRTH: "is also born", CALVING: "calves", SIGHTING: "is seen"}[event[first]]
        others = len(np.unique(animal[impossible])) - 1
        rest = row[impossible & (animal != animal[first])]
        raise context.error(
            f"{shown(ids[animal[first]])} is born in {born[first]} but {deed} in {year[first]}. "
            "Correct the year or the identifier."
            + (f" The same kind of fault is at {context.where(rest)}." if others else ""),
            row[(animal == animal[first]) & (impossible | is_birth)],
        )


def _account(context: Context, every_row: np.ndarray, row: np.ndarray, fate: np.ndarray) -> None:
    fate_of = np.zeros(every_row.max() + 1, dtype=np.int8)
    np.maximum.at(fate_of, row, fate)
    totals = np.bincount(fate_of[pd.unique(every_row)], minlength=len(_FATES))
    for name, total in reversed(list(zip(_FATES, totals, strict=True))):
        context.count(name, total)


def _warn_of_doubtful_identifiers(context: Context, ids: np.ndarray, records: int) -> None:
    if len(ids) == records > 20:
        context.warn(
            "No animal is recorded in two years. If the identifiers are those of the records "
            "and not of the animals, set id_column."
        )
    loose = pd.Series(
        [name.casefold().replace(" ", "").lstrip("0").removesuffix(".0") for name in ids],
        dtype=object,
    )
    if len(alike := loose[loose.duplicated(keep=False)].sort_values(kind="stable")):
        context.warn(
            "These identifiers differ only in case, spaces or zeros, and were kept as different "
            f"animals: {listed(map(shown, ids[alike.index]))}. Spell each animal's in one way."
        )
