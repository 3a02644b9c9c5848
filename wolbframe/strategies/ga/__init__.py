"""The paper's genetic algorithm inside its ε-constraint loop: which deadlines to try, and when to stop on each."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from wolbframe import InputError, ReleaseProblem, Search, Strategy
from wolbframe.errors import check_choice, check_number
from wolbframe.options import ADDED
from wolbframe.strategies.deadlines import MOST_ON_CELLS, check_horizon
from wolbframe.strategies.ga.paper_operators import PaperOperators
from wolbframe.strategies.ga.population import Population
from wolbframe.strategies.global_random import seeded
from wolbframe.strategies.operators import SETS, Operators, operator_set
from wolbframe.strategies.pontryagin import optimal_control, require_treatable

EVERY_PERIOD = 100  # After so many deadlines a period apart, each is half as long again, or years would take hours.
LEAST_GENERATIONS = 10  # On cells, it is better to solve fewer deadlines than to give each fewer.


@dataclass(frozen=True)
class GeneticAlgorithm(Strategy):
    """The paper's genetic algorithm (Algorithm 1), run once for each deadline."""

    deadlines: Any = "all"
    """A day, a list of days, `all`, or `paper`: down from the optimal control's time until one is missed."""
    population: int = 100
    """The paper's N."""
    generations: int = 100
    """The paper's G: the most for one deadline."""
    mutation: float = 0.05
    """The chance that a child gives rise to a mutant."""
    satisfactory: int | None = None
    """Stop once the elite meets the deadline with at most so many mosquitoes."""
    stagnation: int | None = None
    """Stop once the elite has not improved for so many generations."""
    convergence: float | None = None
    """Stop once the mean fitness has changed by less than this share over `window` generations."""
    window: int = 10
    seconds: float | None = None
    """Stop once a deadline has taken so much processor time. One seed may then give different runs."""
    operators: str = field(default="paper", kw_only=True, metadata=ADDED)
    """`paper`; `ours`, made for schedules; or `stock`: pymoo's recipe for whole numbers."""

    default_budget = None

    def __post_init__(self) -> None:
        check_number("strategy.population", self.population, 2, 100_000, whole=True)
        check_number("strategy.generations", self.generations, whole=True)
        check_number("strategy.mutation", self.mutation, 0, 1)
        check_number("strategy.window", self.window, 1, whole=True)
        check_choice("strategy.operators", self.operators, ("paper", *SETS))
        if self.operators != "paper" and self.mutation != GeneticAlgorithm.mutation:
            raise InputError(
                f"strategy.mutation={self.mutation} would have no effect with strategy.operators={self.operators}. "
                "Leave it out, or use strategy.operators=paper."
            )
        for name, whole in {"satisfactory": True, "stagnation": True, "convergence": False, "seconds": False}.items():
            if getattr(self, name) is not None:
                check_number(f"strategy.{name}", getattr(self, name), above=True, whole=whole)
        if self.deadlines not in ("all", "paper") and (isinstance(self.deadlines, str) or not self._listed):
            raise InputError(
                f"strategy.deadlines={self.deadlines} is not allowed. "
                "Give all, paper, a day such as 14, or a list of days such as [14,21,28]."
            )
        for day in self._listed:
            check_number("strategy.deadlines", day, 1, whole=True)

    def budget_for(self, problem: ReleaseProblem) -> int | None:
        return problem.budget(Strategy.default_budget) if problem.site.open else super().budget_for(problem)

    def prepare(self, problem: ReleaseProblem) -> None:
        if self.deadlines == "paper":
            require_treatable(problem, "strategy.deadlines=paper starts from the optimal control, which")
        check_horizon("strategy.deadlines", max(self._listed, default=0), problem)
        self._operators(Search(problem, seed=0, budget=0), problem.max_days)  # Loading them is not part of the search.

    def run(self, search: Search) -> None:
        deadlines = sorted(set(self._listed), reverse=True) or self._sweep(search)
        outcomes = search.details["deadlines"] = []
        with seeded(search.rng):
            for done, deadline in enumerate(deadlines):
                # What one deadline leaves unspent goes to the rest.
                share = max(search.remaining // (len(deadlines) - done), 1) if search.budget else math.inf
                outcomes.append(self._evolve(search, deadline, share))
                if self.deadlines == "paper" and outcomes[-1]["released"] is None:
                    break

    @property
    def _listed(self) -> list[int]:
        if isinstance(self.deadlines, str):
            return []
        return list(self.deadlines) if isinstance(self.deadlines, Sequence) else [self.deadlines]

    def _sweep(self, search: Search) -> list[int]:
        """The deadlines of `all` or `paper`, the longest first."""
        problem, period = search.problem, search.problem.rules.period
        longest = problem.max_days
        if self.deadlines == "paper":
            longest = min(period * max(math.ceil(optimal_control(search).final_time / period), 1), longest)

        # No share of the budget goes to deadlines that are out of reach. These schedules are charged but not kept,
        # so that the front is the algorithm's own. A free release day may gain on them, though not a whole period.
        ladder = problem.spread(problem.rules.one_zone.ladder())
        search.spend(len(ladder))
        periods = math.ceil((problem.score(ladder).days.min() - period + 1) / period)
        deadlines, periods = [], max(periods, 1)
        while periods * period < longest:
            deadlines.append(periods * period)
            periods += 1 if len(deadlines) < EVERY_PERIOD else periods // 2
        if problem.site.open and deadlines:
            count = int(np.clip(search.remaining / (LEAST_GENERATIONS * self.population), 2, MOST_ON_CELLS))
            days = np.geomspace(deadlines[0], longest, count)[:-1]
            deadlines = np.unique(period * (days / period + 1e-9).astype(int)).tolist()
        return [longest, *reversed(deadlines)]

    def _operators(self, search: Search, deadline: int) -> Operators:
        if self.operators == "paper":
            return PaperOperators(search, deadline, self.mutation)
        return operator_set(self.operators, search, deadline)

    def _evolve(self, search: Search, deadline: int, share: float) -> dict[str, Any]:
        started = time.process_time()
        population = Population(self._operators(search, deadline), self.population, share)
        best, mean = [], []
        smallest = (
            search.problem.cost.mosquito + search.problem.cost.visit
        )  # Releasing nothing gets the fitness of one mosquito.
        while True:
            costs = population.costs
            best.append(costs[0])
            mean.append(fmean(1 / max(cost, smallest) for cost in costs))
            if stopped := self._stop(population, best, mean, time.process_time() - started):
                return {
                    "deadline": deadline,
                    "released": population.elite,
                    "generations": len(best) - 1,
                    "stop": stopped,
                }
            population.advance()

    def _stop(self, population: Population, best: list[float], mean: list[float], seconds: float) -> str | None:
        """The criterion that is met, given the least cost and the mean fitness of each generation so far."""
        generation = len(best) - 1
        if self.satisfactory and population.elite is not None and population.elite <= self.satisfactory:
            return "satisfactory"
        if self.stagnation and generation >= self.stagnation and best[-1] == best[-1 - self.stagnation]:
            return "stagnation"
        if self.convergence and generation >= self.window and mean[-1] / mean[-1 - self.window] - 1 < self.convergence:
            return "convergence"
        if generation >= self.generations:
            return "generations"
        if self.seconds and seconds >= self.seconds:
            return "seconds"
        return None if population.allowance else "budget"
