"""Schedules in the making: fractional sizes on chosen days, each for its own deadline."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from wolbframe.problem import Rules

OUT_OF_REACH = 1e30  # times 1 + the margin lacking, it is the total of a draft that clearly misses its deadline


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
    totals: np.ndarray  # the estimated number that just meets the deadline
    fees: np.ndarray  # the price of a visit, in mosquitoes

    @property
    def visits(self) -> np.ndarray:
        """How many visits each pays for: none where they are free."""
        return np.count_nonzero(self.sizes, axis=1) * (self.fees > 0)

    @property
    def costs(self) -> np.ndarray:
        """The totals and the visits together, in mosquitoes."""
        return self.totals + self.fees * self.visits

    @property
    def kinds(self) -> np.ndarray:
        """A number for each deadline and count of paid visits, which rises with both."""
        return self.deadlines * (self.sizes.shape[1] + 1) + self.visits

    def best(self, count: int = 1) -> Self:
        """The `count` cheapest of each kind, by rising kind. Of equals, the earlier row wins."""
        return self._cheapest(self.kinds, count)

    def winners(self) -> Self:
        """The cheapest for each deadline, whatever its visits, by rising deadline."""
        return self._cheapest(self.deadlines, 1)

    def _cheapest(self, groups: np.ndarray, count: int) -> Self:
        order = np.lexsort((self.costs, groups))
        return self[order[np.arange(len(self)) - np.searchsorted(groups[order], groups[order]) < count]]

    def within(self, rules: Rules) -> Rules:
        """The rules up to the end of the drafts' last block."""
        return replace(rules, max_days=min(self.sizes.shape[1] * rules.period, rules.max_days))

    def on_open_days(self, rules: Rules, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The offsets, moved to open days on which a release acts by the deadline; and which blocks have such a day."""
        days = np.arange(rules.max_days)
        previous = np.maximum.accumulate(np.where(rules.open, days, -1))
        following = np.minimum.accumulate(np.where(rules.open, days, rules.max_days)[::-1])[::-1]
        ends = np.minimum(self.deadlines[:, None] - rules.delay, rules.firsts + rules.lengths)
        latest = np.append(-1, previous)[ends.clip(min=0)] - rules.firsts
        wanted = following[rules.firsts + offsets.clip(0, rules.lengths - 1)] - rules.firsts
        return np.minimum(wanted, latest).clip(min=0), latest >= 0


def leeway(sizes: np.ndarray, limit: int) -> np.ndarray:
    """Shares, adding up to 1, by which each release takes up a small change in the total.

    Releases that are empty or full take next to none, so the change keeps them at their bounds.
    """
    weights = sizes * (1 + 1e-9 - sizes / limit)
    return weights / weights.sum(axis=1, keepdims=True).clip(min=1e-300)
