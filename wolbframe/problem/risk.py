"""How schedules fare when the parameters are not quite the model's."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.rules import Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.problem.uncertainty import Uncertainty, ranges
from wolbframe.simulation.ensemble import Region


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
        return self._fitted(self._testbed).arrivals(self.schedules)[0] <= self.deadlines[:, None]

    @cached_property
    def establishes(self) -> np.ndarray:
        """Whether the infection establishes in the end, if releasing stops at the deadline."""
        basin = replace(self._testbed, region=Region.everywhere(len(self.scenarios)), lasting=True)
        return self._fitted(basin).margins(self.schedules, self.deadlines) > 0

    def influence(self) -> dict[str, np.ndarray]:
        """For each parameter that varies, how much more often each schedule is on time when it is high than low."""
        names, influence = list(self.problem.model.parameters()), {}
        for name, (low, high) in ranges(self.problem.model, self.uncertainty).items():
            upper = self.scenarios.ensemble.parameters[:, names.index(name)] > (low + high) / 2
            if upper.any() and not upper.all():
                influence[name] = self.on_time[:, upper].mean(axis=1) - self.on_time[:, ~upper].mean(axis=1)
        return influence

    def _fitted(self, testbed: Testbed) -> Testbed:
        # A real log need not keep the problem's rules, so the step is fitted to the most that these schedules hold.
        days = self.schedules.shape[1]
        period = max(days // max(np.count_nonzero(self.schedules, axis=1).max(), 1), 1)
        return replace(testbed, rules=Rules(period, int(self.schedules.max()) + 1, days))
