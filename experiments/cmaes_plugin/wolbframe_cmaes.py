from dataclasses import dataclass

import numpy as np

from wolbframe import EpsilonConstraint
from wolbframe.errors import check_number


@dataclass(frozen=True)
class CmaEs(EpsilonConstraint):
    """CMA-ES, run for each deadline."""

    step: float = 0.2

    def __post_init__(self):
        super().__post_init__()
        check_number("strategy.step", self.step, 0, 1, above=True)

    def minimize(self, cost, start, rng):
        import cma  # Here, so that commands that do not use this strategy start quickly.

        options = {"bounds": [0, 1], "verbose": -9, "seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}
        optimizer = cma.CMAEvolutionStrategy(start, self.step, options)
        while not optimizer.stop():
            points = optimizer.ask()
            optimizer.tell(points, cost(points).tolist())
