"""A plan in the making for a site with cells: what each zone gets in each period, and on which day."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wolbframe.problem import Rules

KNEE = 8  # The higher, the sharper the bend where a period's wishes meet its capacity.
FULL = 0.9995  # of the capacity: as much as counts when a sketch is turned back into wishes


@dataclass(frozen=True)
class Sketch:
    """Its arrays are shaped (periods, zones), and a site with one schedule has one zone."""

    deadline: int
    sizes: np.ndarray
    days: np.ndarray  # counted from 0
    usable: np.ndarray  # where a release is allowed, and acts by the deadline
    margin: float = -np.inf
    cost: float = np.inf  # in mosquitoes, of just meeting the deadline
    slopes: np.ndarray | None = None  # of the margin, shaped (days, zones)

    @classmethod
    def blank(cls, rules: Rules, deadline: int) -> Self:
        """No release yet, and each period's day the first that is open."""
        allowed = open_days(rules, deadline)
        days = rules.firsts[: len(allowed)] + allowed.argmax(axis=1)
        usable = allowed.any(axis=1, keepdims=True) & np.array(rules.zones or [True])
        return cls(deadline, np.zeros(usable.shape), np.broadcast_to(days[:, None], usable.shape), usable)

    @property
    def arrives(self) -> bool:
        """Whether it is known to meet its deadline, to within a last adjustment of its total."""
        return self.cost < np.inf

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the cheaper, and of two that miss the nearer."""
        return self.cost, -self.margin

    def changed(self, sizes: np.ndarray, days: np.ndarray | None = None) -> Self:
        """Other releases for the same deadline, of which nothing is known yet."""
        return type(self)(self.deadline, sizes * self.usable, self.days if days is None else days, self.usable)

    def moved_to(self, rules: Rules, deadline: int) -> Self:
        """The same releases for another deadline, without those that would come too late."""
        blank = self.blank(rules, deadline)
        sizes, days, shared = blank.sizes.copy(), blank.days.copy(), min(len(self.sizes), len(blank.sizes))
        sizes[:shared] = self.sizes[:shared]
        kept = (sizes[:shared] > 0) & (self.days[:shared] < deadline - rules.delay)
        days[:shared] = np.where(kept, self.days[:shared], days[:shared])
        return replace(blank, sizes=sizes * blank.usable, days=days)

    def schedule(self, rules: Rules, length: int | None = None) -> np.ndarray:
        """As a batch of one, in the shape that the problem takes. By default it ends with the deadline."""
        schedule = np.zeros((1, length or self.deadline, self.sizes.shape[1]), self.sizes.dtype)
        np.put_along_axis(schedule[0], self.days, self.sizes, axis=0)
        return schedule if rules.zones else schedule[..., 0]

    @property
    def own_slopes(self) -> np.ndarray:
        """The slope on each release's own day."""
        assert self.slopes is not None
        return np.take_along_axis(self.slopes, self.days, axis=0)


def better(*sketches: Sketch) -> Sketch:
    """The first of those with the best `rank`."""
    return min(sketches, key=lambda each: each.rank)


def open_days(rules: Rules, deadline: int) -> np.ndarray:
    """Whether a release may be made and acts in time, shaped (periods that begin by the deadline, period)."""
    allowed = rules.open[:deadline] & (np.arange(deadline) < deadline - rules.delay)
    return np.pad(allowed, (0, -deadline % rules.period)).reshape(-1, rules.period)


# The zones share a period's capacity. So the search varies wishes, which have no upper bound, and each period grants
# all of a small total and ever less of a large one.


def granted(wishes: np.ndarray, limit: int) -> np.ndarray:
    """The releases that the capacity makes of these wishes."""
    return wishes * (1 + _load(wishes, limit) ** KNEE) ** (-1 / KNEE)


def wished(sizes: np.ndarray, limit: int) -> np.ndarray:
    """The reverse of `granted`. A period that is over its capacity comes out as full."""
    load = _load(sizes, limit)
    return sizes * (FULL / load.clip(min=FULL)) * (1 - load.clip(max=FULL) ** KNEE) ** (-1 / KNEE)


def by_wishes(slopes: np.ndarray, wishes: np.ndarray, limit: int) -> np.ndarray:
    """Slopes in the wishes, from those in the releases that are granted."""
    load = _load(wishes, limit)
    crowding = load ** (KNEE - 1) / (1 + load**KNEE) * (slopes * wishes).sum(axis=1, keepdims=True) / limit
    return (slopes - crowding) * (1 + load**KNEE) ** (-1 / KNEE)


def _load(sizes: np.ndarray, limit: int) -> np.ndarray:
    return sizes.sum(axis=1, keepdims=True) / limit
