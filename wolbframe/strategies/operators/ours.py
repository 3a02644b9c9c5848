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
from wolbframe.problem.prices import Cost
from wolbframe.simulation.scenarios import is_steady
from wolbframe.strategies.operators import mutations
from wolbframe.strategies.operators.base import WholeNumberOperators
from wolbframe.strategies.operators.mutations import log_uniform, running_sum, steps

CROSSED = 0.3  # the share of children with two parents; the others are mutants of one
SHIFTED = 0.2  # the share whose release days move too
SAVINGS = (1e-4, 0.02)  # the least and the most by which a child undercuts the front
UNPRICED = Cost()


class Ours(WholeNumberOperators):
    """The genes are the schedule itself, up to the last day."""

    @cached_property
    def rules(self) -> Rules:
        return replace(self.search.problem.rules, max_days=self.last_day)

    @cached_property
    def seasonal(self) -> bool:
        """Whether some days are better than others for a release, so that it may pay to wait."""
        return not is_steady(self.search.problem.model, self.search.problem.site)

    @property
    def length(self) -> int:
        return self.last_day

    @property
    def highest(self) -> int:
        return self.rules.limit

    def founders(self, count: int) -> np.ndarray:
        return founders(self.rules, self.search.rng, count, seasonal=self.seasonal)

    def breed(self, genes: Any, scores: Scores, parents: np.ndarray, crossed: int | None = None) -> np.ndarray:
        rng, prices = self.search.rng, self.search.problem.cost
        return breed(
            self.rules, rng, np.asarray(genes), scores, parents, crossed, prices=prices, seasonal=self.seasonal
        )

    def repair(self, genes: np.ndarray) -> np.ndarray:
        """Several releases in one period become one, on the day of the largest, and none is on a closed day."""
        genes = super().repair(genes)
        sizes, offsets = self.rules.blocks(genes) if self.rules.period > 1 else (genes, 0)
        return self.rules.schedules(sizes.clip(max=self.highest), offsets)

    def schedules(self, genes: Any) -> np.ndarray:
        return np.pad(genes, ((0, 0), (0, self.search.problem.max_days - self.last_day)))


def founders(rules: Rules, rng: np.random.Generator, count: int, *, seasonal: bool = False) -> np.ndarray:
    """The first generation: the ladder of equal releases, then `count` schedules that taper off at random.

    Under seasons, half of those begin late.
    """
    spans = log_uniform(rng, 1, 2 * rules.max_days, count)
    begins = (rules.firsts[-1] * rng.uniform(-1, 1, (count, 1))).clip(0) if seasonal else 0
    since = rules.firsts - begins
    taper = ((since >= 0) * (1 - since / spans).clip(0)) ** rng.uniform(0.01, 2, (count, 1))
    sizes = np.ceil(taper * rules.limit * log_uniform(rng, 0.03, 1, count)).astype(np.int64)
    return np.vstack([rules.ladder(), rules.schedules(sizes)])


def breed(
    rules: Rules,
    rng: np.random.Generator,
    schedules: np.ndarray,
    scores: Scores,
    parents: np.ndarray,
    crossed: int | None = None,
    *,
    prices: Cost = UNPRICED,
    seasonal: bool = False,
) -> np.ndarray:
    """One child for each of `parents`, which are rows of the scored population `schedules`, in random order.

    The first `crossed` are blended with a mate, and the rest mutated. By default that is about the share `CROSSED`.
    """
    # However long the horizon, the work stops a little after the slowest plan.
    near = replace(rules, max_days=min(rules.max_days, int(1.25 * scores.days.max()) + 2 * rules.period))
    sizes, offsets = near.blocks(near.cut(schedules[:, : near.max_days], scores.days))
    front = front_of(scores)

    crossed = rng.binomial(len(parents), CROSSED) if crossed is None else crossed
    mates = neighbours(rng, scores, front, parents[:crossed])
    genes = np.column_stack([scores.days, sizes, offsets])
    children = genes[parents].astype(float)
    children[:crossed] += rng.uniform(-1, 1, (crossed, 1)) * (genes[mates] - children[:crossed])
    deadlines, sizes, offsets = np.split(children, [1, 1 + sizes.shape[1]], axis=1)

    chosen = mutations.SHAPES + mutations.VISITS * bool(prices.visit) + mutations.WAITS * seasonal
    for mutate, mutants in zip(chosen, np.array_split(sizes[crossed:], len(chosen)), strict=True):
        mutants[:] = mutate(rng, mutants)
    if rules.period > 1:
        shifted = rng.random(len(parents)) < SHIFTED
        offsets[shifted] += mutations.shift(rng, sizes[shifted])

    sizes = sizes.clip(0, rules.limit)
    if rules.calendar:  # What falls in a closed block would be lost from the total.
        sizes *= np.logical_or.reduceat(near.open, near.firsts)
    if len(front) and prices.visit:
        totals = priced_bids(rng, deadlines, scores.days[front], scores.cost[front], sizes, prices, rules.limit)
    elif len(front):
        totals = bids(rng, deadlines, scores.days[front], scores.released[front])
    else:
        totals = sizes.sum(axis=1, keepdims=True) * rng.lognormal(0, 0.1, deadlines.shape)
    bred = near.schedules(rescale(sizes, totals, rules.limit), np.rint(offsets).clip(0).astype(np.int64))
    return np.pad(bred, ((0, 0), (0, rules.max_days - near.max_days)))


def neighbours(rng: np.random.Generator, scores: Scores, front: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """A mate for each parent: a plan a few places away on the front, or any schedule while there are not two plans."""
    if len(front) < 2:
        return rng.integers(len(scores.days), size=len(parents))
    places = scores.days[front].searchsorted(scores.days[parents]) + steps(rng, 4, len(parents))[:, 0]
    last = len(front) - 1
    return front[(last - np.abs(last - np.abs(places))).clip(0)]  # reflected at both ends


def bids(
    rng: np.random.Generator,
    deadlines: np.ndarray,
    days: np.ndarray,
    released: np.ndarray,
    savings: tuple[float, float] = SAVINGS,
) -> np.ndarray:
    """Totals that would improve the front (`days`, `released`) on or near each of the deadlines, a column."""
    count = len(deadlines)
    deadlines = np.rint(deadlines + rng.normal(0, 1.5, (count, 1)) * (rng.random((count, 1)) < 0.3))
    cheaper = np.floor(np.interp(deadlines, days, released) * (1 - log_uniform(rng, *savings, count)))
    sooner = np.ceil(released[0] * (1 + log_uniform(rng, 0.02, 1, count)))
    return np.where(deadlines < days[0], sooner, cheaper)


def priced_bids(
    rng: np.random.Generator,
    deadlines: np.ndarray,
    days: np.ndarray,
    costs: np.ndarray,
    sizes: np.ndarray,
    prices: Cost,
    limit: int,
    savings: tuple[float, float] = SAVINGS,
) -> np.ndarray:
    """The totals with which `sizes` would improve the front (`days`, `costs`), once their visits are paid for."""
    # Free mosquitoes get a token price, so that a visit saved fills every other release.
    visit = min(prices.visit / prices.mosquito if prices.mosquito else np.inf, 2.0 * limit * sizes.shape[1])
    visits = (sizes >= 0.5).sum(axis=1, keepdims=True)
    totals = np.floor(bids(rng, deadlines, days, costs / prices.visit * visit, savings) - visit * visits)
    return np.maximum(totals, np.ceil(sizes.sum(axis=1, keepdims=True) / 2))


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
    return np.diff(np.rint(running_sum(sizes))).clip(0, limit).astype(np.int64)


def front_of(scores: Scores) -> np.ndarray:
    """The rows of the plans that no other beats, by rising days, with no repeats."""
    plans = np.flatnonzero(scores.shortfall == 0)
    plans = plans[np.lexsort((scores.cost[plans], scores.days[plans]))]
    return plans[np.diff(np.minimum.accumulate(scores.cost[plans]), prepend=np.inf) < 0]
