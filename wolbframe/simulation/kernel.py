"""The compiled kernel, which serves every model and every target.

A lane is one schedule in one scenario. `LANES` of them advance together in a tile: a small array whose blocks
each hold one row of lanes a state. The model's compiled equations read and write the tile at fixed offsets, which
is what lets LLVM vectorize them whatever the number of states. A target's compiled margins do the same in a gauge.

All of it is in one file because numba renews a cached function only when its own file changes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from wolbframe.simulation.cache import caching

LANES = 64

# The tile's blocks. The equations read CONSTANTS (the time, then the parameters), STAGE and WEIGHTS, and write RESULT.
CONSTANTS, STAGE, WEIGHTS, RESULT, STATE, SUM, INFLOW, RELEASE, ADJOINT, INFLOW_ADJOINT, UNSEASONED = range(11)
BLOCKS = 11
START, END, SPREAD = range(3)

NODES = (0.0, 0.5, 0.5, 1.0, 0.0)  # of classical RK4, and a last that is never used
SHARES = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
SOFTNESS = 3e-4  # Margins this close together are blended, so that the gradient of the least has no jump.
LAPSE = 1e-3  # the most that is lacking from a schedule that reaches the target and does not hold it
SHORT_HOLD = 90  # days. Such a hold can be met and lost again, and is cheap enough to try from every day in turn.


class System(NamedTuple):
    """An ensemble in the types that numba takes."""

    rates: int  # the address of the compiled equations or, if `implicit`, of a whole step
    implicit: bool
    parameters: np.ndarray
    start: np.ndarray
    release: np.ndarray
    timing: int
    time: float
    steps: np.ndarray  # for each day
    coast: np.ndarray  # steps for each day with no further release
    seasonal: np.ndarray  # the parameters that have factors
    factors: np.ndarray  # (days, seasonal), from the time `first_day`
    first_day: int


class Goal(NamedTuple):
    """A region in the types that numba takes."""

    margins: int  # the address of the compiled margins
    number: int  # of margins
    constants: np.ndarray
    hold: int
    borders: np.ndarray
    drift: int  # the days of coasting before a state is set against the border; 0 if there is none


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    with caching() as writable:
        return njit(cache=writable, nogil=True, fastmath={"contract"}, error_model="numpy", **options)(function)


def _inner(function: Callable[..., Any]) -> Any:
    """For what runs every day and allocates nothing. Counting references to its arrays would cost more than it does.

    numba has no public switch for that, so pyproject.toml caps its version.
    """
    return _jit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@intrinsic
def _call(context: Any, address: Any, tile: Any) -> Any:
    """Call a C function by its address. Passing the function itself would defeat numba's cache."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])

    return types.void(address, tile), emit


def width(rows: int, constants: int) -> int:
    """The length of each block of a tile or a gauge."""
    return max(rows, constants + 1) * LANES


_width = _jit(width)


# Tiles and gauges


@_jit
def _blocks(count: int, rows: int, constants: np.ndarray, scenarios: np.ndarray) -> np.ndarray:
    """So many blocks, with each lane's constants after a row for the time. Spare lanes repeat the last."""
    memory = np.zeros(count * _width(rows, constants.shape[1]) + 8)
    skip = -(np.int64(memory.ctypes.data) // 8) % 8  # A vector that straddles two cache lines loads at half the speed.
    blocks = memory[skip : skip + len(memory) - 8].reshape(count, -1)
    _deal(constants, scenarios, blocks, CONSTANTS, LANES)
    return blocks


@_inner
def _deal(values: np.ndarray, scenarios: np.ndarray, blocks: np.ndarray, block: int, first: int) -> None:
    for lane in range(LANES):
        scenario = scenarios[min(lane, len(scenarios) - 1)]
        for i in range(values.shape[1]):
            blocks[block, first + i * LANES + lane] = values[scenario, i]


@_jit
def _load(system: System, scenarios: np.ndarray) -> np.ndarray:
    """A tile at the start of day 1."""
    tile = _blocks(BLOCKS, system.start.shape[1], system.parameters, scenarios)
    _deal(system.start, scenarios, tile, STATE, 0)
    _deal(system.release, scenarios, tile, RELEASE, 0)
    _copy(tile, CONSTANTS, tile, UNSEASONED, tile.shape[1])
    _tick(tile, system.time)
    return tile


@_jit
def _load_gauge(system: System, goal: Goal, scenarios: np.ndarray) -> np.ndarray:
    return _blocks(RESULT + 1, max(system.start.shape[1], goal.number), goal.constants, scenarios)


@_inner
def _copy(source: np.ndarray, row: int, target: np.ndarray, to: int, size: int) -> None:
    for i in range(size):
        target[to, i] = source[row, i]


@_inner
def _add(source: np.ndarray, row: int, target: np.ndarray, to: int, size: int) -> None:
    for i in range(size):
        target[to, i] += source[row, i]


@_inner
def _clear(tile: np.ndarray, block: int, size: int) -> None:
    for i in range(size):
        tile[block, i] = 0.0


@_inner
def _tick(tile: np.ndarray, days: float) -> None:
    for lane in range(LANES):
        tile[CONSTANTS, lane] += days


# One day, forwards and backwards


@_inner
def _runge_kutta(rates: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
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
def _runge_kutta_back(pullback: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
    h = 1.0 / steps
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
            _add(tile, RESULT, tile, ADJOINT, size)
            if stage % 2 == 1:
                _tick(tile, -h / 2)
    return row


@_inner
def _graded(tile: np.ndarray, step: int, steps: int) -> float:
    """Put the length of an implicit step into SUM. The first are short, since fast states settle after a release."""
    h = ((step + 1) / steps) ** 3 - (step / steps) ** 3
    for lane in range(LANES):
        tile[SUM, lane] = h
    return h


@_inner
def _implicit(advance: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
    for step in range(steps):
        _copy(tile, STATE, tile, STAGE, size)
        if len(tape):
            _copy(tile, STAGE, tape, row, size)
            _copy(tile, INFLOW, tape, row + 1, size)
            row += 4
        h = _graded(tile, step, steps)
        _call(advance, tile)
        _copy(tile, RESULT, tile, STATE, size)
        _tick(tile, h)
    return row


@_inner
def _implicit_back(pullback: int, tile: np.ndarray, size: int, steps: int, tape: np.ndarray, row: int) -> int:
    for step in range(steps - 1, -1, -1):
        row -= 4
        _copy(tape, row, tile, STAGE, size)
        _copy(tape, row + 1, tile, INFLOW, size)
        _tick(tile, -_graded(tile, step, steps))
        _call(pullback, tile)  # from ADJOINT to RESULT for the state, and to WEIGHTS for the inflow
        _copy(tile, RESULT, tile, ADJOINT, size)
        _add(tile, WEIGHTS, tile, INFLOW_ADJOINT, size)
    return row


@_inner
def _season(system: System, tile: np.ndarray, noon: float) -> None:
    """Give each lane the parameters of the day that holds its time plus `noon`."""
    noon -= system.first_day
    apart = 0
    for lane in range(LANES):
        apart += tile[CONSTANTS, lane] != tile[CONSTANTS, 0]
    for column in range(len(system.seasonal)):
        first = (system.seasonal[column] + 1) * LANES
        factor = system.factors[int(tile[CONSTANTS, 0] + noon), column]
        seasoned, given = tile[CONSTANTS, first : first + LANES], tile[UNSEASONED, first : first + LANES]
        if apart:
            for lane in range(LANES):
                seasoned[lane] = given[lane] * system.factors[int(tile[CONSTANTS, lane] + noon), column]
        else:
            for lane in range(LANES):
                seasoned[lane] = given[lane] * factor


@_inner
def _flow(system: System, tile: np.ndarray, steps: int, tape: np.ndarray, row: int) -> int:
    """Integrate one day. If `tape` has rows, record four a step from `row` on; return the next row."""
    if len(system.seasonal):
        _season(system, tile, 0.5)
    if system.implicit:
        return _implicit(system.rates, tile, system.start.shape[1] * LANES, steps, tape, row)
    return _runge_kutta(system.rates, tile, system.start.shape[1] * LANES, steps, tape, row)


@_inner
def _flow_back(system: System, pullback: int, tile: np.ndarray, steps: int, tape: np.ndarray, row: int) -> int:
    """Carry ADJOINT back through the day that `_flow` recorded before `row`; return the day's first row."""
    size = system.start.shape[1] * LANES
    _clear(tile, INFLOW_ADJOINT, size)
    if len(system.seasonal):
        _season(system, tile, -0.5)
    if system.implicit:
        return _implicit_back(pullback, tile, size, steps, tape, row)
    return _runge_kutta_back(pullback, tile, size, steps, tape, row)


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
    row = _flow(system, tile, system.steps[day], tape, row)
    if timing == END:
        _add_release(tile, STATE, n, counts)
    elif timing == SPREAD:
        _clear(tile, INFLOW, n * LANES)
    return row


# Whole schedules


@_inner
def _gather(schedules: np.ndarray, rows: np.ndarray, day: int, counts: np.ndarray) -> None:
    for lane in range(len(rows)):
        counts[lane] = schedules[rows[lane], day]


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
def _rewind(system: System, tile: np.ndarray, ends: np.ndarray, days: np.ndarray) -> None:
    """Put each lane back to the end of its own day."""
    for lane in range(LANES):
        tile[CONSTANTS, lane] = system.time + days[lane]
        for i in range(lane, system.start.shape[1] * LANES, LANES):
            tile[STATE, i] = ends[days[lane], i]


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
def left_alone(system: System, scenarios: np.ndarray) -> np.ndarray:
    """Each lane's state after all the days of `system.coast`, shaped (lanes, states)."""
    states, no_tape = np.empty((len(scenarios), system.start.shape[1])), np.empty((0, 0))
    for first in range(0, len(scenarios), LANES):
        tile = _load(system, scenarios[first : first + LANES])
        for steps in system.coast:
            _flow(system, tile, steps, no_tape, 0)
        for lane in range(min(LANES, len(scenarios) - first)):
            for i in range(states.shape[1]):
                states[first + lane, i] = tile[STATE, i * LANES + lane]
    return states


# The day of arrival


@_inner
def _measure(goal: Goal, gauge: np.ndarray, states: np.ndarray, row: int, size: int) -> None:
    """Put the margins of a row of states into the gauge's RESULT, and each lane's least into its WEIGHTS."""
    _copy(states, row, gauge, STAGE, size)
    _call(goal.margins, gauge)
    _copy(gauge, RESULT, gauge, WEIGHTS, LANES)
    for margin in range(1, goal.number):
        for lane in range(LANES):
            gauge[WEIGHTS, lane] = np.minimum(gauge[WEIGHTS, lane], gauge[RESULT, margin * LANES + lane])


@_inner
def _beyond_border(goal: Goal, tile: np.ndarray, lane: int, scenario: int, day: int) -> float:
    """How far a lane that has drifted on from this day lies inside the basin."""
    border = goal.borders[scenario, min(day, goal.borders.shape[1] - 1)]
    depth = -border[-1]
    for i in range(len(border) - 1):
        depth += border[i] * tile[STATE, i * LANES + lane]
    return depth


@_jit
def watch(
    system: System, goal: Goal, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's first day with every margin above 0 (`days + 1` for never), and its best margin until then."""
    days, size = schedules.shape[1], system.start.shape[1] * LANES
    arrivals, margins = np.full(len(rows), days + 1), np.full(len(rows), -np.inf)
    counts, no_tape = np.zeros(LANES), np.empty((0, 0))
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine, arrival, margin = rows[lanes], arrivals[lanes], margins[lanes]
        tile, gauge = _load(system, scenarios[lanes]), _load_gauge(system, goal, scenarios[lanes])
        for day in range(days):
            _gather(schedules, mine, day, counts)
            _day(system, tile, counts, day, no_tape, 0)
            _measure(goal, gauge, tile, STATE, size)
            waiting = 0
            for lane in range(len(mine)):
                depth = gauge[WEIGHTS, lane]
                arrival[lane] = min(arrival[lane], day + 1 if depth > 0 else days + 1)
                margin[lane] = depth if depth > margin[lane] else margin[lane]
                waiting += arrival[lane] > days
            if not waiting:
                break
    return arrivals, margins


@_jit
def _candidates(
    goal: Goal, gauge: np.ndarray, ends: np.ndarray, schedules: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days on which each lane may have arrived, how many it has, and its best margin.

    These are the days that end in the target. Where that is just the basin, which only a release takes a state into,
    they are the first day and the release days.
    """
    days, found = np.zeros((LANES, len(ends)), np.int64), np.zeros(LANES, np.int64)
    best, released_on = np.full(LANES, -np.inf), np.zeros(LANES, np.int64)
    for day in range(1, len(ends)):
        if goal.number:
            _measure(goal, gauge, ends, day, ends.shape[1])
        for lane in range(len(rows)):
            if day == 1 or schedules[rows[lane], day - 1] > 0:
                released_on[lane] = day
            depth = gauge[WEIGHTS, lane] if goal.number else 1.0 * (released_on[lane] == day)
            best[lane] = depth if depth > best[lane] else best[lane]
            if depth > 0:
                days[lane, found[lane]] = day
                found[lane] += 1
            elif goal.number:  # The days since the last release are seen not to hold.
                while found[lane] and days[lane, found[lane] - 1] >= max(released_on[lane], day - goal.hold):
                    found[lane] -= 1
    return days, found, best


@_jit
def _look(
    system: System, goal: Goal, tile: np.ndarray, gauge: np.ndarray, scenarios: np.ndarray, days: np.ndarray, hold: int
) -> np.ndarray:
    """Coast on from each lane's day, unless that is 0. A lane's result is above 0 if it holds, and is in any basin."""
    depths, no_tape = np.where(days > 0, 1.0, -np.inf), np.empty((0, 0))
    for age in range(1, max(hold, goal.drift) + 1):
        _flow(system, tile, system.coast[age - 1], no_tape, 0)
        if age == goal.drift:
            for lane in range(len(scenarios)):
                depths[lane] = np.minimum(depths[lane], _beyond_border(goal, tile, lane, scenarios[lane], days[lane]))
        if age <= hold:
            _measure(goal, gauge, tile, STATE, system.start.shape[1] * LANES)
            lapse, holding = -LAPSE * (hold + 1 - age) / (hold + 1), 0
            for lane in range(LANES):
                depths[lane] = depths[lane] if gauge[WEIGHTS, lane] > 0 else min(depths[lane], lapse)
                holding += depths[lane] > 0
            if not holding and age >= goal.drift:
                break
    return depths


@_inner
def _next_look(goal: Goal, turn: int, low: int, high: int, likely: int) -> int:
    """Which candidate to try, between one that fails and one that holds or is past the last.

    Good schedules arrive with their last release or on their first day in the target, so those are tried first. After
    that, a further release is taken never to undo a long hold or to leave the basin, and the rest are bisected.
    """
    if goal.number and (turn == 0 or (goal.hold <= SHORT_HOLD and not goal.drift)):
        return low + 1
    turn -= 1 if goal.number else 0
    return min(max(likely - turn, low + 1), high - 1) if turn < 2 else (low + high) // 2


@_jit
def seek(
    system: System, goal: Goal, schedules: np.ndarray, rows: np.ndarray, scenarios: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `watch`, for a target with a hold or a basin, where each look at a day costs a coast."""
    arrivals, margins = np.full(len(rows), schedules.shape[1] + 1), np.full(len(rows), -np.inf)
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine, arrival, margin = rows[lanes], arrivals[lanes], margins[lanes]
        tile, gauge = _load(system, scenarios[lanes]), _load_gauge(system, goal, scenarios[lanes])
        last = np.zeros(LANES, np.int64)  # each lane's last release
        for lane in range(len(mine)):
            last[lane] = schedules.shape[1]
            while last[lane] > 1 and schedules[mine[lane], last[lane] - 1] == 0:
                last[lane] -= 1
        ends = _record(
            system, tile, schedules, mine, schedules.shape[1] if goal.number else last.max(), np.empty((0, 0))
        )
        days, high, best = _candidates(goal, gauge, ends, schedules, mine)
        if goal.number:
            _rewind(system, tile, ends, last)
            outside = _look(system, goal, tile, gauge, scenarios[lanes], last, 0)
            for lane in range(len(mine)):
                margin[lane] = min(best[lane], 0.0) - LAPSE + (0.0 if outside[lane] > 0 else outside[lane])

        low, likely, tried, look = np.full(LANES, -1), high.copy(), high.copy(), last.copy()
        for lane in range(LANES):
            likely[lane] = np.searchsorted(days[lane, : high[lane]], last[lane])
        turn = 0
        while (high - low).max() > 1:
            for lane in range(LANES):
                tried[lane] = _next_look(goal, turn, low[lane], high[lane], likely[lane])
                look[lane] = days[lane, tried[lane]] if high[lane] - low[lane] > 1 else 0
            _rewind(system, tile, ends, look)
            depths = _look(system, goal, tile, gauge, scenarios[lanes], look, goal.hold)
            for lane in range(len(mine)):
                margin[lane] = depths[lane] if depths[lane] > margin[lane] else margin[lane]
                if depths[lane] > 0:
                    high[lane], arrival[lane] = tried[lane], look[lane]
                elif look[lane]:
                    low[lane] = tried[lane]
            turn += 1
    return arrivals, margins


# The smooth margin on a deadline, and its gradient


@_jit
def margins(
    system: System,
    goal: Goal,
    schedules: np.ndarray,
    rows: np.ndarray,
    scenarios: np.ndarray,
    deadlines: np.ndarray,
    pullbacks: tuple[int, int],
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's least margin from its deadline on, and its gradient if there are `pullbacks`."""
    size, span = system.start.shape[1] * LANES, max(goal.hold, goal.drift)
    values, gradients = np.empty(len(rows)), np.zeros((len(rows), schedules.shape[1] if pullbacks[0] else 0))
    due, latest, no_tape = np.empty(LANES, np.int64), 0, np.empty((0, 0))
    for row in rows:
        latest = max(latest, deadlines[row])
    tape = np.empty((4 * system.steps[:latest].sum() if pullbacks[0] else 0, size))
    # A row for each margin on each day of the hold, and one for the basin.
    coasted, depths = np.empty((span + 1, size)), np.empty(((goal.hold + 1) * goal.number + 1, LANES))
    for first in range(0, len(rows), LANES):
        lanes = slice(first, first + LANES)
        mine, ours = rows[lanes], scenarios[lanes]
        tile, gauge = _load(system, ours), _load_gauge(system, goal, ours)
        for lane in range(LANES):
            due[lane] = deadlines[mine[min(lane, len(mine) - 1)]]
        _rewind(system, tile, _record(system, tile, schedules, mine, due.max(), tape), due)
        depths[-1] = np.inf
        for age in range(span + 1):
            if age:
                _flow(system, tile, system.coast[age - 1], no_tape, 0)
            _copy(tile, STATE, coasted, age, size)
            if goal.number and age <= goal.hold:
                _measure(goal, gauge, tile, STATE, size)
                for margin in range(goal.number):
                    for lane in range(LANES):
                        depths[age * goal.number + margin, lane] = gauge[RESULT, margin * LANES + lane]
            if age and age == goal.drift:
                for lane in range(len(mine)):
                    depths[-1, lane] = _beyond_border(goal, tile, lane, ours[lane], due[lane])
        _soften(depths, values[lanes])
        if pullbacks[0]:
            _back_through_coast(system, goal, pullbacks, tile, gauge, ours, due, coasted, depths)
            _back_through_releases(system, pullbacks[0], tile, due, tape, gradients[lanes])
    return values, gradients


@_jit
def _soften(depths: np.ndarray, values: np.ndarray) -> None:
    """Fill `values` with each lane's least depth, rounded off inwards. Each depth becomes its weight in that."""
    least, total = np.full(LANES, np.inf), np.zeros(LANES)
    for row in range(len(depths)):
        for lane in range(LANES):
            least[lane] = np.minimum(least[lane], depths[row, lane])
    for row in range(len(depths)):
        for lane in range(LANES):
            gap = (depths[row, lane] - least[lane]) / SOFTNESS
            depths[row, lane] = np.exp(-gap) if gap < 40 and lane < len(values) else 0.0
            total[lane] += depths[row, lane]
    for row in range(len(depths)):
        for lane in range(len(values)):
            depths[row, lane] /= total[lane]
    for lane in range(len(values)):
        values[lane] = least[lane] - SOFTNESS * np.log(total[lane])


@_jit
def _back_through_coast(
    system: System,
    goal: Goal,
    pullbacks: tuple[int, int],
    tile: np.ndarray,
    gauge: np.ndarray,
    scenarios: np.ndarray,
    due: np.ndarray,
    coasted: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Leave in ADJOINT the margin's slope in the state on the deadline. Each day is run again, so the tape is short."""
    size, begun = coasted.shape[1], False
    tape = np.empty((4 * system.coast.max() if len(system.coast) else 0, size))
    for age in range(len(coasted) - 1, -1, -1):
        if age <= goal.hold and weights[age * goal.number : (age + 1) * goal.number].sum() > 0:
            for margin in range(goal.number):
                for lane in range(LANES):
                    gauge[WEIGHTS, margin * LANES + lane] = weights[age * goal.number + margin, lane]
            _copy(coasted, age, gauge, STAGE, size)
            _call(pullbacks[1], gauge)
            _add(gauge, RESULT, tile, ADJOINT, size)
            begun = True
        if age and age == goal.drift and weights[-1].sum() > 0:
            for lane in range(len(scenarios)):
                border = goal.borders[scenarios[lane], min(due[lane], goal.borders.shape[1] - 1)]
                for i in range(len(border) - 1):
                    tile[ADJOINT, i * LANES + lane] += weights[-1, lane] * border[i]
            begun = True
        if age and begun:
            _copy(coasted, age - 1, tile, STATE, size)
            for lane in range(LANES):
                tile[CONSTANTS, lane] = system.time + due[lane] + age - 1
            steps = system.coast[age - 1]
            _flow_back(system, pullbacks[0], tile, steps, tape, _flow(system, tile, steps, tape, 0))


@_jit
def _back_through_releases(
    system: System, pullback: int, tile: np.ndarray, due: np.ndarray, tape: np.ndarray, gradients: np.ndarray
) -> None:
    """Carry ADJOINT back from each lane's day `due` to day 1, filling in `gradients`."""
    size, days = system.start.shape[1] * LANES, due.max()
    final, row = tile[ADJOINT, :size].copy(), 4 * system.steps[:days].sum()
    tile[ADJOINT, :size] = 0.0
    tile[CONSTANTS, :LANES] = system.time + days
    for day in range(days - 1, -1, -1):
        for lane in range(LANES):
            if due[lane] == day + 1:
                for i in range(lane, size, LANES):
                    tile[ADJOINT, i] = final[i]
        _copy(tile, ADJOINT, tile, STATE, size)  # as it stands at the end of the day
        row = _flow_back(system, pullback, tile, system.steps[day], tape, row)
        block = ADJOINT if system.timing == START else STATE if system.timing == END else INFLOW_ADJOINT
        for lane in range(len(gradients)):
            for i in range(lane, size, LANES):
                gradients[lane, day] += tile[block, i] * tile[RELEASE, i]
