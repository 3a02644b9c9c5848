"""How open each cell is to its neighbours."""

import numpy as np
import shapely

from wolbframe.sites.maps.formats.contents import polygons_in
from wolbframe.sites.maps.tiles import Tiles

PATHS = 4
"""How many paths across an edge sample the density, where it varies."""


def link(
    cells: Tiles, mean: np.ndarray, mixed: np.ndarray, ground: Tiles, density: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of cells that share a stretch of edge, and its length in sides, times the density across it.

    Each cell has a `mean` density, which may be `mixed` from several. Each tile of `ground` has one `density`.
    """
    (east, east_spans), (north, north_spans) = cells.edges(0), cells.edges(1)
    pairs, spans = np.concatenate([east, north]), np.concatenate([east_spans, north_spans])
    across = 2 / (1 / mean[pairs]).sum(axis=1)
    if len(uneven := np.flatnonzero(mixed[pairs].any(axis=1))):
        # The places are a little off the simple fractions, so that no path runs along a border drawn in round metres.
        along = spans[uneven, :1] + (np.arange(PATHS) + 0.5001) / PATHS * np.diff(spans[uneven])
        line = cells.square[pairs[uneven, 1], (uneven >= len(east)).astype(int)] * cells.side
        gates = np.stack(np.broadcast_arrays(line[:, None], along), axis=-1)
        gates[uneven >= len(east)] = gates[uneven >= len(east), :, ::-1]
        unusual = np.flatnonzero((density != 1) & np.isin(ground.key, cells.key[pairs[uneven]]))
        across[uneven] = _density_across(cells, pairs[uneven], gates, ground.shapes(unusual), density[unusual])
    return pairs, np.diff(spans)[:, 0] / cells.side * across


def _density_across(
    cells: Tiles, pairs: np.ndarray, gates: np.ndarray, shapes: np.ndarray, density: np.ndarray
) -> np.ndarray:
    """The density that the flow meets, on paths from one cell's hub through the `gates` to the other's.

    Along a path the mean is harmonic, as for resistors in series, and the paths are in parallel. As all of a cell's
    paths meet at its hub, no route from cell to cell gets past a thin strip of poor habitat without crossing it.
    """
    tree = shapely.STRtree(shapes)
    used, ends = np.unique(pairs, return_inverse=True)
    hubs = _hubs(cells.shapes(used), tree, density)[np.repeat(ends, PATHS, axis=0)]
    length, resistance = np.zeros((2, len(hubs)))
    for end, cell in enumerate(np.repeat(pairs, PATHS, axis=0).T):
        legs = shapely.linestrings(np.stack([hubs[:, end], gates.reshape(-1, 2)], axis=1))
        cut = ~cells.whole[cell]
        legs[cut] = shapely.intersection(legs[cut], cells.polygon[cell[cut]])
        leg, met = tree.query(legs, "intersects")
        inside = shapely.length(shapely.intersection(legs[leg], shapes[met]))
        unusual = np.bincount(leg, inside, len(legs))
        usual = np.maximum(shapely.length(legs) - unusual, 1e-9)
        length += usual + unusual
        resistance += usual + np.bincount(leg, inside / density[met], len(legs))
    # Hubs are not a side apart, as the middles of squares are.
    heading = np.repeat(cells.square[pairs[:, 1]] - cells.square[pairs[:, 0]], PATHS, axis=0)
    sides = np.maximum(((hubs[:, 1] - hubs[:, 0]) * heading).sum(axis=1) / cells.side, 0.5)
    return (length / resistance / sides).reshape(-1, PATHS).mean(axis=1)


def _hubs(cells: np.ndarray, tree: shapely.STRtree, density: np.ndarray) -> np.ndarray:
    """For each cell, the middle of its stretch of even ground that holds the most mosquitoes."""
    cell, met = tree.query(cells, "intersects")
    unusual, usual = shapely.intersection(cells[cell], tree.geometries[met]), cells.copy()
    cell, met, unusual = (column[shapely.area(unusual) > 0] for column in (cell, met, unusual))
    for at, shape in zip(cell, tree.geometries[met], strict=True):
        usual[at] -= shape
    parts, source = polygons_in(np.concatenate([usual, unusual]))
    owner = np.concatenate([np.arange(len(cells)), cell])[source]
    order = np.argsort(shapely.area(parts) * np.concatenate([np.ones(len(cells)), density[met]])[source], kind="stable")
    fullest = cells.copy()
    fullest[owner[order]] = parts[order]  # The last one written is the fullest.
    middle = shapely.centroid(fullest)
    return shapely.get_coordinates(
        np.where(shapely.contains(fullest, middle), middle, shapely.point_on_surface(fullest))
    )
