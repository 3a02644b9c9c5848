"""Chooses the day of each release by local search, sizing the releases anew for every choice."""

from dataclasses import replace

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import OUT_OF_REACH, Drafts
from wolbframe.strategies.direct.sizing import Effort, size_releases

# Telling one choice of days from another takes less care than finishing the winner.
ROUGH_ITERATIONS = 25
ROUGH_TOLERANCE = 10  # times the final one
WORTHWHILE = 20  # times the final tolerance: a smaller saving may be the rough sizing's own noise
SHORTLIST = 3  # Of a deadline's moves, so many of the cheapest as they stand are sized.
WITHIN_SIGHT = 1.1 * OUT_OF_REACH  # Moving days may yet rescue a draft that lacks less than 0.1 of margin.
FINE_PERIOD_BITS = 4  # Releases move a day at a time in periods below 2⁴ days, and first by longer strides in others.


def choose_days(search: Search, starts: Drafts, effort: Effort) -> Drafts:
    """The best draft found for each deadline of `starts`, by rising deadline."""
    rules = search.problem.rules
    iterations = min(effort.iterations, ROUGH_ITERATIONS) if rules.period > 1 else effort.iterations
    rough = Effort(iterations, ROUGH_TOLERANCE * effort.tolerance, effort.spare)

    best = size_releases(search, starts, effort)
    # The problem is not convex, so other starts can end lower.
    for other in _floods(rules, starts) + _later_days(rules, best):
        best = (best + size_releases(search, other, rough)).best()
    for power in range(max(rules.period.bit_length() - FINE_PERIOD_BITS, 0), -1, -1):
        best = _move_while_it_pays(search, best, 2**power, rough, WORTHWHILE * effort.tolerance)
    return (best + size_releases(search, best, effort)).best()


def _floods(rules: Rules, starts: Drafts) -> list[Drafts]:
    """Starts that are full in the last two blocks before the deadline, with one or both of those on its last day."""
    ahead = (starts.deadlines[:, None] - 1) // rules.period - np.arange(starts.sizes.shape[1])  # blocks to the last
    flood = replace(starts, sizes=np.where(ahead < 2, rules.limit, starts.sizes / 2))
    lates = [ahead < 2, ahead == 1, ahead == 0] if rules.period > 1 else [ahead < 2]
    return [replace(flood, offsets=rules.period * late) for late in lates]


def _later_days(rules: Rules, drafts: Drafts) -> list[Drafts]:
    """The drafts with every release in the middle of its block, and with every release at its end."""
    offsets = {rules.period // 2, rules.period - 1} - {0}
    return [replace(drafts, offsets=np.full_like(drafts.offsets, offset)) for offset in offsets]


def _move_while_it_pays(search: Search, best: Drafts, stride: int, effort: Effort, saving: float) -> Drafts:
    """Try the neighbours of each draft, and then of each that a round made cheaper by the share `saving`."""
    period, changed = search.problem.rules.period, best
    while len(changed) and search.remaining > effort.spare:
        moves = size_releases(search, _moves(changed, period, stride), replace(effort, iterations=0)).best(SHORTLIST)
        trials = size_releases(search, moves + _handed_on(changed, best.deadlines, period), effort).best()
        before = best.costs[np.searchsorted(best.deadlines, trials.deadlines)]
        changed = trials[(trials.costs < before * (1 - saving)) & (trials.costs < WITHIN_SIGHT)]
        best = (best + trials).best()
    return best


def _moves(drafts: Drafts, period: int, stride: int) -> Drafts:
    """Each draft with one release moved by `stride` days, or with all those up to it, or all those from it."""
    rows: list[int] = []
    moved: list[np.ndarray] = []
    for row, (deadline, sizes, offsets) in enumerate(zip(drafts.deadlines, drafts.sizes, drafts.offsets, strict=True)):
        blocks, used = np.arange(len(sizes)), np.flatnonzero(sizes)[:, None]
        runs = np.vstack([blocks == used, blocks <= used, blocks >= used]) * stride
        latest = (deadline - period * blocks).clip(1, period) - 1
        options = (offsets + np.vstack([runs, -runs])).clip(0, latest)
        distinct = {option[used].tobytes(): option for option in options}
        distinct.pop(offsets[used].tobytes(), None)
        rows += [row] * len(distinct)
        moved += distinct.values()
    return replace(drafts[np.array(rows, int)], offsets=np.array(moved, int).reshape(-1, drafts.sizes.shape[1]))


def _handed_on(drafts: Drafts, deadlines: np.ndarray, period: int) -> Drafts:
    """Each draft as a start for the deadlines on either side: as it is, and moved along with the deadline."""
    handed = drafts[:0]
    for step in (-1, 1):
        near = replace(drafts, deadlines=drafts.deadlines + step)[np.isin(drafts.deadlines + step, deadlines)]
        handed += near + replace(near, offsets=near.offsets + step) if period > 1 else near
    return handed
