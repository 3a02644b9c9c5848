"""How schedules fare when the parameters are not quite the model's."""

from functools import cached_property

import numpy as np

from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.rules import Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.problem.uncertain import UncertainProblem
from wolbframe.problem.uncertainty import Uncertainty, draw, ranges
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.targets import TARGETS


class Risk:
    """Tries schedules, shaped (schedules, days), on scenarios that no search has seen.

    They follow an uncertain problem's own uncertainty, and `uncertainty=field` for one with known parameters.
    """

    def __init__(self, problem: ReleaseProblem, schedules: np.ndarray, deadlines: np.ndarray) -> None:
        self.problem, self.deadlines = problem, np.asarray(deadlines)
        self.schedules = schedules[:, : self.deadlines.max()]
        if isinstance(problem, UncertainProblem):
            self.uncertainty, self.scenarios = problem.uncertainty, problem.unseen
        else:
            self.uncertainty = Uncertainty()
            models = draw(problem.model, self.uncertainty, self.uncertainty.scenarios, stream=1)
            self.scenarios = Scenarios.at(problem.site, models, problem.release.timing)

    @cached_property
    def on_time(self) -> np.ndarray:
        """Whether each schedule meets its deadline in each scenario."""
        if self.problem.target_name == "basin":
            return self.establishes
        return self._testbed("secure").simulator.arrivals(self.schedules)[0] <= self.deadlines[:, None]

    @cached_property
    def establishes(self) -> np.ndarray:
        """Whether the infection establishes in the end, if releasing stops at the deadline."""
        return self._testbed("basin").simulator.margins(self.schedules, self.deadlines) > 0

    def influence(self) -> dict[str, np.ndarray]:
        """For each parameter that varies, how much more often each schedule is on time when it is high than low."""
        names, influence = list(self.problem.model.parameters()), {}
        for name, (low, high) in ranges(self.problem.model, self.uncertainty).items():
            upper = self.scenarios.ensemble.parameters[:, names.index(name)] > (low + high) / 2
            if upper.any() and not upper.all():
                influence[name] = self.on_time[:, upper].mean(axis=1) - self.on_time[:, ~upper].mean(axis=1)
        return influence

    def _testbed(self, target: str) -> Testbed:
        # A real log need not keep the problem's rules, so the step is fitted to the most that these schedules hold.
        days = self.schedules.shape[1]
        period = max(days // max(np.count_nonzero(self.schedules, axis=1).max(), 1), 1)
        return Testbed(self.scenarios, TARGETS[target], Rules(period, int(self.schedules.max()) + 1, days))
