import rwlib

ESTIMATORS = {"intervals", "intervals-trend", "log-linear", "jolly-seber", "renewal", "stages"}


def test_recommends_year_effects_for_the_books_data_and_continues_them(run_chapter):
    run = run_chapter("which-model", plan_years=10, plan_recording=0.7)
    assert set(run.estimates["model"]) == ESTIMATORS
    assert "rwlib fit stages FILE -p varying" in run.first_screen
    assert "Another 10 yearly surveys" in run.first_screen
    assert "heterogeneity estimated" in run.first_screen
    assert "Simulated data: Estimate minus truth" in run.text
    assert "Simulated data: Planned and real standard errors" in run.text


def test_unequal_recording_leads_the_report_on_other_data(run_chapter):
    simulation = rwlib.simulate(years=18, survival=0.94, mature_females=300, heterogeneity=1.5)
    plan = {"plan_study": "new", "plan_years": 12, "plan_recording": 0.5}
    run = run_chapter("which-model", simulation.catalogue, **plan)
    assert "rwlib fit stages FILE -p heterogeneity estimated" in run.first_screen
    assert "Females differ in how readily they are recorded" in run.first_screen
    for model in ("renewal", "stages"):
        row = run.row(model, "survival")
        assert abs(row["estimate"] - 0.94) < 3 * row["se"]
    assert f"{row['estimate']:.3f}" in run.first_screen
    assert f"survival {row['estimate']:.3f}" in run.text and "a new study" in run.text
    assert "How large is the harm" not in run.text


def test_says_which_estimators_pair_counts_cannot_use(run_chapter, best_pairs):
    run = run_chapter("which-model", best_pairs, plan_years=10, plan_recording=0.7)
    assert "rwlib fit intervals FILE" in run.first_screen
    assert "jolly-seber cannot be used" in run.text and "set plan_females" in run.text
