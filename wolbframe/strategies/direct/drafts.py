"""Schedules in the making: fractional sizes on chosen days, each for its own deadline."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

OUT_OF_REACH = 1e30  # times 1 + the margin lacking, it is the cost of a draft that clearly misses its deadline


@dataclass
class Rows:
    """A record of arrays with a row for each draft. Indexing picks rows of them all, and `+` joins two records."""

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(d, each.name) for d in (self, other)]) for each in fields(self)))

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))


@dataclass
class Drafts(Rows):
    """Schedules with fractional sizes, one to a row, each made for its own deadline."""

    deadlines: np.ndarray
    sizes: np.ndarray  # (drafts, blocks); the blocks after the latest deadline may be left out
    offsets: np.ndarray  # (drafts, blocks): the day within each block
    costs: np.ndarray  # the estimated total that just meets the deadline

    def best(self, count: int = 1) -> Self:
        """The `count` cheapest for each deadline, by rising deadline. Of equals, the earlier row wins."""
        ranked = self[np.lexsort((self.costs, self.deadlines))]
        return ranked[np.arange(len(self)) - np.searchsorted(ranked.deadlines, ranked.deadlines) < count]


def leeway(sizes: np.ndarray, limit: int) -> np.ndarray:
    """Shares, adding up to 1, by which each release takes up a small change in the total.

    Releases that are empty or full take next to none, so the change keeps them at their bounds.
    """
    weights = sizes * (1 + 1e-9 - sizes / limit)
    return weights / weights.sum(axis=1, keepdims=True).clip(min=1e-300)
