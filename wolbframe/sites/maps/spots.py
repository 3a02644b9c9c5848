"""Lays out the spots at which a map's coverage is judged, and finds the cells around each."""

import numpy as np
import shapely

from wolbframe.sites.cells import HECTARE, Spots
from wolbframe.sites.maps.tiles import Tiles, matches, tile

ACROSS = 32  # spots from one side of a square site to the other
FINEST = 2.5  # spots along a cell's side


def spots_over(counted: shapely.Geometry, cells: Tiles, links: np.ndarray) -> Spots:
    """Spots over a shape. Each leans from its own cell towards the two linked ones that it lies most towards."""
    pieces = tile(counted, float(np.clip(np.sqrt(counted.area) / ACROSS, cells.side / FINEST, cells.side)))
    points = pieces.middles
    found, own = cells.holding(points)
    ways = np.concatenate([links, links[:, ::-1]])
    spot, way = matches(own, ways[:, 0])
    step = cells.middles[ways[way, 1]] - cells.middles[ways[way, 0]]
    lean = ((points[found][spot] - cells.middles[own[spot]]) * step).sum(axis=1) / (step**2).sum(axis=1)

    order = np.lexsort((-lean, spot))
    rank = np.arange(len(order)) - np.searchsorted(spot[order], spot[order])
    kept, column = order[rank < 2], 1 + rank[rank < 2]
    around, weights = own[:, None].repeat(3, axis=1), np.zeros((len(own), 3))
    around[spot[kept], column], weights[spot[kept], column] = ways[way[kept], 1], lean[kept].clip(0, 0.5)
    weights[:, 0] = 1 - weights.sum(axis=1)
    return Spots(around, weights, pieces.area[found] / HECTARE)
