"""Integrates a model's own Python equations with SciPy, as the check on everything that is reported.

Many lanes go through the solver as one system. Lane `i` is row `i` of the schedules in scenario `i` of the ensemble.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from scipy.integrate import odeint, solve_ivp

from wolbframe.simulation.ensemble import Ensemble

TOLERANCE = 1e-11


def days(ensemble: Ensemble, schedules: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the states, shaped (lanes, states), at the end of each day in turn."""
    state, timing = ensemble.start, ensemble.timing
    # The solver restarts on each side of a release, and runs through up to a month with none.
    busy = np.flatnonzero(schedules.any(axis=0))
    edges = np.unique(np.r_[busy, busy + 1, 0 : schedules.shape[1] : 30, schedules.shape[1]])
    for first, last in pairwise(edges):
        added = schedules[:, first, None] * ensemble.release
        state = state + added * (timing == "start")
        times = ensemble.time + np.arange(first, last + 1.0)
        solution = solve_ivp(
            _rates(ensemble, added * (timing == "spread")),
            (times[0], times[-1]),
            state.ravel(),
            "DOP853",
            t_eval=times[1:] if len(times) > 2 else None,
            first_step=0.25,
            rtol=TOLERANCE,
            atol=TOLERANCE * 1e-3 * np.abs(state).max(axis=1).repeat(state.shape[1]),
        )
        if not solution.success:
            raise ArithmeticError(f"The model cannot be integrated through day {first + 1}: {solution.message}")
        for flat in solution.y.T[first - last :]:
            state = flat.reshape(state.shape) + added * (timing == "end")
            yield state


def trajectories(ensemble: Ensemble, schedules: np.ndarray) -> np.ndarray:
    """The states at the start and at the end of each day, shaped (lanes, days + 1, states)."""
    return np.stack([ensemble.start, *days(ensemble, schedules)], axis=1)


def coast(ensemble: Ensemble, times: np.ndarray) -> np.ndarray:
    """The states at `times`, from 0 up, with no release, shaped (lanes, times, states).

    LSODA takes the long steps that a stiff model allows once it has calmed down.
    """
    start = ensemble.start
    lanes, size = start.shape
    flat = odeint(
        _rates(ensemble, 0.0),
        start.ravel(),
        ensemble.time + times,
        tfirst=True,
        ml=size - 1,
        mu=size - 1,
        rtol=TOLERANCE,
        atol=TOLERANCE * 1e-3 * np.abs(start).max(axis=1).repeat(size),
        mxstep=100_000,
    )
    return flat.reshape(len(times), lanes, size).swapaxes(0, 1)


def _rates(ensemble: Ensemble, inflow: np.ndarray | float) -> Callable[[float, np.ndarray], np.ndarray]:
    columns = np.ascontiguousarray(ensemble.parameters.T)
    model = ensemble.model.substitute(dict(zip(ensemble.model.parameters(), columns, strict=True)))

    def rates(t: float, flat: np.ndarray) -> np.ndarray:
        change = np.empty(ensemble.start.shape)
        for i, value in enumerate(model.derivatives(t, flat.reshape(change.shape).T)):
            change[:, i] = value
        change += inflow
        return change.ravel()

    return rates
