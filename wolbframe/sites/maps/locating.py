"""Which zone a point is in, and which points are in a zone."""

import numpy as np
import shapely

from wolbframe.sites.maps.site_map import SiteMap

METRES_A_DEGREE = 111_200


def nearest(found: SiteMap, metres: np.ndarray, among: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Each point's nearest zone, of all or of those marked `among`, and the metres to it: infinite for NaN."""
    zone = found.ground.zone
    pieces = np.flatnonzero((zone >= 0) & (True if among is None else among[zone]))
    zones, gaps = np.zeros(len(metres), int), np.full(len(metres), np.inf)
    if len(real := np.flatnonzero(np.isfinite(metres).all(axis=1))):
        tree, points = shapely.STRtree(found.ground.shapes[pieces]), shapely.points(metres[real])
        (point, piece), gap = tree.query_nearest(points, return_distance=True, all_matches=False)
        zones[real[point]], gaps[real[point]] = zone[pieces[piece]], gap
    return zones, gaps


def lattice(found: SiteMap, name: str, spacing: float) -> np.ndarray:
    """Points that cover a zone evenly, about so many metres apart, as rows of longitude and latitude."""
    shape = shapely.union_all([patch.shape for patch in found.patches if patch.name == name])
    step, points = spacing / METRES_A_DEGREE / np.array([np.cos(np.radians(shape.centroid.y)), 1]), []
    for part in shapely.get_parts(shape):
        low, high = np.reshape(part.bounds, (2, 2))
        counts = np.maximum(np.rint((high - low) / step), 1).astype(int)
        tried = low + (np.indices(counts).reshape(2, -1).T + 0.5) * (high - low) / counts
        points += tried[shapely.contains_xy(part, *tried.T)].tolist()
    return np.array(points) if points else shapely.get_coordinates(shape.representative_point())
