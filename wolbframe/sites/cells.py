"""A site cut into cells, with the links along which adults move between them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wolbframe.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

HECTARE = 10_000  # square metres
MOST_RINGS = 20_000


class Spots(NamedTuple):
    """The places at which coverage is judged. Each one's state is a blend of three cells'.

    Judged cell by cell, a plan's need would swing by a tenth with the way that the border happens to cut the grid.
    """

    cells: np.ndarray  # (spots, 3)
    weights: np.ndarray  # (spots, 3); a row sums to 1
    hectares: np.ndarray

    def read(self, states: np.ndarray) -> np.ndarray:
        """From the cells' states, shaped (times, cells, states), theirs, shaped (states, spots, times)."""
        from scipy.sparse import csr_array

        rows = np.arange(0, self.cells.size + 1, 3)
        blend = csr_array((self.weights.ravel(), self.cells.ravel(), rows), (len(self.cells), states.shape[1]))
        return np.array([blend @ each for each in states.T])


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
    spots: Spots
    """The same hectares, more finely."""
    inside: np.ndarray
    """The share of each cell's room that lies in the chosen zones, and not in their surroundings."""
    centres: np.ndarray
    """Metres east and north of the site's middle, shaped (cells, 2). On a map, the middle of the cell's square."""
    side: float
    """Metres."""
    tilt: float = 0.0
    """Degrees anticlockwise by which the squares are turned against the map."""

    def __len__(self) -> int:
        return len(self.room)

    def movement(self) -> "csr_array":
        """The matrix that gives each cell's daily change from all their states, where D is one square metre a day."""
        from scipy.sparse import coo_array, diags_array

        pairs = coo_array((self.openings, tuple(self.links.T)), shape=(len(self), len(self)))
        both = pairs + pairs.T
        return (diags_array(1 / (HECTARE * self.room)) @ (both - diags_array(both.sum(axis=1)))).tocsr()


def usual_side(hectares: float, dispersal: float, *, disc: bool) -> float:
    """Metres that resolve both the site and the distance that an adult moves in its life."""
    across = math.sqrt(hectares * HECTARE)
    side = min(1.5 * dispersal, across / 10) if disc else min(3.5 * dispersal, across / 14)
    # Where adults hardly move, the border matters little. Where they move far, a day smooths out all that is finer.
    return float(f"{max(side, across / 300 if disc else min(across / 60, 60), dispersal / 2, 0.2):.2g}")


def split(counts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Counts with a further axis, along which they are shared out. Whole numbers stay whole, and keep their sum."""
    if counts.dtype.kind == "f":
        return counts[..., None] * shares
    return np.diff(np.rint(counts[..., None] * (shares.cumsum() / shares.sum())).astype(np.int64), prepend=0)


def rings(hectares: float, surroundings: float, width: float) -> Cells:
    """A disc and its surroundings, cut into rings of about this width in metres. Its border is one of their edges."""
    from scipy.sparse import csr_array

    radius = math.sqrt(hectares * HECTARE / math.pi)
    within, around = math.ceil(radius / width), math.ceil(surroundings / width)
    if within + around > MOST_RINGS:
        raise InputError(
            f"site.cell={width:.3g} cuts the disc and its surroundings into {within + around:,} rings, and the limit "
            f"is {MOST_RINGS:,}. Give site.cell={math.ceil((radius + surroundings) / (MOST_RINGS - 2)):,} or more."
        )
    # Surroundings much thinner than a ring would be a sliver that sets the step, so the last ring takes them in.
    thin = 0 < surroundings < width / 2
    edges = np.r_[np.linspace(0, radius, within + 1), np.linspace(radius, radius + surroundings, around + 1)[1:]]
    edges = np.delete(edges, -2) if thin else edges
    room, counted = (np.diff(math.pi * each**2) / HECTARE for each in (edges, edges.clip(max=radius)))
    middles, order = (edges[1:] + edges[:-1]) / 2, np.arange(len(room))
    return Cells(
        room=room,
        links=np.column_stack([order[:-1], order[1:]]),
        openings=2 * math.pi * edges[1:-1] / np.diff(middles),
        shares=csr_array(counted[None] / counted.sum()),
        counted=counted,
        spots=Spots(order[:within, None].repeat(3, axis=1), np.eye(3)[[0] * within], counted[:within]),
        inside=counted / room,
        centres=np.column_stack([middles, 0 * middles]),
        side=radius / within,
    )
