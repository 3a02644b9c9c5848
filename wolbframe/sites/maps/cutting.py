"""Cut a map into cells: finite volumes on a square grid, each with only the habitat that lies in it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array

from wolbframe.errors import InputError
from wolbframe.sites.cells import HECTARE, Cells
from wolbframe.sites.maps.formats.contents import polygons_in
from wolbframe.sites.maps.ground import WILD, Ground
from wolbframe.sites.maps.slivers import without_slivers
from wolbframe.sites.maps.tiles import Tiles, tile

MOST_CELLS = 1_000_000
GAP = 2.0
"""Metres. Zones that are drawn closer than this are neighbours, on an island too."""
CRACK = 0.5
"""Metres. Barriers that are drawn closer than this, to each other or to the shore, leave no way through."""
PATHS = 4
"""How many lines across an edge sample the density, where it varies."""


def cut(ground: Ground, releasable: np.ndarray, side: float, surroundings: float, tilt: float) -> Cells:
    """The cells of the zones and their surroundings. `releasable` says which zones take releases."""
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    to_grid = np.array([[cos, -sin], [sin, cos]])
    turned = shapely.transform(ground.shapes, lambda points: points @ to_grid)
    ground = replace(ground, shapes=shapely.make_valid(turned, method="structure", keep_collapsed=False))
    habitat = _habitat(ground, surroundings)
    _check_count(habitat, side)
    cells = tile(habitat, side)

    # The ground is cut too, and each of its tiles is credited to the cell that it lies in.
    shapes = np.where(ground.density > 0, ground.shapes, shapely.Polygon())
    shapely.prepare(habitat)
    beyond = (ground.zone == WILD) & ~shapely.covers(habitat, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], habitat)
    tiles = tile(shapes, side)
    cell = cells.holding(tiles)
    area, cell = np.where(cell < 0, 0, tiles.area), np.maximum(cell, 0)
    zone, density = ground.zone[tiles.source], ground.density[tiles.source]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, len(cells.area))

    wild = np.maximum(cells.area - total(area), 0)
    room = wild + total(area * density)
    mean = room / (wild + total(area))
    mixed = total(area * np.abs(density - mean[cell])) + wild * np.abs(1 - mean) > 1e-4 * room
    links, openings = [], []
    for axis in (0, 1):
        pairs, spans = cells.edges(axis)
        across = 2 / (1 / mean[pairs]).sum(axis=1)
        if (uneven := mixed[pairs].any(axis=1)).any():
            across[uneven] = _density_across(cells, pairs[uneven], spans[uneven], axis, tiles, density)
        links.append(pairs)
        openings.append((spans[:, 1] - spans[:, 0]) / side * across)

    dose = area * ((zone != WILD) & ground.release[tiles.source] & releasable[zone])
    zone_dose = np.bincount(zone[dose > 0], dose[dose > 0], len(releasable))
    if (releasable & (zone_dose == 0)).any():
        raise InputError("site.map has a zone that is only a crack between barriers. Leave it out of site.zones.")
    zone_of, cell_of = zone[dose > 0], cell[dose > 0]
    rough = Cells(
        room=room / HECTARE,
        links=np.concatenate(links),
        openings=np.concatenate(openings),
        shares=csr_array((dose[dose > 0] / zone_dose[zone_of], (zone_of, cell_of)), (len(releasable), len(room))),
        counted=total(area * ((zone != WILD) & ground.protect[tiles.source])) / HECTARE,
        inside=total(area * density * (zone != WILD)) / room,
        centres=(cells.square + 0.5) * side @ to_grid.T,
        side=side,
        tilt=tilt,
    )
    return without_slivers(rough, cells.area / side**2)


def _habitat(ground: Ground, surroundings: float) -> shapely.Geometry:
    """Where mosquitoes live: the zones and their surroundings, less the barriers."""
    zones = shapely.union_all(ground.shapes[(ground.zone != WILD) & (ground.density > 0)])
    if surroundings >= GAP:
        # Buffering a detailed outline is slow, and the detail is lost in it.
        habitat = zones.simplify(surroundings / 1000).buffer(surroundings, quad_segs=32)
    else:
        habitat = zones | zones.buffer(GAP / 2, join_style="mitre").buffer(surroundings - GAP / 2, join_style="mitre")
    if (ground.density == 0).any():
        habitat -= shapely.union_all(ground.shapes[ground.density == 0])
        habitat &= habitat.buffer(-CRACK / 2, join_style="mitre").buffer(CRACK / 2, join_style="mitre")
    return shapely.MultiPolygon(list(polygons_in(habitat)[0]))


def _check_count(habitat: shapely.Geometry, side: float) -> None:
    def count(side: float) -> float:
        return (habitat.area / side + habitat.length / 2) / side

    if habitat.is_empty:
        raise InputError("site.map leaves no habitat between its barriers. Check its density, or site.zones.")
    if count(side) > MOST_CELLS:
        enough = next(size for size in range(1, 10**6) if count(size) <= MOST_CELLS)
        raise InputError(
            f"site.cell={side:g} cuts the map into about {count(side):,.0f} cells, past the limit of {MOST_CELLS:,}. "
            f"Give site.cell={enough} or more, or choose fewer site.zones."
        )


def _density_across(
    cells: Tiles, pairs: np.ndarray, spans: np.ndarray, axis: int, tiles: Tiles, density: np.ndarray
) -> np.ndarray:
    """The density that the flow between two cells meets, on straight paths from centre line to centre line.

    Along a path the mean is harmonic, as for resistors in series, so that a thin strip of poor habitat holds the
    flow back wherever it lies in the cells. The paths themselves are in parallel.
    """
    ends = np.empty((len(pairs), PATHS, 2, 2))
    ends[..., axis] = ((cells.square[pairs, axis] + 0.5) * cells.side)[:, None, :]
    # The places are a little off the simple fractions, so that no path runs along a border drawn in round metres.
    places = (np.arange(PATHS) + 0.5001) / PATHS
    ends[..., 1 - axis] = (spans[:, :1] + places * (spans[:, 1:] - spans[:, :1]))[..., None]
    paths = shapely.linestrings(ends.reshape(-1, 2, 2))

    length = np.zeros(len(paths))
    for cell in np.repeat(pairs, PATHS, axis=0).T:
        partial = ~cells.whole[cell]
        length[~partial] += cells.side / 2
        length[partial] += shapely.length(shapely.intersection(paths[partial], cells.polygon[cell[partial]]))
    unusual = np.flatnonzero((density != 1) & np.isin(tiles.key, cells.key[pairs]))
    shapes = tiles.shapes(unusual)
    path, met = shapely.STRtree(shapes).query(paths, "intersects")
    inside = shapely.length(shapely.intersection(paths[path], shapes[met]))
    usual = np.maximum(length - np.bincount(path, inside, len(paths)), 0)
    resistance = usual + np.bincount(path, inside / density[unusual[met]], len(paths))
    return ((usual + np.bincount(path, inside, len(paths))) / resistance).reshape(-1, PATHS).mean(axis=1)
