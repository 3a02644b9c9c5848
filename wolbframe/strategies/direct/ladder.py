"""Equal releases, from full down to none: they show which deadlines are worth solving, and give each a start."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe import Scores, Search
from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import Drafts

SOONEST = 0.7  # Uneven releases can beat the fastest equal ones, so deadlines begin at this share of their days.


@dataclass(frozen=True)
class Ladder:
    """The rungs, each a schedule of equal releases, and what they achieve."""

    rules: Rules
    rungs: np.ndarray
    scores: Scores

    @classmethod
    def scored(cls, search: Search) -> Self:
        """The ladder of the search's problem, at one evaluation a rung."""
        rules = search.problem.rules
        rungs = np.vstack([rules.ladder(), np.zeros(rules.max_days, np.int64)])
        return cls(rules, rungs, search.evaluate(rungs))

    @property
    def fastest(self) -> int:
        """The rung that arrives first or, if none does, comes closest."""
        return int(np.lexsort((self.scores.shortfall, self.scores.days))[0])

    def deadlines(self) -> np.ndarray:
        """Each day that might be met, short of the one on which the target is reached with no release at all."""
        earliest = max(int(SOONEST * self.scores.days[self.fastest]) - self.rules.period + 1, 1)
        return np.arange(earliest, min(self.scores.days[-1], self.rules.max_days + 1))

    def starts(self, deadlines: np.ndarray) -> Drafts:
        """For each of the rising deadlines, the lightest rung that meets it, or else the fastest."""
        in_time = self.scores.days <= deadlines[:, None]
        lightest = len(self.rungs) - 1 - in_time[:, ::-1].argmax(axis=1)
        schedules = self.rungs[np.where(in_time.any(axis=1), lightest, self.fastest), : deadlines[-1]]
        sizes, offsets = replace(self.rules, max_days=deadlines[-1]).blocks(schedules.astype(float))
        return Drafts(deadlines, sizes, offsets, np.zeros(len(deadlines)))
