"""An ensemble spread over cells."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from wolbframe.simulation.ensemble import Ensemble
from wolbframe.sites.cells import Cells, split

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Landscape:
    """What the grid's simulators integrate. Schedules are shaped (schedules, days, zones), or else spread evenly."""

    hectare: Ensemble  # one hectare of the surroundings; its `release` is what one mosquito adds to that
    cells: Cells
    evenly: np.ndarray  # (zones,): each one's share of a release that is spread evenly
    diffusion: np.ndarray  # (scenarios,), in square metres a day
    start: np.ndarray  # (scenarios, cells, states)
    pending: np.ndarray  # (delay, zones): what acts before the first release of a schedule

    def __len__(self) -> int:
        return len(self.start)

    @property
    def moving(self) -> np.ndarray:
        """The places of the states that move: the adults, and any others that the model names."""
        model = self.hectare.model
        return np.flatnonzero(np.isin(model.states, (*model.wild, *model.infected, *model.moving)))

    @cached_property
    def landing(self) -> "csr_array":
        """What one mosquito that is released in a zone adds to a hectare of each cell, shaped (zones, cells)."""
        return self.cells.shares.multiply(1 / self.cells.room).tocsr()

    def take(self, scenarios: np.ndarray) -> Self:
        """The scenarios at these positions, which may repeat."""
        picked = {"diffusion": self.diffusion[scenarios], "start": self.start[scenarios]}
        return replace(self, hectare=self.hectare.take(scenarios), **picked)

    def later(self, states: np.ndarray, days: int | np.ndarray) -> Self:
        """The same scenarios so many days on, in these states, with no release still to act."""
        hectare = replace(self.hectare, time=self.hectare.time + days)
        return replace(self, hectare=hectare, start=states, pending=self.pending[:0])

    def dosed(self, doses: "csr_array") -> tuple[Self, np.ndarray]:
        """A landscape and its one schedule that put out `doses`, shaped (days, cells). Each such day is a zone."""
        totals = doses.sum(axis=1)
        days = np.flatnonzero(totals) if totals.any() else np.zeros(1, int)
        cells = replace(self.cells, shares=doses[days].multiply(1 / totals[days, None].clip(min=1e-300)).tocsr())
        schedule, pending = np.zeros((1, len(totals), len(days))), np.zeros((len(self.pending), len(days)))
        schedule[0, days, np.arange(len(days))] = totals[days]
        return replace(self, cells=cells, evenly=np.full(len(days), 1 / len(days)), pending=pending), schedule

    def acting(self, schedules: np.ndarray) -> np.ndarray:
        """What acts on each day, in each zone, of schedules that say what is put out."""
        schedules = schedules if schedules.ndim == 3 else split(schedules, self.evenly)
        if not len(self.pending):
            return schedules
        pending = np.broadcast_to(self.pending, (len(schedules), *self.pending.shape))
        return np.hstack([pending, schedules])[:, : schedules.shape[1]]

    def totals(self, states: np.ndarray) -> np.ndarray:
        """The site's own counts, without its surroundings, from states shaped (..., cells, states)."""
        return (self.cells.room * self.cells.inside) @ states


def lengthened(schedules: np.ndarray, days: int) -> np.ndarray:
    """Schedules, with zones or without, cut or filled out to so many days."""
    fitted = np.zeros((len(schedules), days, *schedules.shape[2:]), schedules.dtype)
    fitted[:, : schedules.shape[1]] = schedules[:, :days]
    return fitted
