"""Integrates a model's own Python equations with SciPy, as the check on everything that is reported.

Many lanes go through the solver as one system. Lane `i` is row `i` of the schedules in scenario `i` of the ensemble.
"""

import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_ivp

from wolbframe.errors import InputError
from wolbframe.models.base import equations
from wolbframe.simulation.ensemble import Ensemble
from wolbframe.simulation.lanes import Batched, independently

TOLERANCE = 1e-11
Rates = Callable[[float, np.ndarray], np.ndarray]  # of the days since the start, and all states in one row


def trajectories(ensemble: Ensemble, schedules: np.ndarray) -> np.ndarray:
    """The states at the start and at the end of each day, shaped (lanes, days + 1, states)."""
    schedules, timing = ensemble.acting(schedules), ensemble.timing
    # The solver restarts on each side of a release, and runs through up to a month with none. Seasons change daily.
    busy, length = np.flatnonzero(schedules.any(axis=0)), schedules.shape[1]
    edges = np.unique(np.r_[busy, busy + 1, 0 : length : 1 if ensemble.seasons else 30, length])
    solve = _lsoda if ensemble.stiff else _dop853

    def follow(derivatives: Batched) -> np.ndarray:
        states = np.empty((len(ensemble), length + 1, ensemble.start.shape[1]))
        states[:, 0] = ensemble.start
        for first, last in pairwise(edges):
            added = schedules[:, first, None] * ensemble.release
            rates = _rates(ensemble, derivatives, added * (timing == "spread"), first)
            start = states[:, first] + added * (timing == "start")
            ends = solve(rates, start, np.arange(first, last + 1.0), ensemble.clocked)
            states[:, first + 1 : last + 1] = ends + added[:, None] * (timing == "end")
        return states

    return independently(follow, equations(ensemble.model), len(ensemble))


def coast(ensemble: Ensemble, times: np.ndarray) -> np.ndarray:
    """The states at `times`, from 0 up, with no release, shaped (lanes, times, states). Seasons need whole days."""

    def follow(derivatives: Batched) -> np.ndarray:
        if not ensemble.seasons:
            ends = _lsoda(_rates(ensemble, derivatives, 0.0, 0), ensemble.start, times, ensemble.clocked)
            return np.concatenate([ensemble.start[:, None], ends], axis=1)
        solve, states = _lsoda if ensemble.stiff else _dop853, [ensemble.start]
        for first, last in pairwise(times.astype(int)):
            state = states[-1]
            for day in range(first, last):
                state = solve(_rates(ensemble, derivatives, 0.0, day), state, np.array([day, day + 1.0]), True)[:, 0]
            states.append(state)
        return np.stack(states, axis=1)

    return independently(follow, equations(ensemble.model), len(ensemble))


def _rates(ensemble: Ensemble, derivatives: Batched, inflow: np.ndarray | float, day: int) -> Rates:
    seasons, shape = ensemble.seasons, ensemble.start.shape
    parameters = seasons.applied(ensemble.parameters, ensemble.time + day) if seasons else ensemble.parameters
    return lambda t, flat: (derivatives(ensemble.time + t, flat.reshape(shape), parameters) + inflow).ravel()


def _dop853(rates: Rates, start: np.ndarray, times: np.ndarray, clocked: bool) -> np.ndarray:
    """The states at all but the first of `times`, shaped (lanes, times, states)."""
    solution = solve_ivp(
        rates,
        (times[0], times[-1]),
        start.ravel(),
        "DOP853",
        t_eval=times[1:] if len(times) > 2 else None,
        first_step=1.0 if clocked else 0.25,
        max_step=1.0 if clocked else np.inf,
        rtol=TOLERANCE,
        atol=_floor(start),
    )
    if not solution.success:
        raise failure(times, solution.message)
    return solution.y.T[1 - len(times) :].reshape(-1, *start.shape).swapaxes(0, 1)


def _lsoda(rates: Rates, start: np.ndarray, times: np.ndarray, clocked: bool) -> np.ndarray:
    """The same by LSODA, which takes the long steps that a stiff model allows once it has calmed down.

    Where the rates change with time no step passes a day, or it might skip a short spell of heat.
    """
    band = start.shape[1] - 1
    options = {"ml": band, "mu": band, "hmax": float(clocked), "mxstep": 10_000_000, "tfirst": True}
    with warnings.catch_warnings(action="error", category=ODEintWarning):
        try:
            flat = odeint(rates, start.ravel(), times, rtol=TOLERANCE, atol=_floor(start), **options)
        except ODEintWarning as warning:
            raise failure(times, str(warning).partition(" Run with")[0]) from None
    if not np.isfinite(flat[-1]).all():
        raise failure(times, "A state is no longer a number.")
    return flat[1:].reshape(-1, *start.shape).swapaxes(0, 1)


def _floor(start: np.ndarray) -> np.ndarray:
    """The absolute tolerance, which is each lane's own."""
    return TOLERANCE * 1e-3 * np.abs(start).max(axis=1).clip(min=1e-6).repeat(start.shape[1])


def failure(times: np.ndarray, cause: str) -> InputError:
    """The error for equations that a solver gives up on."""
    return InputError(
        f"The model's equations cannot be integrated from day {times[0]:,.0f} to day {times[-1]:,.0f}. {cause}\n"
        "Check that no state grows without limit, and that nothing is divided by a state that can reach 0."
    )
