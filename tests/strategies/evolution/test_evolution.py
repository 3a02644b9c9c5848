import random
import subprocess
import sys
import tracemalloc
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.spea2 import SPEA2
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.survival import rank_and_crowding

from wolbframe import InputError, KnownProblem, Release, Search, Site, solve
from wolbframe.models import WMelPop
from wolbframe.strategies.evolution import Evolution, Nsga2, SmsEmoa
from wolbframe.strategies.evolution.ranking import RankAndCrowding
from wolbframe.strategies.search import BudgetSpent

pytestmark = [pytest.mark.filterwarnings("error::RuntimeWarning"), pytest.mark.usefixtures("no_follow_on")]
both = pytest.mark.parametrize("strategy", [Nsga2(), SmsEmoa()], ids=["nsga2", "smsemoa"])
DAILY = KnownProblem()
NO_PLAN = KnownProblem(release=Release(period=3, max_days=8))


def least(result, deadline):
    return result.front.released[result.front.days <= deadline].min()


def proposals(strategy, problem, seed, budget):
    """Every schedule that the strategy hands in."""
    batches = []

    class Recording(Search):
        def evaluate(self, schedules):
            batches.append(schedules)
            return super().evaluate(schedules)

    with suppress(BudgetSpent):
        strategy.run(Recording(problem, seed, budget))
    return np.vstack(batches)


# From a separate implementation: SciPy's DOP853, IPOPT for the sizes and local search for the days.
@both
@pytest.mark.parametrize(
    ("problem", "best_known"),
    [
        (DAILY, {13: 6281, 14: 4553, 25: 2778, 60: 2484}),
        (KnownProblem(release=Release(period=7)), {12: 6088, 14: 4159, 36: 2592, 60: 2500}),
        (KnownProblem(WMelPop()), {55: 34605, 65: 23159, 100: 20448}),
        (KnownProblem(WMelPop(), release=Release(period=14)), {54: 45923, 70: 25733, 100: 22947}),
        (KnownProblem(target="basin"), {4: 2717.1, 14: 2545.0, 60: 2476.7}),
    ],
    ids=["daily", "weekly", "wmelpop", "wmelpop fortnightly", "basin"],
)
def test_the_front_is_within_one_percent_of_the_best_known(strategy, problem, best_known):
    result = solve(problem, strategy)
    assert {day: least(result, day) for day in best_known} == pytest.approx(best_known, rel=0.01)


def test_a_long_horizon_does_not_spoil_the_early_deadlines():
    result = solve(KnownProblem(release=Release(max_days=600)), Nsga2(), budget=20_000)
    assert [least(result, day) for day in (13, 25, 60)] == pytest.approx([6281, 2778, 2484], rel=0.01)


def test_a_huge_site_needs_as_many_mosquitoes_a_hectare():
    result = solve(KnownProblem(site=Site(hectares=400_000)), Nsga2(), budget=20_000)
    assert [least(result, day) / 400_000 for day in (13, 25, 60)] == pytest.approx([6281, 2778, 2484], rel=0.01)


@both
def test_the_shortfall_leads_to_a_plan_when_the_first_generation_holds_none(strategy):
    problem = KnownProblem(WMelPop(), release=Release(period=45, capacity=3000, max_days=56))
    assert solve(problem, strategy, budget=100).status == "infeasible"
    assert solve(problem, strategy, budget=10_000).status == "found"


@both
def test_one_evaluation_goes_to_the_full_capacity(strategy):
    assert solve(DAILY, strategy, budget=1).front[["days", "released"]].to_numpy().tolist() == [[13, 13 * 750]]


@both
@pytest.mark.parametrize(
    "problem",
    [
        DAILY,
        NO_PLAN,
        KnownProblem(release=Release(capacity=3, max_days=1)),
        KnownProblem(site=Site(wild=600, infected=5800)),
    ],
    ids=["daily", "no plan", "four schedules", "no release needed"],
)
def test_the_budget_is_spent_exactly(strategy, problem):
    assert solve(problem, strategy, budget=1234).evaluations == 1234


@pytest.mark.parametrize("kind", [Nsga2, SmsEmoa])
def test_the_smallest_generations_still_improve(kind):
    result = solve(KnownProblem(release=Release(period=7)), kind(population=2, offspring=1), budget=400)
    assert result.evaluations == 400
    assert result.history.evaluations.max() > 100


@both
@pytest.mark.parametrize("problem", [DAILY, NO_PLAN], ids=["daily", "no plan"])
def test_the_seed_alone_decides_the_run(strategy, problem):
    def global_state():
        return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002

    before = global_state()
    first, again, other = (proposals(strategy, problem, seed, 2000) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert global_state() == before


def test_memory_does_not_grow_with_the_budget():
    def peak(budget):
        tracemalloc.start()
        try:
            with suppress(BudgetSpent):
                Nsga2().run(Search(DAILY, 0, budget))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    solve(DAILY, Nsga2(), budget=500)
    assert peak(30_000) < 1.5 * peak(3000)


@pytest.mark.parametrize("kind", [NSGA2, SPEA2])
def test_another_pymoo_algorithm_takes_one_method(kind):
    @dataclass(frozen=True)
    class Wrapped(Evolution):
        def algorithm(self, **parts):
            return kind(**parts)

    assert least(solve(DAILY, Wrapped(), budget=3000), 25) == pytest.approx(2778, rel=0.03)


@given(st.integers(0, 2**32), st.integers(1, 60))
def test_the_survivors_are_those_of_pymoos_own_rank_and_crowding(seed, survivors):
    rng = np.random.default_rng(seed)
    objectives = rng.choice(10**9, (60, 2), replace=False).astype(float)
    shortfalls = rng.random((60, 1)) * (rng.random((60, 1)) < rng.random())
    problem = Problem(n_var=1, n_obj=2, n_ieq_constr=1)

    def standings(survival):
        population = Population.new(X=np.arange(60)[:, None], F=objectives, G=shortfalls)
        for each in population:
            each.released = 0
        rows = survival.do(problem, population, n_survive=survivors, random_state=rng).get("X")[:, 0]
        return population, set(rows)

    population, theirs = standings(rank_and_crowding.RankAndCrowding())
    ours = standings(RankAndCrowding())[1]
    assert len(ours) == survivors
    # The two ends of a front tie, so either may take the last place.
    assert [population[row].get("crowding") for row in ours ^ theirs] in ([], [np.inf, np.inf])


@pytest.mark.parametrize(
    ("option", "value"), [("population", 1), ("population", 2.5), ("offspring", 0), ("operators", "paper")]
)
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=f"strategy.{option}={value} "):
        Nsga2(**{option: value})


def test_importing_the_strategies_loads_nothing_heavy():
    code = "import sys, wolbframe.strategies.evolution; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pymoo", "numba", "casadi", "matplotlib"} & set(loaded)
