"""pymoo's genetic algorithms, with operators made for schedules."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wolbframe import ReleaseProblem, Search, Strategy
from wolbframe.errors import check_number

if TYPE_CHECKING:
    from pymoo.core.algorithm import Algorithm


@dataclass(frozen=True)
class Evolution(Strategy):
    """Runs one of pymoo's genetic algorithms until the budget is spent. A subclass says which:

        class Spea2(Evolution):
            def algorithm(self, **parts):
                return SPEA2(**parts)

    The algorithm decides which schedules survive. Choosing parents and breeding them are the same for all.
    """

    population: int = 100
    """How many schedules survive each generation."""
    offspring: int = 250
    """How many are bred in each."""

    def __post_init__(self) -> None:
        check_number("strategy.population", self.population, 2, 10_000, whole=True)
        check_number("strategy.offspring", self.offspring, 1, 10_000, whole=True)

    @abstractmethod
    def algorithm(self, **parts: Any) -> "Algorithm":
        """The algorithm, built from `parts`: the keywords of pymoo's `GeneticAlgorithm` that fit it to schedules."""

    def prepare(self, problem: ReleaseProblem) -> None:
        self._start(Search(problem, seed=0, budget=0))  # A dry run, because loading pymoo is not part of the search.

    def run(self, search: Search) -> None:
        algorithm = self._start(search)
        while search.remaining:
            algorithm.next()

    def _start(self, search: Search) -> "Algorithm":
        from wolbframe.strategies.evolution import pymoo_parts

        return pymoo_parts.set_up(self.algorithm(**pymoo_parts.parts(search, self.population, self.offspring)), search)


@dataclass(frozen=True)
class Nsga2(Evolution):
    """NSGA-II with operators made for schedules: the whole front, with no gradients."""

    def algorithm(self, **parts: Any) -> "Algorithm":
        from pymoo.algorithms.moo.nsga2 import NSGA2

        from wolbframe.strategies.evolution.pymoo_parts import RankAndCrowding

        return NSGA2(survival=RankAndCrowding(), **parts)


@dataclass(frozen=True)
class SmsEmoa(Evolution):
    """SMS-EMOA with the same operators as nsga2: survival by share of the hypervolume."""

    def algorithm(self, **parts: Any) -> "Algorithm":
        from pymoo.algorithms.moo.sms import SMSEMOA

        return SMSEMOA(**parts)
