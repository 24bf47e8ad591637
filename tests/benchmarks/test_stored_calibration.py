"""A stored result of the calibration study cannot outlive the code that gave it."""

import json

import pytest

from benchmarks.calibration.part import all_parts, differences, run_replicate
from rwlib.book.calibration import STORED

PARTS = all_parts()


@pytest.mark.parametrize("name", sorted({*PARTS, *(path.stem for path in STORED.glob("*.json"))}))
def test_the_first_replicate_is_as_stored(name):
    assert name in PARTS, "No part gives this stored result any more, so delete it."
    part, path = PARTS[name], STORED / f"{name}.json"
    rerun = f"Run: python -m benchmarks.calibration {name}"
    assert path.exists(), f"This part has no stored result. {rerun}"
    stored = json.loads(path.read_text("utf-8"))
    assert stored["replicates"] >= part.replicates, rerun
    about = stored["description"], stored["size"], stored["assumptions_hold"]
    assert about == (part.description, part.size, part.assumptions_hold), rerun
    assert differences(stored["first_replicate"], run_replicate(part, 0)) == [], rerun
