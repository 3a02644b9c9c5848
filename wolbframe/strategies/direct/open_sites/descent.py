"""Finds the best sizes for a sketch's days by L-BFGS-B: the cheapest that arrive or, failing that, the nearest miss."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from wolbframe.strategies.direct.open_sites.border import USUAL_RISE, on_border, scaled
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, better, by_wishes, granted, wished

# L-BFGS-B's first step has a length of 1. With these scales it changes a sketch by about a tenth.
LENGTH, WEIGHT = 8.0, 30.0
MEMORY = 20  # steps, from which the curvature is estimated
PATIENCE = 6  # steps with no gain worth having
MISS = 0.1  # A step that no scaling can save counts as this much dearer, so that the line search draws back.
HOPELESS = 0.05  # A miss is given up if its steps gain less than this share of the margin that it lacks.


class Settled(Exception):
    """Ends the optimizer."""


@dataclass
class Descent:
    """Two objectives in the wishes, each with its slopes, and the best sketch that they have seen."""

    ground: Ground
    best: Sketch
    latest: Sketch  # the last whose slopes were found
    mark: Sketch  # the best when it last gained much
    idle: int = 0

    def cost(self, given: np.ndarray) -> tuple[float, np.ndarray]:
        """The logarithm of the mosquitoes with which a multiple of the wishes just arrives."""
        trial, wishes = on_border(self.ground, self.best, *self._guess(given))
        self._note(trial, gained=trial.cost < self.mark.cost * (1 - self.ground.tolerance))
        if not trial.arrives:
            return math.log(self.best.sizes.sum()) + MISS, 0 * given
        gains, costs = self._slopes(self._sloped(trial), wishes)
        if (rise := (gains * wishes).sum()) <= 0:
            raise Settled
        total = max(trial.cost - self.ground.fee * np.count_nonzero(trial.sizes), 1e-9)
        slopes = costs - gains * (costs * wishes).sum() / rise
        return math.log(total), slopes * wishes.sum() / given.sum() / total

    def lack(self, wishes: np.ndarray) -> tuple[float, np.ndarray]:
        """How far the margin is below 0. The first sketch that arrives ends the descent."""
        trial = self.best.changed(granted(wishes, self.ground.rules.limit))
        trial = replace(trial, margin=self.ground.margin(trial))
        if trial.margin > 0:
            self.best = replace(trial, cost=self.ground.cost(trial.sizes))
            raise Settled
        self._note(trial, gained=trial.margin > self.mark.margin * (1 - HOPELESS))
        return -trial.margin, -self._slopes(self._sloped(trial), wishes)[0]

    def _note(self, trial: Sketch, *, gained: bool) -> None:
        self.best = better(trial, self.best)
        self.idle, self.mark = (0, trial) if gained else (self.idle + 1, self.mark)
        if self.idle > PATIENCE:
            raise Settled

    def _sloped(self, trial: Sketch) -> Sketch:
        self.latest = self.ground.sloped(trial)
        self.best = self.latest if self.best is trial else self.best
        return self.latest

    def _slopes(self, sketch: Sketch, wishes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the margin and of the total."""
        limit = self.ground.rules.limit
        return by_wishes(sketch.own_slopes, wishes, limit), by_wishes(np.ones(wishes.shape), wishes, limit)

    def _guess(self, wishes: np.ndarray) -> tuple[np.ndarray, float]:
        """The multiple of the wishes that the latest slopes put on the border, and the margin's rise there."""
        latest, limit, total = self.latest, self.ground.rules.limit, self.latest.sizes.sum()
        wishes = scaled(wishes, total, limit)
        if latest.slopes is None:
            return wishes, USUAL_RISE
        gains, costs = self._slopes(latest, wishes)
        rise = max(total * (gains * wishes).sum() / max((costs * wishes).sum(), 1e-9), 1e-6)
        margin = latest.margin + (latest.own_slopes * (granted(wishes, limit) - latest.sizes)).sum()
        return scaled(wishes, total * math.exp(np.clip(-margin / rise, -MISS, 2 * MISS)), limit), rise


def rescued(ground: Ground, sketch: Sketch, evaluations: float) -> Sketch:
    """A sketch that misses, changed until it arrives or comes no nearer."""
    return sketch if sketch.arrives else _descend(ground, sketch, sketch.usable, Descent.lack, evaluations)


def sized(ground: Ground, sketch: Sketch, evaluations: float) -> Sketch:
    """The cheapest sizes that so many evaluations find."""
    with ground.allowing(evaluations):
        sketch = rescued(ground, sketch, evaluations)
        if sketch.arrives:
            # A slope knows nothing of a visit's price, so it may not open a release that has one.
            sketch = _descend(ground, sketch, sketch.sizes > 0 if ground.fee else sketch.usable, Descent.cost, np.inf)
    return sketch


def _descend(
    ground: Ground,
    sketch: Sketch,
    free: np.ndarray,
    objective: Callable[[Descent, np.ndarray], tuple[float, np.ndarray]],
    evaluations: float,
) -> Sketch:
    from scipy.optimize import Bounds, minimize

    if not sketch.sizes.any():
        return sketch
    # The curvature in a zone's release falls with its area.
    units = np.sqrt(np.broadcast_to(ground.shares, free.shape)[free])
    start = wished(sketch.sizes, ground.rules.limit)[free]
    units *= np.linalg.norm(start / units) / LENGTH
    descent = Descent(ground, sketch, sketch, sketch)

    def value(point: np.ndarray) -> tuple[float, np.ndarray]:
        wishes = np.zeros(free.shape)
        wishes[free] = point.clip(min=0) * units
        found, slopes = objective(descent, wishes)
        return WEIGHT * found, WEIGHT * slopes[free] * units

    with ground.allowing(evaluations), suppress(Settled):
        options = {"maxcor": MEMORY, "maxiter": ground.iterations, "ftol": 0, "gtol": 1e-7}
        minimize(value, start / units, jac=True, method="L-BFGS-B", bounds=Bounds(0, np.inf), options=options)
    return descent.best
