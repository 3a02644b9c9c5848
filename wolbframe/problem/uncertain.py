"""The release problem whose parameters are known only within ranges."""

import math
from dataclasses import dataclass, field

from wolbframe.errors import check_kind
from wolbframe.models import Model
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.uncertainty import Uncertainty, draw, on_site, ranges
from wolbframe.sites.seasons import check_seasons


@dataclass(frozen=True)
class UncertainProblem(ReleaseProblem):
    """A plan's days is the first by which `uncertainty.reliability` of the scenarios have arrived."""

    uncertainty: Uncertainty = field(default_factory=Uncertainty)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kind("uncertainty", self.uncertainty, Uncertainty, "Uncertainty(spread=0.2)")
        object.__setattr__(self, "uncertainty", on_site(self.uncertainty, self.model, self.site))
        spans = ranges(self.model, self.uncertainty)
        ends = [self.model.substitute({name: span[end] for name, span in spans.items()}) for end in (0, 1)]
        check_seasons(self.site, self.model, ends)

    @property
    def needed(self) -> int:
        return max(math.ceil(round(self.uncertainty.reliability * self.uncertainty.scenarios, 6)), 1)

    def variants(self) -> list[Model]:
        return draw(self.model, self.uncertainty, self.uncertainty.scenarios, stream=0)
