"""Draws points of the unit box in proportion to a likelihood, by sequential Monte Carlo.

A swarm starts spread evenly. The likelihood is brought in by steps, as a power that rises from 0 to 1. At each step
the points are weighted and resampled, and then moved by Metropolis steps, so that copies part again. Plain weighting
would leave a handful of points once there are many traps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax
from scipy.stats import qmc

KEPT = 0.4  # Each rise of the power leaves weights that are worth this share of the swarm.
MOVED = 0.6  # The swarm is stirred until it has made this many moves a point,
MOST_STIRS = 8  # or so many times.
MOST_RISES = 30  # By then the swarm has shrunk by a factor that no real traps call for.
WIDER = 1.3  # Fresh proposals spread this much further than the swarm, so that they reach its tails.
TRIES = 16  # at a fresh proposal that lies in the box

LogLikelihood = Callable[[np.ndarray], np.ndarray]  # from points, shaped (points, axes)


def sample(log_likelihood: LogLikelihood, axes: int, size: int, rng: np.random.Generator) -> np.ndarray:
    """Two swarms of `size` points, shaped (points, axes), in no order within each."""
    points = qmc.Sobol(axes, rng=rng).random(size)
    swarm, power = Swarm(points, log_likelihood(points)), 0.0
    for rises in range(MOST_RISES, 0, -1):
        rise = swarm.bearable(1 - power) if rises > 1 else 1 - power
        power = 1.0 if rise == 1 - power else power + rise
        swarm = swarm.resampled(rise, rng).stirred(log_likelihood, power, rng)
        if power == 1:
            break
    first = swarm.stirred(log_likelihood, 1, rng)
    second = first.stirred(log_likelihood, 1, rng, moves=2 * MOVED)
    return np.vstack([rng.permutation(first.points), rng.permutation(second.points)])


@dataclass(frozen=True)
class Swarm:
    """Points, and the log-likelihood of each."""

    points: np.ndarray
    scores: np.ndarray

    def bearable(self, most: float) -> float:
        """The largest rise of the power, up to `most`, that leaves enough points with weight."""
        scores = self.scores[np.isfinite(self.scores)]

        def spare(rise: float) -> float:
            return 1 / (softmax(rise * scores) ** 2).sum() - KEPT * len(scores)

        return most if spare(most) >= 0 else brentq(spare, 0, most, xtol=1e-12, rtol=1e-3)

    def resampled(self, rise: float, rng: np.random.Generator) -> Self:
        """Copies of the points, as many of each as its weight calls for."""
        marks = (rng.random() + np.arange(len(self.points))) / len(self.points)
        chosen = softmax(rise * self.scores).cumsum().searchsorted(marks).clip(max=len(marks) - 1)
        return type(self)(self.points[chosen], self.scores[chosen])

    def stirred(
        self, log_likelihood: LogLikelihood, power: float, rng: np.random.Generator, moves: float = MOVED
    ) -> Self:
        """After Metropolis steps that leave the likelihood to this power as it is."""
        points, scores, made = self.points.copy(), self.scores.copy(), 0.0
        for turn in range(MOST_STIRS):
            trials, bias = (_nearby if turn % 2 else _fresh)(points, rng)
            tried = np.full(len(points), -np.inf)
            if (inside := _inside(trials)).any():
                tried[inside] = log_likelihood(trials[inside])
            taken = -rng.exponential(size=len(points)) < power * (tried - scores) - bias
            points[taken], scores[taken] = trials[taken], tried[taken]
            if (made := made + taken.mean()) >= moves:
                break
        return type(self)(points, scores)


def _inside(points: np.ndarray) -> np.ndarray:
    return np.asarray(((points >= 0) & (points <= 1)).all(axis=-1))


def _fresh(points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Proposals from a normal cloud like the swarm, and the log of how much it favours each over its point."""
    centre, axes = points.mean(axis=0), points.shape[1]
    shape = WIDER * np.linalg.cholesky(np.cov(points.T) + 1e-14 * np.eye(axes))
    tries = centre + rng.standard_normal((TRIES, *points.shape)) @ shape.T
    trials = tries[_inside(tries).argmax(axis=0), np.arange(len(points))]
    here, there = ((np.linalg.solve(shape, (each - centre).T) ** 2).sum(axis=0) for each in (points, trials))
    return trials, (here - there) / 2


def _nearby(points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Steps along the gaps between other points, short and long. These can follow a ridge that bends."""
    gaps = rng.permutation(points) - rng.permutation(points)
    return points + gaps * 10 ** rng.uniform(-1, -0.2, (len(points), 1)), np.zeros(len(points))
