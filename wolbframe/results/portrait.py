"""The landmarks of the phase plane, as plain arrays of (wild, infected) adults on the whole site."""

from dataclasses import dataclass, field

import numpy as np
from contourpy import contour_generator
from scipy.integrate import solve_ivp

from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem


@dataclass(frozen=True)
class Portrait:
    """Points are shaped (2,) and curves (points, 2). Only a model with two states has curves in this plane."""

    wild: np.ndarray
    saddle: np.ndarray
    infected: np.ndarray
    nullclines: tuple[list[np.ndarray], list[np.ndarray]] = ([], [])
    """Where the wild population stands still, and where the infected does."""
    separatrix: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """The border between the two basins, from the origin outwards."""
    unstable: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """The paths from the saddle to the two stable equilibria."""


def adults(model: Model, states: np.ndarray) -> np.ndarray:
    """The wild and infected adults of states that run along the last axis."""
    by_state = np.moveaxis(states, -1, 0)
    return np.stack([model.count(model.wild, by_state), model.count(model.infected, by_state)], axis=-1)


def portrait(problem: ReleaseProblem, x_max: float, y_max: float) -> Portrait:
    """The phase plane up to `x_max` wild and `y_max` infected mosquitoes."""
    from wolbframe.simulation.symbolic import jacobians

    model, hectares = problem.model, problem.site.hectares
    found = model.require_bistable()
    steady = np.array([found.wild, found.saddle, found.infected])
    points = adults(model, steady) * hectares
    # Where the equations depend on `t`, the curves at t = 0 would be taken for a border that they are not.
    if len(model.states) != 2 or problem.nominal.ensemble.clocked:
        return Portrait(*points)
    order = [model.states.index(name) for name in (*model.wild, *model.infected)]
    corner = np.array([x_max, y_max]) / hectares

    # The grid keeps off the axes, which are nullclines or 0/0.
    grid = np.meshgrid(*(np.linspace(0.002, 1, 160) ** 1.5 * end for end in corner))
    rates = model.derivatives(0.0, np.array(grid)[order])
    still = [contour_generator(grid[0] * hectares, grid[1] * hectares, rates[i]).lines(0) for i in order]

    growth, directions = np.linalg.eig(jacobians(model, steady[1:2], np.array([[*model.parameters().values()]]))[0])
    stable, unstable = (
        _manifold(model, steady[1], directions[:, pick(growth.real)].real, time, corner[order])[:, order] * hectares
        for pick, time in ((np.argmin, -1e4), (np.argmax, 1e4))
    )
    separatrix = stable if stable[0].sum() < stable[-1].sum() else stable[::-1]
    nullclines = list(map(np.array, still[0])), list(map(np.array, still[1]))
    return Portrait(points[0], points[1], points[2], nullclines, separatrix, unstable)


def _manifold(model: Model, saddle: np.ndarray, direction: np.ndarray, time: float, corner: np.ndarray) -> np.ndarray:
    """Follow the flow from both sides of the saddle, backwards if `time` is negative, to rest or the plane's edge."""

    def leaves(_: float, state: np.ndarray) -> float:
        return min(state.sum() / saddle.sum() - 1e-3, (1.05 - state / corner).min(), 1e-3 + (state / corner).min())

    leaves.terminal = True  # type: ignore[attr-defined]
    halves = []
    for side in (-1e-5, 1e-5):
        start = saddle + side * saddle.sum() * direction
        path = solve_ivp(model.derivatives, (0, time), start, "LSODA", events=leaves, rtol=1e-8, atol=1e-8).y.T
        # Keep the points that a reader could tell apart.
        length = np.linalg.norm(np.diff(path / corner, axis=0, prepend=0), axis=1).cumsum()
        halves.append(path[np.r_[np.unique(length // 0.003, return_index=True)[1], -1]])
    return np.vstack([halves[0][::-1], halves[1]])
