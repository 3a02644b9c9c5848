"""The release problem whose parameters are known only within ranges."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from wolbframe.models import Model
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.uncertainty import Uncertainty, draw, ranges
from wolbframe.simulation.scenarios import Scenarios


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
