"""NSGA-II's order of merit for two objectives, with all fronts measured at once."""

from typing import Any

import numpy as np
from moocore import pareto_rank
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival

from wolbframe import Scores
from wolbframe.strategies.evolution.members import scores_of


class RankAndCrowding(Survival):
    """NSGA-II's survival, as in pymoo's class of this name."""

    def do(self, problem: Problem, pop: Population, *, n_survive: int, random_state: Any, **_: Any) -> Population:
        order, ranks = best_first(scores_of(pop), random_state)
        survivors = pop[order[:n_survive]]
        for each, rank in zip(survivors, ranks[order[:n_survive]].tolist(), strict=True):
            each.rank = rank
        return survivors


def tournaments(scores: Scores, rng: np.random.Generator, count: int) -> np.ndarray:
    """The rows that win `count` binary tournaments."""
    return best_first(scores, rng)[0][rng.integers(len(scores.days), size=(2, count)).min(axis=0)]


def best_first(scores: Scores, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The rows by shortfall, then non-dominated rank, then falling crowding distance; and each row's rank."""
    objectives = np.column_stack([scores.days, scores.cost]).astype(float)
    objectives[scores.shortfall > 0] = objectives.max(axis=0) + 1
    ranks = pareto_rank(objectives)
    along = np.lexsort((scores.days, ranks))
    points, fronts = objectives[along], ranks[along]
    first, last = fronts.searchsorted(fronts), fronts.searchsorted(fronts, "right") - 1
    rows = np.arange(len(points))
    inner = rows[(first < rows) & (rows < last)]
    spans = np.abs(points[last[inner]] - points[first[inner]]).clip(min=1e-300)
    crowding = np.full(len(points), np.inf)
    crowding[along[inner]] = (np.abs(points[inner + 1] - points[inner - 1]) / spans).sum(axis=1)
    return np.lexsort((rng.random(len(points)), -crowding, ranks, scores.shortfall)), ranks
