"""Chooses the kernel's method and each day's number of steps, by an error check."""

from collections.abc import Callable
from functools import partial
from typing import Any

import casadi
import numpy as np

from wolbframe.errors import InputError
from wolbframe.simulation import cache, compiler, kernel, symbolic
from wolbframe.simulation.ensemble import TIMINGS, Ensemble

TOLERANCE = 2.5e-7  # of the largest state
IMPLICIT_TOLERANCE = 4e-6  # Its steps are dearer and of lower order. Verification makes up the difference.
MOST_STEPS = 256  # a day, on average


class TooFast(InputError):
    """No step is short enough."""


def run(function: Any, *arguments: Any) -> Any:
    """Call one of the kernel's functions. The first call loads it from the cache."""
    return function(*arguments) if function.signatures else cache.mended(partial(function, *arguments))


def floats(values: np.ndarray) -> np.ndarray:
    """An array of the one type that the kernel is compiled for."""
    return np.require(values, np.float64, ["C", "W"])


def fitted_system(ensemble: Ensemble, probes: np.ndarray, slack: float = 1) -> tuple[kernel.System, Callable[[], int]]:
    """The ensemble for the kernel, with steps that suit these schedules, and what compiles its pullback."""
    rates = symbolic.trace(ensemble.model)
    if not ensemble.stiff:
        try:
            system = _system(ensemble, compiler.address(rates, [], [kernel.RESULT]), implicit=False)
            return system._replace(steps=choose_steps(system, probes, slack)), partial(_explicit_pullback, rates)
        except TooFast:  # It may be stiff only in a flood.
            pass
    step = symbolic.implicit_step(rates)
    system = _system(ensemble, compiler.address(step, [kernel.INFLOW, kernel.SUM], [kernel.RESULT]), implicit=True)
    return system._replace(steps=choose_steps(system, probes, slack)), partial(_implicit_pullback, step)


def choose_steps(system: kernel.System, probes: np.ndarray, slack: float = 1) -> np.ndarray:
    """Double the steps of the days that add most to the error, until doubling them all changes nothing.

    A start far from equilibrium calms down within days, so only the first few have steps of their own. The rest
    share one, because a release can fall on any of them. `slack` multiplies the error that is allowed.
    """
    steps, calm = np.ones(probes.shape[1], np.int64), min(5, probes.shape[1] // 2)
    # Over years, a probe that lingers by the saddle would magnify even the finest step's error.
    probes = floats(probes[:, :150])
    lanes = np.arange(len(probes) * len(system.start))
    for part in np.array_split(lanes, 1 + lanes.size * system.start.shape[1] * probes.shape[1] // 1_000_000):
        scenarios, rows = np.divmod(part, len(probes))
        while True:
            error = _error(system._replace(steps=steps), probes, rows, scenarios)
            if error.max() <= slack * (IMPLICIT_TOLERANCE if system.implicit else TOLERANCE):
                break
            growth = np.where(error[1:] > 0.5, np.inf, np.diff(error))
            steps[np.flatnonzero(growth >= growth.max() / 8)] *= 2
            steps[calm:] = steps[calm:].max()
            steps[::-1] = np.maximum.accumulate(steps[::-1])
            if steps.sum() > MOST_STEPS * max(len(steps), 10):
                raise TooFast(
                    f"The populations cannot be followed in {MOST_STEPS:,} steps a day, even by an implicit method. "
                    "Check that the model's rates are per day, that no state grows without limit, and that its "
                    "equations have no jump. A smaller release.capacity or site.wild may also help."
                )
    return steps


def _error(system: kernel.System, probes: np.ndarray, rows: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    """For each day, the most that twice the steps change, as a share of the largest state."""
    coarse, fine = (
        run(kernel.trajectories, system._replace(steps=system.steps * more), probes, rows, scenarios) for more in (1, 2)
    )
    with np.errstate(all="ignore"):
        # With a state to a row, NumPy takes these maxima ten times faster than along a short last axis.
        gap, size = (np.abs(np.moveaxis(each, 2, 0), order="C").max(axis=0) for each in (coarse - fine, fine))
        return np.nan_to_num(gap / size, nan=1, posinf=1).max(axis=0)


def _system(ensemble: Ensemble, rates: int, *, implicit: bool) -> kernel.System:
    seasons, none = ensemble.seasons, np.zeros(0, np.int64)
    return kernel.System(
        rates=rates,
        implicit=implicit,
        parameters=floats(ensemble.parameters),
        start=floats(ensemble.start),
        release=floats(ensemble.release),
        timing=TIMINGS.index(ensemble.timing),
        time=float(ensemble.time),
        steps=none,
        coast=none,
        seasonal=seasons.columns.astype(np.int64) if seasons else none,
        factors=floats(seasons.factors if seasons else np.zeros((1, 1))),
        first_day=seasons.first_day if seasons else 0,
    )


def _explicit_pullback(rates: casadi.Function) -> int:
    return compiler.address(symbolic.pullback(rates, 1), [kernel.WEIGHTS], [kernel.RESULT])


def _implicit_pullback(step: casadi.Function) -> int:
    reads = [kernel.INFLOW, kernel.SUM, kernel.ADJOINT]
    return compiler.address(symbolic.pullback(step, 1, 3), reads, [kernel.RESULT, kernel.WEIGHTS])
