import runpy
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pytest
from best_known import BEST_KNOWN, excess
from scipy.optimize import differential_evolution

from wolbframe import Declined, EpsilonConstraint, KnownProblem, Release, Search, Site, UncertainProblem, solve
from wolbframe.models import MODELS, WMelPop
from wolbframe.plugins import PluginWarning
from wolbframe.problem.prices import Cost
from wolbframe.strategies.search import BudgetSpent

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SHORT = KnownProblem(release=Release(max_days=20))


@dataclass(frozen=True)
class Jitter(EpsilonConstraint):
    def minimize(self, cost, start, rng):
        while True:
            points = np.clip(start + rng.normal(0, 0.1, (20, len(start))), 0, 1)
            start = points[cost(points).argmin()]


@dataclass(frozen=True)
class Differential(EpsilonConstraint):
    def minimize(self, cost, start, rng):
        box = [(0, 1)] * len(start)
        differential_evolution(lambda columns: cost(columns.T), box, rng=rng, vectorized=True, updating="deferred")


@dataclass(frozen=True)
class Scripted(EpsilonConstraint):
    script: object = None
    seen: list = field(default_factory=list)

    def minimize(self, cost, start, rng):
        self.script(cost, start, self.seen)


def searched(strategy, problem, budget):
    search = Search(problem, 0, budget)
    with suppress(BudgetSpent):
        strategy.run(search)
    return search


def test_stock_cma_es_meets_its_targets_where_the_release_days_matter_most():
    pytest.importorskip("cma")
    plugin = runpy.run_path(str(Path(__file__).parents[3] / "experiments/cmaes_plugin/wolbframe_cmaes.py"))
    # A quarter of the deadlines on a quarter of the budget. Equal weekly releases miss the earliest.
    result = solve(KnownProblem(WMelPop(), release=Release(7, max_days=65)), plugin["CmaEs"](), budget=13_000)
    over = excess(result.front, BEST_KNOWN["wmelpop", 7].query("days <= 65"))
    assert np.median(over) <= 0.003
    assert over.max() <= 0.05


@pytest.mark.parametrize("name", ["wmel", "wmelpop"])
@pytest.mark.parametrize("period", [1, 7])
def test_differential_evolution_misses_no_deadline_and_beats_random_search(name, period):
    problem = KnownProblem(MODELS.load(name)(), release=Release(period))
    results = [solve(problem, strategy) for strategy in (Differential(), "random")]
    ours, floor = (excess(result.front, BEST_KNOWN[name, period]) for result in results)
    assert np.median(ours) < np.median(floor) / 2
    assert ours.max() < 0.1
    assert (results[0].evaluations, results[0].uncharged) == (50_000, 0)


def test_listed_days_get_the_whole_budget_even_if_one_is_out_of_reach():
    result = solve(KnownProblem(release=Release(7)), Jitter(days=[5, 12, 36]), budget=3000)
    assert [result.plan(day).sum() for day in (12, 36)] == pytest.approx([6088, 2592], rel=0.003)
    with pytest.raises(Declined, match=r"strategy\.days holds day 61"):
        solve(strategy=Jitter(days=61))


def test_a_huge_site_and_a_horizon_of_years_need_as_many_a_hectare():
    result = solve(KnownProblem(site=Site(400_000), release=Release(max_days=800)), Jitter(), budget=12_000)
    assert [result.plan(day).sum() / 400_000 for day in (13, 25, 800)] == pytest.approx([6281, 2778, 2477], rel=0.01)


def test_the_margin_leads_to_a_plan_when_no_simple_schedule_is_one():
    problem = KnownProblem(WMelPop(), release=Release(period=45, capacity=3000, max_days=56))
    assert solve(problem, Jitter(), budget=55).status == "infeasible"
    assert solve(problem, Jitter(), budget=4000).status == "found"


def test_under_uncertainty_it_comes_close_to_direct():
    problem = UncertainProblem(release=Release(7, max_days=28))
    problem = replace(problem, uncertainty=replace(problem.uncertainty, scenarios=32))
    ours, reference = solve(problem, Jitter(days=28), budget=800), solve(problem, "direct")
    assert ours.plan(28).sum() == pytest.approx(reference.plan(28).sum(), rel=0.01)


@pytest.mark.parametrize("budget", [1, 54, 61, 333])
@pytest.mark.parametrize(
    "problem",
    [SHORT, KnownProblem(release=Release(3, max_days=8)), KnownProblem(release=Release(capacity=3, max_days=1))],
    ids=["daily", "no plan", "four schedules"],
)
def test_the_budget_is_spent_exactly_and_every_simulation_is_charged(problem, budget):
    search = searched(Jitter(), problem, budget)
    assert (search.evaluations, search._uncharged) == (budget, 0)


def test_a_site_in_the_target_needs_no_optimizer():
    strategy = Scripted(lambda cost, start, seen: seen.append(start))
    assert solve(KnownProblem(site=Site(wild=600, infected=5800)), strategy).front["released"].tolist() == [0]
    assert not strategy.seen


def test_the_cost_of_the_best_point_is_what_its_plan_releases():
    def script(cost, start, seen):
        rng = np.random.default_rng(len(seen))
        seen.append(cost(start + rng.normal(0, 0.1, (30, len(start)))).min())

    strategy = Scripted(script, days=20)
    result = solve(SHORT, strategy, budget=2000)
    assert len(strategy.seen) > 40  # It returned early, and was called again.
    assert min(strategy.seen) == pytest.approx(result.plan(20).sum(), abs=1.5)


def test_the_budget_is_shared_evenly_and_each_deadline_starts_from_the_last_ones_best():
    def script(cost, start, seen):
        seen.append([cost(start)[0]])
        with suppress(Exception):  # An optimizer's own error handling does not keep it going.
            Jitter().minimize(lambda points: seen[-1].append(0) or cost(points), start, np.random.default_rng(0))

    strategy = Scripted(script, days=[18, 19, 20])
    solve(SHORT, strategy, budget=3000)
    firsts, calls = zip(*((each[0], len(each)) for each in strategy.seen), strict=True)
    assert len(calls) == 3
    assert max(calls) <= 1.1 * min(calls)
    assert firsts[0] > 1.05 * 3268  # The best known are 3,268, 3,147 and 3,052.
    assert firsts[1:] == pytest.approx([3147, 3052], rel=0.01)


def test_a_start_has_two_entries_even_for_one_release():
    strategy = Scripted(lambda cost, start, seen: seen.append((len(start), len(cost([start, start])))))
    searched(strategy, KnownProblem(release=Release(capacity=3, max_days=1)), 200)
    assert set(strategy.seen) == {(2, 2)}


def test_with_no_budget_the_optimizer_runs_once_for_each_deadline():
    strategy = Scripted(lambda cost, start, seen: seen.append(cost(start)), days=[15, 20])
    assert searched(strategy, SHORT, None).evaluations < 200
    assert len(strategy.seen) == 2


def test_an_optimizer_that_tries_nothing_is_not_called_for_ever():
    with pytest.warns(PluginWarning, match="without calling cost"):
        assert solve(SHORT, Scripted(lambda *_: None)).evaluations < 1000


@pytest.mark.parametrize(
    ("points", "words"),
    [(lambda start: start[:, None], "rows of points"), (lambda start: start * np.nan, "not a number")],
)
def test_bad_points_are_explained(points, words):
    with pytest.raises(ValueError, match=words):
        solve(SHORT, Scripted(lambda cost, start, _: cost(points(start))))


def test_dear_visits_are_gathered_into_full_releases_with_gaps_between():
    prices = Cost(visit=300)
    plan = solve(KnownProblem(WMelPop(), cost=prices), Jitter(days=80), budget=3000).plan(80)
    # No plan releases fewer than 20,971, which takes at least 21 visits. That plan itself takes about 70.
    assert prices.of(plan) == pytest.approx(20_971 + 300 * 21, rel=0.03)


def test_with_free_mosquitoes_it_finds_the_fewest_visits():
    plan = solve(KnownProblem(cost=Cost(mosquito=0, visit=1)), Jitter(days=40), budget=1500).plan(40)
    assert np.count_nonzero(plan) == 4  # Three hold 2,250, and no plan releases fewer than 2,477.


def test_it_waits_for_the_dry_season():
    site = Site(start_date="2027-01-01", abundance=[10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1])
    plan = solve(KnownProblem(site=site, release=Release(7)), Jitter(days=120), budget=3000).plan(120)
    # A separate implementation, held to each week's first day, needs 5,244 and begins in the thirteenth week.
    assert plan.sum() <= 1.01 * 5244
    assert plan[:70].sum() < 0.05 * plan.sum()


def test_a_delay_shifts_the_whole_plan():
    plan = solve(KnownProblem(release=Release(delay=10)), Jitter(days=[5, 30]), budget=2500).plan(30)
    assert plan.sum() == pytest.approx(3052, rel=0.005)  # the best known for day 20
