"""Where a visit has a price: gathers each zone's releases into a few lots."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wolbframe.strategies.direct.open_sites.border import challenge, on_border
from wolbframe.strategies.direct.open_sites.days import retimed
from wolbframe.strategies.direct.open_sites.descent import sized
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, wished

GROWTH = 1.4  # from one count of visits that is tried to the next
LAP = 20  # evaluations with which a count shows its worth
CATCH_UP = 1.15  # Better sizes and days seldom save more than this.
GOLDEN = 0.618034  # Its multiples are spread evenly over the fractions, however many are taken.


def with_fewer_visits(ground: Ground, free: Sketch) -> Sketch:
    """The cheapest regrouping of a sketch that was sized as if visits were free."""
    best = replace(free, cost=free.cost + ground.fee * np.count_nonzero(free.sizes))
    totals, most = free.sizes.sum(axis=0), np.count_nonzero(free.sizes, axis=0)
    with ground.allowing(ground.left * 0.6):
        count, losses = 1, 0
        while count < most.max() and losses < 2:
            # A lot's best size grows as the root of its zone's total, and a zone with a crumb is not worth a visit.
            counts = np.minimum(np.rint(count * np.sqrt(totals / totals.max())), most).astype(int)
            if free.cost + ground.fee * counts.sum() > best.cost:
                break
            rival = best
            for staggered in (False, True)[: 1 + (np.count_nonzero(counts) > 1)]:
                lots = _in_lots(free, counts, staggered=staggered)
                if counts.sum() * ground.rules.limit >= free.cost:
                    found = on_border(ground, lots, wished(lots.sizes, ground.rules.limit))[0]
                    rival = found if rival is best or found.rank < rival.rank else rival
            if rival.cost < CATCH_UP * best.cost and rival is not best:
                rival = _tuned(ground, rival)
            losses += rival.cost >= best.cost and best.sizes is not free.sizes
            best, count = min(best, rival, key=lambda each: each.rank), max(count + 1, round(GROWTH * count))
    with ground.allowing(np.inf):
        while True:
            before = best
            for rival in _regroupings(before, free):
                best = challenge(ground, best, rival(best))
            if best is before:
                break
            best = _tuned(ground, best)
    return best


def _tuned(ground: Ground, sketch: Sketch) -> Sketch:
    sketch = sized(ground, sketch, LAP)
    with ground.allowing(2 * LAP):
        return retimed(ground, sketch)


def _regroupings(sketch: Sketch, free: Sketch) -> Iterator:
    for zone in np.flatnonzero(sketch.sizes.any(axis=0)).tolist():
        for change in (-1, 1):

            def rival(best: Sketch, zone: int = zone, change: int = change) -> Sketch:
                counts = np.zeros(best.sizes.shape[1], int)
                counts[zone] = max(np.count_nonzero(best.sizes[:, zone]) + change, 0)
                lots = _in_lots(free, counts, staggered=False)
                sizes, days = best.sizes.copy(), best.days.copy()
                sizes[:, zone] = lots.sizes[:, zone] * sizes[:, zone].sum() / max(lots.sizes[:, zone].sum(), 1e-9)
                days[:, zone] = lots.days[:, zone]
                return best.changed(sizes, days)

            yield rival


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
