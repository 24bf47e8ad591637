import json

import pytest

from rwlib import DataWarning, InputError
from rwlib.book.publish import publish, staging_for


def write(out, **files):
    with staging_for(out) as staging:
        for name, text in files.items():
            (staging / f"{name}.csv").write_text(text)
        publish(staging, out, {})


def contents(out):
    return {path.name: path.read_text() for path in out.glob("*.csv")}


def test_replaces_and_removes_only_its_own_files(tmp_path):
    write(tmp_path, estimates="old", claims="old")
    (tmp_path / "mine.csv").write_text("mine")
    write(tmp_path, estimates="new")
    assert contents(tmp_path) == {"estimates.csv": "new", "mine.csv": "mine"}


def test_keeps_a_result_that_someone_edited(tmp_path):
    write(tmp_path, estimates="old", claims="old")
    for name in ("estimates", "claims"):
        (tmp_path / f"{name}.csv").write_text("edited")
    with pytest.warns(DataWarning, match="estimates.kept1.csv"):
        write(tmp_path, estimates="new")
    assert contents(tmp_path) == {
        "estimates.csv": "new",
        "estimates.kept1.csv": "edited",
        "claims.csv": "edited",
    }


def test_a_provenance_cannot_remove_files_outside_its_folder(tmp_path):
    write(tmp_path, outside="kept")
    listed = json.loads((tmp_path / "provenance.json").read_text())["outputs"]["outside.csv"]
    (tmp_path / "out").mkdir()
    (tmp_path / "out/provenance.json").write_text(
        json.dumps({"outputs": {"../outside.csv": listed}})
    )
    write(tmp_path / "out", estimates="new")
    assert contents(tmp_path) == {"outside.csv": "kept"}


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(InputError, match="not a folder"):
        write(tmp_path / "taken" / "out")
