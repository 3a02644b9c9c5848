"""A continuous optimal control, and the numbers of mosquitoes that can be read off it."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Control:
    """A solution for the whole site, on a fine grid from 0 to T* that holds every whole day."""

    times: np.ndarray  # (nodes,), days
    rate: np.ndarray  # (nodes,), mosquitoes a day
    states: np.ndarray  # (states, nodes)
    adjoints: np.ndarray  # (states, nodes), for one hectare, as the cost is
    cost: float
    residuals: dict[str, float]

    @property
    def final_time(self) -> float:
        """T*, in days."""
        return float(self.times[-1])

    @property
    def days(self) -> int:
        """⌈T*⌉."""
        return math.ceil(self.final_time)

    @property
    def released(self) -> float:
        """The integral of the control."""
        return float(np.trapezoid(self.rate, self.times))

    def at(self, times: np.ndarray) -> np.ndarray:
        """The control, which is 0 after T*."""
        return np.interp(times, self.times, self.rate, right=0)

    def integrals(self, period: int) -> np.ndarray:
        """What the control releases in each period that begins before T*."""
        return np.array([np.trapezoid(self.rate[span], self.times[span]) for span in self._spans(period)])

    def peaks(self, period: int) -> np.ndarray:
        """The control's maximum over each period that begins before T*, both ends included."""
        return np.array([self.rate[span].max() for span in self._spans(period)])

    def _spans(self, period: int) -> list[slice]:
        firsts = np.arange(0, self.days, period)
        starts, ends = np.searchsorted(self.times, [firsts, firsts + period])
        return [slice(start, end + 1) for start, end in zip(starts, ends, strict=True)]


def round_up(counts: np.ndarray) -> np.ndarray:
    """Whole mosquitoes. A day at 750 is 750, even if its integral comes to 750.0000000001."""
    return np.ceil(counts * (1 - 1e-12)).astype(np.int64)
