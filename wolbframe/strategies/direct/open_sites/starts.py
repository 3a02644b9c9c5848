"""Chooses among the patterns. There are many local optima, so several race, and the slower half drops out by turns."""

import numpy as np

from wolbframe.strategies.direct.open_sites import patterns
from wolbframe.strategies.direct.open_sites.border import challenge
from wolbframe.strategies.direct.open_sites.descent import sized
from wolbframe.strategies.direct.open_sites.ground import Ground
from wolbframe.strategies.direct.open_sites.sketch import Sketch, better

HANDICAP = 1.3  # A pattern that is this much dearer than the best seldom ends below it.
RUNNERS = 6
LAP = 24  # evaluations for each runner in the first round
CATCH_UP = 1.08  # After a round, a runner that is further behind is dropped.
TIGHT = 0.8  # A sketch whose releases fill more of their periods than this is held back by the capacity.


def even_start(ground: Ground, best: Sketch) -> Sketch:
    """The best burst that is spread evenly over the site, unless `best` is better."""
    rules, blank = ground.rules, Sketch.blank(ground.rules, best.deadline)

    def tried(best: Sketch, bursts: list[np.ndarray]) -> Sketch:
        with ground.allowing(np.inf):
            for burst in bursts:
                best = challenge(ground, best, blank.changed(np.outer(burst, ground.usual_release * ground.shares)))
        return best

    best = tried(best, patterns.bursts(blank, rules.period))
    if ground.testbed.scenarios.ensemble.clocked:
        waits = range(patterns.WAIT, best.deadline, max(patterns.WAIT, rules.period))
        best = tried(best, [burst for wait in waits for burst in patterns.bursts(blank, rules.period, wait)[:1]])
        if best.sizes.any() and (wait := best.days[best.sizes > 0].min()):
            best = tried(best, patterns.bursts(blank, rules.period, wait)[1:])
    return best


def uneven_starts(ground: Ground, even: Sketch) -> list[Sketch]:
    """The patterns over the zones that come near the best, timed as the even start is."""
    if np.count_nonzero(ground.shares) < 2:
        return []
    cells, totals, best, found = ground.cells, even.sizes.sum(axis=1), even, []
    layouts = [ground.shares * chosen for chosen in patterns.layouts(cells, ground.shares)]
    rivals = [np.outer(totals, layout / layout.sum()) for layout in layouts]
    if not even.arrives or totals.max() > TIGHT * ground.rules.limit:
        rivals += [ground.rules.limit * wave for wave in patterns.waves(even, cells, ground.shares)]
    with ground.allowing(ground.left / 3):
        for sizes in {each.tobytes(): each for each in rivals}.values():
            if (rival := challenge(ground, best, even.changed(sizes), HANDICAP)) is not best:
                found.append(rival)
                best = better(best, rival)
    return found


def race(ground: Ground, runners: list[Sketch]) -> Sketch:
    """The start that is best after some steps of descent."""
    runners = sorted(runners, key=lambda each: each.rank)[: int(np.clip(ground.left / (4 * LAP), 1, RUNNERS))]
    while len(runners) > 1:
        runners = sorted((sized(ground, each, LAP) for each in runners), key=lambda each: each.rank)
        runners = [each for each in runners[: (len(runners) + 1) // 2] if each.cost <= CATCH_UP * runners[0].cost]
    return runners[0]
