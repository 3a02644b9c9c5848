"""How good a front is beside the best known. A front is an array of (days, released), shaped (plans, 2).

Where there are prices, the cost stands in for the release throughout.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import moocore
import numpy as np
import pandas as pd

REFERENCE = 1.1  # At 1, the fastest and the cheapest plan would add no hypervolume.


def points(table: pd.DataFrame, *columns: str) -> np.ndarray:
    """Some columns of a front or a history, and then each plan's `cost` if it has one, else its release."""
    spent = table["cost" if "cost" in table else "released"].to_numpy(float).round(9)  # A file may lose the last bit.
    return np.column_stack([*(table[name].to_numpy(float) for name in columns), spent])


def needed(front: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
    """The least that a front releases to meet each deadline; infinite where it has no plan that fast."""
    days, released = front[front[:, 0].argsort()].T
    return np.minimum.accumulate(np.r_[np.inf, released])[days.searchsorted(deadlines, side="right")]


def attainment(released: np.ndarray, shares: Iterable[float]) -> np.ndarray:
    """Attainment surfaces: the least release with which each share of the runs meets each deadline.

    `released` holds each run's `needed`, shaped (runs, deadlines); the result is shaped (shares, deadlines). For n
    runs it is the ⌈share × n⌉-th smallest release, a level of the empirical attainment function (Grunert da Fonseca,
    Fonseca and Hall, 2001). Unlike `moocore.eaf`, this counts runs that have no plan. It misleads if read as one
    run's front: each deadline may be met by other runs.
    """
    ranks = np.ceil(np.array(list(shares)) * len(released)).astype(int).clip(min=1)
    return np.sort(released, axis=0)[ranks - 1]


def _units(values: np.ndarray) -> np.ndarray:
    return np.where(values > 0, values, 1)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """One problem's best-known front, with the scale and the deadlines on which all its runs are measured."""

    best: np.ndarray
    """By rising days; never empty."""
    max_days: int

    @classmethod
    def pooled(cls, fronts: Iterable[np.ndarray], max_days: int) -> Self:
        """From the plans that no plan of any of these fronts beats. There must be at least one."""
        best = moocore.filter_dominated(np.concatenate(list(fronts)).astype(float))
        return cls(best[best[:, 0].argsort()], max_days)

    @cached_property
    def deadlines(self) -> np.ndarray:
        """Every day from the fastest best-known plan's to `max_days`."""
        return np.arange(int(self.best[0, 0]), max(int(self.best[-1, 0]), self.max_days) + 1)

    @cached_property
    def least(self) -> np.ndarray:
        """The best-known release for each deadline."""
        return needed(self.best, self.deadlines)

    @cached_property
    def origin(self) -> np.ndarray:
        """The fewest days and the fewest mosquitoes, which the scale takes to 0."""
        return self.best.min(axis=0)

    @cached_property
    def span(self) -> np.ndarray:
        """The days and the mosquitoes that the scale takes to a length of 1: the best-known front's extent.

        A front of one plan has no extent, so the plan's own days and release stand in.
        """
        return np.ptp(self.best, axis=0) if len(self.best) > 1 else _units(self.origin)

    def hypervolume(self, front: np.ndarray) -> float:
        """The area that a front dominates, as a share of the best-known front's. Higher is better.

        HV(A) is the area of the union of the rectangles from each scaled plan of A to (1.1, 1.1) (Zitzler and Thiele,
        1998). A front that beats another never scores lower. It misleads for poor fronts, which all score 0 beyond the
        reference point, and it weighs the fastest deadlines little, since each is one thin strip.
        """
        return self._area(front) / self._best_area if len(front) else 0.0

    def igd_plus(self, front: np.ndarray) -> float:
        """How far the best-known plans are from a front, on the scale. Lower is better; infinite with no plan.

        IGD+(A) is the mean, over best-known plans z, of the least ‖max(a − z, 0)‖ over plans a of A (Ishibuchi,
        Masuda, Tanigaki and Nojima, 2015). It misleads where best-known plans crowd, as a long flat tail then outvotes
        the knee, and it counts a plan that is one day late as near.
        """
        return float(moocore.igd_plus(self._scaled(front), self._scaled(self.best))) if len(front) else np.inf

    def excess(self, released: np.ndarray) -> np.ndarray:
        """Releases, with one for each deadline along the last axis, over the best known, minus one.

        It is infinite at a missed deadline. Where the best known releases nothing, each mosquito counts as 1. It is
        the additive gap of ε-constraint methods made relative, and it misleads where the front is steep: arriving a
        day late there costs tens of per cent. It also understates the true gap if the best known is poor.
        """
        return (released - self.least) / _units(self.least)

    def progress(self, history: np.ndarray, checkpoints: np.ndarray) -> np.ndarray:
        """The hypervolume of a search's archive after each of some rising numbers of evaluations.

        `history` holds (evaluations, days, released) of each plan as it entered, by rising evaluations.
        """
        released, shares, share = np.full(len(self.deadlines), np.inf), [], 0.0
        for entered in np.split(history[:, 1:], history[:, 0].searchsorted(checkpoints, side="right"))[:-1]:
            if len(entered):
                released = np.minimum(released, needed(entered, self.deadlines))
                share = self.hypervolume(np.column_stack([self.deadlines, released])[released < np.inf])
            shares.append(share)
        return np.array(shares)

    def _scaled(self, front: np.ndarray) -> np.ndarray:
        return (front - self.origin) / self.span

    def _area(self, front: np.ndarray) -> float:
        return float(moocore.hypervolume(self._scaled(front), ref=[REFERENCE, REFERENCE]))

    @cached_property
    def _best_area(self) -> float:
        return self._area(self.best)
