"""Scores batches of schedules with the compiled kernel, at a step that an error check chooses."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property
from typing import Any

import numba
import numpy as np

from wolbframe.errors import InputError
from wolbframe.simulation import compiler, kernel, symbolic
from wolbframe.simulation.ensemble import TIMINGS, Ensemble, Region

TOLERANCE = 2.5e-7  # of the largest state
MOST_STEPS = 256  # a day, on average
THREADS: int = numba.config.NUMBA_NUM_THREADS  # the cores that this process may use; launchers set it


class Simulator:
    """Runs schedules, shaped (schedules, days), through every scenario of an ensemble.

    `probes` are schedules that span those to come: each day's step is halved until it no longer matters to them.
    A `region` is needed for all but `trajectories`.
    """

    def __init__(self, ensemble: Ensemble, region: Region | None, probes: np.ndarray) -> None:
        region = region or Region(np.zeros_like(ensemble.start)[:, None], np.zeros((len(ensemble), 1)))
        self.scenarios = len(ensemble)
        self._rates = symbolic.trace(ensemble.model)
        system = kernel.System(
            rates=compiler.address(self._rates),
            parameters=_floats(ensemble.parameters),
            start=_floats(ensemble.start),
            release=_floats(ensemble.release),
            timing=TIMINGS.index(ensemble.timing),
            time=float(ensemble.time),
            steps=np.ones(probes.shape[1], np.int64),
            normals=_floats(region.normals),
            offsets=_floats(region.offsets),
            coast=np.ones(region.coast, np.int64),
        )
        self._system = system._replace(steps=_choose_steps(system, _floats(probes)))
        if region.coast:
            self._system = self._system._replace(coast=self._choose_coast(ensemble, region, probes))
        # A tile runs until its last lane has arrived, so scenarios that are alike should share one.
        self._order = np.arange(self.scenarios)
        if self.scenarios > kernel.LANES and not region.coast:
            self._order = self.arrivals(probes[:, :150])[0].sum(axis=0).argsort(kind="stable")

    @property
    def steps(self) -> np.ndarray:
        """The number of RK4 steps on each day."""
        return self._system.steps

    def trajectories(self, schedules: np.ndarray) -> np.ndarray:
        """The states at the start and at the end of each day, shaped (schedules, scenarios, days + 1, states)."""
        states = kernel.trajectories(self._system, self._checked(schedules), *self._lanes(len(schedules), None))
        return states.reshape(len(schedules), self.scenarios, *states.shape[1:])

    def arrivals(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day in the region (`days + 1` for never) and the best margin, each (schedules, scenarios)."""
        find = kernel.bisect if len(self._system.coast) else kernel.watch
        days, margins = self._run(find, schedules, np.broadcast_to(self._order, (len(schedules), self.scenarios)))
        back = self._order.argsort()
        return days.take(back, axis=1), margins.take(back, axis=1)

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None) -> np.ndarray:
        """The margin on each schedule's deadline, in every scenario or in its own row of `scenarios`."""
        return self._run(kernel.margins, schedules, scenarios, _days(deadlines, schedules), 0)[0]

    def gradients(
        self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `margins`, with their gradients in each day's release, shaped (schedules, scenarios, days)."""
        return self._run(kernel.margins, schedules, scenarios, _days(deadlines, schedules), self._pullback)

    @cached_property
    def _pullback(self) -> int:
        return compiler.address(symbolic.pullback(self._rates))

    def _checked(self, schedules: np.ndarray) -> np.ndarray:
        # The kernel does not check its indices.
        if schedules.ndim != 2 or schedules.shape[1] > len(self.steps):
            raise ValueError(f"Schedules must be rows of at most {len(self.steps)} days, not {schedules.shape}.")
        return _floats(schedules)

    def _lanes(self, count: int, scenarios: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        if scenarios is None:
            return np.arange(count).repeat(self.scenarios), np.tile(np.arange(self.scenarios), count)
        return np.arange(count).repeat(scenarios.shape[1]), np.array(scenarios, np.int64, order="C").ravel()

    def _run(
        self, function: Callable[..., Any], schedules: np.ndarray, scenarios: np.ndarray | None, *more: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        schedules = self._checked(schedules)
        rows, columns = self._lanes(len(schedules), scenarios)
        work = len(rows) * self._system.start.shape[1] * (self.steps[0] * schedules.shape[1] + len(self._system.coast))
        if THREADS == 1 or work < 5e5:  # about a millisecond
            first, second = function(self._system, schedules, rows, columns, *more)
        else:
            # More parts than threads, because schedules that arrive early cost less.
            size = kernel.LANES * -(-len(rows) // (8 * THREADS * kernel.LANES))
            with ThreadPoolExecutor(THREADS) as pool:
                parts = [
                    pool.submit(function, self._system, schedules, rows[i : i + size], columns[i : i + size], *more)
                    for i in range(0, len(rows), size)
                ]
            first, second = map(np.concatenate, zip(*(part.result() for part in parts), strict=True))
        shape = len(schedules), self.scenarios if scenarios is None else scenarios.shape[1]
        return first.reshape(shape), second.reshape(*shape, *second.shape[1:])

    def _choose_coast(self, ensemble: Ensemble, region: Region, probes: np.ndarray) -> np.ndarray:
        """Steps for coasting from any day of the probes."""
        scenarios = np.arange(min(len(ensemble), 64))
        days = np.unique(np.geomspace(1, probes.shape[1], 6).astype(int))
        lanes = np.tile(scenarios, len(probes))
        states = kernel.trajectories(
            self._system, _floats(probes), np.arange(len(probes)).repeat(len(scenarios)), lanes
        )
        starts = replace(ensemble.take(lanes.repeat(len(days))), start=states[:, days].reshape(-1, states.shape[2]))
        system = self._system._replace(
            parameters=_floats(starts.parameters),
            start=_floats(starts.start),
            release=_floats(starts.release),
            steps=self._system.coast,
        )
        return _choose_steps(system, np.zeros((1, region.coast)))


def _choose_steps(system: kernel.System, probes: np.ndarray) -> np.ndarray:
    """Double the steps of the days that add most to the error, until doubling them all changes nothing.

    A start far from equilibrium calms down within days, so only the first few have steps of their own. The rest
    share one, because a release can fall on any of them.
    """
    steps, calm = system.steps.copy(), min(5, len(system.steps) // 2)
    # Over years, a probe that lingers by the saddle would magnify even the finest step's error.
    probes = _floats(probes[:, :150])
    lanes = np.arange(len(probes) * len(system.start))
    for part in np.array_split(lanes, 1 + lanes.size * system.start.shape[1] * probes.shape[1] // 1_000_000):
        scenarios, rows = np.divmod(part, len(probes))
        while True:
            coarse, fine = (
                kernel.trajectories(system._replace(steps=steps * more), probes, rows, scenarios) for more in (1, 2)
            )
            with np.errstate(all="ignore"):
                # With a state to a row, NumPy takes these maxima ten times faster than along a short last axis.
                gap, size = (np.abs(np.moveaxis(each, 2, 0), order="C").max(axis=0) for each in (coarse - fine, fine))
                error = np.nan_to_num(gap / size, nan=1, posinf=1).max(axis=0)
            if error.max() <= TOLERANCE:
                break
            growth = np.where(error[1:] > 0.5, np.inf, np.diff(error))
            steps[np.flatnonzero(growth >= growth.max() / 8)] *= 2
            steps[calm:] = steps[calm:].max()
            steps[::-1] = np.maximum.accumulate(steps[::-1])
            if steps.sum() > MOST_STEPS * max(len(steps), 10):
                raise InputError(
                    f"The populations change too fast to follow in {MOST_STEPS:,} steps a day. "
                    "Check that the model's rates are per day, and lower release.capacity or site.wild."
                )
    return steps


def _floats(values: np.ndarray) -> np.ndarray:
    return np.require(values, np.float64, ["C", "W"])


def _days(deadlines: np.ndarray, schedules: np.ndarray) -> np.ndarray:
    days = np.array(np.broadcast_to(deadlines, len(schedules)), np.int64)
    if not ((days >= 1) & (days <= schedules.shape[1])).all():
        raise ValueError(f"Each deadline must be a day from 1 to {schedules.shape[1]}.")
    return days
