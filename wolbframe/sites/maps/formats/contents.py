"""What a map file holds, whatever its format."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from pyproj import CRS


class Unusable(Exception):
    """A fault of the file. Its message follows the words "site.map=FILE"."""


@dataclass(frozen=True)
class Feature:
    """A row of a layer, or a placemark, that has an area."""

    properties: dict[str, Any]
    polygons: list[shapely.Polygon] | None
    """As drawn, so perhaps not valid. None if the coordinates are damaged, which matters only if they are needed."""
    crs: CRS | None
    """None for longitude and latitude."""


@dataclass
class Contents:
    """The features in the file's order, and an account of everything else."""

    features: list[Feature] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def add(
        self, properties: dict[str, Any], polygons: list[shapely.Polygon] | None, kind: str, crs: CRS | None = None
    ) -> None:
        """Keep a feature that has polygons, and count any other by the `kind` of its geometry."""
        if polygons is None or polygons:
            self.features.append(Feature(properties, polygons, crs))
        elif "Point" in kind:
            self.skipped["point"] += 1
        elif "Line" in kind or "Track" in kind:
            self.skipped["line"] += 1
        else:
            self.skipped["empty feature"] += 1

    def skipped_in_words(self) -> str:
        """Such as "40 points and 1 line"."""
        return " and ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in self.skipped.items())


def polygons_from(drawn: Iterable[Sequence[Sequence[Sequence[Any]]]]) -> list[shapely.Polygon] | None:
    """Build each polygon from its outer ring and its holes, closed and without heights. None if they are damaged."""
    polygons = []
    try:
        for rings in drawn:
            points = [np.array([(point[0], point[1]) for point in ring], float) for ring in rings]
            if not all(np.isfinite(ring).all() for ring in points):
                return None
            if points and len(points[0]) >= 3:
                polygons.append(shapely.Polygon(points[0], [hole for hole in points[1:] if len(hole) >= 3]))
    except (TypeError, ValueError, LookupError, OverflowError):
        return None
    return polygons


def polygons_in(geometries: Any) -> tuple[np.ndarray, np.ndarray]:
    """The single polygons in any geometries, and the index of the geometry that each came from."""
    parts, owners = shapely.get_parts(geometries, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, within = shapely.get_parts(parts, return_index=True)
        owners = owners[within]
    kept = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[kept], owners[kept]
