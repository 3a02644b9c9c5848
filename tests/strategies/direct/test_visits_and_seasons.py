from itertools import product

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from wolbframe import Cost, KnownProblem, Release, Site, UncertainProblem, Uncertainty, solve
from wolbframe.models import WMel, WMelPop
from wolbframe.strategies import Search
from wolbframe.strategies.direct import Direct

CAIRNS = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]
MONDAY = Site(start_date="2027-03-01")


def proposed(problem, days, budget=None):
    """The plans of the search alone, which is quicker than a verified run."""
    search = Search(problem, 0, budget)
    Direct(days=days).run(search)
    return search._archive.plans()


@pytest.mark.parametrize(
    ("model", "period", "visit", "optima"),
    [
        (WMel(), 1, 100, {20: 3557, 30: 3065, 60: 2916}),
        (WMel(), 7, 300, {28: 3179, 56: 3112}),
        (WMelPop(), 7, 2000, {84: 34_824}),
    ],
)
def test_priced_plans_match_the_optima_of_dynamic_programming(model, period, visit, optima):
    result = solve(KnownProblem(model, release=Release(period), cost=Cost(visit=visit)), Direct(days=optima.keys()))
    for deadline, least in optima.items():
        plan = result.plan(deadline)
        assert plan.sum() + visit * np.count_nonzero(plan) == pytest.approx(least, rel=0.005)


def test_a_whole_priced_front_matches_them_too():
    front = solve(KnownProblem(release=Release(max_days=30), cost=Cost(visit=100)), "direct").front.set_index("days")
    assert [front["cost"].loc[:day].min() for day in (20, 30)] == pytest.approx([3557, 3065], rel=0.005)


def test_only_the_ratio_of_the_prices_matters():
    one, other = (proposed(KnownProblem(cost=cost), 30)[-1] for cost in (Cost(1, 100), Cost(0.25, 25)))
    assert one.tolist() == other.tolist()


def test_free_mosquitoes_give_the_fewest_visits():
    # One release establishes wMel from 2,807, and three of 750 are less than even the basin's least, 2,477.
    for period, visits in ((7, 1), (1, 4)):
        problem = KnownProblem(release=Release(period), cost=Cost(mosquito=0, visit=5))
        assert np.count_nonzero(proposed(problem, 60)[-1]) == visits


def least_on(days, deadline, limit):
    """The fewest mosquitoes on these days that reach the secure region, with nothing of the package in it."""

    def margins(thousands):
        schedule = np.zeros(deadline)
        schedule[np.array(days) - 1] = 1000 * thousands
        return (oracle.path(WMel(), schedule)[-1] - oracle.saddle(WMel())) * [-1e-3, 1e-3]

    start, bounds = np.full(len(days), 2.0), [(0, limit / 1000)] * len(days)
    found = minimize(np.sum, start, bounds=bounds, constraints={"type": "ineq", "fun": margins}, tol=1e-5)
    return 1000 * found.fun if found.success else np.inf


@pytest.mark.parametrize("visit", [0, 400])
def test_under_a_calendar_it_matches_trying_every_choice_of_days(visit):
    release = Release(7, weekdays=["tue", "fri"], closed=["2027-03-08..2027-03-17"])
    plan = solve(KnownProblem(site=MONDAY, release=release, cost=Cost(visit=visit)), Direct(days=24)).plan(24)
    choices = [[day for day in days if day] for days in product((2, 5), (19, None), (23, None))]
    least = min(least_on(days, 24, 5250) + visit * len(days) for days in choices)
    assert plan.sum() + visit * np.count_nonzero(plan) == pytest.approx(least, rel=0.001)


@pytest.mark.parametrize(("period", "visit"), [(1, 0), (7, 0), (1, 100), (7, 300)])
def test_eggs_give_the_adults_plans_later_and_larger(period, visit):
    adults = KnownProblem(release=Release(period), cost=Cost(1, visit))
    eggs = KnownProblem(release=Release(period, 1500, survival=0.5, delay=11), cost=Cost(0.5, visit))
    expected = [adults.cost.of(plan) for plan in proposed(adults, [14, 30])]
    assert [eggs.cost.of(plan) for plan in proposed(eggs, [25, 41])] == pytest.approx(expected, rel=0.002)


@settings(max_examples=12)
@given(
    period=st.integers(1, 10),
    weekdays=st.sets(st.sampled_from(["mon", "tue", "thu", "sun"]), min_size=1),
    closed=st.integers(1, 20),
    delay=st.integers(0, 9),
    visit=st.sampled_from([0, 20, 1000]),
)
def test_under_any_rules_it_beats_random_schedules(period, weekdays, closed, delay, visit):
    closure = f"2027-03-{closed:02}..2027-03-{closed + 8:02}"
    release = Release(period, 3000, max_days=45, weekdays=weekdays, closed=closure, delay=delay)
    problem = KnownProblem(site=MONDAY, release=release, cost=Cost(visit=visit))
    plan = proposed(problem, 45)[-1]
    assert problem.score(np.pad(plan, (0, 45 - len(plan)))).days[0] == len(plan)  # which refuses a breach of the rules
    scores = problem.score(problem.sample(np.random.default_rng(0), 2000))
    assert problem.cost.of(plan) <= 1.001 * scores.cost[scores.days <= 45].min()


def test_prices_cut_visits_under_uncertainty():
    free, priced = (
        proposed(UncertainProblem(uncertainty=Uncertainty(scenarios=20), cost=cost), 30)[-1]
        for cost in (Cost(), Cost(visit=300))
    )
    assert Cost(visit=300).of(priced) < 0.9 * Cost(visit=300).of(free)


@pytest.mark.parametrize(("month", "least", "waits"), [(1, 5244, 70), (3, 3196, 30), (6, 1529, 20), (11, 3963, 0)])
def test_it_waits_for_the_dry_season_where_that_pays(month, least, waits):
    site = Site(start_date=f"2027-{month:02}-01", abundance=CAIRNS)
    plan = proposed(KnownProblem(site=site, release=Release(7, max_days=120)), 120)[-1]
    assert plan.sum() <= 1.003 * least
    assert not plan[:waits].any()


def test_the_front_holds_only_the_listed_deadlines():
    assert solve(KnownProblem(), Direct(days=[20, 30])).front["days"].tolist() == [20, 30]


def test_deadlines_that_nothing_meets_get_a_message():
    result = solve(KnownProblem(), Direct(days=[5, 8]))
    assert (result.status, len(result.front)) == ("infeasible", 0)
    assert "by day 8, the last of strategy.days" in result.message
    assert "on day 13" in result.message


@pytest.mark.parametrize("days", ["all", [20, 40]])
@pytest.mark.parametrize("budget", [4, 30, 70, 400])
def test_any_budget_leaves_a_priced_plan(days, budget):
    result = solve(KnownProblem(cost=Cost(visit=100)), Direct(days=days), budget=budget)
    assert (result.status, result.evaluations <= budget) == ("found", True)


def test_what_is_left_of_a_budget_goes_to_more_deadlines():
    problem = KnownProblem(release=Release(7, max_days=30), cost=Cost(visit=300))
    short, full = (solve(problem, "direct", budget=budget) for budget in (1500, None))
    ratios = [problem.cost.of(short.plan(day)) / problem.cost.of(full.plan(day)) for day in range(14, 31)]
    assert np.median(ratios) < 1.02
