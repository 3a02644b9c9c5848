"""What a simulator is asked to integrate, and the region that it watches for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wolbframe.models import Model
from wolbframe.sites import Seasons

TIMINGS = ("start", "end", "spread")
STIFF = 30  # a day. Faster rates than this would set an explicit method's step, and not the accuracy that we ask for.


@dataclass(frozen=True)
class Ensemble:
    """One model under one or more sets of parameters, each called a scenario. States are for one hectare."""

    model: Model
    parameters: np.ndarray  # (scenarios, parameters), in the order of `model.parameters()`
    start: np.ndarray  # (scenarios, states)
    release: np.ndarray  # (scenarios, states): what each mosquito of a schedule adds
    timing: str = "start"
    time: Any = 0.0  # the model's `t` at the start of day 1; the adaptive solver also takes one for each scenario
    seasons: Seasons | None = None
    pending: tuple[float, ...] = ()  # A release acts this many days late. These act before the first of a schedule.
    stiff: bool = False
    clocked: bool = False  # whether the rates change with time, by the seasons or by the equations' own `t`

    def __len__(self) -> int:
        return len(self.start)

    def take(self, scenarios: np.ndarray) -> Self:
        """The scenarios at these positions, which may repeat."""
        picked = {name: getattr(self, name)[scenarios] for name in ("parameters", "start", "release")}
        return replace(self, **picked, time=self.time[scenarios] if np.ndim(self.time) else self.time)

    def later(self, states: np.ndarray, days: Any) -> Self:
        """The same scenarios so many days on, in these states, with no release still to act."""
        return replace(self, start=states, time=self.time + days, pending=())

    def acting(self, schedules: np.ndarray) -> np.ndarray:
        """What acts on each day of schedules that say what is put out."""
        if not self.pending:
            return schedules
        return np.hstack([np.tile(self.pending, (len(schedules), 1)), schedules])[:, : schedules.shape[1]]


@dataclass(frozen=True)
class Region:
    """A target as the solvers see it, in each scenario of an ensemble.

    A state is in it if every margin is above 0 and stays so for `hold` days. With a `drift`, it must also lie in the
    basin: after so many days with no release, `border[:-1] · state` is above `border[-1]`.
    """

    margins: Callable[[Any, Any], Sequence[Any]]  # of (state, constants)
    constants: np.ndarray  # (scenarios, constants)
    hold: int = 0
    borders: np.ndarray | None = None  # (scenarios, days, states + 1), by the day on which the drift begins
    drift: int = 0
    coverage: float = 1.0  # where there are cells, the share of their area that must be in it

    @classmethod
    def everywhere(cls, scenarios: int) -> Self:
        """A region with no margin, which only a border limits."""
        return cls(lambda *_: (), np.zeros((scenarios, 0)))

    def shared(self, lanes: int) -> Self:
        """The margins of the first scenario for so many lanes, in no more memory."""
        return replace(self, constants=np.broadcast_to(self.constants[0], (lanes, self.constants.shape[1])))

    def take(self, scenarios: np.ndarray) -> Self:
        """In the scenarios at these positions."""
        borders = None if self.borders is None else self.borders[scenarios]
        return replace(self, constants=self.constants[scenarios], borders=borders)
