"""Fits the schedule operators and the search into pymoo, a whole generation at a time."""

from typing import Any

import numpy as np
from moocore import pareto_rank
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual, default_config
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from wolbframe import Scores, Search
from wolbframe.strategies import operators


def parts(search: Search, size: int) -> dict[str, Any]:
    """The keywords that fit one of pymoo's genetic algorithms to a search, for a population of `size`."""
    return {
        "pop_size": size,
        "sampling": _population(operators.founders(search.problem.rules, search.rng, size)),
        "mating": _Mating(search),
        "evaluator": _Scoring(search),
        # Removing duplicates would starve a tiny search space, and a child seldom repeats its parent.
        "eliminate_duplicates": False,
    }


def evolve(algorithm: Algorithm, search: Search) -> None:
    """Minimize days and released, with the shortfall as the constraint, until the budget is spent."""
    rules = search.problem.rules
    problem = Problem(n_var=rules.max_days, n_obj=2, n_ieq_constr=1, xl=0, xu=rules.limit, vtype=int)
    algorithm.setup(problem, termination=NoTermination(), seed=search.rng)
    while search.remaining:
        algorithm.next()


def _population(schedules: np.ndarray) -> Population:
    config = default_config()
    return Population([Individual(config, X=schedule.copy()) for schedule in schedules])


class _Scoring(Evaluator):
    def __init__(self, search: Search) -> None:
        super().__init__()
        self.search = search

    def eval(self, problem: Problem, pop: Population, **_: Any) -> Population:
        scores = self.search.evaluate(np.array([each.X for each in pop]))
        objectives = np.column_stack([scores.days, scores.released]).astype(float)
        for each, objective, shortfall in zip(pop, objectives, scores.shortfall[:, None], strict=True):
            each.F, each.G, each.CV = objective, shortfall, shortfall
        self.n_eval += len(pop)
        return pop


class _Mating(InfillCriterion):
    def __init__(self, search: Search) -> None:
        super().__init__()
        self.rules, self.rng = search.problem.rules, search.rng

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        objectives = np.array([each.F for each in pop])
        days, released = objectives.T.astype(np.int64)
        scores = Scores(days, released, np.concatenate([each.CV for each in pop]))
        crowding = np.array([each.data.get("crowding", 0) for each in pop])
        place = np.lexsort((self.rng.random(len(pop)), -crowding, pareto_rank(objectives), scores.shortfall))
        winners = place[self.rng.integers(len(pop), size=(2, n_offsprings)).min(axis=0)]
        return _population(operators.breed(self.rules, self.rng, np.array([each.X for each in pop]), scores, winners))
