"""The release problem whose parameters are known only within ranges."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wolbframe.models import Model
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.scenarios import Scenarios, draw, ranges
from wolbframe.problem.settings import Uncertainty


@dataclass(frozen=True)
class UncertainProblem(ReleaseProblem):
    """A plan's days is the first by which `uncertainty.reliability` of the scenarios have arrived."""

    uncertainty: Uncertainty = field(default_factory=Uncertainty)

    def __post_init__(self) -> None:
        super().__post_init__()
        ranges(self.model, self.uncertainty)

    @property
    def needed(self) -> int:
        return max(math.ceil(round(self.uncertainty.reliability * self.uncertainty.scenarios, 6)), 1)

    @cached_property
    def unseen(self) -> Scenarios:
        """Scenarios that no search sees, for measuring what its plans achieve."""
        models = draw(self.model, self.uncertainty, 4 * self.uncertainty.scenarios, stream=1)
        return Scenarios.at(self.site, models, self.release.timing)

    def _models(self) -> list[Model]:
        return draw(self.model, self.uncertainty, self.uncertainty.scenarios, stream=0)

    def _gradient(self, schedules: np.ndarray, deadlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # The one scenario that decides changes with every step, so its neighbours in rank are averaged in.
        simulator, rank = self.testbed.simulator, self.needed - 1
        reach = int(np.clip(self.testbed.scenarios.persists.sum() - self.needed, 0, min(rank, 15)))
        deciding = np.argsort(-simulator.margins(schedules, deadlines), axis=1)[:, rank - reach : rank + reach + 1]
        weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
        margins, gradients = simulator.gradients(schedules, deadlines, deciding)
        return np.average(margins, 1, weights), np.average(gradients, 1, weights)
