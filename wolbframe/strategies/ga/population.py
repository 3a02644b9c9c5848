"""Algorithm 1 of the paper, for one deadline: its fitness, its tournaments and its survival, with any operators."""

from typing import Any, NamedTuple

import numpy as np
from deap import tools

from wolbframe import Scores
from wolbframe.strategies.operators import Operators


class Individual(NamedTuple):
    """Genes, and what their schedule achieves."""

    genes: Any
    fitness: tuple[bool, float]
    """Whether it is on time, and −J. This ranks as the paper's 1 / (J + pLT·I) does, at any prices."""
    total: int
    """All that it releases, also after it has arrived."""
    scores: tuple[float, ...]
    """Its entries of `Scores`."""


class Population:
    """A population that must meet the operators' last day, and may spend `allowance` evaluations."""

    def __init__(self, operators: Operators, size: int, allowance: float) -> None:
        self.operators, self.size, self.allowance = operators, size, allowance
        # One more than pLT, so that releasing nothing cannot tie with a plan that needs every mosquito.
        self.penalty = operators.search.problem.rules.limit * operators.last_day + 1
        self.members: list[Individual] = tools.selBest(self._evaluate(operators.founders(size)), size)  # steps 2 to 4

    @property
    def elite(self) -> int | None:
        """What the best individual releases, if it meets the deadline. As the N best survive, it is never lost."""
        on_time, _ = self.members[0].fitness
        return self.members[0].total if on_time else None

    @property
    def costs(self) -> list[float]:
        """Each individual's J + pLT·I, the best first."""
        return [self.penalty * (not on_time) - gain for on_time, gain in (each.fitness for each in self.members)]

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
        # The paper's J counts the releases after arrival too. They are priced like those before it.
        totals = schedules.reshape(len(genes), -1).sum(axis=1)
        costs = totals * np.divide(scores.cost, scores.released, out=np.ones(len(genes)), where=scores.released > 0)
        fitness = zip((scores.days <= self.operators.last_day).tolist(), (-costs).tolist(), strict=True)
        columns = (each.tolist() for each in (scores.days, scores.released, scores.shortfall, scores.cost))
        return list(map(Individual, genes, fitness, totals.tolist(), zip(*columns, strict=True)))
