"""Keep small cells from making the equations stiff, which would force short steps on every cell."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from wolbframe.sites.cells import HECTARE, Cells

STIFFEST = 1.5
"""The most that a cell's openings over its room may be, as a multiple of a whole cell's."""
SMALL = 0.5
"""The share of a square below which a stiff cell is merged. A larger one is stiff for its low density."""


def without_slivers(cells: Cells, filled: np.ndarray) -> Cells:
    """Merge each small, stiff cell into a neighbour, then narrow the openings of any that is still stiff.

    `filled` is each cell's share of its square. Room, releases and counted area are all conserved.
    """
    count = len(cells)
    host = np.arange(count)
    while True:
        links, openings = _links(cells, host)
        room, size = np.bincount(host, cells.room, count), np.bincount(host, filled, count)
        allowed = STIFFEST * 4 * room * HECTARE / cells.side**2
        total = np.bincount(links.ravel(), np.repeat(openings, 2), count)
        sliver = (total > allowed) & (size < SMALL)

        # A sliver joins the neighbour to which it is most open, once that one stays put. Of a ring, the largest stays.
        ways = np.concatenate([links, links[:, ::-1]])[np.argsort(np.tile(openings, 2), kind="stable")]
        target = np.arange(count)
        target[ways[:, 0]] = ways[:, 1]
        rank = np.argsort(np.argsort(size, kind="stable"))
        moves = sliver & (~sliver[target] | (rank < rank[target]))
        moves &= ~moves[target]
        if not moves.any():
            break
        target[~moves] = np.flatnonzero(~moves)
        host = target[host]

    narrowing = np.divide(allowed, total, out=np.ones(count), where=total > allowed)
    kept, number = np.unique(host, return_inverse=True)
    merging = csr_array((np.ones(count), (np.arange(count), number)))
    return replace(
        cells,
        room=room[kept],
        links=number[links],
        openings=openings * narrowing[links].min(axis=1),
        shares=cells.shares @ merging,
        counted=np.bincount(number, cells.counted),
        spots=cells.spots._replace(cells=number[cells.spots.cells]),
        inside=np.minimum(np.bincount(number, cells.inside * cells.room) / room[kept], 1),
        centres=cells.centres[kept],
    )


def _links(cells: Cells, host: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The links between hosts, each pair once.

    A link that a merge has stretched meets a larger difference, so it is weakened by its length squared. That keeps
    the flow along a slanting shore as it was.
    """
    ends = np.sort(host[cells.links])
    apart = ends[:, 0] != ends[:, 1]
    stretch = ((cells.centres[ends[:, 0]] - cells.centres[ends[:, 1]]) ** 2).sum(axis=1) / cells.side**2
    summed = coo_array(((cells.openings / np.maximum(stretch, 1))[apart], tuple(ends[apart].T)), (len(cells),) * 2)
    summed.sum_duplicates()
    return np.column_stack(summed.coords), summed.data
