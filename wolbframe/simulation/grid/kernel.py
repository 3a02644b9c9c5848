"""The compiled kernel for a site with cells. It runs one schedule in one scenario, and its lanes are the cells.

It calls the same compiled equations and margins as the closed site's kernel, on one tile of cells after another, so
nothing is compiled again for another map. A field holds a row for each state, padded to whole tiles.

Time is cut into legs: a day while releases can act, and several days once the population has been left to coast.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from wolbframe.simulation.kernel import (
    ADJOINT,
    BLOCKS,
    CONSTANTS,
    END,
    INFLOW,
    LANES,
    LAPSE,
    NODES,
    RESULT,
    SHARES,
    SOFTNESS,
    SPREAD,
    STAGE,
    START,
    SUM,
    WEIGHTS,
    Goal,
    System,
    _blocks,
    _call,
    _inner,
    _jit,
)

SAFETY = 1e-5  # A margin counts from here up, times the square of its leg's days: more than such a leg's error.
BAND = 0.04  # of the area, on each side of the quantile, over which the smooth margin is averaged
NEGLIGIBLE = 20 * SOFTNESS  # A day whose margin is this far above the least has no part in the smooth margin.
STRETCH = 8  # cells
ONE_DAY = np.int64(1)  # For a plain 1, numba would compile each function a second time.

# The fields of a run. Going backwards, NOW is the adjoint.
NOW, TRIAL, SLOPE, TOTAL, SOURCE, PULL = range(6)


class Matrix(NamedTuple):
    """A sparse matrix as stretches of its diagonals, each `STRETCH` long, so that a product vectorizes."""

    bands: np.ndarray  # for the stretches that share their rows: the first row, and where they begin and end below
    columns: np.ndarray  # each stretch's first
    weights: np.ndarray


class Grid(NamedTuple):
    """A landscape in the types that numba takes."""

    movement: Matrix
    reverse: Matrix  # its transpose
    moving: np.ndarray
    diffusion: np.ndarray
    start: np.ndarray  # a field for each scenario
    zones: np.ndarray  # where each zone's entries begin in the next two
    places: np.ndarray
    landing: np.ndarray
    spots: np.ndarray  # the three cells of each spot at which coverage is judged, padded to whole tiles
    blends: np.ndarray  # their weights
    areas: np.ndarray  # the spots', as shares of 1
    coverage: float
    legs: np.ndarray  # the days of each leg of the hold


class Run(NamedTuple):
    """The working memory of one scenario."""

    scenario: int
    tile: np.ndarray
    fields: np.ndarray


@_jit
def _aligned(count: int, grid: Grid) -> np.ndarray:
    """So many empty fields, which begin on a cache line."""
    memory = np.empty(count * grid.start[0].size + 8)
    skip = -(np.int64(memory.ctypes.data) // 8) % 8
    return memory[skip : skip + len(memory) - 8].reshape(count, grid.start.shape[1], grid.start.shape[2])


@_jit
def _begin(system: System, grid: Grid, scenario: int) -> Run:
    fields = _aligned(np.int64(PULL + 1), grid)
    fields[:] = 0.0
    _copy(grid.start[scenario], fields[NOW])
    return Run(scenario, _blocks(BLOCKS, fields.shape[1], system.parameters, np.full(1, scenario)), fields)


# Fields and tiles


@_inner
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for state in range(len(source)):
        for cell in range(source.shape[1]):
            target[state, cell] = source[state, cell]


@_inner
def _mix(first: np.ndarray, factor: float, second: np.ndarray, target: np.ndarray) -> None:
    """target = first + factor × second."""
    for state in range(len(first)):
        for cell in range(first.shape[1]):
            target[state, cell] = first[state, cell] + factor * second[state, cell]


@_inner
def _add(factor: float, source: np.ndarray, target: np.ndarray) -> None:
    for state in range(len(source)):
        for cell in range(source.shape[1]):
            target[state, cell] += factor * source[state, cell]


@_inner
def _fill(row: np.ndarray, value: float) -> None:
    for i in range(len(row)):
        row[i] = value


@_inner
def _clear(field: np.ndarray) -> None:
    for state in range(len(field)):
        _fill(field[state], 0.0)


@_inner
def _load(field: np.ndarray, first: int, block: np.ndarray) -> None:
    for state in range(len(field)):
        cells, lanes = field[state, first:], block[state * LANES :]
        for lane in range(LANES):
            lanes[lane] = cells[lane]


@_inner
def _store(block: np.ndarray, field: np.ndarray, first: int) -> None:
    for state in range(len(field)):
        cells, lanes = field[state, first:], block[state * LANES :]
        for lane in range(LANES):
            cells[lane] = lanes[lane]


@intrinsic
def _add_band(
    context: Any, into: Any, factor: Any, weights: Any, columns: Any, out_of: Any, begin: Any, end: Any
) -> Any:
    """into[:STRETCH] += factor × the product of some stretches with `out_of`. LLVM vectorizes no loop so short."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        vector, whole = ir.VectorType(ir.DoubleType(), STRETCH), ir.IntType(64)
        into, weights, columns, out_of = (
            context.make_array(signature.args[k])(context, builder, given[k]).data for k in (0, 2, 3, 4)
        )

        def load(data: Any, first: Any) -> Any:
            return builder.load(builder.bitcast(builder.gep(data, [first]), vector.as_pointer()), align=8)

        def fused(first: Any, second: Any, plus: Any) -> Any:
            return builder.fadd(builder.fmul(first, second, flags=["contract"]), plus, flags=["contract"])

        total, factor = cgutils.alloca_once_value(builder, vector([0.0] * STRETCH)), vector(None)
        with cgutils.for_range(builder, given[6], start=given[5]) as loop:
            values = load(out_of, builder.load(builder.gep(columns, [loop.index])))
            builder.store(
                fused(load(weights, builder.mul(loop.index, whole(STRETCH))), values, builder.load(total)), total
            )
        for lane in range(STRETCH):
            factor = builder.insert_element(factor, given[1], whole(lane))
        added = fused(factor, builder.load(total), load(into, whole(0)))
        builder.store(added, builder.bitcast(into, vector.as_pointer()), align=8)

    return types.void(into, factor, weights, columns, out_of, begin, end), emit


@_inner
def _move(matrix: Matrix, moving: np.ndarray, factor: float, source: np.ndarray, target: np.ndarray) -> None:
    """target += factor × matrix × source, in the states that move."""
    for state in moving:
        into, out_of, bands = target[state], source[state], matrix.bands
        for k in range(len(bands)):
            _add_band(into[bands[k, 0] :], factor, matrix.weights, matrix.columns, out_of, bands[k, 1], bands[k, 2])


@_inner
def _season(system: System, run: Run, day: float) -> None:
    """Give the tile the parameters of the day that begins at this time."""
    for column in range(len(system.seasonal)):
        place, factor = system.seasonal[column], system.factors[int(day + 0.5 - system.first_day), column]
        lanes = run.tile[CONSTANTS, (place + 1) * LANES : (place + 2) * LANES]
        _fill(lanes, factor * system.parameters[run.scenario, place])


# One step, forwards and backwards. A step keeps four fields on the tape.


@_inner
def _runge_kutta(
    system: System, grid: Grid, run: Run, time: float, h: float, inflow: bool, tape: np.ndarray, row: int
) -> None:
    tile, now, slope, total = run.tile, run.fields[NOW], run.fields[SLOPE], run.fields[TOTAL]
    for stage in range(4):
        trial = run.fields[TRIAL if stage else NOW]
        if len(tape):
            _copy(trial, tape[row + stage])
        _fill(tile[CONSTANTS, :LANES], time + h * NODES[stage])
        for first in range(0, now.shape[1], LANES):
            _load(trial, first, tile[STAGE])
            _call(system.rates, tile)
            _store(tile[RESULT], slope, first)
        _move(grid.movement, grid.moving, grid.diffusion[run.scenario], trial, slope)
        if inflow:
            _add(1.0, run.fields[SOURCE], slope)
        if stage == 0:
            _mix(now, h * SHARES[0], slope, total)
        elif stage < 3:
            _add(h * SHARES[stage], slope, total)
        if stage < 3:
            _mix(now, h * NODES[stage + 1], slope, run.fields[TRIAL])
        else:
            _mix(total, h * SHARES[3], slope, now)


@_inner
def _runge_kutta_back(
    pullback: int, grid: Grid, run: Run, time: float, h: float, inflow: bool, tape: np.ndarray, row: int
) -> None:
    tile, final, pull, slope = run.tile, run.fields[TOTAL], run.fields[PULL], run.fields[SLOPE]
    _copy(run.fields[NOW], final)
    _clear(slope)
    for stage in range(3, -1, -1):
        share = h * SHARES[stage]
        _mix(final, h * NODES[stage + 1] / share, slope, pull)
        _fill(tile[CONSTANTS, :LANES], time + h * NODES[stage])
        for first in range(0, final.shape[1], LANES):
            _load(tape[row + stage], first, tile[STAGE])
            _load(pull, first, tile[WEIGHTS])
            for i in range(len(final) * LANES):
                tile[WEIGHTS, i] *= share
            _call(pullback, tile)
            _store(tile[RESULT], slope, first)
        _move(grid.reverse, grid.moving, share * grid.diffusion[run.scenario], pull, slope)
        _add(1.0, slope, run.fields[NOW])
        if inflow:
            _add(share, pull, run.fields[SOURCE])


@_inner
def _drift(matrix: Matrix, grid: Grid, run: Run, days: float) -> None:
    """Movement alone, by the midpoint rule."""
    now, half, reach = run.fields[NOW], run.fields[TRIAL], days * grid.diffusion[run.scenario]
    _copy(now, half)
    _move(matrix, grid.moving, reach / 2, now, half)
    _move(matrix, grid.moving, reach, half, now)


@_inner
def _split(system: System, grid: Grid, run: Run, time: float, h: float, tape: np.ndarray, row: int) -> None:
    """For a stiff model: its implicit step, between two halves of the movement."""
    tile, now = run.tile, run.fields[NOW]
    _drift(grid.movement, grid, run, h / 2)
    if len(tape):
        _copy(now, tape[row])
        _copy(run.fields[SOURCE], tape[row + 1])
    _fill(tile[CONSTANTS, :LANES], time)
    _fill(tile[SUM, :LANES], h)
    for first in range(0, now.shape[1], LANES):
        _load(now, first, tile[STAGE])
        _load(run.fields[SOURCE], first, tile[INFLOW])
        _call(system.rates, tile)
        _store(tile[RESULT], now, first)
    _drift(grid.movement, grid, run, h / 2)


@_inner
def _split_back(pullback: int, grid: Grid, run: Run, time: float, h: float, tape: np.ndarray, row: int) -> None:
    tile, now = run.tile, run.fields[NOW]
    _drift(grid.reverse, grid, run, h / 2)
    _fill(tile[CONSTANTS, :LANES], time)
    _fill(tile[SUM, :LANES], h)
    for first in range(0, now.shape[1], LANES):
        _load(tape[row], first, tile[STAGE])
        _load(tape[row + 1], first, tile[INFLOW])
        _load(now, first, tile[ADJOINT])
        _call(pullback, tile)
        _store(tile[RESULT], now, first)
        _store(tile[WEIGHTS], run.fields[PULL], first)
    _add(1.0, run.fields[PULL], run.fields[SOURCE])
    _drift(grid.reverse, grid, run, h / 2)


# One leg


@_inner
def _steps(system: System, day: int) -> int:
    return system.steps[min(day, len(system.steps) - 1)]


@_inner
def _part(system: System, step: int, steps: int) -> float:
    """How much of a leg has passed before a step. Implicit steps start short, as on a closed site."""
    return (step / steps) ** 3 if system.implicit else step / steps


@_inner
def _release(system: System, grid: Grid, run: Run, counts: np.ndarray, field: np.ndarray) -> bool:
    """Add a day's releases to a field, and say whether there were any."""
    released = False
    for zone in range(len(counts)):
        if counts[zone]:
            released = True
            for state in range(len(field)):
                adds = counts[zone] * system.release[run.scenario, state]
                if adds:
                    for k in range(grid.zones[zone], grid.zones[zone + 1]):
                        field[state, grid.places[k]] += adds * grid.landing[k]
    return released


@_inner
def _leg(system: System, grid: Grid, run: Run, day: int, days: int, counts: np.ndarray, tape: np.ndarray) -> None:
    """Advance so many days from one that is counted from 0, on which each zone gets `counts`. They may be none."""
    time, steps, now, source = system.time + day, _steps(system, day), run.fields[NOW], run.fields[SOURCE]
    _season(system, run, time)
    inflow = system.timing == SPREAD and _release(system, grid, run, counts, source)
    if system.timing == START:
        _release(system, grid, run, counts, now)
    for step in range(steps):
        first, last = days * _part(system, step, steps), days * _part(system, step + 1, steps)
        if system.implicit:
            _split(system, grid, run, time + first, last - first, tape, 4 * step)
        else:
            _runge_kutta(system, grid, run, time + first, last - first, inflow, tape, 4 * step)
    if system.timing == END:
        _release(system, grid, run, counts, now)
    if inflow:
        _clear(source)


@_inner
def _gather(system: System, grid: Grid, run: Run, adjoint: np.ndarray, slopes: np.ndarray) -> None:
    """The reverse of `_release`."""
    for state in range(len(adjoint)):
        adds = system.release[run.scenario, state]
        if adds:
            for zone in range(len(slopes)):
                total = 0.0
                for k in range(grid.zones[zone], grid.zones[zone + 1]):
                    total += adjoint[state, grid.places[k]] * grid.landing[k]
                slopes[zone] += adds * total


@_inner
def _leg_back(
    system: System, grid: Grid, pullback: int, run: Run, day: int, days: int, slopes: np.ndarray, tape: np.ndarray
) -> None:
    """Carry the adjoint back through a leg that is on the tape, and fill in the `slopes` of its releases."""
    time, steps, spread = system.time + day, _steps(system, day), system.timing == SPREAD
    _season(system, run, time)
    if system.timing == END:
        _gather(system, grid, run, run.fields[NOW], slopes)
    elif spread:
        _clear(run.fields[SOURCE])
    for step in range(steps - 1, -1, -1):
        first, last = days * _part(system, step, steps), days * _part(system, step + 1, steps)
        if system.implicit:
            _split_back(pullback, grid, run, time + first, last - first, tape, 4 * step)
        else:
            _runge_kutta_back(pullback, grid, run, time + first, last - first, spread, tape, 4 * step)
    if system.timing != END:
        _gather(system, grid, run, run.fields[SOURCE if spread else NOW], slopes)


@_jit
def snapshots(
    system: System, grid: Grid, schedule: np.ndarray, scenario: int, days: np.ndarray, places: np.ndarray, day: int
) -> np.ndarray:
    """The states of some cells at the end of rising days, shaped (days, places, states). `grid.start` is on `day`."""
    run, no_tape = _begin(system, grid, scenario), np.empty((0, 0, 0))
    states = np.empty((len(days), len(places), run.fields.shape[1]))
    for k in range(len(days)):
        while day < days[k]:
            _leg(system, grid, run, day, ONE_DAY, schedule[day] if day < len(schedule) else schedule[0, :0], no_tape)
            day += 1
        for i in range(len(places)):
            for state in range(states.shape[2]):
                states[k, i, state] = run.fields[NOW, state, places[i]]
    return states


# Coverage. The spots' margins are put in order, each at the middle of its area, and straight lines join them.


@_inner
def _gauge(grid: Grid, field: np.ndarray, first: int, gauge: np.ndarray) -> None:
    cells, blends = grid.spots[first:], grid.blends[first:]
    for state in range(len(field)):
        values, lanes = field[state], gauge[STAGE, state * LANES :]
        for i in range(LANES):
            near = blends[i, 1] * values[cells[i, 1]] + blends[i, 2] * values[cells[i, 2]]
            lanes[i] = blends[i, 0] * values[cells[i, 0]] + near


@_inner
def _measure(goal: Goal, grid: Grid, gauge: np.ndarray, field: np.ndarray, depths: np.ndarray) -> None:
    """Fill in each spot's least margin."""
    for first in range(0, len(depths), LANES):
        _gauge(grid, field, first, gauge)
        _call(goal.margins, gauge)
        for lane in range(min(LANES, len(depths) - first)):
            least = gauge[RESULT, lane]
            for margin in range(1, goal.number):
                least = np.minimum(least, gauge[RESULT, margin * LANES + lane])
            depths[first + lane] = least if least > -1e6 else -1e6  # So is one that is no number.


@_inner
def _measure_back(
    goal: Goal, grid: Grid, pullback: int, gauge: np.ndarray, field: np.ndarray, weights: np.ndarray, into: np.ndarray
) -> None:
    for first in range(0, len(weights), LANES):
        _gauge(grid, field, first, gauge)
        _call(goal.margins, gauge)
        _fill(gauge[WEIGHTS], 0.0)
        lanes = min(LANES, len(weights) - first)
        for lane in range(lanes):
            least = lane
            for place in range(lane, goal.number * LANES, LANES):
                least = place if gauge[RESULT, place] < gauge[RESULT, least] else least
            gauge[WEIGHTS, least] = weights[first + lane]
        _call(pullback, gauge)
        for lane in range(lanes):
            if weights[first + lane]:
                for state in range(len(field)):
                    for k in range(3):
                        pull = grid.blends[first + lane, k] * gauge[RESULT, state * LANES + lane]
                        into[state, grid.spots[first + lane, k]] += pull


@_inner
def _covered(depths: np.ndarray, areas: np.ndarray, level: float) -> float:
    """The share of the area whose margin is above a level. It needs no sorting: only two cells are next to that."""
    share, above, below, high, low = 0.0, -1, -1, np.inf, -np.inf
    for cell in range(len(depths)):
        if depths[cell] > level:
            share += areas[cell]
            if depths[cell] < high:
                above, high = cell, depths[cell]
        elif depths[cell] > low:
            below, low = cell, depths[cell]
    if above < 0 or below < 0:
        return 0.0 if above < 0 else 1.0
    return share - areas[above] / 2 + (areas[above] + areas[below]) / 2 * (high - level) / (high - low)


@_inner
def _band(coverage: float) -> float:
    return min(BAND, coverage, 1 - coverage)


@_jit
def _quantile(depths: np.ndarray, grid: Grid, weights: np.ndarray) -> float:
    """The margin that `grid.coverage` of the area exceeds, averaged over a band. Fills in each cell's weight in it."""
    order, band = np.argsort(depths), _band(grid.coverage)
    points = 8 + int(2 * band * len(depths))  # on each side: about two to a cell
    _fill(weights, 0.0)
    rank, middle, value = 0, grid.areas[order[0]] / 2, 0.0
    for point in range(1 - points, points):
        place, weight = 1 - grid.coverage + band * point / points, (points - abs(point)) / points**2
        while True:
            low, high = order[rank], order[min(rank + 1, len(order) - 1)]
            gap = (grid.areas[low] + grid.areas[high]) / 2
            if middle + gap > place or low == high:
                break
            rank, middle = rank + 1, middle + gap
        part = min(max((place - middle) / gap, 0.0), 1.0)
        weights[low] += weight * (1 - part)
        weights[high] += weight * part
        value += weight * ((1 - part) * depths[low] + part * depths[high])
    return value


# The day of arrival


@_inner
def _lapse(system: System, goal: Goal, grid: Grid, run: Run, gauge: np.ndarray, day: int, depths: np.ndarray) -> int:
    """Coast on from the end of a day: after how many more the coverage is lost, or 0 if it holds."""
    age, none = np.int64(0), run.fields[:0]
    for days in grid.legs:
        _leg(system, grid, run, day + age, days, depths[:0], none)
        age += days
        _measure(goal, grid, gauge, run.fields[NOW], depths)
        if _covered(depths, grid.areas, SAFETY * days**2) < grid.coverage:
            return age
    return 0


@_jit
def arrival(system: System, goal: Goal, grid: Grid, schedule: np.ndarray, scenario: int) -> tuple[int, float]:
    """The first day from which the coverage holds with no further release (`days + 1` for never), and a margin."""
    run, look = _begin(system, grid, scenario), _begin(system, grid, scenario)
    gauge = _blocks(RESULT + 1, max(run.fields.shape[1], goal.number), goal.constants, np.full(1, scenario))
    depths, nearest = np.empty(len(grid.areas)), np.empty(len(grid.areas))
    lost_on, longest, least_lack = 0, 0, np.inf
    for day in range(1, len(schedule) + 1):
        _leg(system, grid, run, day - 1, ONE_DAY, schedule[day - 1], run.fields[:0])
        if day <= lost_on and not schedule[day - 1].any():  # The last look has seen this day already.
            continue
        lost_on = 0
        _measure(goal, grid, gauge, run.fields[NOW], depths)
        if _covered(depths, grid.areas, SAFETY) >= grid.coverage:
            _copy(run.fields[NOW], look.fields[NOW])
            age = _lapse(system, goal, grid, look, gauge, day, depths)
            if not age:
                return day, SAFETY
            lost_on, longest = day + age, max(longest, age)
        elif not longest:
            lack = 0.0
            for cell in range(len(depths)):
                lack -= grid.areas[cell] * min(depths[cell], 0.0)
            if lack < least_lack:
                least_lack, nearest, depths = lack, depths, nearest
    if longest:
        return len(schedule) + 1, -LAPSE * (goal.hold + 1 - longest) / (goal.hold + 1)
    return len(schedule) + 1, min(_quantile(nearest, grid, depths), 0.0) - LAPSE * (1 + least_lack)


# The smooth margin on a deadline, and its gradient


@_jit
def margin(
    system: System,
    goal: Goal,
    grid: Grid,
    schedule: np.ndarray,
    scenario: int,
    pullbacks: tuple[int, int],
    slopes: np.ndarray,
) -> float:
    """The least quantile from the schedule's last day through the hold. With `pullbacks`, fills in its `slopes`.

    The way back runs each stretch of legs again from a checkpoint, so memory grows as the square root of the days.
    """
    run, due = _begin(system, grid, scenario), len(schedule)
    gauge = _blocks(RESULT + 1, max(run.fields.shape[1], goal.number), goal.constants, np.full(1, scenario))
    legs = np.concatenate((np.ones(due, np.int64), grid.legs))
    firsts, stretch = np.cumsum(legs) - legs, 1 + int(np.sqrt(len(legs) / (4 * system.steps[-1])))
    shape, none = run.fields.shape[1:], schedule[0, :0]
    checkpoints = np.empty((len(legs) // stretch + 1 if pullbacks[0] else 0, *shape))
    depths, weights = np.empty(len(grid.areas)), np.empty(len(grid.areas))
    values, least = np.full(len(legs), np.inf), np.inf
    for leg in range(len(legs)):
        if pullbacks[0] and leg % stretch == 0:
            _copy(run.fields[NOW], checkpoints[leg // stretch])
        _leg(system, grid, run, firsts[leg], legs[leg], schedule[leg] if leg < due else none, run.fields[:0])
        if leg >= due - 1:
            _measure(goal, grid, gauge, run.fields[NOW], depths)
            if _covered(depths, grid.areas, least + NEGLIGIBLE) < grid.coverage + _band(grid.coverage):
                values[leg] = _quantile(depths, grid, weights)
                least = min(least, values[leg])
    parts = np.exp((least - values) / SOFTNESS) * (values < least + NEGLIGIBLE)
    if pullbacks[0]:
        back, last = _begin(system, grid, scenario), np.flatnonzero(parts)[-1]
        _clear(back.fields[NOW])
        tape = np.empty((stretch, 4 * system.steps.max() + 1, *shape))  # Each leg's steps, and then its end.
        for first in range(last - last % stretch, -1, -stretch):
            _copy(checkpoints[first // stretch], run.fields[NOW])
            end = min(first + stretch, last + 1)
            for leg in range(first, end):
                _leg(system, grid, run, firsts[leg], legs[leg], schedule[leg] if leg < due else none, tape[leg - first])
                if parts[leg]:
                    _copy(run.fields[NOW], tape[leg - first, -1])
            for leg in range(end - 1, first - 1, -1):
                kept, mine = tape[leg - first], slopes[leg] if leg < due else none
                if parts[leg]:
                    _measure(goal, grid, gauge, kept[-1], depths)
                    _quantile(depths, grid, weights)
                    weights *= parts[leg] / parts.sum()
                    _measure_back(goal, grid, pullbacks[1], gauge, kept[-1], weights, back.fields[NOW])
                _leg_back(system, grid, pullbacks[0], back, firsts[leg], legs[leg], mine, kept)
    return least - SOFTNESS * np.log(parts.sum())
