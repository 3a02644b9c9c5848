import numpy as np
import oracle
import pandas as pd
import pytest

from wolbframe.models import WMel


@pytest.fixture
def report(page, command, tmp_path):
    """Opens the report of a run."""

    def open_report(*keys):
        assert command("strategy=direct", "out=run", *keys)[0] == 0
        page.goto((tmp_path / "run" / "report.html").as_uri())
        return page

    return open_report


def test_clicking_the_front_shows_that_plan(report):
    page = report("release.period=7")
    before = page.inner_html("#plane")
    page.click("#front circle[data-days='14']")
    assert "4,159 mosquitoes" in page.inner_text("#summary")
    assert page.input_value("#plan") == "14"
    assert page.inner_html("#plane") != before
    for landmark in ("separatrix", "secure region", "wild nullcline", "infected nullcline", "saddle", "stable"):
        assert landmark in page.inner_text("#plane .legend")
    assert 45 < float(page.inner_text("#on-time").rstrip("%")) < 53  # 47 to 49% of 400 in the reference

    schedules = pd.read_csv("run/schedules.csv").query("days == 14")
    plan = np.zeros(400)
    plan[schedules["day"] - 1] = schedules["count"]
    x, y = oracle.path(WMel(), plan).T
    assert f"stays above 60% from day {np.flatnonzero(y / (x + y) < 0.6)[-1] + 2}," in page.inner_text("#milestones")


def test_the_release_sheet_has_dates_and_weekly_totals(report, command):
    page = report("site.start_date=2028-02-27")
    page.click("[data-mark=fastest]")
    with page.expect_download() as download:
        page.click("#download")
    download.value.save_as("sheet.csv")
    sheet = pd.read_csv("sheet.csv")
    assert sheet["date"].tolist()[2:4] == ["2028-02-29", "2028-03-01"]
    assert sheet["count"].tolist() == [750] * 8 + [281]
    assert sheet["week_total"].dropna().tolist() == [5250, 1031]
    assert "day 13" in command("evaluate", "sheet.csv")[1]


@pytest.mark.parametrize("model", ["wmel", "two_sex"])
def test_an_uncertain_run_shows_its_band_and_what_matters_most(report, model):
    keys = "uncertainty.scenarios=16", "uncertainty.spread=0.001", "release.max_days=21", "release.period=7"
    parameter = {"wmel": "nu=[0.93,1]", "two_sex": "v=[0.93,1]"}[model]
    page = report(
        f"model={model}", "uncertainty=field", "uncertainty.reliability=0.7", f"uncertainty.ranges.{parameter}", *keys
    )
    assert "90% of scenarios" in page.inner_text("#populations .legend")
    assert (
        page.inner_text("#decisive") == f"{parameter.split('=')[0]} matters most: the plan is at risk when it is low."
    )


def test_a_site_that_needs_no_release_still_has_a_report(report):
    assert "With no release" in report("site.wild=500", "site.infected=6000").inner_text("#summary")


def test_a_priced_plan_of_eggs_in_season_shows_its_cost_dates_and_what_is_put_out(report):
    year = "site.abundance=[9,7,4,2,2,2,1,1,1,3,6,8]", "site.start_date=2027-12-20"
    eggs = "release.survival=0.5", "release.delay=11", "release.period=14", "release.capacity=5000"
    page = report(*year, *eggs, "cost.visit=40", "cost.mosquito=0.5", "cost.currency=<b>", "release.max_days=40")
    assert "Cost (<b>)" in page.text_content("#front svg")
    assert " Jan 28" in page.text_content("#schedule svg")
    assert all("abundance" in page.inner_text(f"#{chart} .legend") for chart in ("schedule", "populations"))
    with page.expect_download() as download:
        page.click("#download")
    sheet = pd.read_csv(download.value.path())
    plan = pd.read_csv("run/front.csv").set_index("days").loc[int(page.input_value("#plan"))]
    assert (sheet["count"].sum(), 0.5 * sheet["count"].sum() + 40 * len(sheet)) == (plan["released"], plan["cost"])


def test_a_plan_that_fades_is_marked_and_a_model_with_no_parameters_claims_no_reliability(report):
    keys = "model=awkward:SterileMales", "target=awkward:FewFemales", "release.period=30", "strategy.days=120"
    page = report(*keys)
    assert "the target is lost again" in page.inner_text("#fate")
    assert page.inner_text("#front .legend") == "fades"
    assert "its risk is not known" in page.inner_text("body")
    assert "On time" not in page.text_content("body")
