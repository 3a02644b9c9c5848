"""Genetic operators made for release schedules. Each works on a whole generation at once.

A good plan arrives with hardly a mosquito to spare, so a blind change to it either fails or wastes some. The operators
therefore choose only a child's shape. Its total is set afterwards, just below the front at the deadline it aims for.

`sizes` and `offsets` are each block's release and its day within the block, shaped (schedules, blocks).
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.strategies.operators.base import WholeNumberOperators

CROSSED = 0.3  # the share of children with two parents; the others are mutants of one
SHIFTED = 0.2  # the share whose release days move too


class Ours(WholeNumberOperators):
    """The genes are the schedule itself, up to the last day."""

    @cached_property
    def rules(self) -> Rules:
        return replace(self.search.problem.rules, max_days=self.last_day)

    @property
    def length(self) -> int:
        return self.last_day

    @property
    def highest(self) -> int:
        return self.rules.limit

    def founders(self, count: int) -> np.ndarray:
        return founders(self.rules, self.search.rng, count)

    def breed(self, genes: Any, scores: Scores, parents: np.ndarray) -> np.ndarray:
        return breed(self.rules, self.search.rng, np.asarray(genes), scores, parents)

    def repair(self, genes: np.ndarray) -> np.ndarray:
        """Several releases in one period become one, on the day of the largest, and none is on a closed day."""
        genes = super().repair(genes)
        sizes, offsets = self.rules.blocks(genes) if self.rules.period > 1 else (genes, 0)
        return self.rules.schedules(sizes.clip(max=self.highest), offsets)

    def schedules(self, genes: Any) -> np.ndarray:
        return np.pad(genes, ((0, 0), (0, self.search.problem.max_days - self.last_day)))


def founders(rules: Rules, rng: np.random.Generator, count: int) -> np.ndarray:
    """The first generation: the ladder of equal releases, then `count` schedules that taper off at random."""
    spans = _log_uniform(rng, 1, 2 * rules.max_days, count)
    taper = (1 - rules.firsts / spans).clip(0) ** rng.uniform(0.01, 2, (count, 1))
    sizes = np.ceil(taper * rules.limit * _log_uniform(rng, 0.03, 1, count)).astype(np.int64)
    return np.vstack([rules.ladder(), rules.schedules(sizes)])


def breed(
    rules: Rules,
    rng: np.random.Generator,
    schedules: np.ndarray,
    scores: Scores,
    parents: np.ndarray,
    crossed: int | None = None,
) -> np.ndarray:
    """One child for each of `parents`, which are rows of the scored population `schedules`, in random order.

    The first `crossed` are blended with a mate, and the rest mutated. By default that is about the share `CROSSED`.
    """
    # However long the horizon, the work stops a little after the slowest plan.
    near = replace(rules, max_days=min(rules.max_days, int(1.25 * scores.days.max()) + 2 * rules.period))
    sizes, offsets = near.blocks(near.cut(schedules[:, : near.max_days], scores.days))
    front = _front(scores)

    crossed = rng.binomial(len(parents), CROSSED) if crossed is None else crossed
    mates = neighbours(rng, scores, front, parents[:crossed])
    genes = np.column_stack([scores.days, sizes, offsets])
    children = genes[parents].astype(float)
    children[:crossed] += rng.uniform(-1, 1, (crossed, 1)) * (genes[mates] - children[:crossed])
    deadlines, sizes, offsets = np.split(children, [1, 1 + sizes.shape[1]], axis=1)

    for mutate, mutants in zip(MUTATIONS, np.array_split(sizes[crossed:], len(MUTATIONS)), strict=True):
        mutants[:] = mutate(rng, mutants)
    if rules.period > 1:
        shifted = rng.random(len(parents)) < SHIFTED
        offsets[shifted] += shift(rng, sizes[shifted])

    sizes = sizes.clip(0, rules.limit)
    if rules.calendar:  # What falls in a closed block would be lost from the total.
        sizes *= np.logical_or.reduceat(near.open, near.firsts)
    if len(front):
        totals = bids(rng, deadlines, scores.days[front], scores.released[front])
    else:
        totals = sizes.sum(axis=1, keepdims=True) * rng.lognormal(0, 0.1, deadlines.shape)
    bred = near.schedules(rescale(sizes, totals, rules.limit), np.rint(offsets).clip(0).astype(np.int64))
    return np.pad(bred, ((0, 0), (0, rules.max_days - near.max_days)))


def neighbours(rng: np.random.Generator, scores: Scores, front: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """A mate for each parent: a plan a few places away on the front, or any schedule while there are not two plans."""
    if len(front) < 2:
        return rng.integers(len(scores.days), size=len(parents))
    places = scores.days[front].searchsorted(scores.days[parents]) + _steps(rng, 4, len(parents))[:, 0]
    last = len(front) - 1
    return front[(last - np.abs(last - np.abs(places))).clip(0)]  # reflected at both ends


def bids(rng: np.random.Generator, deadlines: np.ndarray, days: np.ndarray, released: np.ndarray) -> np.ndarray:
    """Totals that would improve the front (`days`, `released`) on or near each of the deadlines, a column."""
    count = len(deadlines)
    deadlines = np.rint(deadlines + rng.normal(0, 1.5, (count, 1)) * (rng.random((count, 1)) < 0.3))
    cheaper = np.floor(np.interp(deadlines, days, released) * (1 - _log_uniform(rng, 1e-4, 0.02, count)))
    sooner = np.ceil(released[0] * (1 + _log_uniform(rng, 0.02, 1, count)))
    return np.where(deadlines < days[0], sooner, cheaper)


def rescale(sizes: np.ndarray, totals: np.ndarray, limit: int) -> np.ndarray:
    """Whole sizes of the same shape that add up to `totals`, a column, or to less where `limit` is in the way.

    Full releases stay full as long as the others can make up the difference.
    """
    for _ in range(2):
        free = sizes * (sizes < limit)
        growth = (totals - sizes.sum(axis=1, keepdims=True)) / free.sum(axis=1, keepdims=True).clip(1e-9)
        sizes = np.minimum(sizes + free * growth.clip(-0.5), limit)
    sizes *= np.minimum(totals / sizes.sum(axis=1, keepdims=True).clip(1e-9), 1)
    # Rounding the running sum keeps the total, which rounding each release would not.
    return np.diff(np.rint(_running(sizes))).clip(0, limit).astype(np.int64)


def bump(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Raise or lower a stretch of releases smoothly. Now and then this fills empty blocks too."""
    count, used = len(sizes), _used(sizes)
    centres = (used - 1) * rng.uniform(-0.1, 1.1, (count, 1)).clip(0, 1)
    distances = (np.arange(sizes.shape[1]) - centres) / _log_uniform(rng, 0.6, 2 * used, count)
    heights = (rng.normal(size=(count, 1)) * _log_uniform(rng, 0.03, 1, count)).clip(-1)
    fill = (rng.random((count, 1)) < 0.2) * (1 + sizes.sum(axis=1, keepdims=True) / used)
    return sizes + heights * (1 - distances**2).clip(0) ** 2 * np.where(sizes > 0, sizes, fill)


def smooth(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Replace a stretch of releases by their moving average, whose window narrows so as to stay inside it."""
    count, used, blocks = len(sizes), _used(sizes), np.arange(sizes.shape[1])
    first = used * rng.random((count, 1)) ** 2
    last = used - 1 - (used - first) * rng.random((count, 1)) ** 2
    room = np.minimum(blocks - first.astype(int), last.astype(int) - blocks)
    reach = room.clip(0, _log_uniform(rng, 1, used / 2 + 1, count).astype(int))
    running, rows = _running(sizes), np.arange(count)[:, None]
    return (running[rows, blocks + reach + 1] - running[rows, blocks - reach]) / (2 * reach + 1)


def carry(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Move some or all of one release to a block nearby."""
    count, rows, sizes = len(sizes), np.arange(len(sizes))[:, None], sizes.copy()
    sources = (_used(sizes) * rng.random((count, 1)) ** 2).astype(int)
    moved = sizes[rows, sources] * _log_uniform(rng, 0.03, 2, count).clip(max=1)
    sizes[rows, sources] -= moved
    sizes[rows, (sources + _steps(rng, 1.7, count)).clip(0, sizes.shape[1] - 1)] += moved
    return sizes


def splice(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Repeat one release or drop those after it, so that the schedule ends later or sooner in the same way."""
    blocks, cuts = np.arange(sizes.shape[1]), rng.integers(_used(sizes))
    sources = np.where(blocks > cuts, np.maximum(blocks + _steps(rng, 1.5, len(sizes)), cuts), blocks)
    return np.take_along_axis(sizes, sources.clip(max=blocks[-1]), axis=1)


MUTATIONS = (bump, bump, smooth, carry, splice)


def shift(rng: np.random.Generator, sizes: np.ndarray) -> np.ndarray:
    """Days to add to the offsets: a few, for one release, for those up to it or from it on, or for all."""
    count, blocks = len(sizes), np.arange(sizes.shape[1])
    chosen = rng.integers(_used(sizes))
    earlier, later = rng.random((2, count, 1)) < 0.5
    return _steps(rng, 1.7, count) * (earlier | (blocks >= chosen)) * (later | (blocks <= chosen))


def _front(scores: Scores) -> np.ndarray:
    """The rows of the plans that no other beats, by rising days, with no repeats."""
    plans = np.flatnonzero(scores.shortfall == 0)
    plans = plans[np.lexsort((scores.cost[plans], scores.days[plans]))]
    return plans[np.diff(np.minimum.accumulate(scores.cost[plans]), prepend=np.inf) < 0]


def _used(sizes: np.ndarray) -> np.ndarray:
    """A column of the number of blocks up to each last release; all of them if there is none."""
    return sizes.shape[1] - (sizes[:, ::-1] > 0).argmax(axis=1, keepdims=True)


def _running(sizes: np.ndarray) -> np.ndarray:
    """The sum before each block, and after the last."""
    return np.hstack([np.zeros((len(sizes), 1)), sizes.cumsum(axis=1)])


def _steps(rng: np.random.Generator, mean: float, count: int) -> np.ndarray:
    """A column of whole numbers of either sign, never 0, whose size is `mean` on average."""
    return rng.geometric(1 / mean, (count, 1)) * (2 * rng.integers(2, size=(count, 1)) - 1)


def _log_uniform(rng: np.random.Generator, low: float, high: float | np.ndarray, count: int) -> np.ndarray:
    """A column in which every order of magnitude is as likely, so that no step size needs tuning to the problem."""
    return low * (high / low) ** rng.random((count, 1))
