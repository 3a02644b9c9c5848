"""Shapes cut along a square grid, whose lines pass through the origin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wolbframe.sites.maps.formats.contents import polygons_in

NOISE = 1e-6
"""Metres, or square metres, that are only rounding."""


@dataclass(frozen=True, eq=False)
class Tiles:
    """The connected pieces of some shapes in each square."""

    side: float
    source: np.ndarray
    """The shape that each tile is from."""
    square: np.ndarray
    """Column and row, shaped (tiles, 2)."""
    polygon: np.ndarray
    """None for a whole square, as most are."""

    @cached_property
    def whole(self) -> np.ndarray:
        return shapely.is_missing(self.polygon)

    @cached_property
    def area(self) -> np.ndarray:
        return np.where(self.whole, self.side**2, shapely.area(self.polygon))

    @cached_property
    def key(self) -> np.ndarray:
        return _key(self.square)

    @cached_property
    def middles(self) -> np.ndarray:
        """Each one's centroid or, if that is outside it, another point within."""
        middles, polygons = (self.square + 0.5) * self.side, self.polygon[~self.whole]
        centroids = shapely.centroid(polygons)
        points = np.where(shapely.intersects(polygons, centroids), centroids, shapely.point_on_surface(polygons))
        middles[~self.whole] = shapely.get_coordinates(points)
        return middles

    def holding(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which points lie in a square that has tiles, and the nearest of those to each."""
        point, mine = matches(_key(np.floor(points / self.side).astype(int)), self.key)
        distance = np.nan_to_num(shapely.distance(self.polygon[mine], shapely.points(points[point])))
        order = np.lexsort((distance, point))
        found, first = np.unique(point[order], return_index=True)
        return found, mine[order[first]]

    def shapes(self, which: np.ndarray) -> np.ndarray:
        """These tiles as polygons, the whole ones too."""
        squares = _boxes(self.square[which], self.square[which] + 1, self.side)
        return np.where(self.whole[which], squares, self.polygon[which])

    def overlaps(self, others: "Tiles") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of a tile here and one of `others` that overlap, and the area that they share."""
        theirs, ours = matches(others.key, self.key)
        area, cut = others.area[theirs], ~self.whole[ours]
        area[cut] = shapely.area(shapely.intersection(others.shapes(theirs[cut]), self.polygon[ours[cut]]))
        return ours[area > NOISE], theirs[area > NOISE], area[area > NOISE]

    def edges(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of tiles that meet across `axis`, and from where to where they meet along the other axis."""
        before, before_span = self._on_side(axis, 1)
        after, after_span = self._on_side(axis, 0)
        one, other = matches(_key(self.square[before] + np.eye(2, dtype=int)[axis]), self.key[after])
        start = np.maximum(before_span[one, 0], after_span[other, 0])
        end = np.minimum(before_span[one, 1], after_span[other, 1])
        met = end - start > NOISE
        return np.column_stack([before[one], after[other]])[met], np.column_stack([start, end])[met]

    def _on_side(self, axis: int, far: int) -> tuple[np.ndarray, np.ndarray]:
        """The stretches of the tiles' outlines that lie on the near (0) or `far` (1) side of their squares."""
        points, owner = shapely.get_coordinates(shapely.get_exterior_ring(self.polygon), return_index=True)
        on = np.abs(points[:, axis] - (self.square[owner, axis] + far) * self.side) < NOISE
        first = np.flatnonzero(on[:-1] & on[1:] & (owner[:-1] == owner[1:]))
        spans = np.sort(np.column_stack([points[first, 1 - axis], points[first + 1, 1 - axis]]))
        whole = np.flatnonzero(self.whole)
        whole_spans = (self.square[whole, 1 - axis, None] + np.array([0, 1])) * self.side
        return np.concatenate([whole, owner[first]]), np.concatenate([whole_spans, spans])


def tile(shapes: Any, side: float) -> Tiles:
    """Halve the shapes until each piece fills its block of squares or lies in one, so that only outlines cost time."""
    pieces, source = polygons_in(shapes)
    found = []
    while len(pieces):
        bounds = shapely.bounds(pieces)
        low = np.floor((bounds[:, :2] + NOISE / 2) / side).astype(int)
        high = np.maximum(np.ceil((bounds[:, 2:] - NOISE / 2) / side).astype(int), low + 1)
        size, area = high - low, shapely.area(pieces)
        count = size.prod(axis=1)
        full = area > count * side**2 - NOISE
        block = np.repeat(np.flatnonzero(full), count[full])
        within = np.arange(len(block)) - np.searchsorted(block, block)
        squares = low[block] + np.column_stack(np.divmod(within, size[block, 1]))
        found.append((source[block], squares, np.full(len(block), None)))
        single = ~full & (count == 1) & (area > NOISE)
        found.append((source[single], low[single], pieces[single]))

        rest = ~full & (count > 1)
        low, high, size = low[rest], high[rest], size[rest]
        longer = np.eye(2, dtype=bool)[size.argmax(axis=1)]
        middle = low + size // 2
        halves = [_boxes(low, np.where(longer, middle, high), side), _boxes(np.where(longer, middle, low), high, side)]
        pieces, parent = polygons_in(shapely.intersection(pieces[rest], halves).ravel())
        source = np.tile(source[rest], 2)[parent]
    source, square, polygon = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(_key(square), kind="stable")
    return Tiles(side, source[order], square[order], polygon[order])


def _boxes(low: np.ndarray, high: np.ndarray, side: float) -> np.ndarray:
    return shapely.box(*(low * side).T, *(high * side).T)


def _key(square: np.ndarray) -> np.ndarray:
    """One number a square, rising along each row and then from row to row."""
    return square[:, 1] * 2**32 + square[:, 0]


def matches(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of indices at which the two arrays are equal."""
    order = np.argsort(right, kind="stable")
    start, end = (np.searchsorted(right[order], left, side) for side in ("left", "right"))
    one = np.repeat(np.arange(len(left)), end - start)
    return one, order[start[one] + np.arange(len(one)) - np.searchsorted(one, one)]
