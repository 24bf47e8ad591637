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
        "MMIC, none",
        "p, gamma",
    }
    assert "reproduced" not in set(claims["verdict"])
    assert "3,767.37" in run.text
    assert "Simulated data: The three models" in run.text
    assert all(f"after Figure {number})" in run.text for number in range(1, 8))


def test_follows_other_data(run_chapter):
    truth = {"survival": 0.95, "beta": 0.25, "sigma_beta": 1}
    simulation = rwlib.simulate(years=16, mature_females=500, **truth)
    run = run_chapter("cooke2003", simulation.catalogue)
    assert "MMIC prefers the model with β varying" in run.text
    for quantity, true in truth.items():
        row = run.row("stages", quantity)
        assert abs(row["estimate"] - true) < 3 * row["se"]
    assert "Valdés" not in run.text and "South Africa" not in run.text


def test_says_what_a_small_catalogue_cannot_tell(run_chapter, small_catalogue):
    text = run_chapter("cooke2003", small_catalogue).text
    assert "needs mothers of known age" in text and "take them as rough" in text


def test_fits_the_cycle_to_pair_counts(run_chapter, best_pairs):
    run = run_chapter("cooke2003", best_pairs, varying="none")
    assert run.row("stages", "beta")["estimate"] == pytest.approx(0.0921, abs=5e-5)
    assert "This check needs a catalogue" in run.text
