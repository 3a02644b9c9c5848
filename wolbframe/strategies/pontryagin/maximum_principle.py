"""Solves the optimality conditions: a damped forward–backward sweep comes near, and Newton's method finishes.

The sweep takes T to be the moment at which the control first meets the end conditions. That makes the cost a function
of the control alone, whose gradient is u − b·λ, so the damping needs no tuning: it is halved until the cost falls.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint, solve_bvp
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from wolbframe import NoAnswer
from wolbframe.sites import MOST_DAYS
from wolbframe.strategies.pontryagin.control import Control
from wolbframe.strategies.pontryagin.optimality import Conditions

# Shares of T. They crowd at both ends, where a start far from rest and the fall of the control need them.
GRID = (1 - np.cos(np.linspace(0, np.pi, 161))) / 2
TOLERANCE = 1e-5  # of the differential equations, relative to their rates


class Unreachable(NoAnswer):
    """No steady release meets the end conditions."""


@dataclass(frozen=True)
class Path:
    """A control that meets the end conditions, with its states, on `GRID`."""

    times: np.ndarray
    control: np.ndarray
    states: np.ndarray
    cost: float


def solve(conditions: Conditions, sweeps: int, spend: Callable[[int], None]) -> Control:
    """The optimal control, after at most `sweeps` sweeps. `spend` is told of each forward pass and Newton round."""
    start = conditions.start[:, None]
    if conditions.margins(start).min() > -1:  # in the secure region already
        return Control(np.zeros(1), np.zeros(1), start * conditions.hectares, 0 * start, 0.0, {})

    path, damping, newton_at = _steady(conditions, spend), 0.5, 6
    adjoints, multipliers = _backward(conditions, path)
    for sweep in range(1, sweeps + 1):
        step, stalled = conditions.control(adjoints) - path.control, True
        while stalled and damping > 1e-5:
            spend(1)
            trial = _forward(conditions, path.times, path.control + damping * step)
            if trial and trial.cost < path.cost:
                path, damping, stalled = trial, min(1.5 * damping, 1), False
                adjoints, multipliers = _backward(conditions, path)
            else:
                damping /= 2
        if stalled or sweep in (newton_at, sweeps):
            newton_at *= 2
            if control := _newton(conditions, path, adjoints, multipliers, spend):
                return control
        if stalled:
            break
    advice = "Try another strategy.weight" if stalled else "Raise strategy.sweeps"
    raise NoAnswer(
        f"The forward–backward sweep did not converge in {sweep:,} sweep{'s' * (sweep > 1)}, so there is no optimal "
        f"control to report.\n{advice}, or use strategy=direct."
    )


def _steady(conditions: Conditions, spend: Callable[[int], None]) -> Path:
    """The cheapest of some constant controls, to start from."""
    times, best = np.r_[0, np.geomspace(1e-4, MOST_DAYS, 500)], None
    level = conditions.capacity
    while level > 1e-6 * min(conditions.capacity, conditions.start.sum()):
        spend(1)
        path = _forward(conditions, times, np.full(len(times), level))
        if best and not (path and path.cost < best.cost):
            break
        best, level = path, level / 2
    if best is None:
        raise Unreachable(f"No steady release meets the optimal control's end condition in {MOST_DAYS:,} days.")
    return best


def _forward(conditions: Conditions, times: np.ndarray, control: np.ndarray) -> Path | None:
    """Follow a control, held at its last value for as long again, until it meets the end conditions, if it does."""
    longer = np.r_[times, times[-1] * (1 + np.geomspace(1e-3, 1, 60))]
    with warnings.catch_warnings(action="error", category=ODEintWarning), np.errstate(all="ignore"):
        try:
            states = odeint(
                lambda state, t: conditions.rates(t, state, np.interp(t, times, control)),
                conditions.start,
                longer,
                rtol=1e-8,
                atol=1e-9 * conditions.start.sum(),
            ).T
        except ODEintWarning:
            return None
    inside = conditions.margins(states).min(axis=0) >= 0
    if not (inside.any() and np.isfinite(states).all()):
        return None
    spline, node = CubicSpline(longer, states, axis=1), inside.argmax()
    grid = GRID * brentq(lambda t: conditions.margins(spline([t])).min(), longer[node - 1], longer[node])
    control = np.interp(grid, times, control)
    return Path(grid, control, spline(grid), conditions.cost(grid, control))


def _backward(conditions: Conditions, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The adjoints along a path, by the trapezoidal rule, and each face's multiplier, from H(T) = 0."""
    times, end, last = path.times, path.states[:, -1], path.control[-1]
    binds = np.arange(len(conditions.normals)) == conditions.margins(end[:, None]).argmin()
    speed = conditions.normals[binds][0] @ conditions.rates(times[-1], end, last)
    multipliers = binds * (conditions.weight + last**2 / 2) / max(speed, 1e-9)

    matrices = conditions.adjoint_matrices(times, path.states)
    halves, identity = np.diff(times)[:, None, None] / 2, np.eye(len(end))
    adjoints = [multipliers @ conditions.normals]
    for step in np.linalg.solve(identity + halves * matrices[:-1], identity - halves * matrices[1:])[::-1]:
        adjoints.append(step @ adjoints[-1])
    return np.array(adjoints[::-1]).T, multipliers


def _newton(
    conditions: Conditions, path: Path, adjoints: np.ndarray, multipliers: np.ndarray, spend: Callable[[int], None]
) -> Control | None:
    """Solve the boundary value problem by collocation, from the sweep's guess. Every unknown is scaled to about 1."""
    guess = np.vstack([path.states, adjoints])
    scale = np.abs(guess).max(axis=1, keepdims=True).clip(min=1)
    units = np.r_[path.times[-1], np.full(len(multipliers), multipliers.max())]
    population = path.states.sum(axis=0).max()

    def rates(shares: np.ndarray, scaled: np.ndarray, unknowns: np.ndarray) -> np.ndarray:
        final_time, (states, adjoints) = unknowns[0] * units[0], np.split(scaled * scale, 2)
        forward = conditions.rates(final_time * shares, states, conditions.control(adjoints))
        backward = np.einsum("tij,jt->it", conditions.adjoint_matrices(final_time * shares, states), adjoints)
        return final_time * np.vstack([forward, backward]) / scale

    def ends(first: np.ndarray, last: np.ndarray, unknowns: np.ndarray) -> dict[str, Any]:
        state, adjoint = np.split(last * scale[:, 0], 2)
        return {
            "start": (np.split(first * scale[:, 0], 2)[0] - conditions.start) / population,
            "end_condition": np.minimum(conditions.margins(state[:, None])[:, 0] / population, unknowns[1:]),
            "transversality": adjoint / units[1] - unknowns[1:] @ conditions.normals,
            "hamiltonian": conditions.hamiltonian(unknowns[0] * units[0], state, adjoint),
        }

    with np.errstate(all="ignore"):
        found = solve_bvp(
            rates,
            lambda *given: np.hstack(list(ends(*given).values())),
            GRID,
            guess / scale,
            np.r_[path.times[-1], multipliers] / units,
            tol=TOLERANCE,
            bc_tol=1e-8,
            max_nodes=2000,
        )
    spend(found.niter)
    final_time = found.p[0] * units[0]
    if not (found.success and 0 < final_time < 2 * path.cost / conditions.weight):
        return None

    each_day = max(20, math.ceil(1000 / final_time))
    times = np.r_[np.arange(math.ceil(final_time * each_day)) / each_day, final_time]
    states, adjoints = np.split(found.sol(times / final_time) * scale, 2)
    control = conditions.control(adjoints)
    cost = conditions.cost(times, control)
    if cost > 1.001 * path.cost:  # The conditions are only necessary: this root is no minimum.
        return None
    residuals = {"dynamics": found.rms_residuals} | ends(found.y[:, 0], found.y[:, -1], found.p)
    largest = {name: float(np.abs(values).max()) for name, values in residuals.items()}
    counts = states.clip(min=0) * conditions.hectares  # Newton's method can leave a start of 0 at −1e-20.
    return Control(times, control * conditions.hectares, counts, adjoints, cost, largest)
