"""Nodes over the two states, and the sizes of release that are tried from each."""

from functools import cached_property

import numpy as np

from wolbframe.strategies.dynamic.survey import Survey


def level_count(size: int) -> int:
    """How many sizes of release go with so many nodes a side, so that a finer grid is finer in every way."""
    return max(size // 16, 4) + 1


class Grid:
    """`size` nodes a side, over all that the survey reached."""

    def __init__(self, survey: Survey, size: int, limit: int) -> None:
        self.size = size
        self.axes = [_spaced(*each, size) for each in zip(survey.low, survey.high, survey.scale, strict=True)]
        self.levels = _spaced(0, limit, survey.small_release, level_count(size))

    @cached_property
    def nodes(self) -> np.ndarray:
        """Their states, shaped (size × size, 2)."""
        return np.stack(np.meshgrid(*self.axes, indexing="ij"), axis=-1).reshape(-1, 2)

    def places(self, states: np.ndarray) -> np.ndarray:
        """States as fractional numbers of nodes. One beyond the grid is put on its edge."""
        places = np.empty(states.shape, np.float32)
        for index, axis in enumerate(self.axes):
            places[..., index] = np.interp(states[..., index], axis, np.arange(self.size))
        return np.nan_to_num(places, copy=False)  # Equations may be undefined in a corner that no schedule reaches.


def _spaced(low: float, high: float, scale: float, count: int) -> np.ndarray:
    """From `low` to `high`, in steps that grow with `scale` plus the size."""
    offset = scale - min(low, 0)
    return np.r_[low, np.geomspace(low + offset, high + offset, count)[1:-1] - offset, high]
