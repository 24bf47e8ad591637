"""Program MARK's input files: a history, a frequency for each group, and a semicolon."""

import re
import sys

import numpy as np
import pandas as pd

from rwlib.records import catalogue, histories
from rwlib.records.context import MAX_COUNT, Context, shown
from rwlib.records.types import Catalogue
from rwlib.records.words import is_missing

_COMMENT = re.compile(r"/\*(.*?)(\*/|\Z)", re.S)
_RECORD = re.compile(r"^[ \t]*[\d.]{2,}([ \t]+-?[\d.]+)+[ \t]*;\s*$", re.M)
_FREQUENCY = re.compile(r"[-+]?[0-9]{1,13}")


def looks_like_mark(name: str, text: str) -> bool:
    """Whether the name or the first lines are those of a MARK file."""
    start = _COMMENT.sub("", text[:20_000]).lstrip()
    return name.lower().endswith(".inp") or bool(_RECORD.match(start))


def read_mark(text: str, context: Context) -> Catalogue:
    """Read the histories of one group, or of all together."""
    context.row_word = "line"
    # In two steps, so that a large file's working copies are freed before the catalogue is built.
    return histories.from_characters(context, *_animals(text, context))


def _animals(text: str, context: Context) -> tuple[pd.DataFrame, np.ndarray]:
    """What each record says of an animal, and the characters of its history."""
    lines, labels, strings, numbers = _split_records(text, context)
    frequencies = _frequencies(context, lines, numbers)
    groups = frequencies.shape[1]
    if (group := context.option("group")) is not None:
        if group > groups:
            raise context.error(f"there is no group {group}. Set group from 1 to {groups}.")
        frequencies[:, np.arange(groups) != group - 1] = 0
        context.understood.append(f"Group {group} of {groups} was read.")
    elif groups > 1:
        _refuse_covariates(context, frequencies)
        context.warn(
            f"The {groups} numbers after each history were read as the frequencies of {groups} "
            "groups, and pooled. Set group to read one; if the later numbers are covariates, "
            "set group to 1."
        )
    if len(set(labels)) == len(labels) and not any(map(is_missing, labels)):
        context.understood.append("The comment on each line identifies the animal.")
    else:
        labels = [f"line {line}" for line in lines]
        if len(set(labels)) < len(labels):
            labels = [f"{label} ({n})" for n, label in enumerate(labels, 1)]
    released = np.maximum(frequencies, 0).sum(axis=1)
    lost = np.minimum(frequencies, 0).sum(axis=1)
    if lost.any():
        context.understood.append("A negative frequency counts animals lost on capture.")
    # A history that one group releases and another loses needs a row for each.
    both = np.flatnonzero((released != 0) & (lost != 0))
    record = np.concatenate([np.arange(len(lines)), both])
    ids = np.array(labels + [f"{labels[n]} lost" for n in both], dtype=object)
    frequency = np.concatenate([np.where(released, released, lost), lost[both]])
    cells = histories.characters(context, lines[record], np.array(strings, dtype=object)[record])
    return catalogue.mentions(lines[record], ids, "", frequency), cells


def _split_records(
    text: str, context: Context
) -> tuple[np.ndarray, list[str], list[str], list[str]]:
    """The line, the comment, the history and the text after it, of each record."""
    comments: dict[int, str] = {}
    line, counted_to = 1, 0

    def blank_out(comment: re.Match[str]) -> str:
        nonlocal line, counted_to
        line, counted_to = line + text.count("\n", counted_to, comment.start()), comment.start()
        if not comment[2] or "/*" in comment[1]:
            raise context.error("a comment is never closed. End it with */.", line)
        comments.setdefault(line, " ".join(comment[1].split()))
        return " " + "\n" * comment[0].count("\n")

    lines, labels, strings, numbers = [], [], [], []
    bare = _COMMENT.sub(blank_out, text).removesuffix("\n").split("\n")
    for number, content in enumerate(bare, 1):
        *records, rest = content.split(";")
        if rest.strip():
            raise context.error(
                "the record does not end with a semicolon. Add one, and keep each record on one "
                "line; put any other text between /* and */.",
                number,
            )
        for record in filter(str.strip, records):
            lines.append(number)
            labels.append(comments.get(number, ""))
            history, *after = record.split(maxsplit=1)
            strings.append(history)
            numbers.append(sys.intern("".join(after)))  # Most lines have the same frequencies.
    if not lines:
        raise context.error("there are no histories. Write each as in 0101 1;")
    context.count("empty or comments", len(bare) - len(set(lines)))
    return np.array(lines), labels, strings, numbers


def _frequencies(context: Context, lines: np.ndarray, numbers: list[str]) -> np.ndarray:
    """The whole numbers after each history, shape (records, groups)."""
    codes, distinct = pd.factorize(np.array(numbers, dtype=object))
    widths = np.array([len(text.split()) for text in distinct])[codes]
    usual = max(1, int(np.bincount(widths).argmax()))
    if (widths != usual).any():
        raise context.error(
            f"each history needs {usual} number{'s' * (usual > 1)} after it, one for each group. "
            "Look for a missing frequency or semicolon, or a space inside the history.",
            lines[widths != usual],
        )
    wanted = min(context.option("group", usual), usual)
    frequencies = np.zeros((len(distinct), usual), dtype=np.int64)
    for code, text in enumerate(distinct):
        for group, field in enumerate(text.split()[:wanted]):
            if not _FREQUENCY.fullmatch(field) or abs(int(field)) > MAX_COUNT:
                raise context.error(
                    f"{shown(field)} is not a frequency. Write a whole number up to "
                    f"{MAX_COUNT:,}; if it is a covariate, set group to the one to read.",
                    lines[np.argmax(codes == code)],
                )
            frequencies[code, group] = int(field)
    return frequencies[codes]


def _refuse_covariates(context: Context, frequencies: np.ndarray) -> None:
    """With one animal a line in the first columns, any further number is not a group."""
    animals_so_far = np.cumsum(abs(frequencies), axis=1)[:, :-1]
    if (
        len(frequencies) > 5
        and (animals_so_far == 1).all(axis=0).any()
        and frequencies[:, -1].any()
    ):
        raise context.error(
            "each line is one animal, so its last numbers look like covariates and not groups. "
            "Set group to the one to read, or remove the covariates."
        )
