from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.repair import Repair
from pymoo.core.selection import Selection
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from wolbframe import InputError, KnownProblem, Release, Search, solve
from wolbframe.strategies.evolution import Evolution
from wolbframe.strategies.search import BudgetSpent

DAILY, WEEKLY = KnownProblem(release=Release(max_days=25)), KnownProblem(release=Release(7, max_days=25))
DIRECTIONS = np.linspace([0, 1], [1, 0], 20)
ALGORITHMS = {
    "cmopso.CMOPSO": (),
    "ctaea.CTAEA": (DIRECTIONS,),
    "gde3.GDE3": (),
    "mopso_cd.MOPSO_CD": (),
    "nsde.NSDE": (),
    "nsder.NSDER": (DIRECTIONS,),
    "nsga3.NSGA3": (DIRECTIONS,),
    "omni.OmniOptimizer": (),
    "rnsga2.RNSGA2": (np.array([[20, 3000]]),),
    "rnsga3.RNSGA3": (np.array([[20, 3000]]), 18),
    "rvea.RVEA": (DIRECTIONS,),
    "spea2.SPEA2": (),
    "unsga3.UNSGA3": (DIRECTIONS,),
}
either_set = pytest.mark.parametrize("operators", ["ours", "stock"])


def wrapped(kind, *arguments, population=20, offspring=250, operators="ours", **keywords):
    @dataclass(frozen=True)
    class Wrapped(Evolution):
        def algorithm(self, **parts):
            return kind(*arguments, **keywords, **parts)

    return Wrapped(population, offspring, operators=operators)


def load(name):
    module, kind = name.split(".")
    return getattr(import_module(f"pymoo.algorithms.moo.{module}"), kind)


def batches(strategy, problem, budget=700):
    handed = []

    class Recording(Search):
        def evaluate(self, schedules):
            handed.append(schedules)
            return super().evaluate(schedules)

    with suppress(BudgetSpent):
        strategy.run(Recording(problem, 0, budget))
    return handed


class Level(Mutation):
    def _do(self, problem, X, **_):
        return np.full(X.shape, 432.4)


class Average(Crossover):
    def __init__(self):
        super().__init__(n_parents=3, n_offsprings=1, prob=1.0)

    def _do(self, problem, X, **_):
        return np.full_like(X[:1], 345)


class Unchanged(Mutation):
    pass


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # pymoo's own, when a front is one point
@pytest.mark.parametrize("name", ALGORITHMS)
@pytest.mark.parametrize(("operators", "problem"), [("ours", WEEKLY), ("stock", DAILY)], ids=["ours", "stock"])
def test_any_constrained_algorithm_spends_its_budget_and_repeats(name, operators, problem):
    strategy = wrapped(load(name), *ALGORITHMS[name], operators=operators)
    strategy.prepare(problem)
    first, again = (np.vstack(batches(strategy, problem, 400))[:400] for _ in range(2))
    assert len(first) == 400
    assert np.array_equal(first, again)


@pytest.mark.parametrize("name", ["rvea.RVEA", "ctaea.CTAEA"])
def test_algorithms_with_reference_directions_come_near_the_best_known(name):
    result = solve(WEEKLY, wrapped(load(name), DIRECTIONS), budget=3000)
    assert result.plan(25).sum() == pytest.approx(2837, rel=0.03)
    assert (result.evaluations, result.uncharged) == (3000, 0)


@either_set
def test_a_given_mutation_makes_every_child(operators):
    _, *children = batches(wrapped(NSGA2, mutation=Level(), operators=operators), DAILY)
    assert (np.vstack(children) == 432).all()


@either_set
def test_a_given_crossover_makes_every_child_before_the_sets_own_mutation(operators):
    _, *alone = batches(wrapped(NSGA2, crossover=Average(), mutation=Unchanged(), operators=operators), DAILY)
    assert (np.vstack(alone) == 345).all()
    _, mutated, *_ = batches(wrapped(NSGA2, crossover=Average(), operators=operators), DAILY)
    assert 0.15 < (mutated == 345).all(axis=1).mean() < 0.5


def test_a_given_selection_and_repair_are_used():
    class Fullest(Selection):
        def _do(self, problem, pop, n_select, n_parents, **_):
            return np.full((n_select, n_parents), pop.get("X").sum(axis=1).argmax())

    class Hundreds(Repair):
        def _do(self, problem, X, **_):
            return X // 100 * 100

    founders, children, *_ = batches(
        wrapped(NSGA2, selection=Fullest(), mutation=Unchanged(), operators="stock"), DAILY
    )
    assert (children == founders[founders.sum(axis=1).argmax()]).all()
    assert not (np.vstack(batches(wrapped(NSGA2, repair=Hundreds()), DAILY)) % 100).any()


def test_a_subclasses_own_default_operator_is_not_taken_for_pymoos():
    class Levelling(NSGA2):
        def __init__(self, mutation=Level(), **parts):  # noqa: B008
            super().__init__(mutation=mutation, **parts)

    assert (batches(wrapped(Levelling), DAILY)[1] == 432).all()


@pytest.mark.parametrize("given", [{"crossover": SBX()}, {"mutation": PM()}, {"crossover": SBX(), "mutation": PM()}])
def test_operators_that_know_nothing_of_periods_still_give_valid_plans(given):
    result = solve(WEEKLY, wrapped(NSGA2, offspring=50, **given), budget=1500)
    assert result.plan(25).sum() == pytest.approx(2837, rel=0.05)


def test_removing_duplicates_ends_the_run_when_nothing_new_is_left():
    tiny = KnownProblem(release=Release(capacity=3, max_days=1))
    assert solve(tiny, wrapped(NSGA2, offspring=4, eliminate_duplicates=True)).evaluations <= 4


def test_an_option_that_the_algorithm_overrules_is_refused():
    with pytest.raises(InputError, match=r"strategy\.population=30 would have no effect: this CTAEA sets its own, 20"):
        solve(DAILY, wrapped(load("ctaea.CTAEA"), DIRECTIONS, population=30))


def test_an_algorithm_without_constraints_is_refused_by_name():
    with pytest.raises(InputError, match="MOEAD cannot minimize two objectives under a constraint"):
        solve(DAILY, wrapped(load("moead.MOEAD"), DIRECTIONS))
