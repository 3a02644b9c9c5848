"""Our operators for an open site, where they choose the zones as well as the days.

As on a closed site, they choose a child's shape and then bid a total just below the front. `sizes` and `offsets` are
shaped (schedules, blocks, zones), and a site that is planned as a whole counts as one zone.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.strategies.operators import mutations, ours, zone_mutations
from wolbframe.strategies.operators.mutations import log_uniform
from wolbframe.strategies.zones import Geography

CROSSED = 0.5  # the share of children with two parents. Plans far apart on the front have much to teach each other.
PLACED = 0.5  # the share of mutants that change where they release, and not when
LEAST = 0.01  # of a schedule's densest release: a thinner one is dropped, as it is not worth the journey
BIDS = (1e-3, 0.04)  # the least and the most by which a child undercuts the front. There are few to spare.


class OursOnCells(ours.Ours):
    """The genes are the schedule itself up to the last day, zone after zone within each day."""

    @cached_property
    def geography(self) -> Geography:
        if self.rules.zones:
            return Geography.of(self.search.problem.site)
        return Geography(np.ones(1), np.zeros((1, 2)), np.zeros(1))

    @cached_property
    def zoned(self) -> Rules:
        """The rules, with an axis for the zones even if there is one."""
        return replace(self.rules, zones=self.rules.zones or (True,))

    @property
    def length(self) -> int:
        return self.last_day * len(self.zoned.zones)

    def founders(self, count: int) -> np.ndarray:
        """Equal releases everywhere; then campaigns of random length and size, everywhere or in a patch."""
        problem, rules, rng, land = self.search.problem, self.zoned, self.search.rng, self.geography
        ladder = rules.one_zone.blocks(rules.one_zone.ladder())[0][::2, :, None] * land.shares

        spans = log_uniform(rng, min(7, rules.max_days), min(rules.max_days, 240), count)
        begins = (rules.firsts[-1] * rng.uniform(-1, 1, (count, 1))).clip(0) if self.seasonal else 0
        since = rules.firsts - begins
        taper = ((since >= 0) * (1 - since / spans).clip(0)) ** rng.uniform(0.01, 1, (count, 1)) * self._open(rules)
        kinds = rng.random((count, 1))
        weights = land.shares * np.exp(rng.uniform(-0.7, 0.7, (count, 1)) * land.depths)
        weights *= (kinds < 0.4) | (land.patches(rng, count) == (kinds < 0.75))
        # A third of the wild population can take a large site over slowly. Haste or a small site needs far more.
        wild = problem.model.equilibria().wild.sum() * problem.site.hectares / problem.release.survival
        totals = wild * 0.35 * 16 ** rng.random((count, 1)) ** 1.6
        campaigns = (totals * taper / taper.sum(axis=1, keepdims=True).clip(1e-9))[..., None] * weights[:, None]
        sizes = np.vstack([ladder, campaigns])
        return self._genes(rules, sizes, np.zeros(1), sizes.sum(axis=(1, 2))[:, None])

    def breed(self, genes: Any, scores: Scores, parents: np.ndarray, crossed: int | None = None) -> np.ndarray:
        rng, rules = self.search.rng, self.zoned
        sizes, offsets = rules.blocks(rules.cut(np.reshape(genes, (-1, *rules.shape)), scores.days))
        front = ours.front_of(scores)

        crossed = rng.binomial(len(parents), CROSSED) if crossed is None else crossed
        mates, children = ours.neighbours(rng, scores, front, parents[:crossed]), sizes[parents].astype(float)
        deadlines, offsets = scores.days[parents, None].astype(float), offsets[parents]
        steps = rng.uniform(-1, 1, (crossed, 1))
        deadlines[:crossed] += steps * (scores.days[mates, None] - deadlines[:crossed])
        children[:crossed] = (children[:crossed] + steps[..., None] * (sizes[mates] - children[:crossed])).clip(0)
        self._mutate(children[crossed:])
        if rules.period > 1:
            shifted = rng.random(len(parents)) < ours.SHIFTED / 2
            offsets[shifted] += mutations.shift(rng, children[shifted].sum(axis=2))[..., None]

        densities = children.clip(0) * self._open(rules)[:, None] / self.geography.shares.clip(1e-12)
        children *= densities > LEAST * densities.max(axis=(1, 2), keepdims=True)
        return self._genes(rules, children, offsets, self._totals(children, deadlines, scores, front))

    def repair(self, genes: np.ndarray) -> np.ndarray:
        """As on a closed site, and a period's releases are scaled down to the capacity that the zones share."""
        rules, whole = self.zoned, ours.WholeNumberOperators.repair(self, genes)
        return rules.zoned(*rules.blocks(whole.reshape(-1, *rules.shape))).reshape(len(genes), -1)

    def schedules(self, genes: Any) -> np.ndarray:
        shape = self.search.problem.rules.shape
        return np.pad(genes, ((0, 0), (0, math.prod(shape) - self.length))).reshape(-1, *shape)

    def _mutate(self, sizes: np.ndarray) -> None:
        rng, land = self.search.rng, self.geography
        timely = mutations.SHAPES + (mutations.stretch,) * 3 + mutations.WAITS * self.seasonal
        timely += mutations.VISITS if self.search.problem.cost.visit else (mutations.regroup,)
        chosen = [*map(zone_mutations.in_time, timely), *zone_mutations.PLACES]
        placed = (rng.random(len(sizes)) < PLACED) & (np.count_nonzero(land.shares) > 1)
        kinds = rng.integers(np.where(placed, len(timely), 0), np.where(placed, len(chosen), len(timely)))
        patches = land.patches(rng, len(sizes))
        for kind in np.unique(kinds):
            rows = kinds == kind
            sizes[rows] = chosen[kind](rng, sizes[rows], patches[rows], land.shares)

    def _totals(self, sizes: np.ndarray, deadlines: np.ndarray, scores: Scores, front: np.ndarray) -> np.ndarray:
        """A column of the mosquitoes that each child bids."""
        problem, rng, days = self.search.problem, self.search.rng, scores.days[front]
        if not len(front):
            return sizes.sum(axis=(1, 2))[:, None] * rng.lognormal(0, 0.3, deadlines.shape)
        if not problem.cost.visit:
            return ours.bids(rng, deadlines, days, scores.released[front], BIDS)
        visits = sizes if self.rules.zones else sizes * problem.site.evenly
        flat = visits.reshape(len(sizes), -1)
        return ours.priced_bids(rng, deadlines, days, scores.cost[front], flat, problem.cost, self.rules.limit, BIDS)

    def _genes(self, rules: Rules, sizes: np.ndarray, offsets: np.ndarray, totals: np.ndarray) -> np.ndarray:
        """Whole releases of these shapes and totals. What a block cannot hold waits for the next that is open."""
        profile = sizes.sum(axis=2)
        profile *= totals / profile.sum(axis=1, keepdims=True).clip(1e-9)
        room = (rules.limit * self._open(rules)).cumsum()
        running = room + np.minimum.accumulate(profile.cumsum(axis=1) - room, axis=1).clip(max=0)
        profile = np.diff(np.rint(running), axis=1, prepend=0).clip(0, rules.limit)
        mixes = zone_mutations.mixes(sizes, self.geography.shares)
        whole = np.diff(np.rint(profile[..., None] * mixes.cumsum(axis=2)), axis=2, prepend=0).astype(np.int64)
        return rules.zoned(whole, offsets.clip(0, rules.period - 1).astype(np.int64)).reshape(len(sizes), -1)

    @staticmethod
    def _open(rules: Rules) -> np.ndarray:
        return np.logical_or.reduceat(rules.open, rules.firsts)
