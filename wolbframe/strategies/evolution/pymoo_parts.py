"""Fits the schedule operators and the search into pymoo.

pymoo's own parts handle one individual at a time, which costs far more than scoring it. These take a whole generation.
"""

from typing import Any

import numpy as np
from moocore import pareto_rank
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.core.termination import NoTermination

from wolbframe import Scores, Search
from wolbframe.strategies.evolution import operators


def parts(search: Search, population: int, offspring: int) -> dict[str, Any]:
    """The keywords that fit one of pymoo's genetic algorithms to a search."""
    return {
        "pop_size": population,
        "n_offsprings": offspring,
        "sampling": _population(operators.founders(search.problem.rules, search.rng, population)),
        "mating": _Mating(search),
        "evaluator": _Scoring(search),
        # Removing duplicates would starve a tiny search space.
        "eliminate_duplicates": False,
    }


def set_up(algorithm: Algorithm, search: Search) -> Algorithm:
    """Set the algorithm to minimize days and released, with the shortfall as its constraint, and never to stop."""
    rules = search.problem.rules
    problem = Problem(n_var=rules.max_days, n_obj=2, n_ieq_constr=1, xl=0, xu=rules.limit, vtype=int)
    return algorithm.setup(problem, termination=NoTermination(), seed=search.rng)


class RankAndCrowding(Survival):
    """NSGA-II's survival for two objectives, as in pymoo's class of this name, with all fronts measured at once."""

    def do(self, problem: Problem, pop: Population, *, n_survive: int, random_state: Any, **_: Any) -> Population:
        order, ranks = _best_first(_scores(pop), random_state)
        survivors = pop[order[:n_survive]]
        for each, rank in zip(survivors, ranks[order[:n_survive]].tolist(), strict=True):
            each.rank = rank
        return survivors


def _best_first(scores: Scores, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The rows by shortfall, then non-dominated rank, then falling crowding distance; and each row's rank."""
    objectives = np.column_stack([scores.days, scores.released]).astype(float)
    objectives[scores.shortfall > 0] = objectives.max(axis=0) + 1
    ranks = pareto_rank(objectives)
    along = np.lexsort((scores.days, ranks))
    points, fronts = objectives[along], ranks[along]
    first, last = fronts.searchsorted(fronts), fronts.searchsorted(fronts, "right") - 1
    rows = np.arange(len(points))
    inner = rows[(first < rows) & (rows < last)]
    spans = np.abs(points[last[inner]] - points[first[inner]]).clip(min=1)
    crowding = np.full(len(points), np.inf)
    crowding[along[inner]] = (np.abs(points[inner + 1] - points[inner - 1]) / spans).sum(axis=1)
    return np.lexsort((rng.random(len(points)), -crowding, ranks, scores.shortfall)), ranks


class _Member(Individual):
    """An individual that is quick to make and to read: it starts as a copy of a blank one, and computes nothing."""

    X = F = G = CV = FEAS = rank = None  # plain attributes, where pymoo has properties
    _blank = vars(Individual())

    def __init__(self, schedule: np.ndarray | None = None) -> None:
        self.__dict__ = self._blank | {"X": schedule, "data": {}, "evaluated": set()}


def _population(schedules: np.ndarray) -> Population:
    # A view would keep its whole generation in memory.
    return np.fromiter((_Member(schedule.copy()) for schedule in schedules), object).view(Population)


def _scores(pop: Population) -> Scores:
    members = pop.tolist()
    days, released = np.array([each.F for each in members], np.int64).T
    return Scores(days, released, np.concatenate([each.CV for each in members]))


class _Scoring(Evaluator):
    def __init__(self, search: Search) -> None:
        super().__init__()
        self.search = search

    def eval(self, problem: Problem, pop: Population, **_: Any) -> Population:
        members = pop.tolist()
        scores = self.search.evaluate(np.array([each.X for each in members]))
        objectives, shortfalls = (
            np.column_stack([scores.days, scores.released]).astype(float),
            scores.shortfall[:, None],
        )
        for each, objective, shortfall, feasible in zip(members, objectives, shortfalls, shortfalls == 0, strict=True):
            each.F, each.G, each.CV, each.FEAS = objective, shortfall, shortfall, feasible
        self.n_eval += len(members)
        return pop


class _Mating(InfillCriterion):
    """Binary tournaments choose the parents, and each has one child."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.rules, self.rng = search.problem.rules, search.rng

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        scores = _scores(pop)
        winners = _best_first(scores, self.rng)[0][self.rng.integers(len(pop), size=(2, n_offsprings)).min(axis=0)]
        return _population(operators.breed(self.rules, self.rng, np.array([each.X for each in pop]), scores, winners))
