"""An open site as a picture needs it: outlines, and the cell that each pixel shows."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from wolbframe.sites import Site
from wolbframe.sites.cells import HECTARE

MOST_PIXELS = 250  # along a side
MARGIN = 0.25  # the most of the surroundings that is shown on each side, as a share of the site's width
EDGE = 0.03  # the least, so that an island's shore is clear of the frame


@dataclass(frozen=True, eq=False)
class Basemap:
    """Everything is in metres east and north of the site's middle, as `SiteMap.to_metres` gives them."""

    zones: list[Any]
    """Each zone's rings. A disc is one zone."""
    spots: np.ndarray
    """The middle and the radius of the widest circle in each zone, where its name can stand, shaped (zones, 3)."""
    habitat: Any
    """The rings of the ground on which mosquitoes live."""
    bounds: np.ndarray
    """West, south, east and north."""
    shown: np.ndarray
    """The cells that the picture shows."""
    pixels: np.ndarray
    """For each pixel its place in `shown`, shaped (rows from the north, columns from the west)."""

    @classmethod
    def of(cls, site: Site, margin: float | None = None) -> Self:
        """The site and `margin` metres around it; by default, its nearer surroundings."""
        cells, radius = site.cells, math.sqrt(site.hectares * HECTARE / math.pi)
        if found := site.boundaries:
            zones, spots, habitat = found.outlines(), found.widest_circles(), found.habitat(site.surroundings)
        else:
            zones, spots, habitat = (
                [[_circle(radius)]],
                np.array([[0, 0, radius]]),
                [_circle(radius + site.surroundings)],
            )
        corners = np.concatenate([ring for zone in zones for ring in zone])
        width = np.ptp(corners, axis=0).max()
        if margin is None:
            margin = min(site.surroundings, MARGIN * width) + EDGE * width

        pixel = (width + 2 * margin) / MOST_PIXELS
        if found:
            pixel = max(pixel, cells.side / 3)
        low, high = np.floor((corners.min(axis=0) - margin) / pixel), np.ceil((corners.max(axis=0) + margin) / pixel)
        east, north = np.meshgrid(*((np.arange(*ends) + 0.5) * pixel for ends in zip(low, high, strict=True)))
        points = np.dstack([east, north] if found else [np.hypot(east, north), 0 * east])[::-1]
        # Of the cells into which a barrier splits a square, the largest is shown.
        order = np.argsort(-cells.room, kind="stable")
        largest = order[np.unique(cells.centres[order], axis=0, return_index=True)[1]]
        shown, pixels = np.unique(largest[KDTree(cells.centres[largest]).query(points)[1]], return_inverse=True)
        return cls(zones, spots, habitat, np.r_[low, high] * pixel, shown, pixels)


def _circle(radius: float) -> list[list[float]]:
    angles = np.radians(np.arange(0, 361, 3))
    return (radius * np.column_stack([np.cos(angles), np.sin(angles)])).round(2).tolist()
