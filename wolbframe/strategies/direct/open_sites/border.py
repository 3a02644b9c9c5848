"""Scales a sketch until it just meets its deadline.

On an open site the margin is a cliff: a little too few, and the infection dies out and leaves no slope to follow.
On the edge, the slopes say all that there is to know, so every sketch is brought there before it is judged.
"""

import math
from dataclasses import replace

import numpy as np

from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, granted, wished

CLOSE = 1e-3  # of the total. What is left is made up by a linear estimate, whose error is the square of this.
USUAL_RISE = 0.5  # of the margin, with the logarithm of the total
MOST_TRIALS = 24
BRIMFUL = 0.999  # of the capacity


def on_border(
    ground: Ground, sketch: Sketch, wishes: np.ndarray, rise: float = USUAL_RISE
) -> tuple[Sketch, np.ndarray]:
    """The sketch of that multiple of the wishes at which the margin is 0, and that multiple of them.

    `rise` is a guess at the margin's slope in the logarithm of the total. If the capacity is not enough, the sketch
    is the nearest miss.
    """
    limit = ground.rules.limit
    most = BRIMFUL * limit * np.count_nonzero(wishes.any(axis=1))
    if not most:
        return sketch.changed(wishes), wishes
    size, low, high = math.log(min(granted(wishes, limit).sum(), most)), -np.inf, np.inf
    nearest, before, reach = sketch.changed(wishes), None, 0.25
    for _ in range(MOST_TRIALS):
        wishes = scaled(wishes, math.exp(size), limit)
        trial = sketch.changed(granted(wishes, limit))
        trial = replace(trial, margin=ground.margin(trial))
        low, high = (low, size) if trial.margin > 0 else (size, high)
        if before:
            rise = (trial.margin - before[1]) / (size - before[0])
        before, step = (size, trial.margin), -trial.margin / max(rise, 1e-9)
        if trial.margin > 0:
            nearest = replace(trial, cost=ground.cost(trial.sizes))
        elif trial.rank < nearest.rank:
            nearest = trial
        if abs(step) < CLOSE and size + step < math.log(most):
            return replace(trial, cost=ground.cost(trial.sizes) + step * math.exp(size)), wishes
        if high - low < CLOSE / 4 or low >= math.log(most) or high < 0:
            break
        size, reach = min(size + float(np.clip(step, -reach, reach)), math.log(most)), 2 * reach
        if not low < size < high:
            size = (low + high) / 2
    return nearest, scaled(wishes, nearest.sizes.sum(), limit)


def placed(ground: Ground, sketch: Sketch) -> Sketch:
    """The sketch, scaled to the border."""
    return on_border(ground, sketch, wished(sketch.sizes, ground.rules.limit))[0]


def scaled(wishes: np.ndarray, total: float, limit: int) -> np.ndarray:
    """The multiple of the wishes of which so many mosquitoes are granted, or as many as the capacity allows."""
    totals = wishes.sum(axis=1, keepdims=True)
    totals = totals[totals[:, 0] > 0]
    if not (len(totals) and total > 0):
        return 0 * wishes
    low = math.log(total / totals.sum())
    high = max(low, min(math.log(2 * limit / totals.min()), math.log(1e12 * limit / totals.max())))
    if granted(totals * math.exp(low), limit).sum() < total * (1 - 1e-9):
        for _ in range(36):
            middle = (low + high) / 2
            low, high = (middle, high) if granted(totals * math.exp(middle), limit).sum() < total else (low, middle)
    return wishes * math.exp(low)


def challenge(ground: Ground, best: Sketch, rival: Sketch, handicap: float = 1.0) -> Sketch:
    """The rival on the border, if it can arrive for `handicap` times the cost of the best; otherwise the best.

    Nearly all rivals lose, and that takes one evaluation.
    """
    limit = ground.rules.limit
    wishes = wished(rival.sizes, limit)
    if not wishes.any():
        return best
    affordable = handicap * best.cost - ground.fee * np.count_nonzero(wishes)
    if best.arrives:
        wishes = scaled(wishes, affordable, limit)
        if affordable <= 0 or ground.margin(rival.changed(granted(wishes, limit))) <= 0:
            return best
    found = on_border(ground, rival, wishes)[0]
    return found if (found.cost / handicap, -found.margin) < best.rank else best
