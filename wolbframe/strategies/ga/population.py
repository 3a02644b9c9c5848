"""Algorithm 1 of the paper, for one deadline, on DEAP. It is the baseline, so nothing here is improved."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np
from deap import base, tools

from wolbframe import Search


class Cost(base.Fitness):
    """J + pLT·I. The paper's fitness is one over this, which ranks alike but has no value when nothing is released."""

    weights = (-1.0,)


class Individual(list[tuple[int, int]]):
    """A gene for each period: the size of its release, and the day of it, counted from 0."""

    def __init__(self, genes: list[tuple[int, int]]) -> None:
        super().__init__(genes)
        self.fitness = Cost()


@contextmanager
def seeded(rng: np.random.Generator) -> Iterator[None]:
    """Seed the global `random`, from which DEAP draws, and leave it as it was found."""
    state = random.getstate()
    random.seed(int(rng.integers(2**63)))
    try:
        yield
    finally:
        random.setstate(state)


class Population:
    """A population that must meet `deadline`, and may spend `allowance` evaluations. The steps are the paper's."""

    def __init__(self, search: Search, deadline: int, size: int, mutation: float, allowance: float) -> None:
        rules = search.problem.rules
        self.search, self.deadline, self.size, self.mutation, self.allowance = (
            search,
            deadline,
            size,
            mutation,
            allowance,
        )
        # One more than pLT, so that releasing nothing cannot tie with a plan that needs every mosquito.
        self.limit, self.penalty = rules.limit, rules.limit * deadline + 1
        firsts = rules.firsts[rules.firsts < deadline]
        sizes = search.rng.integers(0, self.limit + 1, (size, len(firsts)))
        days = search.rng.integers(firsts, np.minimum(firsts + rules.period, deadline), sizes.shape)
        drawn = [Individual(list(zip(*row, strict=True))) for row in zip(sizes.tolist(), days.tolist(), strict=True)]
        self.members: list[Individual] = tools.selBest(self._evaluate(drawn), size)  # steps 2 to 4

    @property
    def elite(self) -> int | None:
        """What the best individual releases, if it meets the deadline. As the N best survive, it is never lost."""
        cost = self.members[0].fitness.values[0]
        return int(cost) if cost < self.penalty else None

    @property
    def costs(self) -> list[float]:
        """Each individual's J + pLT·I, the least first."""
        return [-each.fitness.wvalues[0] for each in self.members]

    def advance(self) -> None:
        """One generation: steps 5 to 8."""
        # The tournaments are independent, so neighbours among the winners are random pairs.
        children = [Individual(each) for each in tools.selTournament(self.members, self.size, tournsize=2)]
        for first, second in zip(children[::2], children[1::2], strict=False):
            cross(first, second)
        mutants = [mutant(each, self.limit) for each in children if random.random() < self.mutation]
        self.members = tools.selBest(self.members + self._evaluate(children + mutants), self.size)

    def _evaluate(self, individuals: list[Individual]) -> list[Individual]:
        """Score as one batch those that the allowance covers, and return them."""
        individuals = individuals[: int(min(len(individuals), self.allowance))]
        self.allowance -= len(individuals)
        genes = np.fromiter(chain.from_iterable(chain.from_iterable(individuals)), np.int64)
        sizes, days = genes.reshape(len(individuals), -1, 2).transpose(2, 0, 1)
        schedules = np.zeros((len(individuals), self.search.problem.max_days), np.int64)
        np.put_along_axis(schedules, days, sizes, axis=1)
        late = self.search.evaluate(schedules).days > self.deadline
        for individual, cost in zip(
            individuals, (sizes.sum(axis=1) + float(self.penalty) * late).tolist(), strict=True
        ):
            individual.fitness.values = (cost,)
        return individuals


def cross(first: Individual, second: Individual) -> None:
    """Swap the periods between two cuts, in place. A single period has nowhere to be cut."""
    if len(first) > 1:
        tools.cxTwoPoint(first, second)


def mutant(individual: Individual, limit: int) -> Individual:
    """A copy in which each of a run of periods has a new random size. The releases keep their days."""
    changed = Individual(individual)
    first = random.randrange(max(len(changed) - 1, 1))
    last = random.randrange(first, len(changed))
    changed[first : last + 1] = [(random.randint(0, limit), day) for _, day in changed[first : last + 1]]
    return changed
