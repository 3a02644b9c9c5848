"""A model's steady states, and how they are found where it gives no closed form."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any, ClassVar, Protocol

import numpy as np

from wolbframe.errors import InputError

FOREVER = 1e5  # days
ON_THE_WAY = np.r_[0, np.geomspace(0.1, FOREVER, 400)]


class Dynamics(Protocol):
    """What this module needs of a `Model`."""

    states: ClassVar[tuple[str, ...]]
    wild: ClassVar[tuple[str, ...]]
    infected: ClassVar[tuple[str, ...]]

    def derivatives(self, t: Any, state: Any) -> Sequence[Any]: ...
    def release(self) -> Sequence[float]: ...
    def infected_share(self, state: np.ndarray) -> np.ndarray: ...
    def count(self, names: Sequence[str], state: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Equilibria:
    """A model's steady states, for one hectare.

    A bistable model has all three. With no `saddle`, the infection invades from any number; with no `infected`
    either, it cannot persist. `reason` then says why, in plain words. Of several saddles, it is the one that releases
    take the population past.
    """

    wild: np.ndarray
    saddle: np.ndarray | None = None
    infected: np.ndarray | None = None
    reason: str = ""


def find_equilibria(model: Dynamics) -> Equilibria:
    """Follow the equilibria of the default parameters by Newton's method, and search afresh if that fails."""
    usual = _usual(model.__class__)
    if usual is not None and usual.saddle is not None and usual.infected is not None:
        wild, saddle, infected = (_polish(model, guess) for guess in (usual.wild, usual.saddle, usual.infected))
        if _is_steady(model, wild, 0) and _is_steady(model, saddle, 1) and _is_steady(model, infected, 0):
            shares = [model.infected_share(state) for state in (wild, saddle, infected)]
            if shares[0] < 1e-9 < shares[1] < shares[2]:
                return Equilibria(wild, saddle, infected)
    return _search(model)


def flood(model: Dynamics, wild: np.ndarray) -> np.ndarray:
    """States, along the last axis, in which carriers have all but replaced these wild populations."""
    return 1e-3 * wild + wild.sum(axis=-1, keepdims=True) * np.isin(model.states, model.infected)


def fastest_rate(model: Dynamics, state: np.ndarray) -> float:
    """How fast, a day, the quickest disturbance of a state grows or fades."""
    return float(np.abs(_growth_rates(model, state)).max())


@cache
def _usual(kind: Any) -> Equilibria | None:
    required = any(each.default is MISSING and each.default_factory is MISSING for each in fields(kind))
    return None if required else _search(kind())


def _search(model: Dynamics) -> Equilibria:
    wild = _end(model, 1000.0 * np.isin(model.states, model.wild))
    if model.count(model.wild, wild) < 1e-3:
        return Equilibria(np.zeros_like(wild), reason="Wild mosquitoes die out by themselves.")
    wild = _polish(model, wild)
    infected = _end(model, flood(model, wild))
    if model.count(model.infected, infected) < 1e-6 * wild.sum():
        return Equilibria(wild, reason="The infection cannot persist, however many are released.")
    infected = _polish(model, infected)
    if not _is_steady(model, wild, 0):
        return Equilibria(wild, infected=infected, reason="The infection spreads from any number.")
    for beyond in _beyond_threshold(model, wild, infected):
        if _is_steady(model, saddle := _saddle_between(model, wild, beyond, infected), 1):
            return Equilibria(wild, saddle, infected)
    return Equilibria(wild, reason="No saddle was found between the two outcomes. Define the model's equilibria().")


def _beyond_threshold(model: Dynamics, wild: np.ndarray, infected: np.ndarray) -> Iterator[np.ndarray]:
    """States that establish: one that a release leads to, so that plans meet this saddle; then the last."""
    for size in wild.sum() * np.array([1, 10, 100]):
        released = wild + size * np.array(model.release())
        if np.linalg.norm(_end(model, released) - infected) < 1e-3 * np.linalg.norm(infected):
            yield released
            break
    yield infected


def _saddle_between(model: Dynamics, wild: np.ndarray, high: np.ndarray, infected: np.ndarray) -> np.ndarray:
    """A path that starts on the border of the infected equilibrium's basin runs into a saddle, and lingers there."""
    low = wild
    for _ in range(28):
        middle = (low + high) / 2
        established = np.linalg.norm(_end(model, middle) - infected) < 1e-2 * np.linalg.norm(wild - infected)
        low, high = (low, middle) if established else (middle, high)
    path = _path(model, high)
    away = np.minimum(*(np.linalg.norm(path.T - end, axis=1) for end in (wild, infected)))
    speed = np.linalg.norm([_rates(model, state) for state in path.T], axis=1)
    clear = away > 1e-4 * np.linalg.norm(wild)
    return _polish(model, path.T[clear][np.argmin(speed[clear] / away[clear])]) if clear.any() else wild


def _rates(model: Dynamics, state: np.ndarray) -> np.ndarray:
    return np.array(model.derivatives(0.0, state.copy()), dtype=float)


def _end(model: Dynamics, start: np.ndarray) -> np.ndarray:
    """Where a state comes to rest."""
    return _path(model, start, np.array([0, FOREVER]))[:, -1]


def _path(model: Dynamics, start: np.ndarray, times: np.ndarray = ON_THE_WAY) -> np.ndarray:
    """The states at these times with no release, shaped (states, times)."""
    from scipy.integrate import ODEintWarning, odeint

    with np.errstate(all="ignore"), warnings.catch_warnings(action="error", category=ODEintWarning):
        with suppress(ODEintWarning):
            path = odeint(lambda x, _: _rates(model, x), start, times, rtol=1e-10, atol=1e-9, mxstep=1_000_000)
            if np.abs(path).max() < 1e30:
                return path.T
        raise InputError(
            f"Left alone, the mosquitoes of {type(model).__name__} do not come to rest from {start.round(1).tolist()}. "
            "Check the signs in its derivatives, and that crowding limits every state."
        )


def _polish(model: Dynamics, guess: np.ndarray) -> np.ndarray:
    from scipy.optimize import root

    with np.errstate(all="ignore"):
        state = root(lambda state: _rates(model, state), guess, tol=1e-13).x
    return np.where(np.abs(state) < 1e-12 * np.abs(state).max(), 0, state)


def _growth_rates(model: Dynamics, state: np.ndarray) -> np.ndarray:
    """The eigenvalues of the Jacobian."""
    step, rates = 1e-7 * state.sum(), _rates(model, state)
    return np.linalg.eigvals([(_rates(model, state + nudge) - rates) / step for nudge in step * np.eye(len(state))])


def _is_steady(model: Dynamics, state: np.ndarray, unstable: int) -> bool:
    """Whether `state` is an equilibrium with no negative count and just so many unstable directions."""
    with np.errstate(all="ignore"):
        rates = _rates(model, state)
    if not (state.min() >= 0 and state.sum() > 0 and np.isfinite(rates).all()):
        return False
    growth = _growth_rates(model, state)
    # A fast state's rate is the small difference of large terms, and has their rounding error.
    at_rest = np.abs(rates).max() < 1e-10 * state.sum() * max(np.abs(growth).max(), 1)
    return bool(at_rest and np.count_nonzero(growth.real > 0) == unstable)
