import pickle
import random
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import pytest
from deap import algorithms, cma, tools

from wolbframe import KnownProblem, Release, solve
from wolbframe.strategies.deap_toolbox import DeapEvolution, Individual

SHORT = KnownProblem(release=Release(max_days=20))


@dataclass(frozen=True)
class Simple(DeapEvolution):
    decorated: bool = False

    def evolve(self, population, toolbox):
        toolbox.register("mate", tools.cxBlend, alpha=0.5)
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=0.1, indpb=0.3)
        toolbox.register("select", tools.selTournament, tournsize=3)
        if self.decorated:
            toolbox.decorate("evaluate", tools.DeltaPenalty(lambda each: max(each) <= 1, 1e9))
        algorithms.eaSimple(population, toolbox, cxpb=0.6, mutpb=0.4, ngen=50, verbose=False)


@dataclass(frozen=True)
class Covariance(DeapEvolution):
    """DEAP's CMA-ES draws from NumPy's global generator."""

    def evolve(self, population, toolbox):
        strategy = cma.Strategy(population[0], sigma=0.1)
        toolbox.register("generate", strategy.generate, type(population[0]))
        toolbox.register("update", strategy.update)
        algorithms.eaGenerateUpdate(toolbox, ngen=50, verbose=False)


@pytest.mark.parametrize("strategy", [Simple(days=20), Simple(days=20, decorated=True), Covariance(days=20)])
def test_deaps_algorithms_reach_the_best_known_and_repeat_with_global_state_untouched(strategy):
    def global_state():
        return random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002

    before = global_state()
    first, again, other = (solve(SHORT, strategy, seed=seed, budget=2500) for seed in (1, 1, 2))
    assert global_state() == before
    assert first.history.equals(again.history)
    assert not first.history.equals(other.history)
    assert first.plan(20).sum() == pytest.approx(3052, rel=0.01)
    assert (first.evaluations, first.uncharged) == (2500, 0)


@pytest.mark.parametrize("copy", [deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_an_individual_shares_nothing(copy):
    original = Individual([0.1, 0.2])
    original.fitness.values = (5.0,)
    clone = copy(original)
    assert (clone, clone.fitness.values) == ([0.1, 0.2], (5.0,))
    clone[0] = 1
    del clone.fitness.values
    assert (original, original.fitness.values) == ([0.1, 0.2], (5.0,))
