import io
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import rwlib
from rwlib.cli import main

INPUTS = Path(__file__).parent / "inputs"


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def fitted(name, *options):
    result = command("fit", "intervals", INPUTS / name, *options, "--format", "csv")
    assert result.exit_code == 0
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize(
    "arguments",
    [
        ["wide.csv"],
        ["histories.csv", "-p", "first_year", "1995"],
        ["histories.inp", "-p", "first_year", "1995"],
        ["mother-calf.csv"],
        ["fechas-cp1252.csv"],
        ["winter-dates.csv", "-p", "season_start_month", "11"],
    ],
)
def test_every_layout_gives_the_same_fit(arguments):
    table = fitted(*arguments)
    assert list(table) == ["model", "quantity", "year", "estimate", "se", "lower", "upper"]
    pd.testing.assert_frame_equal(table, fitted("long.csv"))


@pytest.mark.filterwarnings("ignore::rwlib.DataWarning")
@pytest.mark.parametrize("model", ["intervals", "jolly-seber", "stages", "variability"])
def test_the_command_and_python_agree(model):
    printed = command("fit", model, INPUTS / "long.csv", "--format", "csv").stdout
    fit = rwlib.fit(model, pd.read_csv(INPUTS / "long.csv"))
    estimates = pd.read_csv(io.StringIO(printed))["estimate"]
    assert estimates.tolist() == pytest.approx(fit.estimates["estimate"].tolist(), nan_ok=True)
    assert f"Status: {fit.status}" in command("fit", model, INPUTS / "long.csv").stdout


def test_warnings_go_to_standard_error():
    result = command("check", INPUTS / "gap-year.csv")
    assert "surveyed_years" in result.stderr and "Warning" not in result.stdout
    assert all(f"{model}: yes" in result.stdout for model in ("intervals", "stages"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "intervals", "absent.csv"], "absent.csv"),
        (["fit", "intervals", INPUTS / "missing-semicolon.inp"], "10"),
        (["fit", "intervals", INPUTS / "long.csv", "-p", "max_intervals", "5"], "max_interval,"),
        (["fit", "stages", INPUTS / "long.csv", "-p", "survival", "2"], "survival must be"),
        (["fit", "stages", INPUTS / "long.csv", "-p", "data", "2"], "not set with -p"),
        (["run", "best2001", "-p", "replicats", "5", "--out", "unused"], "replicates"),
        (["run", "best", "--out", "unused"], "best2001"),
        (["run", "best2001", "--data", "absent.csv", "--out", "unused"], "absent.csv"),
        (["simulate", "-p", "years", "1", "--out", "unused.csv"], "years"),
    ],
)
def test_bad_input_exits_with_2(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = command(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not any(tmp_path.iterdir())


def test_no_trustworthy_fit_exits_with_3():
    result = command(
        "fit",
        "stages",
        INPUTS / "long.csv",
        "-p",
        "gamma",
        "0",
        "-p",
        "beta",
        "0",
        "-p",
        "alpha",
        "0",
    )
    assert (result.exit_code, result.stdout) == (3, "")
    assert "No maximum" in result.stderr


def test_simulate_writes_the_truth_and_never_over_real_data(tmp_path):
    path = tmp_path / "whales.csv"
    path.write_text("id,year\nA,2001\n")
    for _ in range(2):
        assert command("simulate", "-p", "survival", "0.9", "--out", path).exit_code == 0
    assert (tmp_path / "whales.kept1.csv").read_text() == "id,year\nA,2001\n"
    assert len(list(tmp_path.iterdir())) == 3
    assert "survival,,0.9,simulated" in (tmp_path / "whales-truth.csv").read_text()
    assert "(simulated data)" in command("fit", "intervals", path).stdout
