"""`direct` on a site with cells, where an evaluation is dear and the search decides where as well as when."""

from dataclasses import replace

import numpy as np

from wolbframe import Search
from wolbframe.strategies.direct.open_sites.border import placed
from wolbframe.strategies.direct.open_sites.days import retimed
from wolbframe.strategies.direct.open_sites.descent import rescued, sized
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.rounding import submit
from wolbframe.strategies.direct.open_sites.sketch import Sketch, better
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
    problem, rules = search.problem, search.problem.rules
    # Equal releases at three levels, and none at all: they bound the deadlines, and stand in if the budget is short.
    simple = problem.spread(np.vstack([rules.one_zone.ladder()[:5:2], np.zeros(rules.max_days, np.int64)]))
    if search.remaining < 3 * len(simple):
        (entries := Entries(search, listed)).score(simple)
        entries.hand_over()
        return
    search.spend(len(simple))
    arrivals, fine = problem.score(simple).days, Ground.of(search, iterations, tolerance)
    coarse, soonest, unaided = fine.coarser(), int(arrivals.min()), int(arrivals[-1])
    deadlines, sketch, met = (_deadlines(coarse, soonest, unaided) if listed is None else listed).tolist(), None, False
    while deadlines:
        # Each deadline has its own entries, lest a trial that just misses one should pass for the next one's plan.
        entries = Entries(search, np.array([deadline := deadlines.pop(0)]))
        if (in_time := np.flatnonzero(arrivals <= deadline)).size:
            entries.score(simple[in_time[-1:]])
        if deadline < unaided:
            share = min(search.remaining / (len(deadlines) + 1) - 1, MOST_SHARE * (1 + (fine.fee > 0)))
            rounding, polish = min(ROUNDING, max(share / 4, 1)), min(POLISH * fine.ease, share / 5)
            earlier, sketch = sketch, Sketch.blank(rules, deadline)
            with coarse.allowing(share - rounding - polish):
                sketch = _explored(coarse, sketch, earlier)
            with fine.allowing(polish):
                sketch = sized(fine, placed(fine, sketch), np.inf)
            met |= submit(entries, sketch, rounding)
        entries.hand_over()
        if listed is None and not met and deadlines and deadline < soonest < deadlines[0]:
            deadlines.insert(0, soonest)  # The coarse grid promised too early a day.
    if listed is not None and not met:
        entries.check_any_met(soonest)


def _deadlines(ground: Ground, soonest: int, unaided: int) -> np.ndarray:
    """From the earliest that can be met to the last that needs a release, each the same share later than the last."""
    search, horizon = ground.search, ground.rules.max_days
    last = min(unaided, horizon)
    count = int(max(min(max(MOST_DEADLINES * ground.ease, FEWEST_DEADLINES), search.remaining / LEAST_SHARE), 2))
    missed, met = int(SOONEST * soonest) if soonest <= horizon else horizon // 4, min(soonest, last)
    with ground.allowing(min(search.remaining / count / 2, MOST_SHARE)):
        for _ in range(BISECTIONS):
            if (middle := (missed + met) // 2) > missed:
                starts = [even_start(ground, Sketch.blank(ground.rules, middle))]
                starts += uneven_starts(ground, starts[0]) if soonest > horizon else []
                arrives = rescued(ground, better(*starts), RESCUE).arrives
                missed, met = (missed, middle) if arrives else (middle, met)
    return np.unique(np.geomspace(met, last, count).round().astype(int))


def _explored(ground: Ground, blank: Sketch, earlier: Sketch | None) -> Sketch:
    """The best sketch that the patterns and the last deadline's sketch lead to. Visits are priced only at the end."""
    best = even_start(replace(ground, fee=0), blank)
    ground = ground.deciding(best)
    free = replace(ground, fee=0)
    with free.allowing(ground.left / (2 if ground.fee else 1)):
        starts = [best, *uneven_starts(free, best)]
        if earlier:
            with free.allowing(np.inf):
                starts.append(placed(free, earlier.moved_to(ground.rules, blank.deadline)))
        best = _refined(free, race(free, starts))
    return _refined(ground, with_fewer_visits(ground, best)) if ground.fee and best.arrives else best


def _refined(ground: Ground, sketch: Sketch) -> Sketch:
    """Sizes and days by turns, until neither gains."""
    while True:
        before, sketch = sketch, retimed(ground, sized(ground, sketch, min(LAP, 0.8 * ground.left)))
        if sketch.cost >= before.cost * (1 - 10 * ground.tolerance):
            return sized(ground, sketch, LAP / 4)
