"""The compiled Runge–Kutta kernel, which serves every model.

A lane is one schedule in one scenario. `LANES` of them advance together in a tile: a small array whose blocks
each hold one row of lanes a state. The model's compiled equations read and write the tile at fixed offsets, which
is what lets LLVM vectorize them whatever the number of states.

All of it is in one file because numba renews a cached function only when its own file changes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

LANES = 64

# The tile's blocks. The equations read CONSTANTS (the time, then the parameters), STAGE and WEIGHTS, and write RESULT.
CONSTANTS, STAGE, WEIGHTS, RESULT, STATE, SUM, INFLOW, RELEASE, ADJOINT, INFLOW_ADJOINT = range(10)
BLOCKS = 10
START, END, SPREAD = range(3)

NODES = (0.0, 0.5, 0.5, 1.0, 0.0)  # of classical RK4, and a last that is never used
SHARES = (1 / 6, 1 / 3, 1 / 3, 1 / 6)


class System(NamedTuple):
    """An ensemble and a region in the types that numba takes."""

    rates: int  # the address of the compiled equations
    parameters: np.ndarray
    start: np.ndarray
    release: np.ndarray
    timing: int
    time: float
    steps: np.ndarray  # for each day
    normals: np.ndarray
    offsets: np.ndarray
    coast: np.ndarray  # steps for each day of coasting


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    options |= {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it can write to
        return njit(**options)(function)


def _inner(function: Callable[..., Any]) -> Any:
    """For what runs every day and allocates nothing. Counting references to its arrays would cost more than it does."""
    return _jit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def _call(context: Any, address: Any, tile: Any) -> Any:
    """Call a C function by its address. Passing the function itself would defeat numba's cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])

    return types.void(address, tile), emit


def width(states: int, parameters: int) -> int:
    """The length of each of the tile's blocks."""
    return max(states, parameters + 1) * LANES


_width = _jit(width)


@_jit
def _load(system: System, scenarios: np.ndarray) -> np.ndarray:
    """A tile at the start of day 1. Spare lanes repeat the last."""
    n, p = system.start.shape[1], system.parameters.shape[1]
    memory = np.zeros(BLOCKS * _width(n, p) + 8)
    skip = -(np.int64(memory.ctypes.data) // 8) % 8  # A vector that straddles two cache lines loads at half the speed.
    tile = memory[skip : skip + len(memory) - 8].reshape(BLOCKS, -1)
    for lane in range(LANES):
        scenario = scenarios[min(lane, len(scenarios) - 1)]
        tile[CONSTANTS, lane] = system.time
        for i in range(p):
            tile[CONSTANTS, (i + 1) * LANES + lane] = system.parameters[scenario, i]
        for i in range(n):
            tile[STATE, i * LANES + lane] = system.start[scenario, i]
            tile[RELEASE, i * LANES + lane] = system.release[scenario, i]
    return tile


@_inner
def _copy(source: np.ndarray, row: int, target: np.ndarray, to: int, size: int) -> None:
    for i in range(size):
        target[to, i] = source[row, i]


@_inner
def _clear(tile: np.ndarray, block: int, size: int) -> None:
    for i in range(size):
        tile[block, i] = 0.0


@_inner
def _tick(tile: np.ndarray, days: float) -> None:
    for lane in range(LANES):
        tile[CONSTANTS, lane] += days


@_inner
def _flow(rates: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
    """Integrate one day. If `tape` has rows, record each stage's state from `row` on; return the next row."""
    h = 1.0 / steps
    for _ in range(steps):
        for i in range(size):
            tile[STAGE, i] = tile[SUM, i] = tile[STATE, i]
        for stage in range(4):
            if len(tape):
                _copy(tile, STAGE, tape, row, size)
                row += 1
            _call(rates, tile)
            share, node = h * SHARES[stage], h * NODES[stage + 1]
            if stage < 3:
                for i in range(size):
                    slope = tile[RESULT, i] + tile[INFLOW, i]
                    tile[SUM, i] += share * slope
                    tile[STAGE, i] = tile[STATE, i] + node * slope
            else:
                for i in range(size):
                    tile[STATE, i] = tile[SUM, i] + share * (tile[RESULT, i] + tile[INFLOW, i])
            if stage % 2 == 0:
                _tick(tile, h / 2)
    return row


@_inner
def _flow_back(pullback: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
    """Carry ADJOINT back through the day that `_flow` recorded before `row`; return the day's first row."""
    h = 1.0 / steps
    _clear(tile, INFLOW_ADJOINT, size)
    for _ in range(steps):
        _copy(tile, ADJOINT, tile, SUM, size)
        _clear(tile, RESULT, size)
        for stage in range(3, -1, -1):
            row -= 1
            _copy(tape, row, tile, STAGE, size)
            share, node = h * SHARES[stage], h * NODES[stage + 1]
            for i in range(size):
                tile[WEIGHTS, i] = share * tile[SUM, i] + node * tile[RESULT, i]
                tile[INFLOW_ADJOINT, i] += tile[WEIGHTS, i]
            _call(pullback, tile)
            for i in range(size):
                tile[ADJOINT, i] += tile[RESULT, i]
            if stage % 2 == 1:
                _tick(tile, -h / 2)
    return row


@_inner
def _add_release(tile: np.ndarray, block: int, n: int, counts: np.ndarray) -> None:
    for i in range(n):
        for lane in range(LANES):
            tile[block, i * LANES + lane] += counts[lane] * tile[RELEASE, i * LANES + lane]


@_inner
def _day(system: System, tile: np.ndarray, counts: np.ndarray, day: int, tape: np.ndarray, row: int) -> int:
    """Advance through one day, counted from 0, on which each lane releases `counts`."""
    n, timing = system.start.shape[1], system.timing
    if timing != END:
        _add_release(tile, INFLOW if timing == SPREAD else STATE, n, counts)
    row = _flow(system.rates, tile, n * LANES, system.steps[day], tape, row)
    if timing == END:
        _add_release(tile, STATE, n, counts)
    elif timing == SPREAD:
        _clear(tile, INFLOW, n * LANES)
    return row


@_inner
def _gather(schedules: np.ndarray, rows: np.ndarray, day: int, counts: np.ndarray) -> None:
    for lane in range(len(rows)):
        counts[lane] = schedules[rows[lane], day]


@_jit
def _faces(system: System, scenarios: np.ndarray) -> np.ndarray:
    """Each lane's region, shaped (faces, states + 1, LANES): the normal, then the offset."""
    _, faces, n = system.normals.shape
    packed = np.zeros((faces, n + 1, LANES))
    for lane in range(len(scenarios)):
        for face in range(faces):
            packed[face, n, lane] = system.offsets[scenarios[lane], face]
            for i in range(n):
                packed[face, i, lane] = system.normals[scenarios[lane], face, i]
    return packed


@_inner
def _depths(tile: np.ndarray, faces: np.ndarray, depths: np.ndarray) -> None:
    """How far each lane's state lies inside each face, shaped (faces + 1, LANES); the last row is the least."""
    count, n = faces.shape[0], faces.shape[1] - 1
    for face in range(count):
        for lane in range(LANES):
            depths[face, lane] = -faces[face, n, lane]
        for i in range(n):
            for lane in range(LANES):
                depths[face, lane] += faces[face, i, lane] * tile[STATE, i * LANES + lane]
        for lane in range(LANES):
            depths[count, lane] = min(depths[face, lane], depths[count, lane]) if face else depths[0, lane]


@_jit
def _record(
    system: System, tile: np.ndarray, schedules: np.ndarray, rows: np.ndarray, days: int, tape: np.ndarray
) -> np.ndarray:
    """The state at the start and after each of so many days, shaped (days + 1, states × LANES)."""
    size = system.start.shape[1] * LANES
    ends, counts, row = np.empty((days + 1, size)), np.zeros(LANES), 0
    _copy(tile, STATE, ends, 0, size)
    for day in range(days):
        _gather(schedules, rows, day, counts)
        row = _day(system, tile, counts, day, tape, row)
        _copy(tile, STATE, ends, day + 1, size)
    return ends


@_inner
def _coast(system: System, tile: np.ndarray, ends: np.ndarray, days: np.ndarray, tape: np.ndarray, row: int) -> int:
    """Put each lane back to the end of its own day, and let it run on with no release."""
    n = system.start.shape[1]
    for lane in range(len(days)):
        tile[CONSTANTS, lane] = system.time + days[lane]
        for i in range(n):
            tile[STATE, i * LANES + lane] = ends[days[lane], i * LANES + lane]
    for steps in system.coast:
        row = _flow(system.rates, tile, n * LANES, steps, tape, row)
    return row


@_jit
def trajectories(system: System, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    """Each lane's state at the start and at the end of each day, shaped (lanes, days + 1, states)."""
    days, n = schedules.shape[1], system.start.shape[1]
    states = np.empty((len(rows), days + 1, n))
    for first in range(0, len(rows), LANES):
        mine = rows[first : first + LANES]
        tile = _load(system, scenarios[first : first + LANES])
        ends = _record(system, tile, schedules, mine, days, np.empty((0, 0)))
        for lane in range(len(mine)):
            for day in range(days + 1):
                for i in range(n):
                    states[first + lane, day, i] = ends[day, i * LANES + lane]
    return states


@_jit
def watch(
    system: System, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's first day in a region with no coasting (`days + 1` for never), and its best margin until then."""
    days = schedules.shape[1]
    arrivals, margins = np.full(len(rows), days + 1), np.full(len(rows), -np.inf)
    counts, depths, no_tape = np.zeros(LANES), np.empty((system.offsets.shape[1] + 1, LANES)), np.empty((0, 0))
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine, arrival, margin = rows[lanes], arrivals[lanes], margins[lanes]
        tile, faces = _load(system, scenarios[lanes]), _faces(system, scenarios[lanes])
        for day in range(days):
            _gather(schedules, mine, day, counts)
            _day(system, tile, counts, day, no_tape, 0)
            _depths(tile, faces, depths)
            waiting = 0
            for lane in range(len(mine)):
                depth = depths[-1, lane]
                arrival[lane] = min(arrival[lane], day + 1 if depth > 0 else days + 1)
                margin[lane] = depth if depth > margin[lane] else margin[lane]
                waiting += arrival[lane] > days
            if not waiting:
                break
    return arrivals, margins


@_jit
def bisect(
    system: System, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `watch`, for a basin, where each look costs a coast. The margin is that after the last release.

    Only a release takes a state into the basin, and none takes it out, so the release days can be bisected.
    """
    days = schedules.shape[1]
    arrivals, margins = np.full(len(rows), days + 1), np.full(len(rows), -np.inf)
    depths, no_tape = np.empty((system.offsets.shape[1] + 1, LANES)), np.empty((0, 0))
    candidates = np.empty((LANES, days), np.int64)
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine = rows[lanes]
        tile, faces = _load(system, scenarios[lanes]), _faces(system, scenarios[lanes])
        # Candidate `low` is known to be outside, and `high` inside or past the last.
        low, high, look = np.full(len(mine), -1), np.zeros(len(mine), np.int64), np.zeros(len(mine), np.int64)
        latest = 1
        for lane in range(len(mine)):
            for day in range(days):
                if day == 0 or schedules[mine[lane], day] > 0:
                    candidates[lane, high[lane]] = day + 1
                    high[lane] += 1
                    latest = max(latest, day + 1)
        ends = _record(system, tile, schedules, mine, latest, no_tape)
        middle, turn, unsure = high.copy(), 0, True
        while unsure:
            for lane in range(len(mine)):
                # Good schedules arrive with their last release, so the last two come first.
                middle[lane] = max(high[lane] - 1 if turn < 2 else (low[lane] + high[lane]) // 2, 0)
                look[lane] = candidates[lane, middle[lane]]
            _coast(system, tile, ends, look, no_tape, 0)
            _depths(tile, faces, depths)
            unsure = False
            for lane in range(len(mine)):
                if turn == 0 and not np.isnan(depths[-1, lane]):
                    margins[first + lane] = depths[-1, lane]
                if depths[-1, lane] > 0:
                    high[lane], arrivals[first + lane] = middle[lane], look[lane]
                else:
                    low[lane] = middle[lane]
                unsure |= high[lane] - low[lane] > 1
            turn += 1
    return arrivals, margins


@_jit
def margins(
    system: System, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray, deadlines: np.ndarray, pullback: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's margin on its schedule's deadline and, given a `pullback`, its gradient in each day's release.

    Where faces meet, the margin is rounded off on the inner side, so that the gradient has no jump.
    """
    n, count = system.start.shape[1], system.offsets.shape[1]
    size, softness = n * LANES, 3e-4
    values, gradients = np.empty(len(rows)), np.zeros((len(rows), schedules.shape[1] if pullback else 0))
    depths, due, latest = np.empty((count + 1, LANES)), np.empty(LANES, np.int64), 0
    for row in rows:
        latest = max(latest, deadlines[row])
    tape = np.empty((4 * (system.steps[:latest].sum() + system.coast.sum()) if pullback else 0, size))
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine = rows[lanes]
        tile, faces = _load(system, scenarios[lanes]), _faces(system, scenarios[lanes])
        for lane in range(LANES):
            due[lane] = deadlines[mine[min(lane, len(mine) - 1)]]
        days = due.max()
        ends = _record(system, tile, schedules, mine, days, tape)
        row = _coast(system, tile, ends, due, tape, 4 * system.steps[:days].sum())
        _depths(tile, faces, depths)
        for lane in range(len(mine)):
            total = 0.0
            for face in range(count):
                depths[face, lane] = np.exp((depths[-1, lane] - depths[face, lane]) / softness)
                total += depths[face, lane]
            values[first + lane] = depths[-1, lane] - softness * np.log(total)
            for face in range(count):
                for i in range(n):
                    tile[ADJOINT, i * LANES + lane] += depths[face, lane] / total * faces[face, i, lane]
        if pullback:
            _back(system, pullback, tile, due, tape, row, gradients[lanes])
    return values, gradients


@_jit
def _back(
    system: System, pullback: int, tile: np.ndarray, due: np.ndarray, tape: np.ndarray, row: int, gradients: np.ndarray
) -> None:
    """Carry ADJOINT back through the coast, and from each lane's day `due` to day 1, filling in `gradients`."""
    n, days = system.start.shape[1], due.max()
    size = n * LANES
    for steps in system.coast[::-1]:
        row = _flow_back(pullback, tile, size, steps, tape, row)
    final = tile[ADJOINT, :size].copy()
    tile[ADJOINT, :size] = 0.0
    tile[CONSTANTS, :LANES] = system.time + days
    for day in range(days - 1, -1, -1):
        for lane in range(LANES):
            if due[lane] == day + 1:
                for i in range(lane, size, LANES):
                    tile[ADJOINT, i] = final[i]
        _copy(tile, ADJOINT, tile, STATE, size)  # as it stands at the end of the day
        row = _flow_back(pullback, tile, size, system.steps[day], tape, row)
        block = ADJOINT if system.timing == START else STATE if system.timing == END else INFLOW_ADJOINT
        for lane in range(len(gradients)):
            for i in range(lane, size, LANES):
                gradients[lane, day] += tile[block, i] * tile[RELEASE, i]
