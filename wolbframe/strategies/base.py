"""What a strategy is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from wolbframe.plugins import Registry
from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.search import Search


class NoAnswer(Exception):
    """A strategy ends with nothing to report. The message says why, and what to change."""


@dataclass(frozen=True)
class Strategy(ABC):
    """An optimizer: a frozen dataclass whose fields are its options. It proposes schedules and nothing else."""

    default_budget: ClassVar[int | None] = 50_000
    """The cap on evaluations when the user gives none. `None` is for a strategy that always stops by itself."""

    def budget_for(self, problem: ReleaseProblem) -> int | None:
        """`default_budget`, or less where the problem's cells make an evaluation slow."""
        return problem.budget(self.default_budget)

    def prepare(self, problem: ReleaseProblem) -> None:  # noqa: B027
        """Runs before the clock starts. Raise `Declined` here if the problem is not one that you can treat."""

    @abstractmethod
    def run(self, search: Search) -> None:
        """Hand schedules to `search.evaluate`, drawing any random numbers from `search.rng`."""


STRATEGIES = Registry("strategy", "wolbframe.strategies", Strategy)
