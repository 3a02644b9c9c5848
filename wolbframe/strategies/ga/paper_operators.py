"""The paper's own operators, on DEAP. They are the baseline, so nothing here is improved."""

import math
import random
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from deap import tools

from wolbframe import Scores
from wolbframe.strategies.operators import Operators

Genes = list[tuple[int, int]]
"""A gene for each period: the size of its release, and the day of it, counted from 0. On a map, for each zone in
turn within each period."""


@dataclass(frozen=True)
class PaperOperators(Operators):
    """Uniform draws, two-point crossover of every pair, and now and then a mutant as well."""

    mutation: float
    """The chance that a child gives rise to a mutant."""

    @cached_property
    def limits(self) -> list[int]:
        """The largest release of each zone. Twice its even share lets random draws fill the capacity."""
        problem = self.search.problem
        shares = (2 * problem.site.evenly).clip(max=1).tolist() if problem.rules.zones else [1]
        return [math.ceil(share * problem.rules.limit) for share in shares]

    def founders(self, count: int) -> list[Genes]:
        rules, rng = self.search.problem.rules, self.search.rng
        firsts = rules.firsts[rules.firsts < self.last_day].repeat(len(self.limits))
        sizes = rng.integers(
            0, np.resize(self.limits, len(firsts)) + 1 if rules.zones else rules.limit + 1, (count, len(firsts))
        )
        days = rng.integers(firsts, np.minimum(firsts + rules.period, self.last_day), sizes.shape)
        return [list(zip(*row, strict=True)) for row in zip(sizes.tolist(), days.tolist(), strict=True)]

    def breed(self, genes: list[Genes], scores: Scores, parents: np.ndarray) -> list[Genes]:
        # The tournaments are independent, so neighbours among the winners are random pairs.
        children = [list(genes[row]) for row in parents.tolist()]
        for first, second in zip(children[::2], children[1::2], strict=False):
            cross(first, second)
        return children + [mutant(each, *self.limits) for each in children if random.random() < self.mutation]

    def schedules(self, genes: list[Genes]) -> np.ndarray:
        numbers = np.fromiter(chain.from_iterable(chain.from_iterable(genes)), np.int64)
        rules = self.search.problem.rules
        sizes, days = np.moveaxis(numbers.reshape(len(genes), -1, *rules.shape[1:], 2), -1, 0)
        later_periods = [(0, 0), (0, len(rules.firsts) - sizes.shape[1]), (0, 0)][: sizes.ndim]
        schedules = rules.zoned(np.pad(sizes, later_periods), np.pad(days % rules.period, later_periods))
        schedules[:, self.last_day :] = 0  # The nearest open day may be past it.
        return schedules


def cross(first: Genes, second: Genes) -> None:
    """Swap the periods between two cuts, in place. A single period has nowhere to be cut."""
    if len(first) > 1:
        tools.cxTwoPoint(first, second)


def mutant(genes: Genes, *limits: int) -> Genes:
    """A copy in which each of a run of periods has a new random size. The releases keep their days."""
    changed = list(genes)
    first = random.randrange(max(len(changed) - 1, 1))
    last = random.randrange(first, len(changed))
    for place in range(first, last + 1):
        changed[place] = random.randint(0, limits[place % len(limits)]), changed[place][1]
    return changed
