"""What each coordinate of a point does, found by asking `decode`, so that no kind of problem is a special case."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe.problem import ReleaseProblem

BATCH = 128  # points decoded at once, so that a horizon of years needs little memory


@dataclass(frozen=True)
class Layout:
    """Arrays with an entry for each coordinate. One either sizes a release, or moves one to another day, or is idle."""

    full: np.ndarray
    """The mosquitoes that it releases when it is 1; 0 if it is no size."""
    first: np.ndarray
    """The first day that it changes, counted from 0; the horizon if it is idle."""
    last: np.ndarray
    """The last such day."""
    place: np.ndarray
    """Where it releases: its first index along a schedule's further axes, if there are any."""

    @classmethod
    def of(cls, problem: ReleaseProblem) -> Self:
        """Raise each coordinate from 0 in an empty schedule, to find the sizes; then the rest, in a full one."""
        alone = _changes(problem, np.zeros(problem.dimension))
        sizes = alone[0] > 0
        among_others = _changes(problem, 1.0 * sizes)
        return cls(alone[0], *np.where(sizes, alone[1:], among_others[1:]))

    @property
    def sizes(self) -> np.ndarray:
        """Which coordinates are sizes."""
        return self.full > 0

    def series(self, last_day: int) -> list[np.ndarray]:
        """The coordinates that act by `last_day`, in groups of one kind and place, each in the order of its days."""
        acting = np.flatnonzero(self.first < last_day)
        acting = acting[np.argsort(self.first[acting], kind="stable")]
        groups = 2 * self.place[acting] + ~self.sizes[acting]
        return [acting[groups == group] for group in np.unique(groups)]

    def highest(self, last_day: int) -> np.ndarray:
        """The most that each coordinate can be with no release after `last_day`."""
        in_time = (last_day - self.first) / (self.last + 1 - self.first).clip(min=1)
        return np.where(self.sizes, self.first < last_day, (in_time - 1e-9).clip(0, 1))


def _changes(problem: ReleaseProblem, base: np.ndarray) -> np.ndarray:
    """What changes as each coordinate of `base` goes to 1: rows of the mosquitoes, first day, last day and place."""
    before, found = problem.decode(base[None]), []
    for start in range(0, len(base), BATCH):
        points = np.maximum(base, np.eye(min(BATCH, len(base) - start), len(base), start))
        change = np.abs(problem.decode(points) - before).reshape(len(points), problem.max_days, -1)
        days = change.any(axis=2)
        first = np.where(days.any(axis=1), days.argmax(axis=1), problem.max_days)
        last = problem.max_days - 1 - days[:, ::-1].argmax(axis=1)
        found.append([change.sum(axis=(1, 2)), first, last, change.any(axis=1).argmax(axis=1)])
    return np.hstack(found)
