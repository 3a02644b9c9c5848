"""Turns a sketch into a plan: whole mosquitoes, and about the fewest with which it arrives."""

from dataclasses import replace

import numpy as np

from wolbframe.problem import Rules
from wolbframe.strategies.direct.open_sites.border import scaled
from wolbframe.strategies.direct.open_sites.sketch import Sketch, granted, wished
from wolbframe.strategies.entries import Entries

CRUMBS = 1e-3  # of the total. The smallest releases, which together make up less, are not worth anyone's trip.
FIRST_STEP, WIDENING = 2e-3, 3  # The smooth margin's border is near the true one, so the search steps out from there.
RESOLUTION = 3e-4  # of the total, and far below the grid's own error
MOST_GROWTH = 1.5


def submit(entries: Entries, sketch: Sketch, evaluations: float) -> bool:
    """Enter the sketch: step out from its total, then bisect to the least that works. Says whether any did."""
    rules, ordered = entries.search.problem.rules, np.sort(sketch.sizes, axis=None)
    if not (total := ordered.sum()):
        return False
    least = ordered[ordered.cumsum().searchsorted(CRUMBS * total)]
    wishes = wished(sketch.sizes * (sketch.sizes >= least), rules.limit)
    # With few evaluations, the steps must be long enough to find a plan at all.
    step = FIRST_STEP * WIDENING ** max(5 - evaluations, 0) / (1 + (evaluations < 5))
    misses, arrives, factor = 0.0, np.inf, 1 + step
    while evaluations >= 1 and arrives - misses > max(RESOLUTION, 1 / total) and misses < MOST_GROWTH:
        sizes = granted(scaled(wishes, factor * total, rules.limit), rules.limit)
        if entries.score(_whole(rules, sketch, sizes)).days[0] <= sketch.deadline:
            arrives = factor
        else:
            misses = factor
        factor = misses + step if arrives == np.inf else max(arrives - step, (misses + arrives) / 2)
        evaluations, step = evaluations - 1, step * WIDENING
    return arrives < np.inf


def _whole(rules: Rules, sketch: Sketch, sizes: np.ndarray) -> np.ndarray:
    """Rounding each period's running total keeps it within the capacity."""
    whole = np.diff(np.rint(sizes.cumsum(axis=1)), axis=1, prepend=0).astype(np.int64)
    return replace(sketch, sizes=whole).schedule(rules, rules.max_days)
