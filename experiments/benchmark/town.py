"""The reference town, and the plain scalar numba loop over its cells against which the grid's kernel is measured."""

import json
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
import numpy as np
import pyproj
from peer import PARAMETERS, STEPS, WILD, _rates

from wolbframe import KnownProblem, Release, Site

DAYS, CELL, DISPERSAL = 1095, 100, 17.3
FOLDER = tempfile.TemporaryDirectory()


def draw(columns: int = 4, rows: int = 3) -> Path:
    """A map of square zones of 400 m."""
    place, features = pyproj.Proj(proj="aeqd", lon_0=145.7, lat_0=-16.9, ellps="WGS84"), []
    for row, column in np.ndindex(rows, columns):
        corners = 400 * (
            np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]) + np.array([column, row]) - np.array([columns, rows]) / 2
        )
        geometry = {"type": "Polygon", "coordinates": [np.column_stack(place(*corners.T, inverse=True)).tolist()]}
        features.append({"type": "Feature", "properties": {"name": f"{row}-{column}"}, "geometry": geometry})
    path = Path(FOLDER.name, f"town_{columns}_by_{rows}.geojson")
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def problem(columns: int = 4, rows: int = 3, cell: float | None = CELL) -> KnownProblem:
    site = Site(map=draw(columns, rows), dispersal=DISPERSAL, cell=cell)
    return KnownProblem(site=site, release=Release(period=7, max_days=DAYS))


def eight_weeks(town: KnownProblem, a_hectare: float) -> np.ndarray:
    """A batch of one schedule: eight equal weekly releases, spread evenly."""
    schedule = np.zeros((1, town.max_days))
    schedule[0, :56:7] = a_hectare * town.site.hectares / 8
    return town.spread(schedule)


@numba.njit
def _slopes(state: np.ndarray, neighbours: np.ndarray, rates: np.ndarray, into: np.ndarray) -> None:
    for cell in range(len(state)):
        x, y = state[cell, 0], state[cell, 1]
        dx, dy = _rates(x, y, PARAMETERS)
        for k in range(neighbours.shape[1]):
            dx += rates[cell, k] * (state[neighbours[cell, k], 0] - x)
            dy += rates[cell, k] * (state[neighbours[cell, k], 1] - y)
        into[cell, 0], into[cell, 1] = dx, dy


@numba.njit
def _run(schedule: np.ndarray, landing: np.ndarray, neighbours: np.ndarray, rates: np.ndarray) -> np.ndarray:
    state, h = np.zeros((len(neighbours), 2)), 1 / STEPS
    state[:, 0] = WILD
    trial, k = np.empty_like(state), np.empty((4, len(state), 2))
    for counts in schedule:
        for zone in range(len(counts)):
            if counts[zone]:
                for cell in range(len(state)):
                    state[cell, 1] += counts[zone] * landing[zone, cell]
        for _ in range(STEPS):
            _slopes(state, neighbours, rates, k[0])
            for stage in range(1, 4):
                reach = h if stage == 3 else h / 2
                for cell in range(len(state)):
                    for i in range(2):
                        trial[cell, i] = state[cell, i] + reach * k[stage - 1, cell, i]
                _slopes(trial, neighbours, rates, k[stage])
            for cell in range(len(state)):
                for i in range(2):
                    state[cell, i] += h / 6 * (k[0, cell, i] + 2 * (k[1, cell, i] + k[2, cell, i]) + k[3, cell, i])
    return state


def scalar_loop(town: KnownProblem) -> Callable[[np.ndarray], np.ndarray]:
    """From a schedule, shaped (days, zones), to each cell's last state, at two RK4 steps a day.

    A cell has four neighbours here, as on a plain grid. The odd further link of a shore cell is left out.
    """
    cells = town.site.cells
    links = cells.movement().toarray() * DISPERSAL**2 / 2
    np.fill_diagonal(links, 0)
    neighbours = np.argsort(-links, axis=1)[:, :4].copy()
    given = cells.shares.toarray() / cells.room, neighbours, np.take_along_axis(links, neighbours, axis=1)
    return lambda schedule: _run(schedule, *given)


def seconds(work: Callable[[], object], repeats: int = 10) -> float:
    """The least processor time of some calls."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats + 1)[1:])


@cache
def unit() -> float:
    """The seconds of one run of the scalar loop on the reference town."""
    loop, schedule = scalar_loop(problem()), eight_weeks(problem(), 3500)[0]
    return seconds(lambda: loop(schedule))
