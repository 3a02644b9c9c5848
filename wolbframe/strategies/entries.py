"""Scores whole schedules, and decides which of them the search gets to keep."""

import numpy as np

from wolbframe import Scores, Search
from wolbframe.strategies.base import NoAnswer
from wolbframe.strategies.search import BudgetSpent


class Entries:
    """With no deadlines listed, the search keeps all that is scored. Otherwise it gets the best plan for each.

    A start or a trial that arrives on some other day was never made cheap for it, and must not pass for a solution.
    """

    def __init__(self, search: Search, listed: np.ndarray | None) -> None:
        self.search, self._listed = search, listed
        self.reserve = 0 if listed is None else len(listed)
        """The most evaluations that handing over takes."""
        self._costs = np.full(self.reserve, np.inf)
        self._waiting: dict[int, np.ndarray] = {}  # by position in the list

    def score(self, schedules: np.ndarray) -> Scores:
        """As `Search.evaluate`."""
        if self._listed is None:
            return self.search.evaluate(schedules)
        remaining = self.search.remaining
        covered = schedules[: int(min(len(schedules), remaining - min(self.reserve, remaining / 2)))]
        self.search.spend(len(covered))
        scores = self.search.problem.score(covered)
        for row, (days, cost) in enumerate(zip(scores.days, scores.cost, strict=True)):
            improved = np.flatnonzero((days <= self._listed) & (cost < self._costs))
            self._costs[improved] = cost
            self._waiting |= dict.fromkeys(improved.tolist(), covered[row])
        if len(covered) < len(schedules):
            self.hand_over()
            raise BudgetSpent
        return scores

    def spend(self, evaluations: int) -> None:
        """As `Search.spend`, but the plans are handed over before the budget ends."""
        if evaluations > self.search.remaining - len(self._waiting):
            self.hand_over()
        self.search.spend(evaluations)

    def check_any_met(self, soonest: int) -> None:
        """End with a message if all listed deadlines are too early. A simple schedule arrives on day `soonest`."""
        problem = self.search.problem
        if self._listed is not None and np.isinf(self._costs).all() and soonest <= problem.max_days:
            raise NoAnswer(
                f"No plan found reaches {problem.target_words} by day {self._listed[-1]}, the last of strategy.days. "
                f"A simple schedule gets there on day {soonest}. Give a later deadline, or raise release.capacity."
            )

    def hand_over(self) -> None:
        """Give the search the plans that it does not have yet."""
        if self._waiting:
            self.search.evaluate(np.unique(list(self._waiting.values()), axis=0))
            self._waiting.clear()
