"""The strategies that search by `evaluate` alone, on problems with closed days, delays, prices and seasons."""

import numpy as np
import pytest

from wolbframe import Declined, KnownProblem, Release, Site, solve
from wolbframe.problem.prices import Cost
from wolbframe.strategies.evolution import Nsga2
from wolbframe.strategies.ga import GeneticAlgorithm

pytestmark = pytest.mark.usefixtures("no_follow_on")

STRATEGIES = {
    "constant": "constant",
    "random": "random",
    "smsemoa": "smsemoa",
    "nsga2": Nsga2(),
    "nsga2 stock": Nsga2(operators="stock"),
    **{f"ga {name}": GeneticAlgorithm(30, operators=name) for name in ("paper", "ours", "stock")},
}
MONDAY = Site(start_date="2027-03-01")
CAIRNS = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]


@pytest.mark.parametrize("name", STRATEGIES)
@pytest.mark.parametrize("period", [1, 7])
def test_releases_fall_on_open_days_and_act_in_time(name, period):
    release = Release(period, 1500, max_days=35, weekdays=["tue", "fri"], closed=["2027-03-09"], delay=3)
    result = solve(KnownProblem(site=MONDAY, release=release, cost=Cost(0.02, 5)), STRATEGIES[name], budget=1500)
    plan = result.plan(35)
    assert set(np.flatnonzero(plan)) <= {1, 4, 11, 15, 18, 22, 25, 29}
    assert result.uncharged == 0


def test_a_single_release_waits_for_an_open_day():
    release = Release(capacity=6000, weekdays=["fri"])
    assert np.flatnonzero(solve(KnownProblem(site=MONDAY, release=release), "single").plan(60)).tolist() == [4]


def test_a_single_release_waits_out_a_season_that_first_gets_worse():
    site = Site(start_date="2026-12-01", abundance=CAIRNS)
    release = Release(capacity=20_000, weekdays=["tue"])
    assert solve(KnownProblem(site=site, release=release), "single").plan(182).argmax() > 90


def test_nsga2_waits_for_the_dry_season():
    problem = KnownProblem(site=Site(start_date="2027-01-01", abundance=CAIRNS), release=Release(7, max_days=120))
    plan = solve(problem, "nsga2", budget=10_000).plan(120)
    # A separate implementation, held to each week's first day, needs 5,244 and begins in the thirteenth week.
    assert plan.sum() <= 1.02 * 5244
    assert plan[:70].sum() < 0.02 * plan.sum()


@pytest.mark.parametrize("name", [*STRATEGIES, "single"])
def test_seasons_prices_a_calendar_and_eggs_go_together(name):
    release = Release(14, 3000, max_days=42, weekdays=["wed"], survival=0.5, delay=4)
    problem = KnownProblem(site=Site(start_date="2027-08-02", abundance=CAIRNS), release=release, cost=Cost(0.02, 5))
    plan = solve(problem, STRATEGIES.get(name, name), budget=500).plan(42)
    assert set(np.flatnonzero(plan)) <= {2, 9, 16, 23, 30, 37}


@pytest.mark.parametrize("name", ["pontryagin", "impulse"])
@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"site": MONDAY, "release": Release(weekdays=["fri"])}, "release.weekdays"),
        ({"release": Release(delay=3)}, "release.delay"),
        ({"site": Site(start_date="2027-08-02", abundance=CAIRNS)}, "target=protected"),
    ],
)
def test_the_optimal_control_declines_what_it_cannot_keep(name, settings, reason):
    with pytest.raises(Declined, match=reason):
        solve(KnownProblem(**settings), name)


@pytest.mark.parametrize(
    ("period", "visit", "deadline", "least"), [(1, 100, 20, 3557), (1, 100, 60, 2916), (7, 300, 56, 3112)]
)
def test_nsga2_nears_the_least_cost_that_dynamic_programming_gives(period, visit, deadline, least):
    problem = KnownProblem(release=Release(period), cost=Cost(visit=visit))
    plan = solve(problem, "nsga2", budget=10_000).plan(deadline)
    assert problem.cost.of(plan) == pytest.approx(least, rel=0.015)


@pytest.mark.parametrize("name", ["nsga2", "ga ours"])
def test_dear_visits_give_the_fewest_that_can_do(name):
    plan = solve(KnownProblem(cost=Cost(visit=1000)), STRATEGIES[name], budget=10_000).plan(30)
    assert np.count_nonzero(plan) == 4  # Three hold 2,250, and no plan releases fewer than 2,477.


def test_constant_finds_the_priced_front_that_trying_every_size_does():
    problem = KnownProblem(release=Release(delay=2), cost=Cost(0.5, 40))
    scores = problem.score(np.arange(751)[:, None].repeat(60, axis=1))
    result = solve(problem, "constant")
    for day in (15, 20, 30, 60):
        assert problem.cost.of(result.plan(day)) == scores.cost[scores.days <= day].min()
