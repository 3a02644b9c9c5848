"""Where a visit has a price: gathers each zone's releases into a few lots."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from wolbframe.strategies.direct.open_sites.border import challenge, placed
from wolbframe.strategies.direct.open_sites.days import retimed
from wolbframe.strategies.direct.open_sites.descent import sized
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, better

GROWTH = 1.4  # from one count of visits that is tried to the next
LAP = 20  # evaluations with which a count shows its worth
CATCH_UP = 1.15  # Better sizes and days seldom save more than this.
MOST_LOSSES = 2  # counts that are dearer than a lower one, before the higher ones are given up
GOLDEN = 0.618034  # Its multiples are spread evenly over the fractions, however many are taken.


def with_fewer_visits(ground: Ground, free: Sketch) -> Sketch:
    """The cheapest regrouping of a sketch that was sized as if visits were free."""
    best = replace(free, cost=free.cost + ground.fee * np.count_nonzero(free.sizes))
    with ground.allowing(ground.left * 0.6):
        losses = 0
        for counts in _counts(free):
            # No regrouping needs fewer mosquitoes than its source.
            if free.cost + ground.fee * counts.sum() > best.cost or losses == MOST_LOSSES:
                break
            if counts.sum() * ground.rules.limit < free.cost:
                continue
            ways = (False, True) if np.count_nonzero(counts) > 1 else (False,)
            rival = better(*(placed(ground, _in_lots(free, counts, staggered=way)) for way in ways))
            rival = _tuned(ground, rival) if rival.cost < CATCH_UP * best.cost else rival
            losses += rival.cost >= best.cost and best.sizes is not free.sizes
            best = better(best, rival)
    with ground.allowing(np.inf):
        before = None
        while best is not before:
            before = best
            for zone, change in product(np.flatnonzero(best.sizes.any(axis=0)).tolist(), (-1, 1)):
                best = challenge(ground, best, _recounted(best, free, zone, change))
            best = best if best is before else _tuned(ground, best)
    return best


def _counts(free: Sketch) -> Iterator[np.ndarray]:
    """Rising numbers of visits to each zone. They grow as the root of its total, and a crumb is not worth one."""
    totals, most, count = free.sizes.sum(axis=0), np.count_nonzero(free.sizes, axis=0), 1
    while count < most.max():
        yield np.minimum(np.rint(count * np.sqrt(totals / totals.max())), most).astype(int)
        count = max(count + 1, round(GROWTH * count))


def _tuned(ground: Ground, sketch: Sketch) -> Sketch:
    sketch = sized(ground, sketch, LAP)
    with ground.allowing(2 * LAP):
        return retimed(ground, sketch)


def _recounted(sketch: Sketch, free: Sketch, zone: int, change: int) -> Sketch:
    """The sketch with one zone's total in a lot more or fewer."""
    sizes, days, counts = sketch.sizes.copy(), sketch.days.copy(), np.zeros(sketch.sizes.shape[1], int)
    counts[zone] = max(np.count_nonzero(sizes[:, zone]) + change, 0)
    lots = _in_lots(free, counts, staggered=False)
    sizes[:, zone] = lots.sizes[:, zone] * sizes[:, zone].sum() / max(lots.sizes.sum(), 1e-9)
    days[:, zone] = lots.days[:, zone]
    return sketch.changed(sizes, days)


def _in_lots(free: Sketch, counts: np.ndarray, *, staggered: bool) -> Sketch:
    """Each zone's total in so many equal lots, each when its part of the total was being released.

    Zones that are `staggered` take turns, which a tight capacity needs.
    """
    sizes, running = 0 * free.sizes, free.sizes.cumsum(axis=0)
    for zone in np.flatnonzero(counts * running[-1]):
        count, total = counts[zone], running[-1, zone]
        phase = 0.1 + 0.8 * (zone * GOLDEN % 1) if staggered else 0.5
        np.add.at(
            sizes[:, zone], running[:, zone].searchsorted((np.arange(count) + phase) / count * total), total / count
        )
    return free.changed(sizes)
