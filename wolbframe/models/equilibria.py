"""Finds the equilibria of a model that gives no closed form."""

from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any

import numpy as np

FOREVER = 1e5  # days


@dataclass(frozen=True)
class Equilibria:
    """A model's steady states, for one hectare.

    A bistable model has all three. With no `saddle`, the infection invades from any number; with no `infected`
    either, it cannot persist. `reason` then says why, in plain words.
    """

    wild: np.ndarray
    saddle: np.ndarray | None = None
    infected: np.ndarray | None = None
    reason: str = ""


def find_equilibria(model: Any) -> Equilibria:
    """Follow the equilibria of the default parameters by Newton's method, and search afresh if that fails."""
    usual = _usual(model.__class__)
    if usual is not None and usual.saddle is not None and usual.infected is not None:
        wild, saddle, infected = (_polish(model, guess) for guess in (usual.wild, usual.saddle, usual.infected))
        if _is_steady(model, wild, 0) and _is_steady(model, saddle, 1) and _is_steady(model, infected, 0):
            shares = [model.infected_share(state) for state in (wild, saddle, infected)]
            if shares[0] < 1e-9 < shares[1] < shares[2]:
                return Equilibria(wild, saddle, infected)
    return _search(model)


@cache
def _usual(kind: type) -> Equilibria | None:
    return None if any(each.default is MISSING for each in fields(kind)) else _search(kind())


def _search(model: Any) -> Equilibria:
    founders = np.array([1000.0 * (name in model.wild) for name in model.states])
    wild = _path(model, founders)[:, -1]
    if model.count(model.wild, wild) < 1e-3:
        return Equilibria(np.zeros_like(wild), reason="Wild mosquitoes die out by themselves.")
    wild = _polish(model, wild)
    carriers = np.array([float(name in model.infected) for name in model.states])
    infected = _path(model, 1e-3 * wild + wild.sum() * carriers)[:, -1]
    if model.count(model.infected, infected) < 1e-6 * wild.sum():
        return Equilibria(wild, reason="The infection cannot persist, however many are released.")
    infected = _polish(model, infected)
    if not _is_steady(model, wild, 0):
        return Equilibria(wild, infected=infected, reason="The infection spreads from any number.")

    # A path that starts on the border between the two basins runs into the saddle, and lingers there.
    low, high = wild, infected
    for _ in range(24):
        middle = (low + high) / 2
        path = _path(model, middle)
        established = np.linalg.norm(path[:, -1] - infected) < np.linalg.norm(path[:, -1] - wild)
        low, high = (low, middle) if established else (middle, high)
    away = np.minimum(*(np.linalg.norm(path.T - end, axis=1) for end in (wild, infected)))
    speed = np.linalg.norm([_rates(model, state) for state in path.T], axis=1)
    clear = away > 1e-4 * np.linalg.norm(wild)
    saddle = _polish(model, path.T[clear][np.argmin(speed[clear] / away[clear])])
    if not _is_steady(model, saddle, 1):
        return Equilibria(wild, reason="No saddle was found between the two outcomes. Define the model's equilibria().")
    return Equilibria(wild, saddle, infected)


def _rates(model: Any, state: np.ndarray) -> np.ndarray:
    return np.array(model.derivatives(0.0, state), dtype=float)


def _path(model: Any, start: np.ndarray) -> np.ndarray:
    """The states, shaped (states, steps), on the way from `start` to rest."""
    from scipy.integrate import solve_ivp

    return solve_ivp(lambda _, state: _rates(model, state), (0, FOREVER), start, "LSODA", rtol=1e-9, atol=1e-9).y


def _polish(model: Any, guess: np.ndarray) -> np.ndarray:
    from scipy.optimize import root

    with np.errstate(all="ignore"):
        state = root(lambda state: _rates(model, state), guess, tol=1e-13).x
    return np.where(np.abs(state) < 1e-12 * np.abs(state).max(), 0, state)


def _is_steady(model: Any, state: np.ndarray, unstable: int) -> bool:
    """Whether `state` is an equilibrium with no negative count and just so many unstable directions."""
    size = state.sum()
    with np.errstate(all="ignore"):
        rates = _rates(model, state)
    if not (state.min() >= 0 and np.abs(rates).max() < 1e-10 * size):
        return False
    step = 1e-7 * size
    jacobian = [(_rates(model, state + nudge) - rates) / step for nudge in step * np.eye(len(state))]
    return np.count_nonzero(np.linalg.eigvals(jacobian).real > 0) == unstable
