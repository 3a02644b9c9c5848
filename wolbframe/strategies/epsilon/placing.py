"""Where a shape releases. On a map of zones, it ends with their weights, which share out each of its releases.

Each zone has two: at the plan's first mosquito, and at its last. So one part of a town can be served before another.
A weight of 1 is the zone's even share, and one of 0 or less is nothing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.zones import Geography

MOST_GROUPS = 16  # of neighbours, whose weights an optimizer changes as one
REACH = 2.0  # by how much a weight changes from one wall of the box to the other


@dataclass(frozen=True)
class Placing:
    """The zones of a problem that has several."""

    geography: Geography
    groups: np.ndarray

    @classmethod
    def of(cls, problem: ReleaseProblem) -> Self:
        """Group the zones."""
        geography = Geography.of(problem.site)
        return cls(geography, geography.groups(MOST_GROUPS))

    @property
    def length(self) -> int:
        """How many weights end a shape."""
        return 2 * len(self.geography.shares)

    def tents(self, *, in_turn: bool) -> np.ndarray:
        """A row for each way in which an optimizer may change the weights. `in_turn` adds early against late."""
        land = self.geography
        patterns = np.vstack([self.groups, land.depths - land.shares @ land.depths])
        return REACH * np.vstack([np.hstack([patterns, sign * patterns]) for sign in (1, -1)[: 1 + in_turn]])

    def spread(self, schedules: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """One zone's schedules, shared out in whole mosquitoes by the weights of their shapes."""
        shares, (rows, days) = self.geography.shares, np.nonzero(schedules)
        counts, running = schedules[rows, days, None], schedules.cumsum(axis=1)
        progress = (running[rows, days, None] - counts / 2) / running[rows, -1:]
        early, late = np.split(shapes[rows, -self.length :], 2, axis=1)
        weights = (early + progress * (late - early)).clip(0) * shares
        edges = np.where(weights.any(axis=1, keepdims=True), weights, shares).cumsum(axis=1)
        zoned = np.zeros((*schedules.shape, len(shares)), np.int64)
        zoned[rows, days] = np.diff(np.rint(counts * (edges / edges[:, -1:])), axis=1, prepend=0)
        return zoned
