"""Equal releases, from full down to none: they show which deadlines are worth solving, and give each a start."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import Drafts
from wolbframe.strategies.entries import Entries

SOONEST = 0.7  # Uneven releases can beat the fastest equal ones, so deadlines begin at this share of their days.
BURST_SPACING = 28  # days. Seasons are given by the month, so a good time to release is seldom shorter.
TIMELY = 3  # bursts a deadline: a rung is too coarse a measure to trust the lightest alone
BURST_SHARE = 0.1  # the most of what is left of a budget that one more ladder may take


@dataclass(frozen=True)
class Ladder:
    """The rungs, each a schedule of equal releases, and what they achieve."""

    rules: Rules
    rungs: np.ndarray
    scores: Scores

    @classmethod
    def scored(cls, entries: Entries) -> Self:
        """The ladder of the search's problem, at one evaluation a rung."""
        rules = entries.search.problem.rules
        rungs = np.vstack([rules.ladder(), np.zeros(rules.max_days, np.int64)])
        return cls(rules, rungs, entries.score(rungs))

    @classmethod
    def of_bursts(cls, entries: Entries, horizon: int) -> list[Self]:
        """Ladders that wait, release for a while and stop: one for each season in which a plan might begin."""
        rules, ladders = entries.search.problem.rules, []
        spacing, days = max(BURST_SPACING, rules.period), np.arange(rules.max_days)
        for wait in range(0, horizon - rules.delay, spacing):
            rungs = rules.ladder() * ((wait <= days) & (days < wait + 2 * spacing))
            if rungs.any() and len(rungs) < BURST_SHARE * entries.search.remaining:
                ladders.append(cls(rules, rungs, entries.score(rungs)))
        return ladders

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
        return Drafts(deadlines, sizes, offsets, np.zeros(len(deadlines)), np.zeros(len(deadlines)))


def timely_starts(bursts: list[Ladder], deadlines: np.ndarray) -> list[Drafts]:
    """For each deadline, starts from the ladders that meet it with the fewest mosquitoes."""
    needs = np.zeros((len(bursts), len(deadlines)))
    for row, ladder in enumerate(bursts):
        needs[row] = np.where(ladder.scores.days <= deadlines[:, None], ladder.scores.released, np.inf).min(axis=1)
    chosen = (needs.argsort(axis=0, kind="stable").argsort(axis=0) < TIMELY) & np.isfinite(needs)
    return [ladder.starts(deadlines)[wanted] for ladder, wanted in zip(bursts, chosen, strict=True) if wanted.any()]
