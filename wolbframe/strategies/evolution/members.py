"""pymoo's individuals and populations, made and read a whole generation at a time.

pymoo's own handle one individual at a time, which costs far more than scoring it.
"""

from typing import Any

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from wolbframe import Scores
from wolbframe.strategies.operators import WholeNumberOperators


class Member(Individual):
    """An individual that is quick to make and to read. It has `Individual`'s public names, as plain attributes."""

    X = F = G = CV = rank = None
    H = dF = dG = dH = ddF = ddG = ddH = np.array([])
    config = Individual.default_config()

    def __init__(self, genes: np.ndarray | None = None) -> None:
        # `Individual.__init__` fills the fields behind its properties, and none of those is used here.
        self.X = genes
        self.data: dict[str, Any] = {}
        self.evaluated: set[str] = set()


def population_of(genes: np.ndarray) -> Population:
    """A member for each row."""
    # A view would keep its whole generation in memory.
    return np.fromiter((Member(row.copy()) for row in genes), object).view(Population)


def genes_of(pop: Population) -> np.ndarray:
    """A row for each member."""
    return np.array([each.X for each in pop.tolist()])


def scores_of(pop: Population) -> Scores:
    """What `Scoring` found for each member."""
    members = pop.tolist()
    days, cost = np.array([each.F for each in members]).T
    released = np.array([each.released for each in members])
    return Scores(days.astype(np.int64), released, np.concatenate([each.CV for each in members]), cost)


class Scoring(Evaluator):
    """Scores a generation as one batch: days and cost are its objectives, and the shortfall is its constraint."""

    def __init__(self, operators: WholeNumberOperators) -> None:
        super().__init__()
        self.operators = operators

    def eval(self, problem: Problem, pop: Population, **_: Any) -> Population:
        given = genes_of(pop)
        genes = self.operators.repair(given)
        if not np.array_equal(genes, given):
            pop.set("X", genes)
        scores = self.operators.search.evaluate(self.operators.schedules(genes))
        objectives = np.column_stack([scores.days, scores.cost]).astype(float)
        for each, objective, shortfall, released in zip(
            pop.tolist(), objectives, scores.shortfall[:, None], scores.released.tolist(), strict=True
        ):
            each.F, each.G, each.CV, each.released = objective, shortfall, shortfall, released
        self.n_eval += len(pop)
        return pop
