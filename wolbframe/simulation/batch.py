"""Scores batches of schedules with the compiled kernel."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any

import numba
import numpy as np

from wolbframe.simulation import compiler, kernel, symbolic
from wolbframe.simulation.ensemble import Ensemble, Region
from wolbframe.simulation.steps import choose_steps, fitted_system, floats, run

THREADS: int = numba.config.NUMBA_NUM_THREADS  # the cores that this process may use; launchers set it


class Simulator:
    """Runs schedules, shaped (schedules, days), through every scenario of an ensemble.

    `probes` are schedules that span those to come: each day's step is halved until it no longer matters to them.
    A `region` is needed for all but `trajectories`.
    """

    def __init__(self, ensemble: Ensemble, region: Region | None, probes: np.ndarray) -> None:
        self.scenarios, self._ensemble = len(ensemble), ensemble
        self._system, self._compile_pullback = fitted_system(ensemble, ensemble.acting(probes))
        self._order = np.arange(self.scenarios)
        if region is None:
            return
        self._goal, self._compile_margins = compiled_goal(region, ensemble.start.shape[1])
        if days := max(self._goal.hold, region.drift):
            self._system = self._system._replace(coast=self._choose_coast(probes, days))
        elif self.scenarios > kernel.LANES:
            # A tile runs until its last lane has arrived, so scenarios that are alike should share one.
            self._order = self.arrivals(probes[:, :150])[0].sum(axis=0).argsort(kind="stable")

    @property
    def steps(self) -> np.ndarray:
        """The number of steps on each day."""
        return self._system.steps

    def trajectories(self, schedules: np.ndarray) -> np.ndarray:
        """The states at the start and at the end of each day, shaped (schedules, scenarios, days + 1, states)."""
        states = run(kernel.trajectories, self._system, self._acting(schedules), *self._lanes(len(schedules), None))
        return states.reshape(len(schedules), self.scenarios, *states.shape[1:])

    def arrivals(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day in the region (`days + 1` for never) and the best margin, each (schedules, scenarios)."""
        find = kernel.seek if len(self._system.coast) else kernel.watch
        days, margins = self._run(find, schedules, np.broadcast_to(self._order, (len(schedules), self.scenarios)))
        back = self._order.argsort()
        return days.take(back, axis=1), margins.take(back, axis=1)

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None) -> np.ndarray:
        """The margin on each schedule's deadline, in every scenario or in its own row of `scenarios`."""
        return self._run(kernel.margins, schedules, scenarios, deadline_days(deadlines, schedules), (0, 0))[0]

    def gradients(
        self, schedules: np.ndarray, deadlines: np.ndarray, scenarios: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """As `margins`, with their gradients in each day's release, shaped (schedules, scenarios, days)."""
        margins, slopes = self._run(
            kernel.margins, schedules, scenarios, deadline_days(deadlines, schedules), self._pullbacks
        )
        if delay := len(self._ensemble.pending):
            slopes = np.pad(slopes, ((0, 0), (0, 0), (0, delay)))[:, :, delay:]
        return margins, slopes

    @cached_property
    def _pullbacks(self) -> tuple[int, int]:
        return self._compile_pullback(), self._compile_margins()

    def _acting(self, schedules: np.ndarray) -> np.ndarray:
        # The kernel does not check its indices.
        if schedules.ndim != 2 or schedules.shape[1] > len(self.steps):
            raise ValueError(f"Schedules must be rows of at most {len(self.steps)} days, not {schedules.shape}.")
        return floats(self._ensemble.acting(schedules))

    def _lanes(self, count: int, scenarios: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        if scenarios is None:
            return np.arange(count).repeat(self.scenarios), np.tile(np.arange(self.scenarios), count)
        return np.arange(count).repeat(scenarios.shape[1]), np.array(scenarios, np.int64, order="C").ravel()

    def _run(
        self, function: Any, schedules: np.ndarray, scenarios: np.ndarray | None, *more: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        given = function, self._system, self._goal, self._acting(schedules)
        rows, columns = self._lanes(len(schedules), scenarios)
        work = len(rows) * self._system.start.shape[1] * (self.steps[0] * schedules.shape[1] + len(self._system.coast))
        if THREADS == 1 or work < 5e5:  # about a millisecond
            first, second = run(*given, rows, columns, *more)
        else:
            # More parts than threads, because schedules that arrive early cost less.
            size = kernel.LANES * -(-len(rows) // (8 * THREADS * kernel.LANES))
            with ThreadPoolExecutor(THREADS) as pool:
                parts = [
                    pool.submit(run, *given, rows[i : i + size], columns[i : i + size], *more)
                    for i in range(0, len(rows), size)
                ]
            first, second = map(np.concatenate, zip(*(part.result() for part in parts), strict=True))
        shape = len(schedules), self.scenarios if scenarios is None else scenarios.shape[1]
        return first.reshape(shape), second.reshape(*shape, *second.shape[1:])

    def _choose_coast(self, probes: np.ndarray, length: int) -> np.ndarray:
        """Steps for coasting from any day of the probes."""
        scenarios = np.arange(min(self.scenarios, 64))
        days = np.unique(np.geomspace(1, probes.shape[1], 6).astype(int))
        rows, lanes = np.arange(len(probes)).repeat(len(scenarios)), np.tile(scenarios, len(probes))
        states = run(kernel.trajectories, self._system, self._acting(probes), rows, lanes)
        starts = self._ensemble.take(lanes.repeat(len(days)))
        system = self._system._replace(
            parameters=floats(starts.parameters),
            start=floats(states[:, days].reshape(-1, states.shape[2])),
            release=floats(starts.release),
        )
        return choose_steps(system, np.zeros((1, length)))


class Coaster:
    """Runs the scenarios of an ensemble for years with no release, from states like its own start."""

    def __init__(self, ensemble: Ensemble, refine: int = 1) -> None:
        self._system = fitted_system(ensemble, np.zeros((1, 150)))[0]
        self._steps = refine * self._system.steps

    def after(self, states: np.ndarray, first: float, days: int, scenarios: np.ndarray | None = None) -> np.ndarray:
        """Where each scenario's state is so many days after the model's time `first`."""
        steps = self._steps[np.arange(days).clip(max=len(self._steps) - 1)]
        system = self._system._replace(start=floats(states), time=float(first), coast=steps)
        if scenarios is not None:
            system = system._replace(parameters=system.parameters[scenarios], release=system.release[scenarios])
        return run(kernel.left_alone, system, np.arange(len(states)))


def compiled_goal(region: Region, states: int) -> tuple[kernel.Goal, Callable[[], int]]:
    """The region for the kernel, and what compiles its margins' pullback."""
    margins = symbolic.record(lambda _, *given: region.margins(*given), states, region.constants.shape[1])
    number = margins.numel_out(0)

    def pullback() -> int:
        return compiler.address(symbolic.pullback(margins, 1), [kernel.WEIGHTS], [kernel.RESULT]) if number else 0

    goal = kernel.Goal(
        margins=compiler.address(margins, [], [kernel.RESULT]) if number else 0,
        number=number,
        constants=floats(region.constants),
        hold=int(region.hold) if number else 0,
        borders=floats(np.zeros((1, 1, 1)) if region.borders is None else region.borders),
        drift=region.drift,
    )
    return goal, pullback


def deadline_days(deadlines: np.ndarray, schedules: np.ndarray) -> np.ndarray:
    """A deadline for each schedule, checked, since the kernels do not check their indices."""
    days = np.array(np.broadcast_to(deadlines, len(schedules)), np.int64)
    if not ((days >= 1) & (days <= schedules.shape[1])).all():
        raise ValueError(f"Each deadline must be a day from 1 to {schedules.shape[1]}.")
    return days
