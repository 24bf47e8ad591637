import rwlib

ESTIMATORS = {"intervals", "intervals-trend", "log-linear", "jolly-seber", "stages"}


def test_runs_every_estimator_on_the_books_data(run_chapter):
    run = run_chapter("which-model")
    assert set(run.estimates["model"]) == ESTIMATORS
    assert "Simulated data: Adult survival: bias" in run.text
    assert "Simulated data: Expected standard errors" in run.text


def test_follows_other_data(run_chapter):
    simulation = rwlib.simulate(years=18, survival=0.94, mature_females=300)
    run = run_chapter("which-model", simulation.catalogue, plan_years=12, plan_recording=0.5)
    for model in ("intervals", "stages"):
        row = run.row(model, "survival")
        assert abs(row["estimate"] - 0.94) < 3 * row["se"]
    assert f"survival {row['estimate']:.3f}" in run.text
    assert "What goes wrong" not in run.text


def test_says_which_estimators_pair_counts_cannot_use(run_chapter, best_pairs):
    text = run_chapter("which-model", best_pairs, plan_years=10).text
    assert "jolly-seber cannot be used" in text and "set plan_females" in text
