"""A whole front from any single-objective optimizer, by solving one deadline after another."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from wolbframe.strategies.deadlines import ByDeadline
from wolbframe.strategies.epsilon.walk import Cost, Walk
from wolbframe.strategies.search import Search


@dataclass(frozen=True)
class EpsilonConstraint(ByDeadline):
    """A strategy made of an optimizer that minimizes one number in the unit box. A subclass writes `minimize`."""

    @abstractmethod
    def minimize(self, cost: Cost, start: np.ndarray, rng: np.random.Generator) -> None:
        """Call `cost` with rows of points in the unit box, each as long as `start`, in search of its least value.

        `cost` ends the call, with a `BaseException`, when the deadline's share of the budget is spent. If this returns
        sooner, it is called again with the best point so far. Draw any random numbers from `rng`.
        """

    def run(self, search: Search) -> None:
        Walk(search, self.minimize).run(self.listed_days(search.problem))
