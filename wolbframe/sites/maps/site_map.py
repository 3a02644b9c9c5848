"""The chosen zones of a map."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from wolbframe.errors import InputError, check_number
from wolbframe.sites.cells import HECTARE, Cells
from wolbframe.sites.maps.coordinates import DEGREE, Projection, mended
from wolbframe.sites.maps.cutting import cut, habitat_of, slant
from wolbframe.sites.maps.formats.contents import polygons_in
from wolbframe.sites.maps.ground import LEAST_AREA, Ground, Patch
from wolbframe.sites.maps.outlines import Rings, rings, thinned

MOST_SURROUNDINGS = 20_000
AREA_TOLERANCE = 0.02
"""How far a stated area may be from the map's: enough for rounding 50.7 hectares to 50."""


@dataclass(frozen=True, eq=False)
class SiteMap:
    """Made by `read_map`. Two maps are equal if their digests are."""

    names: tuple[str, ...]
    """The chosen zones, in the order of `site.zones`, or else the file's."""
    notes: tuple[str, ...]
    """What was skipped, numbered, joined or counted once, in sentences for the user."""
    patches: tuple[Patch, ...] = field(repr=False)
    projection: Projection = field(repr=False)
    ground: Ground = field(repr=False)
    reach: float = field(repr=False)
    """Metres around the zones within which every polygon that matters was kept."""

    @cached_property
    def hectares(self) -> np.ndarray:
        """Each zone's true area. An overlap counts once."""
        return self.ground.hectares()

    @cached_property
    def releasable(self) -> np.ndarray:
        """Whether each zone has any habitat with access."""
        return self.ground.hectares(self.ground.release & (self.ground.density > 0)) * HECTARE >= LEAST_AREA

    @cached_property
    def digest(self) -> str:
        """A hash of the zones' names, their traits and their corners to a centimetre, in whatever format."""
        chosen, rows = set(self.names), []
        for patch in self.patches:
            # The odd offset keeps typed decimals away from the point where rounding turns.
            corners = shapely.transform(patch.shape, lambda degrees: np.floor(degrees * 1e7 + 0.4321) + 0.0)
            outline = hashlib.sha256(shapely.to_wkb(shapely.normalize(corners), byte_order=1)).hexdigest()
            rows.append((patch.name if patch.name in chosen else "", tuple(patch.traits), outline))
        return hashlib.sha256(ascii((self.names, sorted(rows))).encode()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SiteMap) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def check_hectares(self, stated: float) -> None:
        """Refuse a `site.hectares` that contradicts the map."""
        if abs(stated - (area := self.hectares.sum())) > AREA_TOLERANCE * area:
            raise InputError(
                f"site.hectares={stated:g} contradicts site.map, whose chosen zones have {area:,.1f} hectares. "
                "Leave site.hectares out, or choose other site.zones."
            )

    def cut(self, cell: float, surroundings: float, tilt: float | None = None) -> Cells:
        """Squares of side `cell` over the zones and `surroundings` metres around them, turned by `tilt` degrees.

        The default tilt is the most accurate.
        """
        check_number("site.cell", cell, above=True)
        check_number("site.surroundings", surroundings, 0, MOST_SURROUNDINGS)
        if surroundings > self.reach:
            raise InputError(
                f"site.surroundings={surroundings:g} is more than the {self.reach:g} m that the map was read with. "
                "Read it again with the wider surroundings."
            )
        return cut(
            self.ground, self.releasable, float(cell), float(surroundings), slant(self.ground) if tilt is None else tilt
        )

    def outlines(self) -> list[Rings]:
        """For each zone its closed rings of [east, north] in metres: outer ones anticlockwise, and holes clockwise."""
        return rings(self._shapes)

    def habitat(self, surroundings: float) -> Rings:
        """The rings of the zones and so many metres around them, less the barriers."""
        return rings([habitat_of(self.ground, surroundings)])[0]

    def widest_circles(self) -> np.ndarray:
        """East, north and radius of the widest circle in each zone, in metres."""
        radii = shapely.maximum_inscribed_circle(self._shapes, np.sqrt(shapely.area(self._shapes)) / 50)
        return np.column_stack([shapely.get_coordinates(radii)[::2], shapely.length(radii)])

    @cached_property
    def _shapes(self) -> np.ndarray:
        own = (self.ground.shapes[self.ground.zone == zone] for zone in range(len(self.names)))
        return np.array(
            [shapely.MultiPolygon(list(polygons_in(shapely.union_all(each, grid_size=0.1))[0])) for each in own]
        )

    def to_metres(self, lon: Any, lat: Any) -> tuple[np.ndarray, np.ndarray]:
        """Metres east and north of the site's middle, from degrees of WGS 84."""
        return self.projection.points(lon, lat)

    def geojson(self, properties: Mapping[str, Mapping[str, Any]] | None = None) -> dict[str, Any]:
        """The map as RFC 7946 has it, which reads back the same.

        With `properties` by zone it is for a page: one feature a zone, simplified if the corners are very many.
        """
        if properties is None:
            features = [_feature(patch.shape, {"name": patch.name, **patch.traits.stated()}) for patch in self.patches]
        else:
            zones, features = defaultdict(list), []
            for patch in self.patches:
                zones[patch.name].append(patch)
            shapes = [mended(polygons_in([patch.shape for patch in zones[name]])[0]) for name in self.names]
            for name, shape in zip(self.names, thinned(shapes, DEGREE), strict=True):
                traits = zones[name][0].traits.stated() if len(zones[name]) == 1 else {}
                features.append(_feature(shape, {"name": name, **traits, **properties.get(name, {})}))
        return {"type": "FeatureCollection", "features": features}


def _feature(shape: shapely.MultiPolygon, properties: dict[str, Any]) -> dict[str, Any]:
    polygons = [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(polygon)]
        for polygon in shapely.get_parts(shapely.orient_polygons(shape))
    ]
    kind, coordinates = ("Polygon", polygons[0]) if len(polygons) == 1 else ("MultiPolygon", polygons)
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}
