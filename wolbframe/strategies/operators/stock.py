"""pymoo's recipe for whole numbers, which knows nothing of schedules: uniform draws, SBX, PM and rounding."""

from functools import cached_property
from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair

from wolbframe import Scores
from wolbframe.strategies.operators.base import WholeNumberOperators

SPREAD = 3.0  # η, as in pymoo's manual for discrete variables


class Stock(WholeNumberOperators):
    """The genes are a point for `decode`, times `highest`. For daily releases they are the schedule itself."""

    @property
    def length(self) -> int:
        return self.search.problem.dimension

    @property
    def highest(self) -> int:
        rules = self.search.problem.rules
        return max(rules.limit, rules.period)  # so that every size and every day has a value

    @cached_property
    def crossover(self) -> SBX:
        return SBX(prob=1.0, eta=SPREAD, vtype=float, repair=RoundingRepair())

    @cached_property
    def mutation(self) -> PM:
        return PM(prob=1.0, eta=SPREAD, vtype=float, repair=RoundingRepair())

    def founders(self, count: int) -> np.ndarray:
        return self.search.rng.integers(0, self.highest + 1, (count, self.length))

    def breed(self, genes: Any, scores: Scores, parents: np.ndarray) -> np.ndarray:
        box, rng = Problem(n_var=self.length, xl=0, xu=self.highest, vtype=int), self.search.rng
        pairs = Population.new(X=np.asarray(genes))[np.resize(parents, ((len(parents) + 1) // 2, 2))]
        children = self.mutation(box, self.crossover(box, pairs, random_state=rng), random_state=rng)
        return children.get("X")[: len(parents)]

    def schedules(self, genes: Any) -> np.ndarray:
        schedules = self.search.problem.decode(np.asarray(genes) / self.highest)
        schedules[:, self.last_day :] = 0
        return schedules
