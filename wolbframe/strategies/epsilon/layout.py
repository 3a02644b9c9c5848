"""What each coordinate of a point does, found by asking `decode`, so that no kind of problem is a special case."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.epsilon.placing import Placing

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
    whole: ReleaseProblem
    """The problem whose `decode` takes them: on a map, the one that releases evenly."""
    placing: Placing | None
    """The zones, if there are several. Their weights follow as idle coordinates."""

    @classmethod
    def of(cls, problem: ReleaseProblem) -> Self:
        """Raise each coordinate from 0 in an empty schedule, to find the sizes; then the rest, in a full one."""
        placing = Placing.of(problem) if problem.rules.zones else None
        whole = replace(problem, release=replace(problem.release, evenly=True)) if placing else problem
        alone = _changes(whole, np.zeros(whole.dimension))
        sizes = alone[0] > 0
        among_others = _changes(whole, 1.0 * sizes)
        idle = np.tile([[0], [problem.max_days], [problem.max_days]], placing.length if placing else 0)
        full, first, last = np.hstack([np.vstack([alone[0], np.where(sizes, alone[1:], among_others[1:])]), idle])
        return cls(full, first, last, whole, placing)

    @property
    def weights(self) -> np.ndarray:
        """Which coordinates are the weights of zones."""
        return np.arange(len(self.full)) >= self.whole.dimension

    def decode(self, points: np.ndarray, shapes: np.ndarray, last_day: int) -> np.ndarray:
        """The schedules of points, with no release after `last_day`, and shared out by the weights of `shapes`."""
        schedules = self.whole.decode(points[:, : self.whole.dimension])
        schedules[:, last_day:] = 0
        return self.placing.spread(schedules, shapes) if self.placing else schedules

    @property
    def sizes(self) -> np.ndarray:
        """Which coordinates are sizes."""
        return self.full > 0

    def series(self, last_day: int) -> list[np.ndarray]:
        """The coordinates that act by `last_day`, in groups of one kind, each in the order of its days."""
        acting = np.flatnonzero(self.first < last_day)
        acting = acting[np.argsort(self.first[acting], kind="stable")]
        groups = ~self.sizes[acting]
        return [acting[groups == group] for group in np.unique(groups)]

    def highest(self, last_day: int) -> np.ndarray:
        """The most that each coordinate can be with no release after `last_day`."""
        in_time = (last_day - self.first) / (self.last + 1 - self.first).clip(min=1)
        return np.where(self.sizes, self.first < last_day, (in_time - 1e-9).clip(0, 1))


def _changes(problem: ReleaseProblem, base: np.ndarray) -> np.ndarray:
    """What changes as each coordinate of `base` goes to 1: rows of the mosquitoes, first day and last day."""
    before, found = problem.decode(base[None]), []
    for start in range(0, len(base), BATCH):
        points = np.maximum(base, np.eye(min(BATCH, len(base) - start), len(base), start))
        change = np.abs(problem.decode(points) - before)
        days = change > 0
        first = np.where(days.any(axis=1), days.argmax(axis=1), problem.max_days)
        last = problem.max_days - 1 - days[:, ::-1].argmax(axis=1)
        found.append([change.sum(axis=1), first, last])
    return np.hstack(found)
