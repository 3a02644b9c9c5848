"""One run of a strategy on a problem: the budget, the random generator, the progress and the archive."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from wolbframe.problem import ReleaseProblem, Scores
from wolbframe.strategies.archive import Archive

if TYPE_CHECKING:
    import pandas as pd

STEPS = 100  # of the progress bar, over the usual budget of an open site
LEAST_PART = 8  # schedules, so that threads have something to share


class BudgetSpent(BaseException):
    """Ends a strategy. It is no `Exception`, so that an optimizer's own error handling lets it through."""


class Search:
    """All that a strategy needs. It counts what is scored and keeps the plans, so a strategy does no bookkeeping."""

    def __init__(
        self, problem: ReleaseProblem, seed: int, budget: int | None, on_progress: Callable[[int], None] | None = None
    ) -> None:
        self._simulated = 0
        self.problem = problem.watched(self._tally)
        self.rng = np.random.default_rng(seed)
        self.details: dict[str, Any] = {}
        """The strategy's own figures, for `result.json`."""
        self.tables: dict[str, pd.DataFrame] = {}
        """The strategy's own tables, each saved in the run folder as NAME.csv."""
        self._budget, self._evaluations, self._on_progress = budget, 0, on_progress
        self._archive = Archive(problem.max_days)

    @property
    def budget(self) -> int | None:
        """The cap on evaluations, if there is one."""
        return self._budget

    @property
    def evaluations(self) -> int:
        """How many have been spent."""
        return self._evaluations

    @property
    def remaining(self) -> float:
        """How many are left; infinite with no budget."""
        return np.inf if self._budget is None else self._budget - self._evaluations

    @property
    def _uncharged(self) -> int:
        """How many schedules went through `problem` beyond those that the budget paid for."""
        return max(self._simulated - self._evaluations, 0)

    def evaluate(self, schedules: np.ndarray) -> Scores:
        """Score schedules, shaped (any number, max_days), and keep the best. Several zones add a last axis.

        If the budget does not cover them all, this scores those that it does cover and ends the strategy.
        """
        schedules = self.problem.rules.batch(schedules)
        if len(parts := self._parts(schedules)) > 1:
            scored = [vars(self.evaluate(schedules[part])).values() for part in parts]
            return Scores(*map(np.concatenate, zip(*scored, strict=True)))
        covered = schedules[: int(min(len(schedules), self.remaining))]
        scores, before = self.problem.score(covered), self._evaluations
        self._archive.add(covered, scores, before)
        self.spend(len(schedules))
        return scores

    def gradient(self, schedules: np.ndarray, deadlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each schedule's smooth margin on its deadline, above 0 in the target, and its slope in each day's release.

        The schedules may hold fractions, and end with the latest deadline. Each costs one evaluation, and none is kept.
        """
        self.spend(len(self.problem.rules.batch(schedules)))
        return self.problem.gradient(schedules, deadlines)

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
        """The margins of `gradient` alone, in less time. Each costs one evaluation, and no schedule is kept."""
        schedules = self.problem.rules.batch(schedules)
        if len(parts := self._parts(schedules)) > 1 and np.shape(deadlines) == (len(schedules),):
            return np.concatenate([self.margins(schedules[part], deadlines[part]) for part in parts])
        self.spend(len(schedules))
        return self.problem.margins(schedules, deadlines)

    def spend(self, evaluations: int) -> None:
        """Charge the budget for work done outside `evaluate`. If it does not cover that, end the strategy."""
        if evaluations < 0:
            raise ValueError(f"Evaluations cannot be given back: {evaluations}.")
        covered = int(min(evaluations, self.remaining))
        self._evaluations += covered
        if self._on_progress:
            self._on_progress(self._evaluations)
        if covered < evaluations:
            raise BudgetSpent

    def _parts(self, schedules: np.ndarray) -> list[slice]:
        """On cells a large batch is scored in parts, so that the progress moves and Ctrl-C is heard."""
        if not self.problem.site.open:
            return [slice(None)]
        size = max((self.problem.budget(sys.maxsize) or 0) // STEPS, LEAST_PART)
        return [slice(first, first + size) for first in range(0, len(schedules), size)]

    def _tally(self, schedules: int) -> None:
        self._simulated += schedules
