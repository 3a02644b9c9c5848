"""Shapes for a page, which has room for only so many corners."""

from typing import Any

import numpy as np
import shapely

from wolbframe.sites.maps.formats.contents import polygons_in

MOST_DRAWN = 50_000
TOLERANCES = 0.1 * 2 ** np.arange(8)
"""Metres by which an outline may move, from the least."""

Rings = list[list[list[float]]]


def thinned(shapes: Any, unit: float = 1.0) -> np.ndarray:
    """Shapes in units of so many metres, simplified no more than it takes to bring them within `MOST_DRAWN` corners."""
    kept = np.array(shapes)
    for tolerance in TOLERANCES:
        if shapely.get_num_coordinates(kept).sum() <= MOST_DRAWN:
            break
        kept = shapely.simplify(shapes, tolerance / unit)
    return kept


def rings(shapes: Any) -> list[Rings]:
    """For each shape in metres its closed rings: outer ones anticlockwise, and holes clockwise."""
    polygons = (shapely.orient_polygons(polygons_in(shape)[0]) for shape in thinned(shapely.simplify(shapes, 0.1)))
    return [[shapely.get_coordinates(ring).round(1).tolist() for ring in shapely.get_rings(each)] for each in polygons]
