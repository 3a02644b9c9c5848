"""A site cut into cells, with the links along which adults move between them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_array

HECTARE = 10_000  # square metres


@dataclass(frozen=True, eq=False)
class Cells:
    """Each cell's state is that of one hectare of usual density, so that one set of equations serves them all."""

    room: np.ndarray
    """Each cell's hectares of habitat, weighted by their `density`. All are above 0."""
    links: np.ndarray
    """The pairs of cells that touch, each pair once, shaped (links, 2)."""
    openings: np.ndarray
    """For each link, the length of the shared edge, weighted by `density`, over the distance between the centres.

    It is 1 between whole squares. D × opening / HECTARE × the difference of the states is the daily flow of adults.
    """
    shares: "csr_array"
    """The share of each zone's release that lands in each cell, shaped (zones, cells). A row sums to 1, or to 0 if
    the zone has no access."""
    counted: np.ndarray
    """Each cell's hectares that count towards `target.coverage`."""
    centres: np.ndarray
    """Metres east and north of the site's middle, shaped (cells, 2). On a map, the middle of the cell's square."""
    side: float
    """Metres."""

    def __len__(self) -> int:
        return len(self.room)
