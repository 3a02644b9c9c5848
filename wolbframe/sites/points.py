"""Points on a site's cells, and releases that were made at points."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from wolbframe.errors import InputError, check_number
from wolbframe.sites.cells import Cells, split

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from wolbframe.sites.site import Site

DAY, ZONE, LAT, LON, COUNT = range(5)  # the entries of a release at a point. Days and zones count from 1.


def on_cells(cells: Cells, metres: np.ndarray) -> "csr_array":
    """Each point's weights on the cells around it, shaped (points, cells). A row sums to 1.

    They are bilinear, among the nearest cell and those that adults can reach from it in two moves.
    """
    from scipy.sparse import csr_array, eye_array
    from scipy.spatial import KDTree

    if not len(metres):
        return csr_array((0, len(cells)))
    near = KDTree(cells.centres).query(metres, list(range(1, min(9, len(cells)) + 1)))[1]
    cos, sin = np.cos(np.radians(cells.tilt)), np.sin(np.radians(cells.tilt))
    offsets = (cells.centres[near] - metres[:, None]) @ np.array([[cos, -sin], [sin, cos]])
    weights = (1 - np.abs(offsets) / cells.side).clip(min=0).prod(axis=2)
    weights[:, 0] += 1e-9  # By a shore, no centre may be within a side.
    points = np.arange(len(near)).repeat(near.shape[1])
    spread = csr_array((weights.ravel(), (points, near.ravel())), (len(near), len(cells)))
    moves = abs(cells.movement()) + eye_array(len(cells), format="csr")
    spread = spread.multiply(moves[near[:, 0]] @ moves > 0)
    return spread.multiply(1 / spread.sum(axis=1)[:, None]).tocsr()


def by_zone(site: "Site", counts: Sequence[Any] | np.ndarray) -> np.ndarray:
    """A count for each day, or for each day and zone, shaped (days, zones)."""
    counts = np.array(counts, float)
    return counts if counts.ndim == 2 else split(counts, site.evenly)


def doses(site: "Site", counts: np.ndarray, points: np.ndarray) -> "csr_array":
    """What is put out in each cell, shaped (days, cells). Each of the `points` takes its part of `counts` along."""
    from scipy.sparse import csr_array

    spread = csr_array(_left(counts, points).clip(min=0)) @ site.cells.shares
    if not (len(points) and site.boundaries):
        return spread
    metres = np.column_stack(site.boundaries.to_metres(points[:, LON], points[:, LAT]))
    entries = points[:, DAY].astype(int) - 1, np.arange(len(points))
    return spread + csr_array((points[:, COUNT], entries), (len(counts), len(points))) @ on_cells(site.cells, metres)


def checked_points(site: "Site") -> tuple[tuple[float, ...], ...]:
    """`site.past_points`, if they are a part of `site.past_releases` and lie on the map."""
    key, advice = "site.past_points", "Correct it, or give site.past_points=[] to spread each release over its zone."
    if not len(site.past_points):
        return ()
    if not site.boundaries:
        raise InputError(f"{key} has no effect without site.map. Add site.map=FILE.")
    from wolbframe.sites.maps.locating import nearest

    for number, point in enumerate(site.past_points, 1):
        if isinstance(point, str) or np.ndim(point) != 1 or len(point) != 5:
            raise InputError(f"Entry {number} of {key} is {point}. Give each as [day, zone, lat, lon, count].")
        for value in point:
            check_number(key, value, -360)
    points, counts = np.array(site.past_points, float), by_zone(site, site.past_releases)
    known = np.isin(points[:, DAY] - 1, range(len(counts))) & np.isin(points[:, ZONE] - 1, range(counts.shape[1]))
    if not (known & (points[:, COUNT] >= 0)).all() or (_left(counts, points) < -1e-6 * counts - 0.01).any():
        raise InputError(f"{key} holds releases that site.past_releases does not have on that day and zone. {advice}")
    metres = np.column_stack(site.boundaries.to_metres(points[:, LON], points[:, LAT]))
    if (far := nearest(site.boundaries, metres)[1] > site.surroundings + site.side).any():
        raise InputError(f"Entry {far.argmax() + 1} of {key} lies beyond site.surroundings. {advice}")
    return tuple((int(day), int(zone), *rest) for day, zone, *rest in points.tolist())


def _left(counts: np.ndarray, points: np.ndarray) -> np.ndarray:
    left = counts.astype(float)
    np.subtract.at(left, tuple(points[:, [DAY, ZONE]].astype(int).T - 1), points[:, COUNT])
    return left
