"""The real-animal benchmark, on small made-up files of the same shape as the published ones."""

import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pandas as pd
import pytest
import rdata

import rwlib
from benchmarks.real_animals import __main__ as benchmark
from benchmarks.real_animals import albatrosses, fits, orcas, shuffling, thinning
from benchmarks.real_animals.sources import Source
from rwlib.models.unequal_recording import past_against_future

pytestmark = pytest.mark.filterwarnings("ignore::rwlib.DataWarning")

CENSUS = """X,animal,birth,death,pod,mom,sexF1M2
1,A1,1950,NA,A,NA,1
2,A2,1960,1990,A,NA,1
3,A3,1970,NA,A,A1,2
4,A4,1976,NA,A,A1,1
5,A5,1980,1981,A,A1,0
6,A6,1980,NA,A,A2,2
7,A7,1986,NA,A,A2,1
8,A8,1990,NA,A,A4,2
9,A9,2000,NA,A,A4,1
"""
PINNED = hashlib.sha256(CENSUS.encode()).hexdigest()


@pytest.fixture
def census_file(tmp_path):
    path = tmp_path / "published" / "orca.csv"
    path.parent.mkdir()
    path.write_bytes(CENSUS.encode())
    return path


@pytest.fixture
def address(census_file, monkeypatch):
    """Where a server on this machine offers the made-up census."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = partial(SimpleHTTPRequestHandler, directory=census_file.parent)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/orca.csv"
        server.shutdown()


@pytest.fixture(scope="module")
def simulated_census():
    return rwlib.simulate(seed=1, years=16, mature_females=80, recording=1).catalogue


def test_a_download_must_be_the_pinned_file(address, tmp_path):
    assert Source(address, PINNED).download(tmp_path).read_text() == CENSUS
    with pytest.raises(rwlib.InputError, match=f"its SHA-256 is {PINNED}"):
        Source(address, "0" * 64).download(tmp_path)
    with pytest.raises(rwlib.InputError, match="Could not download.*404.*--copies"):
        Source(f"{address}.gone", PINNED).download(tmp_path)


@pytest.mark.parametrize("local", [True, False])
def test_the_command_stores_estimates_and_no_animal(
    local, address, census_file, tmp_path, monkeypatch
):
    monkeypatch.setattr(benchmark, "TASKS", {"orcas": Source(address, PINNED)})
    monkeypatch.setattr(benchmark, "ORCA_VERSIONS", {"Renewal": ("renewal", {"max_interval": 10})})
    out = tmp_path / "out"
    benchmark.main(["--out", str(out), *(["--copies", str(census_file.parent)] * local)])
    (stored,) = out.iterdir()
    assert set(pd.read_csv(stored)["version"]) == {"Counted", "Renewal"}
    assert not any(f"A{number}" in stored.read_text("utf-8") for number in range(1, 10))


@pytest.mark.parametrize("folder, problem", [("published", "not the file"), ("other", "no file")])
def test_a_wrong_copy_stores_nothing(folder, problem, census_file, tmp_path):
    out = tmp_path / "out"
    with pytest.raises(rwlib.InputError, match=problem):
        benchmark.main(["orcas", "--copies", str(tmp_path / folder), "--out", str(out)])
    assert not out.exists()


def test_the_census_is_counted_as_by_hand(census_file):
    catalogue = orcas.read_catalogue(census_file)
    assert catalogue.surveyed.all() and catalogue.yearly("calving").sum() == 6
    assert fits.mean_gap(catalogue) == pytest.approx((4 + 6 + 10) / 3)
    # The mothers are followed for 24, 10 and 10 years, and one dies. None calves after 30, so the
    # first leaves the breeders at 31, five years in. Of the five calvings up to 1990, two are last.
    assert orcas.counted(census_file) == pytest.approx(
        {
            "share_of_last_calvings": 2 / 5,
            "survival": 1 - 1 / 44,
            "survival_as_breeder": 1 - 2 / 25,
            "oldest_mother": 30,
            "first_calving_age": 14,
        }
    )


def test_albatross_contacts_become_one_record_a_season(tmp_path):
    columns = ["BirdID", "date", "Age", "Sex", "Nest_Description", "Location", "Breeding_StatusID"]
    rows = [
        ("hen", "2003-02-01", "Adult", "Female", "nest", "Gonydale", 2),  # before the study
        ("hen", "2009-12-20", "Adult", None, None, "Gonydale", 2),
        ("hen", "2010-02-01", "Adult", None, "nest", "Gonydale", 2),
        ("hen", "2011-12-20", None, None, None, "West Point", 1899636611),
        ("hen", "2013-03-01", "Adult", None, None, "Gonydale", 2),
        ("hen", "2021-12-20", "Adult", None, "nest", "Gonydale", 1),  # an unfinished season
        ("young", "2011-01-05", "Chick", None, "nest", "Tafelkop", 2),
        ("young", "2010-09-05", "Adult", None, None, "Tafelkop", 1),  # while she was a chick
        ("young", "2018-02-01", "Adult", "Female", None, "Tafelkop", 1),
        ("both sexes", "2010-02-01", "Adult", "Female", "nest", "Gonydale", 1),
        ("both sexes", "2012-02-01", "Adult", "Male", "nest", "Gonydale", 1),
        ("unsexed", "2010-02-01", "Adult", None, "nest", "Gonydale", 1),
        ("elsewhere", "2014-02-01", "Adult", "Female", "nest", "Not Specified", 1),
        ("late", "2015-02-01", "Adult", "Female", "nest", "Not Specified", 1),
    ]
    contacts = pd.DataFrame(rows, columns=columns).convert_dtypes()
    dates = pd.to_datetime(contacts.pop("date"))
    contacts["Contact_Year"] = dates.dt.year.astype("Int32")
    contacts["Breeding_StatusID"] = contacts["Breeding_StatusID"].astype("Int32")
    contacts["Date_Time"] = (dates - pd.Timestamp(0)).dt.total_seconds()
    rdata.write_rda(tmp_path / "birds.RData", {"contacts": contacts})

    catalogue = albatrosses.as_catalogue(albatrosses.read_contacts(tmp_path / "birds.RData"))
    names, records = catalogue.animals["id"].to_numpy(), catalogue.records
    assert set(zip(names[records["animal"]], records["year"], records["event"], strict=True)) == {
        ("hen", 2010, "calving"),
        ("hen", 2012, "calving"),
        ("hen", 2013, "sighting"),
        ("young", 2018, "calving"),
        ("late", 2015, "calving"),
    }


def test_a_refusal_is_stored_with_its_reason():
    records = pd.DataFrame({"id": "a", "year": range(2001, 2009), "event": "calving"})
    (row,) = fits.fitted(rwlib.read(records), {"Stages": ("stages", {})})
    assert row["quantity"] == "no fit" and "one year" in row["note"]


def test_thinning_hides_calvings_that_a_model_finds_again(simulated_census):
    versions = {"Renewal": ("renewal", {"recording": "constant", "max_interval": 8})}
    found = thinning.study(simulated_census, 0.7, versions, 2).set_index(["version", "quantity"])
    medians, true_interval = found["median"], fits.mean_gap(simulated_census)
    assert medians["No model", "calvings_found"] == pytest.approx(0.7, abs=0.05)
    assert medians["No model", "mean_interval"] > true_interval + 0.4
    assert medians["Renewal", "calvings_found"] == pytest.approx(1, abs=0.1)
    assert medians["Renewal", "mean_interval"] == pytest.approx(true_interval, abs=0.25)


def test_a_shuffle_keeps_every_gap_and_loses_whose_it_was():
    unequal = rwlib.simulate(seed=0, years=20, mature_females=300, heterogeneity=2).catalogue
    other = shuffling.shuffled(unequal, np.random.default_rng(0))
    assert (other.successive("calving") == unequal.successive("calving")).all()
    assert (other.yearly("calving") == unequal.yearly("calving")).all()
    assert abs(past_against_future(other)) < 3 < past_against_future(unequal)


def test_a_fit_that_is_refused_holds_nothing(simulated_census, monkeypatch):
    def refuse(*arguments):
        raise rwlib.UnsupportedData("Too few.")

    monkeypatch.setattr(rwlib, "fit", refuse)
    found = thinning.study(simulated_census, 0.5, {"Refused": ("renewal", {})}, 1)
    row = found.set_index(["version", "quantity"]).loc["Refused", "mean_interval"]
    assert (row["estimates"], row["held"]) == (0, 0) and np.isnan(row["median"])


@pytest.mark.parametrize(
    "task, versions",
    [("orcas", benchmark.ORCA_VERSIONS), ("albatrosses", benchmark.ALBATROSS_VERSIONS)],
)
def test_the_stored_estimates_are_of_todays_versions_and_name_no_animal(task, versions):
    stored = pd.read_csv(benchmark.STORED / f"{task}.csv")
    assert set(stored["version"]) == {"Counted", *versions}
    assert not stored["note"].str.contains(r"\b[JKL]\d{3}\b|GO-", na=False).any()
