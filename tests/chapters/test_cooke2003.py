import pytest

import rwlib


def test_verdicts_and_the_three_kinds_of_evidence(run_chapter):
    run = run_chapter("cooke2003")
    claims = run.claims
    assert claims["ours"]["mean interval"] == pytest.approx(3.418, abs=5e-4)
    for name in ("mean interval", "percent of intervals from 3 to 5 years", "apparent intervals"):
        assert claims["verdict"][name] == "consistent"
    assert set(claims.index[claims["verdict"] == "differs"]) == {
        "apparent intervals, as first given",
        "AIC, beta",
        "p, gamma",
    }
    assert "reproduced" not in set(claims["verdict"]) and "calving to resting" not in claims.index
    assert "p, beta" not in claims.index  # it chose the test that would have matched it
    assert "χ² = 1.9 on 3 degrees of freedom" in run.text  # Table 1 against Table 4
    assert "3,767.37" in run.text
    assert "Simulated data: The three models" in run.text
    assert all(f"after Figure {number})" in run.text for number in range(1, 8))
    assert run.row("stages-published", "receptive_to_resting")["se"] > 0


def test_the_answer_allows_for_what_the_data_show(run_chapter):
    truth = {"survival": 0.95, "beta": 0.25, "sigma_beta": 1, "heterogeneity": 1.5}
    simulation = rwlib.simulate(years=16, mature_females=600, **truth)
    run = run_chapter("cooke2003", simulation.catalogue)
    assert "show good and bad years (score test" in run.first_screen
    assert "most likely in the length of the rest" in run.first_screen
    assert "Females differ in how often they are recorded" in run.first_screen
    for quantity, true in truth.items():
        row = run.row("stages", quantity)
        assert abs(row["estimate"] - true) < 3 * row["se"]
    assert "Valdés" not in run.text and "South Africa" not in run.text


def test_says_what_a_small_catalogue_cannot_tell(run_chapter, small_catalogue):
    text = run_chapter("cooke2003", small_catalogue).first_screen
    assert "needs mothers of known age" in text and "take them as rough" in text


def test_fits_the_cycle_to_pair_counts(run_chapter, best_pairs):
    run = run_chapter("cooke2003", best_pairs)
    assert run.row("stages", "beta")["estimate"] == pytest.approx(0.0921, abs=5e-5)
    assert "no test of good and bad years" in run.first_screen
    assert "This check needs a catalogue" in run.text
