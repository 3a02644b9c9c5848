"""A base for algorithms written with DEAP, which spares them its global classes and its global random state."""

from abc import abstractmethod
from collections.abc import Callable, Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from deap import base

from wolbframe import EpsilonConstraint
from wolbframe.errors import check_number
from wolbframe.strategies.epsilon.walk import Cost
from wolbframe.strategies.global_random import seeded

SCATTER = 0.05  # of the first population around the start, which is nearly right already


class Fitness(base.Fitness):
    """One cost, to be minimized."""

    weights = (-1.0,)


class Individual(list[float]):
    """A point in the unit box. Unlike a class from DEAP's `creator`, it is no global state, and it pickles."""

    def __init__(self, genes: Iterable[float] = ()) -> None:
        super().__init__(genes)
        self.fitness = Fitness()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # DEAP clones every child, and the general way takes longer than scoring it.
        clone = type(self)(self)
        vars(clone).update(deepcopy(vars(self), memo))
        return clone


@dataclass(frozen=True)
class DeapEvolution(EpsilonConstraint):
    """Runs a DEAP algorithm for each deadline. A subclass writes `evolve`."""

    population: int = 20
    """How many individuals `evolve` is given."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("strategy.population", self.population, 2, 10_000, whole=True)

    @abstractmethod
    def evolve(self, population: list[Individual], toolbox: base.Toolbox) -> None:
        """Register operators in the toolbox, which has `evaluate` and `map`, and run an algorithm.

        Genes are numbers from 0 to 1. As with `minimize`, the call is ended when the deadline's share is spent.
        """

    def minimize(self, cost: Cost, start: np.ndarray, rng: np.random.Generator) -> None:
        nearby = (start + rng.normal(0, SCATTER, (self.population - 1, len(start)))).clip(0, 1)
        with seeded(rng):
            self.evolve([Individual(row) for row in np.vstack([start, nearby]).tolist()], _toolbox(cost))


def _toolbox(cost: Cost) -> base.Toolbox:
    """A toolbox whose `map` scores a generation as one batch."""
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda individual: (float(cost(np.array(individual))[0]),))
    evaluate = toolbox.evaluate  # If the user replaces or decorates it, hers is called one by one.

    def batched(function: Callable[..., Any], *columns: Iterable[Any]) -> list[Any]:
        if function is not evaluate:
            return list(map(function, *columns))
        individuals = list(columns[0])
        return [(each,) for each in cost(np.array(individuals)).tolist()] if individuals else []

    toolbox.register("map", batched)
    return toolbox
