"""Chooses the day of each release by local search, sizing the releases anew for every choice."""

from dataclasses import replace
from functools import partial

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import OUT_OF_REACH, Drafts
from wolbframe.strategies.direct.moves import handed_on, neighbours, varied
from wolbframe.strategies.direct.sizing import Effort, size_releases
from wolbframe.strategies.direct.visits import contenders, with_fewer_visits

# Telling one choice of days from another takes less care than finishing the winner.
ROUGH_ITERATIONS = 25
ROUGH_TOLERANCE = 10  # times the final one
PRICED_TOLERANCE = 50  # the same where visits have a price, and there are many more choices to tell apart
WORTHWHILE = 2  # times the rough tolerance: a smaller saving may be the sizing's own noise
SHORTLIST = 3  # Of the moves of one kind, so many of the cheapest as they stand are sized.
WITHIN_SIGHT = 1.1 * OUT_OF_REACH  # Moving days may yet rescue a draft that lacks less than 0.1 of margin.
FINE_GAP_BITS = 4  # Releases less than 2⁴ days apart move a day at a time, and others first by longer strides.
PRICED_GAP = 16  # days: paid visits can lie far apart, whatever the period


def choose_days(search: Search, starts: Drafts, bursts: list[Drafts], fee: float, effort: Effort) -> Drafts:
    """The best draft found for each deadline of `starts`; where a visit has a `fee`, also its closest rivals."""
    rules = search.problem.rules
    iterations = min(effort.iterations, ROUGH_ITERATIONS) if rules.period > 1 or fee else effort.iterations
    rough = Effort(iterations, ROUGH_TOLERANCE * effort.tolerance, effort.spare)

    best = size_releases(search, starts, rough if fee else effort)
    # The problem is not convex, so other starts can end lower.
    seasons = size_releases(search, sum(bursts, best[:0]), rough)
    best = (best + seasons).best()
    for other in _floods(starts.within(rules), starts) + _later_days(rules, best):
        best = (best + size_releases(search, other, rough)).best()
    if fee:
        rough = replace(rough, tolerance=PRICED_TOLERANCE * effort.tolerance)
        best = with_fewer_visits(search, best + seasons, fee, rough)
    for stride in _strides(max(rules.period, PRICED_GAP) if fee else rules.period):
        best = _move_while_it_pays(search, best, stride, rough)
    best = best[contenders(best, best)]
    return (best + size_releases(search, best, effort)).best()


def _strides(gap: int) -> list[int]:
    """By how many open days to move releases that are about `gap` days apart, in turn."""
    return [2**power for power in range(max(gap.bit_length() - FINE_GAP_BITS, 0), -1, -1)]


def _floods(rules: Rules, starts: Drafts) -> list[Drafts]:
    """Starts that are full in the last two blocks that they can use, with one or both of those on its last day."""
    usable = starts.on_open_days(rules, starts.offsets)[1]
    ahead = usable[:, ::-1].cumsum(axis=1)[:, ::-1] - 1  # usable blocks to the last
    flood = replace(starts, sizes=np.where(ahead < 2, rules.limit, starts.sizes / 2))
    lates = [ahead < 2, ahead == 1, ahead == 0] if rules.period > 1 else [ahead < 2]
    return [replace(flood, offsets=rules.period * late) for late in lates]


def _later_days(rules: Rules, drafts: Drafts) -> list[Drafts]:
    """The drafts with every release in the middle of its block, and with every release at its end."""
    offsets = {rules.period // 2, rules.period - 1} - {0}
    return [replace(drafts, offsets=np.full_like(drafts.offsets, offset)) for offset in offsets]


def _move_while_it_pays(search: Search, best: Drafts, stride: int, effort: Effort) -> Drafts:
    """Try the neighbours of each draft that may win, and then of each that a round made cheaper."""
    rules, changed = search.problem.rules, best[contenders(best, best)]
    while len(changed) and search.remaining > effort.spare:
        moves = varied(rules, changed, partial(neighbours, stride=stride))
        moves = size_releases(search, moves, replace(effort, iterations=0)).best(SHORTLIST)
        trials = size_releases(search, moves + handed_on(rules, changed, best.deadlines), effort).best()
        known = np.searchsorted(best.kinds, trials.kinds).clip(max=len(best) - 1)
        before = np.where(best.kinds[known] == trials.kinds, best.totals[known], np.inf)
        saved = (trials.totals < before * (1 - WORTHWHILE * effort.tolerance)) & (trials.totals < WITHIN_SIGHT)
        best = (best + trials).best()
        changed = trials[saved & contenders(trials, best)]
    return best
