"""Scores batches of schedules on cells with the compiled kernel."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from wolbframe.errors import InputError
from wolbframe.simulation import batch, symbolic
from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.grid import kernel
from wolbframe.simulation.grid.landscape import Landscape, lengthened
from wolbframe.simulation.steps import fitted_system, floats, run

SLACK = 40  # times a closed site's tolerance. The grid's own error is far larger still.
ACCURATE, STABLE = 1.5, 2.4  # the most that a step times the fastest rate may be, after a release and while coasting
LONGEST_LEG = 5  # days
SETTLING = 8  # days after a release, for which legs stay a day long


class GridSimulator:
    """Runs schedules through every scenario of a landscape.

    `probes` are schedules of one zone's releases, shaped (schedules, days), that span those to come. A `region` is
    needed for all but `snapshots`.
    """

    def __init__(self, landscape: Landscape, region: Region | None, probes: np.ndarray) -> None:
        self.scenarios, self._landscape = len(landscape), landscape
        cells, movement = landscape.cells, landscape.cells.movement()
        mixing = 2 * landscape.diffusion.max() * -movement.diagonal().min()  # No rate of movement is faster.
        self._system, self._compile_pullback = _fitted(landscape, probes, mixing)
        spots, landing = cells.spots, landscape.landing
        padded, more_spots = _whole_tiles(len(cells), spare=kernel.STRETCH), _whole_tiles(len(spots.cells))
        self._grid = kernel.Grid(
            movement=_diagonals(movement),
            reverse=_diagonals(movement.T),
            moving=landscape.moving,
            diffusion=floats(landscape.diffusion),
            start=floats(landscape.start[:, padded].swapaxes(1, 2)),
            zones=landing.indptr.astype(np.int64),
            places=landing.indices.astype(np.uint64),
            landing=floats(landing.data),
            spots=spots.cells[more_spots].astype(np.uint32),
            blends=floats(spots.weights[more_spots]),
            areas=spots.hectares / spots.hectares.sum(),
            coverage=1.0,
            legs=np.zeros(0, np.int64),
        )
        if region is not None:
            self._goal, self._compile_margins = batch.compiled_goal(region, landscape.start.shape[2])
            if not self._goal.number:
                raise InputError("This target has no margin, and an open site has no basin. Use target=protected.")
            self._grid = self._grid._replace(coverage=float(region.coverage), legs=self._legs(region.hold, mixing))

    @property
    def steps(self) -> np.ndarray:
        """The number of steps on each day."""
        return self._system.steps

    def snapshots(self, schedules: np.ndarray, days: np.ndarray, places: np.ndarray | None = None) -> np.ndarray:
        """The states of some cells at the end of rising days, shaped (schedules, scenarios, days, places, states).

        Day 0 is the start, and the days may run on past the schedules.
        """
        places = np.arange(len(self._landscape.cells)) if places is None else np.array(places, np.int64)
        acting = self._acting(lengthened(schedules, schedules.shape[1] + len(self._landscape.pending)))
        given, times = (kernel.snapshots, self._system, self._grid), np.array(days, np.int64)
        found = self._each(lambda row, scenario: run(*given, acting[row], scenario, times, places, 0), len(schedules))
        return np.reshape(found, (len(schedules), self.scenarios, len(times), len(places), -1))

    def course(self, plan: np.ndarray, days: int) -> Iterator[np.ndarray]:
        """The first scenario at the start and at the end of each day, some at a time, shaped (days, cells, states)."""
        acting = self._acting(lengthened(plan[None], len(plan) + len(self._landscape.pending)))[0]
        grid, day, cells = self._grid, 0, len(self._landscape.cells)
        for times in np.array_split(np.arange(days + 1), min(1 + days * grid.start[0].size // 500_000, days + 1)):
            states = run(kernel.snapshots, self._system, grid, acting, 0, times, np.arange(grid.start.shape[2]), day)
            grid, day = grid._replace(start=floats(states[-1:].swapaxes(1, 2))), int(times[-1])
            yield states[:, :cells]

    def arrivals(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day in the region (`days + 1` for never) and the best margin, each (schedules, scenarios)."""
        given, acting = (kernel.arrival, self._system, self._goal, self._grid), self._acting(schedules)
        found = self._each(lambda row, scenario: run(*given, acting[row], scenario), len(schedules))
        days, margins = np.moveaxis(np.reshape(found, (len(schedules), self.scenarios, 2)), 2, 0)
        return days.astype(np.int64), margins

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None) -> np.ndarray:
        """The margin on each schedule's deadline, in every scenario or in its own row of `scenarios`."""
        return self._smooth(schedules, deadlines, scenarios, (0, 0))[0]

    def gradients(
        self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `margins`, with their gradients, shaped like the schedules after an axis for the scenarios."""
        margins, slopes = self._smooth(schedules, deadlines, scenarios, self._pullbacks)
        delay = len(self._landscape.pending)
        slopes = np.pad(slopes, ((0, 0), (0, 0), (0, delay), (0, 0)))[:, :, delay:]
        return margins, slopes if schedules.ndim == 3 else slopes @ self._landscape.evenly

    @cached_property
    def _pullbacks(self) -> tuple[int, int]:
        return self._compile_pullback(), self._compile_margins()

    def _smooth(
        self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None, pullbacks: tuple[int, int]
    ) -> tuple[np.ndarray, np.ndarray]:
        acting, due = self._acting(schedules), batch.deadline_days(deadlines, schedules)
        chosen = np.tile(np.arange(self.scenarios), (len(schedules), 1)) if scenarios is None else scenarios
        slopes = np.zeros((*chosen.shape, schedules.shape[1] if pullbacks[0] else 0, acting.shape[2]))

        def one(row: int, column: int) -> float:
            given = self._system, self._goal, self._grid, acting[row, : due[row]], int(chosen[row, column])
            return run(kernel.margin, *given, pullbacks, slopes[row, column])

        return np.reshape(self._each(one, *chosen.shape), chosen.shape), slopes

    def _acting(self, schedules: np.ndarray) -> np.ndarray:
        acting, zones = self._landscape.acting(schedules), len(self._landscape.evenly)
        if acting.shape[2:] != (zones,) or not acting.shape[1]:  # The kernel does not check its indices.
            raise ValueError(f"Schedules must have days and {zones} zones, and not the shape {schedules.shape}.")
        return floats(acting)

    def _each(self, work: Callable[[int, int], Any], rows: int, columns: int | None = None) -> list[Any]:
        pairs = list(np.ndindex(rows, self.scenarios if columns is None else columns))
        if batch.THREADS == 1 or len(pairs) < 2:
            return [work(*pair) for pair in pairs]
        pool = ThreadPoolExecutor(batch.THREADS)
        try:
            return list(pool.map(lambda pair: work(*pair), pairs))
        finally:
            pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for a whole batch.

    def _legs(self, hold: int, mixing: float) -> np.ndarray:
        """The hold in legs that are as long as is stable. Where the rates change with time, each is a day."""
        hectare, days = self._landscape.hectare, 1
        if not (hectare.clocked or self._system.implicit):
            fastest = np.abs(np.linalg.eigvals(symbolic.jacobians(hectare.model, hectare.start, hectare.parameters)))
            # The rates were taken among wild mosquitoes, and carriers may be quicker.
            days = int(np.clip(STABLE * self.steps[-1] / (mixing + 1.5 * fastest.max()), 1, LONGEST_LEG))
        return np.diff(np.unique(np.r_[0 : min(SETTLING, hold), SETTLING:hold:days, hold])).astype(np.int64)


def _fitted(landscape: Landscape, probes: np.ndarray, mixing: float) -> tuple[Any, Callable[[], int]]:
    """The kernel's system, with steps that suit both the movement and the equations, where releases are densest."""
    hectare, cells = landscape.hectare, landscape.cells
    starts = landscape.start[:, (cells.inside * cells.room).argmax()]
    spread = 1 / (cells.room @ cells.inside)  # what one mosquito adds to a hectare, if all zones get their share
    probes = np.vstack([probes * spread, probes[:1] * landscape.landing.max()])
    system, pullback = fitted_system(replace(hectare, start=starts), probes, SLACK)
    longest = 3 if system.implicit else 1  # The last implicit step is three times as long as the mean.
    least = math.ceil(mixing * longest / ACCURATE)
    return system._replace(steps=system.steps.clip(min=least)), pullback


def _whole_tiles(count: int, spare: int = 0) -> np.ndarray:
    """Positions up to `count`, with the last repeated to fill tiles."""
    return np.minimum(np.arange(-(-(count + spare) // kernel.LANES) * kernel.LANES), count - 1)


def _diagonals(matrix: csr_array) -> kernel.Matrix:
    entries = matrix.tocoo()
    rows, offsets = entries.row.astype(np.int64), entries.col.astype(np.int64) - entries.row
    firsts = np.maximum(rows - rows % kernel.STRETCH, -offsets)
    _, one, stretch = np.unique(2 * matrix.shape[0] * firsts + offsets, return_index=True, return_inverse=True)
    memory = np.zeros((len(one) + 1) * kernel.STRETCH)
    weights = memory[-(memory.ctypes.data // 8) % kernel.STRETCH :]  # on a cache line
    weights[stretch * kernel.STRETCH + rows - firsts] = entries.data
    tops, begins, counts = np.unique(firsts[one], return_index=True, return_counts=True)
    bands = np.column_stack([tops, begins, begins + counts]).astype(np.uint64)
    return kernel.Matrix(bands, (firsts + offsets)[one], weights)
