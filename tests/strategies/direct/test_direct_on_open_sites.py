"""`direct` on discs and maps. The maps are tiny and their cells coarse, so that each run takes about a second."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from drawing import draw, square
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Cost, KnownProblem, Release, Search, Site, UncertainProblem, Uncertainty, solve
from wolbframe.strategies.direct import Direct
from wolbframe.strategies.direct.open_sites.border import scaled
from wolbframe.strategies.direct.open_sites.sketch import by_wishes, granted, wished
from wolbframe.strategies.search import BudgetSpent
from wolbframe.targets import Protected

BRIEF = Protected(hold=30)
CAIRNS = (10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1)


def street(folder, count=3, shut=(), **site):
    zones = [(square(place), {"name": f"z{place}", "release": place not in shut}) for place in range(count)]
    return Site(map=draw(folder, *zones), **{"surroundings": 200, "cell": 130} | site)


def plans(problem, days="all", budget=None):
    """What the search is handed, with no verification. `Search.evaluate` refuses whatever breaks a rule."""
    search = Search(problem, 0, budget)
    Direct(days=days).run(search)
    assert search._uncharged == 0
    return search._archive.plans()


def need(problem, shape, deadline):
    """The least cost at which a multiple of a schedule arrives within the capacity, by bisection."""
    rules = problem.rules
    shape = shape / rules.blocks(shape[None])[0].reshape(len(rules.firsts), -1).sum(axis=1).max()
    low, high, cost = 0, rules.limit, np.inf
    for _ in range(13):
        scores = problem.score(np.floor(shape * (middle := (low + high) / 2))[None])
        low, high, cost = (low, middle, scores.cost[0]) if scores.days[0] <= deadline else (middle, high, cost)
    return cost


def weeks(problem, count, zones=1.0, first=0):
    """Equal weekly releases in some of the zones."""
    shape = np.zeros(problem.rules.shape)
    shape[first : first + 7 * count : 7] = zones
    return shape


def test_a_disc_needs_less_than_the_reference_pattern_and_the_plan_is_verified():
    problem = KnownProblem(site=Site(hectares=51, dispersal=17.3), release=Release(7))
    result = solve(problem, Direct(days=120))
    assert result.front["days"].tolist() == [120]
    assert 0.7 * 51 * 14_230 < result.plan(120).sum() < 0.9 * 51 * 14_230  # eight equal weeks, on rings of 12 m
    assert problem.verify(result.plan(120)[None])[0] <= 120


@pytest.mark.parametrize("deadline", [90, 1000])
def test_no_set_of_zones_does_better_with_equal_releases(tmp_path, deadline):
    problem = KnownProblem(site=street(tmp_path, 4), release=Release(7, max_days=deadline), target=BRIEF)
    sets = [zones for zones in itertools.product((0, 1), repeat=4) if any(zones)]
    best = min(need(problem, weeks(problem, count, zones), deadline) for zones in sets for count in (4, 8))
    (plan,) = plans(problem, deadline)
    assert plan.sum() < best
    if deadline == 1000:  # There is time for the infection to spread.
        assert not plan.any(axis=0).all()


def test_the_default_deadlines_are_few_and_run_from_the_fastest_to_the_horizon(tmp_path):
    problem = KnownProblem(site=street(tmp_path, 2), release=Release(7, max_days=100), target=BRIEF)
    days = [len(plan) for plan in plans(problem)]
    assert 8 <= len(days) <= 12
    assert days[0] <= problem.score(problem.spread(problem.rules.one_zone.ladder())).days.min()
    assert days[-1] > 95


def test_listed_deadlines_get_one_plan_each_and_an_impossible_one_a_message(tmp_path):
    problem = KnownProblem(site=street(tmp_path, 2), release=Release(max_days=60), target=BRIEF)
    assert [len(plan) for plan in plans(problem, [2, 40, 41, 60])] == [40, 41, 60]
    result = solve(problem, Direct(days=2))
    assert result.status == "infeasible"
    assert "Give a later deadline" in result.message


def test_a_capacity_too_small_for_the_whole_site_at_once_is_taken_from_zone_to_zone(tmp_path):
    problem = KnownProblem(site=street(tmp_path, 4), release=Release(7, 1100, max_days=700), target=BRIEF)
    assert problem.score(problem.spread(problem.rules.one_zone.ladder())).shortfall.all()
    (plan,) = plans(problem, 700)
    assert problem.verify(plan[None])[0] <= 700


@pytest.mark.parametrize("period", [1, 7])
def test_closed_days_a_delay_and_a_zone_with_no_access_are_kept(tmp_path, period):
    release = Release(period, 60_000, max_days=90, weekdays=["tue", "fri"], closed="2027-03-08..2027-03-21", delay=5)
    site = street(tmp_path, shut=[2], start_date="2027-03-01")
    problem = KnownProblem(site=site, release=release, target=Protected(hold=30, coverage=0.5))
    (plan,) = plans(problem, 90)
    assert {site.date(day + 1).weekday() for day in plan.nonzero()[0]} <= {1, 4}
    assert plan[:, 2].sum() + plan[7:21].sum() + plan[-5:].sum() == 0
    assert plan.sum() < need(problem, weeks(problem, 8, (1, 1, 0), first=22), 90)


@pytest.mark.parametrize("evenly", [False, True])
def test_dearer_visits_are_fewer_and_beat_any_count_of_equal_weeks(tmp_path, evenly):
    free = KnownProblem(site=street(tmp_path), release=Release(7, max_days=90, evenly=evenly), target=BRIEF)
    visits = []
    for problem in (replace(free, cost=Cost(visit=fee)) for fee in (0, 2000, 30_000)):
        (plan,) = plans(problem, 90)
        assert problem.price(plan) < min(need(problem, weeks(problem, count), 90) for count in range(2, 13))
        visits.append(np.count_nonzero(plan))
    assert visits[0] > visits[1] > visits[2]


def test_a_plan_waits_for_the_dry_season():
    site = Site(hectares=100, dispersal=17, surroundings=200, abundance=CAIRNS, start_date="2027-01-01")
    problem = KnownProblem(site=site, release=Release(7, max_days=300), target=BRIEF)
    (plan,) = plans(problem, 300)
    assert plan[:100].sum() < 0.02 * plan.sum()
    assert plan.sum() < min(need(problem, weeks(problem, 8, first=first), 300) for first in range(0, 240, 21))


def test_an_uncertain_plan_arrives_in_enough_scenarios_for_less_than_equal_weeks(tmp_path):
    uncertainty = Uncertainty(spread=0.05, scenarios=8, reliability=0.75)
    given = {"site": street(tmp_path, 2), "release": Release(7, max_days=90), "target": BRIEF}
    problem = UncertainProblem(**given, uncertainty=uncertainty)
    (plan,) = plans(problem, 90)
    assert (problem.testbed.arrivals(plan[None])[0] <= 90).sum() >= 6
    assert plan.sum() < need(problem, weeks(problem, 8), 90)


def test_a_site_that_is_protected_already_gets_no_release(tmp_path):
    problem = KnownProblem(site=street(tmp_path, 2, surroundings=0, wild=100, infected=50_000), target=BRIEF)
    assert [(len(plan), plan.sum()) for plan in plans(problem)] == [(1, 0)]


@pytest.mark.parametrize("days", ["all", (30, 50, 70)])
@pytest.mark.parametrize("budget", [1, 4, 9, 15, 40, 200])
def test_any_budget_is_kept_and_leaves_a_plan(tmp_path, days, budget):
    problem = KnownProblem(site=street(tmp_path, 2), release=Release(7, max_days=70), target=BRIEF)
    search = Search(problem, 0, budget)
    with suppress(BudgetSpent):
        Direct(days=days).run(search)
    assert search._archive.plans() or (budget == 1 and days != "all")  # Handing over takes a second one.
    assert search._uncharged == 0


@given(st.integers(0, 10**6), st.floats(0.01, 30))
def test_wishes_keep_within_the_capacity_and_their_slopes_match_differences(seed, height):
    rng, limit = np.random.default_rng(seed), 1000
    wishes, slopes, step = height * 300 * rng.random((5, 3)), rng.normal(size=(5, 3)), 1e-3 * rng.normal(size=(5, 3))
    sizes = granted(wishes, limit)
    assert (sizes.sum(axis=1) <= limit).all()
    assert granted(wished(sizes, limit), limit) == pytest.approx(sizes, rel=2e-3)
    assert granted(scaled(wishes, 0.9 * sizes.sum(), limit), limit).sum() == pytest.approx(0.9 * sizes.sum())
    change = (slopes * (granted(wishes + step, limit) - granted(wishes - step, limit))).sum() / 2
    assert (by_wishes(slopes, wishes, limit) * step).sum() == pytest.approx(change, abs=1e-8)
