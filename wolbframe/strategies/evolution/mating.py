"""Breeds with the chosen set of operators, except in the steps for which the algorithm was given its own."""

from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.crossover import Crossover
from pymoo.core.infill import InfillCriterion
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from scipy.spatial.distance import cdist

from wolbframe.strategies.evolution.members import genes_of, population_of, scores_of
from wolbframe.strategies.evolution.ranking import tournaments
from wolbframe.strategies.operators import WholeNumberOperators, ours
from wolbframe.strategies.operators.stock import Stock


class WholeGeneration(InfillCriterion):
    """Binary tournaments choose the parents, and the operators breed them all at once."""

    def __init__(self, operators: WholeNumberOperators) -> None:
        super().__init__()
        self.operators = operators

    def do(self, problem: Problem, pop: Population, n_offsprings: int, **_: Any) -> Population:
        scores = scores_of(pop)
        parents = tournaments(scores, self.operators.search.rng, n_offsprings)
        return population_of(self.operators.breed(genes_of(pop), scores, parents))


def steps(operators: WholeNumberOperators) -> dict[str, Any]:
    """The same breeding as separate steps of pymoo's `Mating`, so that any of them can be replaced."""
    if isinstance(operators, Stock):
        return {"selection": _Tournaments(), "crossover": operators.crossover, "mutation": operators.mutation}
    assert isinstance(operators, ours.Ours)
    return {"selection": _Tournaments(), "crossover": _Blend(operators), "mutation": _Reshape(operators)}


class _Tournaments(Selection):
    def do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, *, random_state: Any, **_: Any
    ) -> Population:
        return pop[tournaments(scores_of(pop), random_state, n_select * n_parents).reshape(n_select, n_parents)]


class _Blend(Crossover):
    """Our crossover alone. The children that it leaves out are copies of their parents."""

    def __init__(self, operators: ours.Ours) -> None:
        super().__init__(n_parents=1, n_offsprings=1)
        self.operators = operators

    def do(self, problem: Problem, pop: Population, *, algorithm: Algorithm, **_: Any) -> Population:
        rng, parents = self.operators.search.rng, pop[:, 0]
        everyone, children = Population.merge(parents, algorithm.pop), genes_of(parents)
        if len(rows := np.flatnonzero(rng.random(len(parents)) < ours.CROSSED)):
            children[rows] = self.operators.breed(genes_of(everyone), scores_of(everyone), rows, crossed=len(rows))
        return population_of(children)


class _Reshape(Mutation):
    """Our mutations alone. A child has no scores yet, so it aims for the deadline of the member most like it."""

    def __init__(self, operators: ours.Ours) -> None:
        super().__init__()
        self.operators = operators

    def do(self, problem: Problem, pop: Population, *, algorithm: Algorithm, **_: Any) -> Population:
        rng = self.operators.search.rng
        children, members = self.operators.repair(genes_of(pop)), genes_of(algorithm.pop)
        alike = algorithm.pop[cdist(children, members).argmin(axis=1)]
        scores = scores_of(Population.merge(alike, algorithm.pop))
        if len(rows := np.flatnonzero(rng.random(len(pop)) >= ours.CROSSED)):
            children[rows] = self.operators.breed(np.vstack([children, members]), scores, rows, crossed=0)
        return population_of(children)
