"""Cut a map into cells: finite volumes on a square grid, each with only the habitat that lies in it."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import csr_array

from wolbframe.errors import InputError
from wolbframe.sites.cells import HECTARE, Cells
from wolbframe.sites.maps.formats.contents import polygons_in
from wolbframe.sites.maps.ground import WILD, Ground
from wolbframe.sites.maps.links import link
from wolbframe.sites.maps.slivers import without_slivers
from wolbframe.sites.maps.spots import spots_over
from wolbframe.sites.maps.tiles import tile

MOST_CELLS = 1_000_000
GAP = 2.0
"""Metres. Zones that are drawn closer than this are neighbours, on an island too."""
CRACK = 0.5
"""Metres. Barriers that are drawn closer than this, to each other or to the shore, leave no way through."""


def cut(ground: Ground, releasable: np.ndarray, side: float, surroundings: float, tilt: float) -> Cells:
    """The cells of the zones and their surroundings. `releasable` says which zones take releases."""
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    to_grid = np.array([[cos, -sin], [sin, cos]])
    turned = shapely.transform(ground.shapes, lambda points: points @ to_grid)
    ground = replace(ground, shapes=shapely.make_valid(turned, method="structure", keep_collapsed=False))
    habitat = habitat_of(ground, surroundings)
    _check_count(habitat, side)
    cells = tile(habitat, side)

    # The ground is cut too, and each of its tiles is credited to the cell that it lies in.
    shapes = np.where(ground.density > 0, ground.shapes, shapely.Polygon())
    shapely.prepare(habitat)
    beyond = (ground.zone == WILD) & ~shapely.covers(habitat, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], habitat)
    tiles = tile(shapes, side)
    cell, part, area = cells.overlaps(tiles)
    source = tiles.source[part]
    zone, density = ground.zone[source], ground.density[source]

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, len(cells.area))

    wild = np.maximum(cells.area - total(area), 0)
    room = wild + total(area * density)
    mean = room / (wild + total(area))
    mixed = total(area * np.abs(density - mean[cell])) + wild * np.abs(1 - mean) > 1e-4 * room
    links, openings = link(cells, mean, mixed, tiles, ground.density[tiles.source])

    dose = area * ((zone != WILD) & ground.release[source] & releasable[zone])
    zone_dose = np.bincount(zone[dose > 0], dose[dose > 0], len(releasable))
    if (releasable & (zone_dose == 0)).any():
        raise InputError("site.map has a zone that is only a crack between barriers. Leave it out of site.zones.")
    zone_of, cell_of = zone[dose > 0], cell[dose > 0]
    rough = Cells(
        room=room / HECTARE,
        links=links,
        openings=openings,
        shares=csr_array((dose[dose > 0] / zone_dose[zone_of], (zone_of, cell_of)), (len(releasable), len(room))),
        counted=total(area * ((zone != WILD) & ground.protect[source])) / HECTARE,
        spots=spots_over(shapely.union_all(shapes[(ground.zone != WILD) & ground.protect]), cells, links),
        inside=total(area * density * (zone != WILD)) / room,
        centres=(cells.square + 0.5) * side @ to_grid.T,
        side=side,
        tilt=tilt,
    )
    return without_slivers(rough, cells.area / side**2)


def slant(ground: Ground) -> float:
    """The tilt that keeps a grid's lines farthest from the site's border. Along one, the errors of cut cells add up."""
    rings = shapely.get_rings(polygons_in(shapely.union_all(ground.shapes[ground.zone != WILD]))[0])
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges = (np.diff(points, axis=0) @ [1, 1j])[ring[1:] == ring[:-1]]
    main = np.angle((np.abs(edges) * np.exp(4j * np.angle(edges))).sum(), deg=True) / 4
    return round(float(main) + 22.5, 1)


def habitat_of(ground: Ground, surroundings: float) -> shapely.Geometry:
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
