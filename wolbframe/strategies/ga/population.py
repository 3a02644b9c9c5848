"""Algorithm 1 of the paper, for one deadline: its fitness, its tournaments and its survival, with any operators."""

from typing import Any, NamedTuple

import numpy as np
from deap import tools

from wolbframe import Scores
from wolbframe.strategies.operators import Operators


class Individual(NamedTuple):
    """Genes, and what their schedule achieves."""

    genes: Any
    fitness: float
    """−(J + pLT·I). The paper's is one over that sum, which ranks alike but has no value when nothing is released."""
    total: int
    """All that it releases, also after it has arrived."""
    scores: tuple[float, ...]
    """Its entries of `Scores`."""


class Population:
    """A population that must meet the operators' last day, and may spend `allowance` evaluations."""

    def __init__(self, operators: Operators, size: int, allowance: float) -> None:
        self.operators, self.size, self.allowance = operators, size, allowance
        problem = operators.search.problem
        # One more than pLT, so that releasing nothing cannot tie with a plan that needs every mosquito.
        self.penalty = problem.cost.of(np.full(operators.last_day, problem.rules.limit)) + 1
        self.penalty += problem.cost.visit * operators.last_day * (len(problem.site.evenly) - 1)
        self.members: list[Individual] = tools.selBest(self._evaluate(operators.founders(size)), size)  # steps 2 to 4

    @property
    def elite(self) -> int | None:
        """What the best individual releases, if it meets the deadline. As the N best survive, it is never lost."""
        return self.members[0].total if -self.members[0].fitness < self.penalty else None

    @property
    def costs(self) -> list[float]:
        """Each individual's J + pLT·I, the best first."""
        return [-each.fitness for each in self.members]

    def advance(self) -> None:
        """One generation: steps 5 to 8."""
        rows = {id(each): row for row, each in enumerate(self.members)}
        winners = np.array([rows[id(each)] for each in tools.selTournament(self.members, self.size, tournsize=2)])
        scores = Scores(*map(np.array, zip(*(each.scores for each in self.members), strict=True)))
        children = self.operators.breed([each.genes for each in self.members], scores, winners)
        self.members = tools.selBest(self.members + self._evaluate(children), self.size)

    def _evaluate(self, genes: Any) -> list[Individual]:
        """Score as one batch those that the allowance covers."""
        genes = genes[: int(min(len(genes), self.allowance))]
        self.allowance -= len(genes)
        schedules = self.operators.schedules(genes)
        scores = self.operators.search.evaluate(schedules)
        rows = schedules.reshape(len(genes), -1)  # The paper's J counts the releases after arrival too.
        costs = self.operators.search.problem.price(schedules) + self.penalty * (scores.days > self.operators.last_day)
        columns = (each.tolist() for each in (scores.days, scores.released, scores.shortfall, scores.cost))
        return list(map(Individual, genes, (-costs).tolist(), rows.sum(axis=1).tolist(), zip(*columns, strict=True)))
