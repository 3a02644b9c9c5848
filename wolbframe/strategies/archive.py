"""Keeps the plans that no other beats."""

from array import array

import numpy as np

from wolbframe.problem import Scores


class Archive:
    """The front so far, and each plan's (evaluations, days, released) as it entered."""

    def __init__(self, max_days: int) -> None:
        self._least = np.full(max_days + 2, np.iinfo(np.int64).max)  # released, to meet each deadline
        self._least[-1] = 0  # nothing that misses every deadline gets in
        self._schedules: dict[int, np.ndarray] = {}
        self._history = array("q")

    def add(self, schedules: np.ndarray, scores: Scores, before: int) -> None:
        """Take in a batch that follows `before` evaluations."""
        least = self._least
        for row in np.flatnonzero(scores.released < least[scores.days]).tolist():
            days, released = int(scores.days[row]), int(scores.released[row])
            if released < least[days]:
                self._schedules[days] = schedules[row, :days].astype(np.int64)
                np.minimum(least[days:], released, out=least[days:])
                self._history.extend((before + row + 1, days, released))

    def plans(self) -> list[np.ndarray]:
        """The schedules on the front, by rising days. Each is as long as its days."""
        return undominated(list(self._schedules.values()))

    def history(self) -> np.ndarray:
        """Shaped (entries, 3)."""
        return np.array(self._history).reshape(-1, 3)


def undominated(plans: list[np.ndarray]) -> list[np.ndarray]:
    """Those plans that release less than every plan that is no longer, by rising length."""
    front: list[np.ndarray] = []
    for plan in sorted(plans, key=lambda plan: (len(plan), plan.sum())):
        if not front or plan.sum() < front[-1].sum():
            front.append(plan)
    return front
