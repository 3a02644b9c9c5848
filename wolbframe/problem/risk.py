"""How schedules fare when the parameters are not quite the model's."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.rules import Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.problem.uncertainty import Uncertainty, ranges
from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.grid.landscape import lengthened
from wolbframe.targets import Protected
from wolbframe.targets.regions import region

YEARS_LATE = 5  # An open site has no basin. It counts as won if it is protected so long after the last deadline.


class Risk:
    """Tries schedules, shaped (schedules, days), on scenarios that no search has seen.

    They follow an uncertain problem's own uncertainty, and `uncertainty=field` for one with known parameters.
    """

    def __init__(self, problem: ReleaseProblem, schedules: np.ndarray, deadlines: np.ndarray) -> None:
        self.problem, self.deadlines = problem, np.asarray(deadlines)
        self.schedules = problem.rules.cut(schedules[:, : self.deadlines.max()], self.deadlines)
        self.uncertainty = problem.uncertainty or Uncertainty()
        self._testbed = problem.unseen
        self.scenarios = self._testbed.scenarios

    @cached_property
    def on_time(self) -> np.ndarray:
        """Whether each schedule meets its deadline in each scenario."""
        if self.problem.target_name == "basin":
            return self.establishes
        if self.problem.site.open and self.problem.goal == self._protection:
            return self._protected_on <= self.deadlines[:, None]
        return self._fitted(self._testbed).arrivals(self.schedules)[0] <= self.deadlines[:, None]

    @cached_property
    def establishes(self) -> np.ndarray:
        """Whether the infection establishes in the end, if releasing stops at the deadline."""
        if self.problem.site.open:
            return self._protected_on <= self.schedules.shape[1] + YEARS_LATE * 365
        basin = replace(self._testbed, region=Region.everywhere(len(self.scenarios)), lasting=True)
        return self._fitted(basin).margins(self.schedules, self.deadlines) > 0

    @property
    def _protection(self) -> Protected:
        return Protected(coverage=self.problem.goal.coverage)

    @cached_property
    def _protected_on(self) -> np.ndarray:
        protected = region(self._protection, self.problem.model, self.problem.unseen_variants)
        schedules = lengthened(self.schedules, self.schedules.shape[1] + YEARS_LATE * 365)
        return self._fitted(replace(self._testbed, region=protected)).arrivals(schedules)[0]

    def influence(self) -> dict[str, np.ndarray]:
        """For each parameter that varies, how much more often each schedule is on time when it is high than low."""
        influence = {}
        for name, (low, high) in ranges(self.problem.model, self.uncertainty).items():
            upper = np.array([getattr(each, name) for each in self.problem.unseen_variants]) > (low + high) / 2
            if upper.any() and not upper.all():
                influence[name] = self.on_time[:, upper].mean(axis=1) - self.on_time[:, ~upper].mean(axis=1)
        return influence

    def _fitted(self, testbed: Testbed) -> Testbed:
        # A real log need not keep the problem's rules, so the step is fitted to the most that these schedules hold.
        totals, days = self.problem.by_zone(self.schedules).sum(axis=2), self.schedules.shape[1]
        period = max(days // max(np.count_nonzero(totals, axis=1).max(), 1), 1)
        return replace(testbed, rules=Rules(period, int(totals.max()) + 1, days))
