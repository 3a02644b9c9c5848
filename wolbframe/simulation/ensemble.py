"""What a simulator is asked to integrate, and the region that it watches for."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe.models import Model

TIMINGS = ("start", "end", "spread")


@dataclass(frozen=True)
class Ensemble:
    """One model under one or more sets of parameters, each called a scenario. States are for one hectare."""

    model: Model
    parameters: np.ndarray  # (scenarios, parameters), in the order of `model.parameters()`
    start: np.ndarray  # (scenarios, states)
    release: np.ndarray  # (scenarios, states): what each mosquito of a schedule adds
    timing: str = "start"
    time: float = 0.0  # the model's `t` at the start of day 1

    def __len__(self) -> int:
        return len(self.start)

    def take(self, scenarios: np.ndarray) -> Self:
        """The scenarios at these positions, which may repeat."""
        picked = {name: getattr(self, name)[scenarios] for name in ("parameters", "start", "release")}
        return replace(self, **picked)


@dataclass(frozen=True)
class Region:
    """In each scenario, the states that lie on the inner side of every face after `coast` days with no release.

    The margin of a state is the least of `normal · state − offset` over the faces: above 0 inside.
    """

    normals: np.ndarray  # (scenarios, faces, states)
    offsets: np.ndarray  # (scenarios, faces)
    coast: int = 0
