"""From a file's coordinates to longitude and latitude, and from those to true metres about the site."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer, network
from pyproj.exceptions import ProjError
from shapely.affinity import translate

from wolbframe.sites.maps.formats.contents import Feature, Unusable, polygons_in

DEGREE = 110_500
"""Metres in a degree of latitude, at the least."""
SOUTHMOST, NORTHMOST = -60, 72
"""No town with mosquitoes lies beyond these latitudes, but one in India or Colombia does if its axes are swapped."""
STRAIGHT = 0.005
"""Degrees. An edge of this length bends by under a centimetre when projected."""


@dataclass(frozen=True)
class Projection:
    """Lambert's equal-area projection of the WGS 84 ellipsoid, centred on the site."""

    lon: float
    lat: float

    @classmethod
    def about(cls, shapes: Any) -> "Projection":
        """Centred on the middle of these shapes' bounds, which may span the 180th meridian."""
        lon, lat = shapely.get_coordinates(shapes).T
        lon = lon + 360 * np.round((lon[0] - lon) / 360)
        return cls(round(((lon.min() + lon.max()) / 2 + 180) % 360 - 180, 9), round((lat.min() + lat.max()) / 2, 9))

    def points(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Metres east and north of the centre."""
        east, north = _lambert(self.lon, self.lat)(np.array(lon, float).tolist(), np.array(lat, float).tolist())
        return np.asarray(east), np.asarray(north)

    def shapes(self, shapes: Any) -> np.ndarray:
        """The same areas in metres, still valid."""
        projected = shapely.transform(shapely.segmentize(shapes, STRAIGHT), self.points, interleaved=False)
        return shapely.make_valid(projected, method="structure", keep_collapsed=False)


@lru_cache(maxsize=8)
def _lambert(lon: float, lat: float) -> Proj:
    return Proj(proj="laea", lon_0=lon, lat_0=lat, ellps="WGS84")


def in_degrees(feature: Feature, name: str) -> np.ndarray:
    """A feature's polygons in longitude and latitude, as drawn."""
    if feature.polygons is None or not np.isfinite(shapely.get_coordinates(feature.polygons)).all():
        raise Unusable(f"has damaged coordinates in the polygon {name}. Draw it again, or export the map again.")
    polygons = np.array(feature.polygons)
    if feature.crs is None or feature.crs.is_geographic:
        _check_degrees(polygons, name, stated=feature.crs is not None)
    if feature.crs is not None:
        try:
            with _offline():
                polygons = shapely.transform(polygons, _to_wgs84(feature.crs.srs).transform, interleaved=False)
            fits = np.isfinite(shapely.get_coordinates(polygons)).all()
        except ProjError:
            fits = False
        if not fits:
            raise Unusable(
                f"has a coordinate system, {feature.crs.name}, that does not place {name} on the Earth. "
                "Assign the right one in a GIS, and export the map again."
            )
    return polygons


@lru_cache(maxsize=8)
def _to_wgs84(definition: str) -> Transformer:
    return Transformer.from_crs(CRS(definition), "OGC:CRS84", always_xy=True)


@contextmanager
def _offline() -> Iterator[None]:
    """PROJ would fetch a datum's grids if the user's environment allowed it."""
    allowed = network.is_network_enabled()
    network.set_network_enabled(False)
    try:
        yield
    finally:
        network.set_network_enabled(allowed)


def _check_degrees(polygons: np.ndarray, name: str, stated: bool) -> None:
    points = shapely.get_coordinates(polygons)
    x, y = points[np.abs(points).max(axis=1).argmax()]
    if max(abs(x), abs(y)) > 360 or min(abs(x), abs(y)) > 90:
        system = "its coordinate system is in degrees" if stated else "it states no coordinate system"
        raise Unusable(
            f"has coordinates that look like metres ({x:,.0f} and {y:,.0f} in {name}), but {system}. "
            "Assign its coordinate system in a GIS and export it again; a Shapefile keeps that in its .prj."
        )


def check_latitudes(polygons: np.ndarray, name: str) -> None:
    """Refuse a zone near or beyond a pole."""
    lon, south, _, north = shapely.total_bounds(polygons)
    if south < SOUTHMOST or north > NORTHMOST:
        raise Unusable(
            f"puts {name} at longitude {lon:.2f} and latitude {south if south < SOUTHMOST else north:.2f}, so latitude "
            "and longitude look swapped. Longitude comes first; in QGIS, use Swap X and Y coordinates."
        )


def mended(polygons: Any) -> shapely.MultiPolygon:
    """The area within polygons in degrees, as one valid shape in a standard order. A mended shape is left as it is."""
    parts = [part for polygon in polygons for part in within_the_meridians(polygon)]
    shape = shapely.MultiPolygon(parts)
    if not shape.is_valid:
        joined = shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))
        shape = shapely.MultiPolygon(list(polygons_in(joined)[0]))
    return shapely.normalize(shapely.remove_repeated_points(shape))


def within_the_meridians(polygon: shapely.Polygon) -> list[shapely.Polygon]:
    """Cut a polygon that crosses the 180th meridian, as Fiji's do."""
    west, _, east, _ = polygon.bounds
    if west < -170 and east > 170 and (np.abs(shapely.get_coordinates(polygon)[:, 0]) > 170).all():
        polygon = shapely.transform(polygon, lambda x, y: (x % 360, y), interleaved=False)
    elif west >= -180 and east <= 180:
        return [polygon]
    polygon = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    sides = [translate(polygon, turn) & shapely.box(-180, -90, 180, 90) for turn in (-360, 0, 360)]
    return list(polygons_in(sides)[0])
