"""The paper's own operators, on DEAP. They are the baseline, so nothing here is improved."""

import random
from dataclasses import dataclass
from itertools import chain

import numpy as np
from deap import tools

from wolbframe import Scores
from wolbframe.strategies.operators import Operators

Genes = list[tuple[int, int]]
"""A gene for each period: the size of its release, and the day of it, counted from 0."""


@dataclass(frozen=True)
class PaperOperators(Operators):
    """Uniform draws, two-point crossover of every pair, and now and then a mutant as well."""

    mutation: float
    """The chance that a child gives rise to a mutant."""

    def founders(self, count: int) -> list[Genes]:
        rules, rng = self.search.problem.rules, self.search.rng
        firsts = rules.firsts[rules.firsts < self.last_day]
        sizes = rng.integers(0, rules.limit + 1, (count, len(firsts)))
        days = rng.integers(firsts, np.minimum(firsts + rules.period, self.last_day), sizes.shape)
        return [list(zip(*row, strict=True)) for row in zip(sizes.tolist(), days.tolist(), strict=True)]

    def breed(self, genes: list[Genes], scores: Scores, parents: np.ndarray) -> list[Genes]:
        # The tournaments are independent, so neighbours among the winners are random pairs.
        children = [list(genes[row]) for row in parents.tolist()]
        for first, second in zip(children[::2], children[1::2], strict=False):
            cross(first, second)
        limit = self.search.problem.rules.limit
        return children + [mutant(each, limit) for each in children if random.random() < self.mutation]

    def schedules(self, genes: list[Genes]) -> np.ndarray:
        numbers = np.fromiter(chain.from_iterable(chain.from_iterable(genes)), np.int64)
        sizes, days = numbers.reshape(len(genes), -1, 2).transpose(2, 0, 1)
        rules = self.search.problem.rules
        later_periods = (0, 0), (0, len(rules.firsts) - sizes.shape[1])
        schedules = rules.schedules(np.pad(sizes, later_periods), np.pad(days % rules.period, later_periods))
        schedules[:, self.last_day :] = 0  # The nearest open day may be past it.
        return schedules


def cross(first: Genes, second: Genes) -> None:
    """Swap the periods between two cuts, in place. A single period has nowhere to be cut."""
    if len(first) > 1:
        tools.cxTwoPoint(first, second)


def mutant(genes: Genes, limit: int) -> Genes:
    """A copy in which each of a run of periods has a new random size. The releases keep their days."""
    changed = list(genes)
    first = random.randrange(max(len(changed) - 1, 1))
    last = random.randrange(first, len(changed))
    changed[first : last + 1] = [(random.randint(0, limit), day) for _, day in changed[first : last + 1]]
    return changed
