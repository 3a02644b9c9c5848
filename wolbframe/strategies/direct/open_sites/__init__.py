"""`direct` on a site with cells, where an evaluation is dear and the search decides where as well as when."""

from dataclasses import replace

import numpy as np

from wolbframe import Search
from wolbframe.strategies.direct.open_sites.border import on_border
from wolbframe.strategies.direct.open_sites.days import retimed
from wolbframe.strategies.direct.open_sites.descent import rescued, sized
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.rounding import submit
from wolbframe.strategies.direct.open_sites.sketch import Sketch, wished
from wolbframe.strategies.direct.open_sites.starts import even_start, race, uneven_starts
from wolbframe.strategies.direct.open_sites.visits import with_fewer_visits
from wolbframe.strategies.entries import Entries

FEWEST_DEADLINES, MOST_DEADLINES = 4, 12
SOONEST = 0.6  # of the days of full, even releases: better ones are seldom faster than this
BISECTIONS = 4  # for the earliest deadline

# Evaluations for one deadline
LEAST_SHARE = 120  # With fewer, it is better to solve fewer deadlines.
MOST_SHARE = 900  # twice as many where visits have a price
LAP = 120  # between two looks at the days
RESCUE = 20
POLISH = 50  # on the site's own grid
ROUNDING = 10


def plan_open_site(search: Search, listed: np.ndarray | None, iterations: int, tolerance: float) -> None:
    """Hand the search the cheapest plan found for each listed deadline, or for a spread of them."""
    problem, fine = search.problem, Ground.of(search, iterations, tolerance)
    coarse, rules = fine.coarser(), problem.rules
    simple = problem.spread(np.vstack([rules.one_zone.ladder()[:5:2], np.zeros(rules.max_days, np.int64)]))
    if listed is None and search.remaining < 3 * len(simple):
        search.evaluate(simple)
        return
    search.spend(len(simple))
    arrivals = problem.score(simple).days
    deadlines = _deadlines(coarse, arrivals) if listed is None else listed
    earlier, met = None, False
    for done, deadline in enumerate(deadlines.tolist()):
        # Each deadline has its own entries, lest a trial that just misses one should pass for the next one's plan.
        entries = Entries(search, np.array([deadline]))
        if (in_time := np.flatnonzero(arrivals <= deadline)).size:
            entries.score(simple[in_time[-1:]])
        if deadline < arrivals[-1]:
            share = min(search.remaining / (len(deadlines) - done) - 1, MOST_SHARE * (1 + (fine.fee > 0)))
            rounding, polish = min(ROUNDING, max(share / 4, 1)), min(POLISH * fine.ease, share / 5)
            before, earlier = earlier, Sketch.blank(rules, deadline)
            with coarse.allowing(share - rounding - polish):
                earlier = _explored(coarse, deadline, before)
            with fine.allowing(polish):
                earlier = sized(fine, _placed(fine, earlier), np.inf)
            met |= submit(entries, earlier, rounding)
        entries.hand_over()
    if listed is not None and not met:
        entries.check_any_met(arrivals.min())


def _deadlines(ground: Ground, days: np.ndarray) -> np.ndarray:
    """From the earliest that can be met to the last that needs a release, each the same share later than the last."""
    search, horizon = ground.search, ground.rules.max_days
    soonest, last = int(days.min()), int(min(days[-1], horizon))
    count = int(max(min(max(MOST_DEADLINES * ground.ease, FEWEST_DEADLINES), search.remaining / LEAST_SHARE), 2))
    missed, met = int(SOONEST * soonest) if soonest <= horizon else horizon // 4, min(soonest, last)
    with ground.allowing(search.remaining / count / 2):
        for _ in range(BISECTIONS):
            if (middle := (missed + met) // 2) > missed:
                starts = _starts(ground, even_start(ground, Sketch.blank(ground.rules, middle)), soonest > horizon)
                arrives = rescued(ground, min(starts, key=lambda each: each.rank), RESCUE).arrives
                missed, met = (missed, middle) if arrives else (middle, met)
    return np.unique(np.geomspace(met, last, count).round().astype(int))


def _starts(ground: Ground, even: Sketch, uneven: bool) -> list[Sketch]:
    return [even, *uneven_starts(ground, even)] if uneven else [even]


def _explored(ground: Ground, deadline: int, earlier: Sketch | None) -> Sketch:
    """The best sketch that the starts lead to."""
    even = even_start(replace(ground, fee=0), Sketch.blank(ground.rules, deadline))
    ground = ground.deciding(even)
    free = replace(ground, fee=0, stop=ground.stop - ground.left / 2 * (ground.fee > 0))
    best = even
    with free.allowing(np.inf):
        starts = _starts(free, even, True)
        if earlier and earlier.sizes.any():
            starts.append(_placed(free, earlier.moved_to(ground.rules, deadline)))
        best = _refined(free, race(free, starts))
    return _refined(ground, with_fewer_visits(ground, best)) if ground.fee and best.arrives else best


def _refined(ground: Ground, sketch: Sketch) -> Sketch:
    """Sizes and days by turns, until neither gains."""
    while True:
        before, sketch = sketch, retimed(ground, sized(ground, sketch, min(LAP, 0.8 * ground.left)))
        if sketch.cost >= before.cost * (1 - 10 * ground.tolerance):
            return sized(ground, sketch, LAP / 4)


def _placed(ground: Ground, sketch: Sketch) -> Sketch:
    return on_border(ground, sketch, wished(sketch.sizes, ground.rules.limit))[0]
