"""Integrates a model's own Python equations on cells with SciPy, as the check on everything that is reported.

Lane `i` is row `i` of the schedules in scenario `i` of the landscape. All lanes go through the solver as one system.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from wolbframe.models.base import equations
from wolbframe.simulation.adaptive import Rates, failure
from wolbframe.simulation.grid.landscape import Landscape, lengthened
from wolbframe.simulation.lanes import Batched, independently

TOLERANCE = 1e-8
MOST_NUMBERS = 4_000_000  # in the states of one stretch of days
MIXING = 8  # a day. Where movement is faster than this, an implicit method is the quicker.


def stretches(landscape: Landscape, schedules: np.ndarray) -> Iterator[np.ndarray]:
    """The states at the end of each day, some days at a time, shaped (lanes, days, cells, states)."""
    hectare, state, acting = landscape.hectare, landscape.start, landscape.acting(schedules)
    lanes, cells, _ = state.shape
    movement = sparse.kron(sparse.diags_array(landscape.diffusion), landscape.cells.movement(), "csr")
    options = _options(landscape, movement)
    # The solver restarts on each side of a release, and runs through up to three months with none.
    most, kept = int(np.clip(MOST_NUMBERS // state.size, 1, 92)), []
    longest = 1 if hectare.seasons else most
    busy, length, work = np.flatnonzero(acting.any(axis=(0, 2))), acting.shape[1], equations(hectare.model)
    starts = {"start": [busy], "end": [busy + 1], "spread": [busy, busy + 1]}[hectare.timing]
    for first, last in pairwise(np.unique(np.concatenate([*starts, np.arange(0, length, longest), [length]]))):
        counts = acting[:, last - 1 if hectare.timing == "end" else first]
        added = (counts @ landscape.landing)[:, :, None] * hectare.release[:, None]
        start = state + added * (hectare.timing == "start")
        rates = _rates(landscape, movement, added * (hectare.timing == "spread"), first)
        states = independently(_solver(rates, start, np.arange(first, last + 1.0), options), work, lanes * cells)
        states[:, -1] += added * (hectare.timing == "end")
        state = states[:, -1]
        kept.append(states)
        if last == length or sum(each.shape[1] for each in kept) + longest > most:
            yield np.concatenate(kept, axis=1)
            kept.clear()


def after(landscape: Landscape, schedules: np.ndarray) -> Landscape:
    """The landscape when these schedules, which are all alike, have been put out, with what has yet to act."""
    state = landscape.start
    for states in stretches(landscape, schedules):
        state = states[:, -1]
    days = schedules.shape[1]
    pending = landscape.acting(lengthened(schedules[:1], days + len(landscape.pending)))[0, days:]
    return replace(landscape.later(state.copy(), days), pending=pending)


def _rates(
    landscape: Landscape, movement: sparse.csr_array, inflow: np.ndarray, day: int
) -> Callable[[Batched], Rates]:
    hectare, (_, cells, size) = landscape.hectare, inflow.shape
    parameters = (
        hectare.seasons.applied(hectare.parameters, hectare.time + day) if hectare.seasons else hectare.parameters
    )
    if (parameters == parameters[0]).all():
        parameters = np.broadcast_to(parameters[0], (len(parameters) * cells, parameters.shape[1]))
    else:
        parameters = parameters.repeat(cells, axis=0)
    clock = np.repeat(hectare.time, cells) if np.ndim(hectare.time) else hectare.time
    moves, inflow = np.isin(np.arange(size), landscape.moving), inflow.reshape(-1, size)
    all_move, flows = moves.all(), inflow.any()

    def given(derivatives: Batched) -> Rates:
        def rates(t: float, flat: np.ndarray) -> np.ndarray:
            states = flat.reshape(-1, size)
            change = derivatives(clock + t, states, parameters)
            change += movement @ states if all_move else (movement @ states) * moves
            return (change + inflow if flows else change).ravel()

        return rates

    return given


def _options(landscape: Landscape, movement: sparse.csr_array) -> dict[str, object]:
    """Where the rates change with time no step passes a day, or it might skip a short spell of heat."""
    hectare, size = landscape.hectare, landscape.start.shape[2]
    options: dict[str, object] = {"max_step": 1.0 if hectare.clocked else np.inf}
    entries = movement.tocoo()
    band = size * np.abs(entries.row - entries.col).max(initial=1)
    if band == size and (hectare.stiff or (-2 * movement.diagonal().min() > MIXING and not hectare.seasons)):
        return options | {
            "method": "LSODA",
            "lband": min(band, landscape.start.size - 1),
            "uband": min(band, landscape.start.size - 1),
        }
    if hectare.stiff:
        within = sparse.kron(sparse.eye_array(movement.shape[0]), np.ones((size, size)))
        return options | {"method": "BDF", "jac_sparsity": within + sparse.kron(abs(movement), sparse.eye_array(size))}
    return options | {"method": "DOP853", "first_step": 1.0}


def _solver(
    rates: Callable[[Batched], Rates], start: np.ndarray, times: np.ndarray, options: dict[str, object]
) -> Callable[[Batched], np.ndarray]:
    def solve(derivatives: Batched) -> np.ndarray:
        floor = TOLERANCE * 1e-2 * np.abs(start).max(axis=2).clip(min=1e-6).repeat(start.shape[2])
        ends = times[1:] if len(times) > 2 else None
        with np.errstate(all="ignore"):  # A step that is too long is rejected.
            found = solve_ivp(
                rates(derivatives), times[[0, -1]], start.ravel(), t_eval=ends, rtol=TOLERANCE, atol=floor, **options
            )
        if not found.success:
            raise failure(times, found.message)
        return found.y.T[1 - len(times) :].reshape(-1, *start.shape).swapaxes(0, 1)

    return solve
