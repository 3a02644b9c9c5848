"""The release problem whose parameters are known."""

from dataclasses import dataclass

from wolbframe.models import Model
from wolbframe.problem.base import ReleaseProblem


@dataclass(frozen=True)
class KnownProblem(ReleaseProblem):
    """A plan must reach the target under the model's own parameters."""

    @property
    def needed(self) -> int:
        return 1

    def variants(self) -> list[Model]:
        return [self.model]
