"""Genetic operators made for release schedules. Each works on a whole generation at once."""

import numpy as np

from wolbframe import Scores
from wolbframe.problem import Rules


def founders(rules: Rules, rng: np.random.Generator, count: int) -> np.ndarray:
    """The first generation: the ladder of equal releases, and `count` that taper off at random."""
    spans = _log_uniform(rng, 1, 2 * rules.max_days, (count, 1))
    taper = (1 - rules.firsts / spans).clip(0) ** rng.uniform(0, 2, (count, 1)).clip(0.01)
    sizes = np.ceil(taper * rules.limit * _log_uniform(rng, 0.03, 1, (count, 1))).astype(np.int64)
    return np.vstack([rules.ladder(), rules.schedules(sizes.clip(0, rules.limit))])


def breed(
    rules: Rules, rng: np.random.Generator, schedules: np.ndarray, scores: Scores, parents: np.ndarray
) -> np.ndarray:
    """One child for each of `parents`, which are rows of the scored population `schedules`."""
    count = len(parents)
    sizes, offsets = rules.blocks(schedules * (np.arange(rules.max_days) < scores.days[:, None]))
    order = np.lexsort((scores.released, scores.days))
    mates = order[(np.argsort(order)[parents] + rng.integers(-6, 7, count)).clip(0, len(order) - 1)]
    weights = rng.uniform(-0.5, 1, (count, 1))
    child = (sizes[parents] + weights * (sizes[mates] - sizes[parents])).clip(0)
    used = scores.days[parents, None] / rules.period
    distance = (np.arange(sizes.shape[1]) - used * rng.random((count, 1)) ** 2) / _log_uniform(rng, 0.3, 30, (count, 1))
    bump = np.exp(-(distance**2).clip(max=50))
    child += bump * rng.normal(size=(count, 1)) * _log_uniform(rng, 0.01, 0.5, (count, 1)) * (child + 1)
    child *= 1 - _log_uniform(rng, 1e-4, 0.03, (count, 1))
    moves = rng.integers(-1, 2, (count, 1)) * (bump > 0.5) * (rng.random((count, 1)) < 0.3)
    return rules.schedules(np.rint(child).clip(0, rules.limit).astype(np.int64), (offsets[parents] + moves).clip(0))


def _log_uniform(rng: np.random.Generator, low: float, high: float, shape: tuple[int, ...]) -> np.ndarray:
    return low * (high / low) ** rng.random(shape)
