"""What a schedule would cost, without simulating it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe.problem import Scores


@dataclass(frozen=True)
class Tariff:
    """The price of a mosquito and of a visit, as the scores of some schedules imply them."""

    mosquito: float
    visit: float

    @classmethod
    def implied(cls, schedules: np.ndarray, scores: Scores) -> Self:
        """The prices that best explain `scores.cost`."""
        if np.array_equal(scores.cost, scores.released):
            return cls(1, 0)
        by_day = np.count_nonzero(schedules.reshape(*schedules.shape[:2], -1), axis=2)
        visits = (by_day * (np.arange(by_day.shape[1]) < scores.days[:, None])).sum(axis=1)
        prices = np.linalg.lstsq(np.column_stack([scores.released, visits]), scores.cost)[0]
        prices[prices < 1e-9 * prices.max()] = 0  # rounding error
        # Even free mosquitoes get a token price, or no total would be better than another.
        return cls(max(prices[0], 1e-9 * scores.cost.max() / scores.released.max(), 1e-100), prices[1])

    def __call__(self, schedules: np.ndarray) -> np.ndarray:
        """The cost of each schedule, if all its releases are made."""
        rows = schedules.reshape(len(schedules), -1)
        return self.mosquito * rows.sum(axis=1) + self.visit * np.count_nonzero(rows, axis=1)
