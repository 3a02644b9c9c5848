"""Bellman's equation for one choice of a release, compiled.

The least cost from a state has a sharp kink where releasing can stop, and the best plans run along that kink.
Interpolation would smear it. So a node keeps three smoother numbers, from which the least cost follows.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from wolbframe.simulation.cache import caching, mended

MARGIN = 0  # the best margin by the deadline, with no further release
FREE = 1  # the least cost with a further release, if this period's is still to be made
SPENT = 2  # the same, if it has been made

ROOT_STEPS = 4  # of false position, towards the release that is just enough
GOLDEN_STEPS = 7  # They narrow a release to a twentieth of the span of the levels on either side.
GOLDEN = (5**0.5 - 1) / 2


class Prices(NamedTuple):
    """What a plan pays for."""

    mosquito: float
    visit: float
    miss: float  # for each unit of margin that is lacking on the deadline


class Choice(NamedTuple):
    """For each state, the best that can be done from it."""

    values: np.ndarray  # (states, 3)
    counts: np.ndarray  # the release to make now, if one may be made
    last: np.ndarray  # whether no other is to follow


def choose(values: np.ndarray, places: np.ndarray, levels: np.ndarray, prices: Prices) -> Choice:
    """The values before a choice, from the `values` after it, shaped (nodes, nodes, 3).

    `places`, shaped (states, levels, 2), is where on the grid each of the rising `levels` of release takes each state.
    The first level is 0. If it is the only one, there is nothing to choose.
    """
    call = partial(_choose, values, places, levels, prices)
    return Choice(*(call() if _choose.signatures else mended(call)))


def _jit(function: Callable[..., Any], **options: Any) -> Any:
    with caching() as writable:
        return njit(cache=writable, nogil=True, fastmath={"contract"}, error_model="numpy", **options)(function)


# As in the kernel, counting references to the arrays would cost more than these functions do.
_inline = partial(_jit, forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_inline
def _read(values: np.ndarray, x: float, y: float) -> tuple[float, float, float]:
    """The three values at a place, by bilinear interpolation."""
    i, j = np.uint32(max(min(int(x), values.shape[0] - 2), 0)), np.uint32(max(min(int(y), values.shape[1] - 2), 0))
    k, m, u, v = np.uint32(i + 1), np.uint32(j + 1), min(max(x - i, 0.0), 1.0), min(max(y - j, 0.0), 1.0)
    a, b, c, d = (1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v
    return (
        a * values[i, j, MARGIN] + b * values[i, m, MARGIN] + c * values[k, j, MARGIN] + d * values[k, m, MARGIN],
        a * values[i, j, FREE] + b * values[i, m, FREE] + c * values[k, j, FREE] + d * values[k, m, FREE],
        a * values[i, j, SPENT] + b * values[i, m, SPENT] + c * values[k, j, SPENT] + d * values[k, m, SPENT],
    )


@_inline
def _between(
    values: np.ndarray, places: np.ndarray, levels: np.ndarray, state: int, level: float
) -> tuple[float, float, float]:
    """The count, the margin and the further cost at a fractional level, by a parabola through the nearest three."""
    j = max(min(int(level + 0.5), len(levels) - 2), 1)
    t = level - j
    a, b, c = t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2
    x = a * places[state, j - 1, 0] + b * places[state, j, 0] + c * places[state, j + 1, 0]
    y = a * places[state, j - 1, 1] + b * places[state, j, 1] + c * places[state, j + 1, 1]
    margin, _, further = _read(values, x, y)
    return max(a * levels[j - 1] + b * levels[j] + c * levels[j + 1], 0.0), margin, further


@_inline
def _total(prices: Prices, count: float, margin: float, further: float) -> float:
    """The cost of a release, and of then either stopping or going on."""
    return prices.visit + prices.mosquito * count + min(prices.miss * max(-margin, 0.0), further)


@_inline
def _just_enough(
    values: np.ndarray, places: np.ndarray, levels: np.ndarray, state: int, level: int, below: float, above: float
) -> float:
    """The count at which the margin is 0, given that it is `above` at a level and `below` at the one before."""
    low, high, count = level - 1.0, float(level), levels[level]
    for _ in range(ROOT_STEPS):
        middle = low + (high - low) * below / (below - above)
        count, margin, _ = _between(values, places, levels, state, middle)
        if margin > 0:
            high, above = middle, margin
        else:
            low, below = middle, margin
    return count


@_inline
def _best_near(
    values: np.ndarray, places: np.ndarray, levels: np.ndarray, prices: Prices, state: int, level: int
) -> tuple[float, float, bool]:
    """The least total between a level's neighbours by golden section, its count, and whether to stop after it."""
    near, far = level - 1.0, min(level + 1.0, len(levels) - 1.0)
    inner, least, best, last = far - GOLDEN * (far - near), np.inf, 0.0, False
    for step in range(GOLDEN_STEPS + 1):
        trial = far - GOLDEN * (far - inner) if step else inner
        count, margin, further = _between(values, places, levels, state, trial)
        total = _total(prices, count, margin, further)
        if total < least:
            near, inner = inner if step else near, trial
            least, best, last = total, count, -prices.miss * margin <= further
        else:
            near, far = trial, near
    return least, best, last


@_jit
def _choose(
    values: np.ndarray, places: np.ndarray, levels: np.ndarray, prices: Prices
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    before, counts = np.empty((len(places), 3), np.float32), np.zeros(len(places))
    lasts = np.zeros(len(places), np.bool_)
    for state in range(len(places)):
        idle, waiting, spent = _read(values, places[state, 0, 0], places[state, 0, 1])
        before[state, MARGIN], before[state, FREE], before[state, SPENT] = idle, waiting, spent
        lasts[state] = idle > 0
        if len(levels) == 1:
            continue

        least, best, last = _total(prices, 0.0, idle, spent), 0, idle > 0
        margin, enough = idle, -1.0
        for level in range(1, len(levels)):
            if margin > 0 or prices.visit + prices.mosquito * levels[level - 1] > min(least, waiting):
                break
            previous = margin
            margin, _, further = _read(values, places[state, level, 0], places[state, level, 1])
            total = _total(prices, levels[level], margin, further)
            if margin > 0:
                enough = _just_enough(values, places, levels, state, level, previous, margin)
            elif total < least:
                least, best, last = total, level, -prices.miss * margin <= further
        count = levels[best]
        if best:
            total, nearby, stop = _best_near(values, places, levels, prices, state, best)
            if total < least:
                least, count, last = total, nearby, stop
        ending = _total(prices, enough, 0.0, 0.0)
        if enough >= 0 and ending <= least:
            least, count, last = ending, enough, True

        before[state, FREE] = min(least, waiting)
        if least <= min(waiting, -prices.miss * idle):
            counts[state], lasts[state] = count, last
    return before, counts, lasts
