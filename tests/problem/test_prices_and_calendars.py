import datetime
import re

import numpy as np
import oracle
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wolbframe
from wolbframe import Cost, KnownProblem, Release, Result, Site, solve
from wolbframe.models import WMel
from wolbframe.problem import RuleError
from wolbframe.problem.config import from_config, to_config
from wolbframe.strategies import STRATEGIES

WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
START = datetime.date(2027, 12, 15)
SITE = Site(start_date=START)


def dates(schedules):
    return [START + datetime.timedelta(int(day)) for day in np.flatnonzero(np.atleast_2d(schedules).any(axis=0))]


@given(st.integers(1, 16), st.sets(st.sampled_from(WEEK), min_size=1), st.integers(0, 20), st.integers(0, 999))
def test_samples_use_every_open_day_and_no_other(period, weekdays, shut, seed):
    last = datetime.date(2027, 12, 24) + datetime.timedelta(shut)
    release = Release(period, max_days=45, weekdays=weekdays, closed=["2027-12-16", f"2027-12-24..{last}"])
    problem, rng = KnownProblem(site=SITE, release=release), np.random.default_rng(seed)
    schedules = np.vstack([problem.sample(rng, 400), problem.decode(rng.uniform(-1, 2, (9, problem.dimension)))])
    allowed = [
        date
        for date in dates(np.ones(45))
        if WEEK[date.weekday()] in weekdays and str(date) != "2027-12-16" and not "2027-12-24" <= str(date) <= str(last)
    ]
    assert dates(schedules) == allowed
    assert np.add.reduceat(schedules > 0, np.arange(0, 45, period), axis=1).max() == 1


def test_a_release_on_a_closed_day_breaks_the_rules():
    with pytest.raises(RuleError, match=r"day 1, which release\.weekdays"):
        KnownProblem(site=SITE, release=Release(weekdays="Thursday")).score(np.eye(60)[0])


@pytest.mark.parametrize("period", [1, 7])
@pytest.mark.parametrize("name", sorted(STRATEGIES.load_all()))
def test_every_strategy_keeps_the_calendar_and_the_delay_or_declines(name, period):
    release = Release(period, 4000, max_days=30, weekdays=["tue", "fri"], closed="2027-12-24", survival=0.8, delay=3)
    problem = KnownProblem(site=SITE, release=release, cost=Cost(0.5, 20))
    if name in ("pontryagin", "impulse"):
        with pytest.raises(wolbframe.Declined):
            solve(problem, name)
        return
    result = solve(problem, name, budget=1500 if STRATEGIES.load(name).default_budget or name == "ga" else None)
    assert (result.status, result.uncharged) == ("found", 0)
    assert {WEEK[date.weekday()] for date in pd.to_datetime(result.schedules["date"])} <= {"tue", "fri"}
    assert "2027-12-24" not in set(result.schedules["date"])
    assert (result.schedules["day"] + 3 <= result.schedules["days"]).all()
    adults = [0.8 * np.roll(result.plan(days), 3) for days in result.front["days"]]
    assert oracle.secure_days(WMel(), adults) == result.front["days"].tolist()
    assert result.front["cost"].tolist() == (result.front["released"] / 2 + 20 * result.front["releases"]).tolist()
    assert (np.diff(result.front["cost"]) < 0).all()


def test_eggs_give_the_adults_front_later_and_larger():
    adults = solve(KnownProblem(), "direct").front
    eggs = solve(KnownProblem(release=Release(capacity=1500, max_days=71, survival=0.5, delay=11)), "direct").front
    assert eggs["days"].tolist() == (adults["days"] + 11).tolist()
    assert eggs["released"].tolist() == pytest.approx((2 * adults["released"]).tolist(), abs=3)


def test_eggs_that_were_put_out_before_day_1_still_hatch():
    past, release = [0, 6000, 0, 4000], Release(max_days=30, survival=0.5, delay=2)
    problem = KnownProblem(site=Site(past_releases=past), release=release)
    expected = oracle.secure_day(WMel(), [0, 0, 0, 3000, 0, 2000, *[0] * 30]) - 4
    assert problem.score(np.zeros(30)).days[0] == problem.verify(np.zeros((1, 30)))[0] == expected


def test_a_log_of_eggs_needs_their_survival(command):
    pd.DataFrame({"day": [1, 8], "eggs": [6000, 4000]}).to_csv("log.csv", index=False)
    code, text = command("evaluate", "log.csv", "--count", "eggs")
    assert (code, "release.survival=" in text) == (2, True)
    keys = "release.survival=0.5", "release.delay=11", "release.period=7", "cost.visit=100", "cost.mosquito=0.1"
    assert command("evaluate", "log.csv", "--count", "eggs", *keys, "out=a")[0] == 0
    details = pd.read_json("a/result.json", typ="series")["details"]
    assert details["days"] == 11 + oracle.secure_day(WMel(), [3000, 0, 0, 0, 0, 0, 0, 2000, *[0] * 30])
    assert details["cost"] == 1200


def test_fit_counts_only_the_eggs_that_become_adults():
    wild, infected = oracle.path(WMel(sigma=0.001), np.bincount([5, 12], [1500, 1500], 40))[9::10].T
    traps = pd.DataFrame(
        {"day": [10, 20, 30, 40], "tested": 10**6, "positive": np.rint(1e6 * infected / (wild + infected))}
    )
    problem = KnownProblem(release=Release(survival=0.25, delay=5))
    fitted = wolbframe.fit(pd.DataFrame({"day": [1, 8], "count": 6000}), traps, problem)
    assert fitted.model.sigma == pytest.approx(0.001, rel=1e-3)


def test_prices_are_saved_and_their_defaults_are_not(tmp_path):
    assert "cost" not in to_config(KnownProblem())
    problem = KnownProblem(site=SITE, release=Release(7, weekdays=["Friday", "TU"]), cost=Cost(0.1, 30, "AU$"))
    assert to_config(from_config(to_config(problem))) == to_config(problem)
    assert to_config(problem)["release"]["weekdays"] == ["tue", "fri"]
    result = solve(problem, "random", budget=300)
    assert Result.load(result.save(tmp_path / "a")).history.equals(result.history)
    assert list(result.history) == ["evaluations", "days", "released", "cost", "date"]


@pytest.mark.parametrize(
    "closed",
    [
        "2027-12-24..2027-12-26",
        ["2027-12-24/2027-12-26"],
        [["2027-12-24", datetime.date(2027, 12, 26)]],
        ["2027/12/26", "2027-12-24 to 2027-12-25"],
    ],
)
def test_a_range_may_be_spelt_in_any_usual_way(closed):
    assert Release(closed=closed).closed == ("2027-12-24..2027-12-26",)


@pytest.mark.parametrize(
    ("given", "days"),
    [("mon-fri", WEEK[:5]), (["Sat..Mon", "wed"], ["mon", "wed", "sat", "sun"]), ("tue to tue", ["tue"])],
)
def test_weekdays_may_be_given_as_ranges(given, days):
    assert list(Release(weekdays=given).weekdays) == days


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("cost.visit=-5", "cost.visit=-5.*from 0"),
        ("cost.mosquito=0", "cost.mosquito=1"),
        ("release.weekdays=[tue,fry] site.start_date=2027-12-15", "release.weekdays has fry.*Did you mean fri"),
        ("release.weekdays=[tue]", "release.weekdays needs site.start_date"),
        ("release.weekdays=[] site.start_date=2027-12-15", r"release.weekdays.*\[tue,fri\]"),
        ("release.closed=[2027-12-01..2028-03-01] site.start_date=2027-12-15", "release.closed.*Raise it to 79"),
        ("release.closed=[24/12/2027] site.start_date=2027-12-15", "release.closed=24/12/2027.*2027-03-01"),
        ("release.delay=60", "release.delay.*Raise it to 61"),
        ("release.survival=1.5", "release.survival=1.5.*at most 1"),
        ("target.hold=-1", "target.hold=-1.*from 0"),
    ],
)
def test_a_bad_key_is_named_with_a_value_that_would_work(command, keys, advice):
    code, text = command(*keys.split())
    assert code == 2
    assert re.search(advice, text)
