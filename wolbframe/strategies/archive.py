"""Keeps the plans that no other beats."""

from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from wolbframe.problem import Scores


class Archive:
    """The front so far, and each plan's figures as it entered."""

    def __init__(self, max_days: int) -> None:
        self._least = np.full(max_days + 2, np.inf)  # the cost of meeting each deadline
        self._least[-1] = -np.inf  # nothing that misses every deadline gets in
        self._schedules: dict[int, np.ndarray] = {}
        self._history, self._costs = array("q"), array("d")

    def add(self, schedules: np.ndarray, scores: Scores, before: int) -> None:
        """Take in a batch that follows `before` evaluations."""
        least = self._least
        for row in np.flatnonzero(scores.cost < least[scores.days]).tolist():
            days, cost = int(scores.days[row]), float(scores.cost[row])
            if cost < least[days]:
                self._schedules[days] = schedules[row, :days].astype(np.int64)
                np.minimum(least[days:], cost, out=least[days:])
                self._history.extend((before + row + 1, days, int(scores.released[row])))
                self._costs.append(cost)

    def plans(self) -> list[np.ndarray]:
        """The schedules on the front, by rising days. Each is as long as its days."""
        return [self._schedules[days] for days in sorted(self._schedules) if self._least[days] < self._least[days - 1]]

    def history(self) -> np.ndarray:
        """Each entry's evaluations, days and released, shaped (entries, 3)."""
        return np.array(self._history).reshape(-1, 3)

    def costs(self) -> np.ndarray:
        """Each entry's cost."""
        return np.array(self._costs)


def undominated(plans: list[np.ndarray], cost: Callable[[np.ndarray], Any] = np.sum) -> list[np.ndarray]:
    """Those plans that cost less than every plan that is no longer, by rising length."""
    front: list[np.ndarray] = []
    for plan in sorted(plans, key=lambda plan: (len(plan), cost(plan))):
        if not front or cost(plan) < cost(front[-1]):
            front.append(plan)
    return front
