from dataclasses import dataclass

import numpy as np

from wolbframe import Search, Strategy
from wolbframe.errors import check_number


@dataclass(frozen=True)
class CmaEs(Strategy):
    """CMA-ES on a weighted sum of days and mosquitoes, restarted with a new weight."""

    step: float = 0.2
    generations: int = 100

    def __post_init__(self) -> None:
        check_number("strategy.step", self.step, 0, 1, above=True)
        check_number("strategy.generations", self.generations, 1, whole=True)

    def run(self, search: Search) -> None:
        import cma  # Here, so that commands that do not use this strategy start quickly.

        problem, rng = search.problem, search.rng
        options = {"maxiter": self.generations, "popsize": 40, "CMA_diagonal": True, "verbose": -9}
        options |= {"seed": np.nan, "randn": lambda *shape: rng.standard_normal(shape)}  # not NumPy's global state
        while True:  # until the budget ends the run
            haste = 10 ** rng.uniform(-1, 1)
            optimizer = cma.CMAEvolutionStrategy(np.full(problem.dimension, rng.random()), self.step, dict(options))
            while not optimizer.stop():
                points = optimizer.ask()
                scores = search.evaluate(problem.decode(np.array(points)))
                cost = np.log1p(scores.released) + haste * np.log(scores.days)
                optimizer.tell(points, np.where(scores.shortfall > 0, 1000 + scores.shortfall, cost).tolist())
