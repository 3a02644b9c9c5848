"""pymoo's multi-objective algorithms, with operators made for schedules or with its own."""

from abc import abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from wolbframe import InputError, ReleaseProblem, Search, Strategy
from wolbframe.errors import check_choice, check_number
from wolbframe.options import ADDED, defaults
from wolbframe.strategies.operators import SETS, operator_set
from wolbframe.strategies.search import BudgetSpent

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm

GENERATIONS, LEAST_OFFSPRING = 150, 8  # on an open site


@dataclass(frozen=True)
class Evolution(Strategy):
    """Runs one of pymoo's algorithms until the budget is spent. A subclass says which:

        class Spea2(Evolution):
            def algorithm(self, **parts):
                return SPEA2(**parts)

    The algorithm decides which schedules survive. Choosing parents and breeding them are the same for all, unless it
    is given a `selection`, `crossover` or `mutation`, or breeds in a way of its own.
    """

    population: int = 100
    """How many schedules survive each generation."""
    offspring: int = 250
    """How many are bred in each."""
    operators: str = field(default="ours", kw_only=True, metadata=ADDED)
    """`ours`, made for schedules, or `stock`: pymoo's recipe for whole numbers."""

    def __post_init__(self) -> None:
        check_number("strategy.population", self.population, 2, 10_000, whole=True)
        check_number("strategy.offspring", self.offspring, 1, 10_000, whole=True)
        check_choice("strategy.operators", self.operators, SETS)

    @abstractmethod
    def algorithm(self, **parts: Any) -> "Algorithm":
        """The algorithm, built from `parts`: the keywords of pymoo's `GeneticAlgorithm` that fit it to schedules."""

    def prepare(self, problem: ReleaseProblem) -> None:
        with suppress(BudgetSpent):
            self._start(Search(problem, seed=0, budget=0))  # A dry run: loading pymoo is not part of the search.

    def run(self, search: Search) -> None:
        algorithm = self._start(search)
        # pymoo forces an end when it removes duplicates and can breed nothing else.
        while search.remaining and not algorithm.termination.force_termination:
            algorithm.next()

    def _start(self, search: Search) -> "Algorithm":
        from wolbframe.strategies.evolution import assembly

        operators = operator_set(self.operators, search, search.problem.max_days)
        algorithm = assembly.assemble(self.algorithm, operators, self.population, self._offspring(search))
        self._refuse_if_overruled("population", algorithm.pop_size, algorithm)
        self._refuse_if_overruled("offspring", getattr(algorithm, "n_offsprings", algorithm.pop_size), algorithm)
        assembly.set_up(algorithm, operators)
        return algorithm

    def _offspring(self, search: Search) -> int:
        """On cells the budget is small. If `offspring` is left at its default, it shrinks to leave many generations."""
        unset = self.offspring == Evolution.offspring == defaults(type(self))["offspring"]
        if not (unset and search.problem.site.open and search.budget):
            return self.offspring
        search.details["offspring"] = min(max(search.budget // GENERATIONS, LEAST_OFFSPRING), self.offspring)
        return search.details["offspring"]

    def _refuse_if_overruled(self, option: str, used: int, algorithm: "Algorithm") -> None:
        if (asked := getattr(self, option)) not in (used, defaults(type(self))[option]):
            raise InputError(
                f"strategy.{option}={asked} would have no effect: this {type(algorithm).__name__} sets its own, "
                f"{used}. Leave it out."
            )


@dataclass(frozen=True)
class Nsga2(Evolution):
    """NSGA-II with operators made for schedules: the whole front, with no gradients."""

    def algorithm(self, **parts: Any) -> "Algorithm":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        from wolbframe.strategies.evolution.ranking import RankAndCrowding

        return NSGA2(survival=RankAndCrowding(), **parts)


@dataclass(frozen=True)
class SmsEmoa(Evolution):
    """SMS-EMOA with the same operators as nsga2: survival by share of the hypervolume."""

    def algorithm(self, **parts: Any) -> "Algorithm":
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(**parts)
