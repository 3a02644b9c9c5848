"""When to start."""

import datetime
from dataclasses import replace

import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import KnownProblem, Result, compare
from wolbframe.cli.compare import publish
from wolbframe.problem.config import to_config
from wolbframe.report import effect_figures
from wolbframe.studies.starts import twelve_months

CAIRNS = "site.abundance=[10.7,7,4.3,2.2,2.2,1.9,1.3,1.4,1.4,3.4,5.8,8.1]"
CONFIG = to_config(KnownProblem(target="protected")) | {"strategy": {"name": "a"}, "budget": 9, "seed": 0}


def run(start, *plans, seasons=True, **changes):
    """Each plan is its days, the day of its one release, and that release."""
    site = CONFIG["site"] | {"start_date": start} | ({"abundance": list(range(1, 13))} if seasons else {})
    blank = Result.blank("found" if plans else "infeasible", "A message.", CONFIG | {"site": site} | changes)
    schedules = pd.DataFrame(plans, columns=["days", "day", "count"], dtype="int64")
    front = pd.DataFrame({"days": schedules["days"], "released": schedules["count"], "releases": 1})
    if "cost" in changes:
        front["cost"] = 10_000.0 - 10 * front["days"]
    return replace(blank, front=front, schedules=schedules)


YEAR = (
    run("2027-12-01", (40, 1, 9000), (120, 1, 7000)),
    run("2027-08-01", (25, 1, 5000), (151, 32, 999)),  # It waits for September, and is cheaper by chance.
    run("2027-09-01", (20, 1, 4000), (60, 1, 1500), (120, 1, 1000)),
    run("2028-01-01"),
)


def test_one_sentence_compares_by_length_and_by_date():
    assert compare(*YEAR).effect == (
        "Start on 1 September 2027: protection then comes in 120 days, on 29 December 2027, and takes 1,000 "
        "mosquitoes, against 7,000 from 1 December 2027; the shortest campaign is 20 days from 1 September 2027, and "
        "the earliest date is 25 August 2027, for 5,000 mosquitoes from 1 August 2027. "
        "No plan was found for site.start_date=2028-01-01."
    )


def test_a_wait_is_named_and_prices_decide():
    assert compare(*YEAR[:2]).effect.startswith("Start on 1 August 2027, with no release until 1 September 2027: ")
    prices = {"visit": 5, "currency": "AUD"}
    priced = compare(run("2027-01-01", (90, 1, 9), cost=prices), run("2028-02-01", (30, 1, 1), cost=prices))
    assert "on 31 March 2027, and costs 9,100 AUD, against 9,700 from 1 February 2028" in priced.effect
    assert priced.starts["date"].tolist() == [datetime.date(2027, 3, 31), datetime.date(2028, 3, 1)]  # a leap year


def test_there_is_one_picture_and_a_table_of_dates(tmp_path, capsys):
    comparison = compare(*YEAR)
    ((*_, figure),) = effect_figures.draw(comparison)
    within_60 = figure.axes[0].lines[1]
    assert (figure.legends[0].get_texts()[1].get_text(), *within_60.get_ydata()) == ("within 60 days", 5000, 1500, 9000)
    assert list(figure.axes[1].lines[2].get_xdata()) == [datetime.date(2028, 1, 9), datetime.date(2028, 3, 29)]
    publish(comparison, tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 1
    assert pd.read_csv(tmp_path / "tables/starts.csv")["first_release"][1] == "2027-09-01"
    assert "2027-12-01 – 9,000 7,000 7,000 2028-01-09 2028-03-29" in " ".join(capsys.readouterr().out.split())


def test_dates_that_change_nothing_are_pooled_with_a_caution():
    comparison = compare(*(run(date, (9, 1, 9), seasons=False) for date in ("2027-01-01", "2027-02-01")))
    assert comparison.starts.empty
    assert "site.start_date changes nothing" in " ".join(comparison.cautions["wmel"])


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2200, 1, 1)))
def test_a_year_of_starts(first):
    later = pd.date_range(first + datetime.timedelta(1), periods=11, freq="MS")
    assert twelve_months(first) == [first, *later.date]


def test_the_experiment_sweeps_a_year_from_the_date_that_is_given(command, write):
    def dates(*arguments):
        (sweep,) = yaml.safe_load(command("experiment=start_month", CAIRNS, *arguments, "--cfg")[1])["sweeps"]
        return sweep["site.start_date"].split(",")

    write("site.yaml", "site: {start_date: 2030-06-15}")
    assert dates()[::11] == [f"{datetime.date.today().year + 1}-{month}-01" for month in ("01", "12")]
    assert dates("site.start_date=2030/6/15")[::11] == dates("--config", "site.yaml")[::11]
    assert dates("--config", "site.yaml")[::11] == ["2030-06-15", "2031-05-01"]
    assert dates("site.start_date=2030-01-01,2030-02-01") == ["2030-01-01", "2030-02-01"]


@pytest.mark.usefixtures("no_figures")
def test_the_dry_season_is_the_time_to_start(command):
    dates = "site.start_date=2027-09-01,2027-12-01"
    code, text = command("experiment=start_month", CAIRNS, dates, "strategy=constant", "release.max_days=60")
    assert code == 0
    assert "Start on 1 September 2027: protection then comes" in text


@pytest.mark.parametrize(
    ("line", "advice"), [("seed=1", "site.abundance=["), (f"{CAIRNS} site.wild=900", "~site.wild")]
)
def test_months_that_would_not_compare_are_refused(command, line, advice):
    code, text = command("experiment=start_month", "site.start_date=2027-09-01,2027-12-01", *line.split())
    assert code == 2
    assert advice in text
