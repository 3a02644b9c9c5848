import numpy as np
import pytest

from wolbframe import KnownProblem, Release, Search, solve
from wolbframe.strategies.evolution import Nsga2, SmsEmoa
from wolbframe.strategies.ga import GeneticAlgorithm
from wolbframe.strategies.operators import operator_set


def stock(last_day=60, **release):
    return operator_set("stock", Search(KnownProblem(release=Release(**release)), 0, None), last_day)


def test_daily_genes_are_the_schedule_up_to_the_last_day():
    operators = stock(last_day=20)
    genes = operators.founders(50)
    assert (genes.min(), genes.max()) == (0, 750)
    assert np.array_equal(operators.schedules(genes), genes * (np.arange(60) < 20))


def test_every_size_and_day_has_genes_even_when_a_release_is_tiny():
    operators = stock(period=7, capacity=2 / 7, max_days=7)
    schedules = np.unique(operators.schedules(operators.founders(3000)), axis=0)
    assert len(schedules) == 1 + 2 * 7


@pytest.mark.parametrize("count", [1, 2, 7])
def test_it_breeds_one_child_of_whole_genes_for_each_parent(count):
    operators = stock(period=7)
    genes = operators.founders(10)
    children = operators.breed(genes, None, np.arange(count))
    assert children.shape == (count, 18)
    assert np.array_equal(operators.repair(children), children)


@pytest.mark.parametrize("kind", [GeneticAlgorithm, Nsga2, SmsEmoa])
def test_each_method_does_better_with_the_operators_made_for_schedules(kind):
    problem = KnownProblem(release=Release(max_days=25))
    ours, theirs = (solve(problem, kind(operators=name), budget=3000) for name in ("ours", "stock"))
    assert ours.plan(25).sum() < min(1.03 * 2778, theirs.plan(25).sum())  # 2,778 is the best known.
    assert (ours.evaluations, ours.uncharged, theirs.evaluations, theirs.uncharged) == (3000, 0, 3000, 0)
