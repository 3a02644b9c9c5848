"""GeoJSON, as RFC 7946 has it and with the older `crs` member."""

import json
import re
from collections.abc import Iterator
from typing import Any

from pyproj import CRS
from pyproj.exceptions import CRSError

from wolbframe.sites.maps.formats.contents import Contents, Unusable, polygons_from


def read_geojson(text: str, contents: Contents) -> None:
    """Add the features of a collection, a single feature or a bare geometry."""
    try:
        document = json.loads(text, strict=False)
    except ValueError as error:
        raise Unusable(f"is not valid JSON: {error}. Export it again as GeoJSON.") from None
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    if document.get("type") == "Topology" or "spatialReference" in document or "geometryType" in document:
        kind = "TopoJSON" if document.get("type") == "Topology" else "Esri JSON"
        raise Unusable(f"is {kind}, not GeoJSON. Export it as GeoJSON or GeoPackage.")
    try:
        crs = _crs(document.get("crs"))
        for feature in document.get("features", [document]):
            geometry = feature.get("geometry", feature) or {}
            stated = feature.get("crs") or geometry.get("crs")
            properties = dict(feature.get("properties") or {})
            polygons = polygons_from(_polygons(geometry))
            contents.add(properties, polygons, str(geometry.get("type")), _crs(stated) if stated else crs)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise Unusable("is JSON, but not laid out as GeoJSON. Export it again as GeoJSON.") from None


def _polygons(geometry: dict[str, Any]) -> Iterator[Any]:
    match geometry.get("type"):
        case "Polygon":
            yield geometry["coordinates"]
        case "MultiPolygon":
            yield from geometry["coordinates"]
        case "GeometryCollection":
            for part in geometry["geometries"]:
                yield from _polygons(part or {})


def _crs(member: Any) -> CRS | None:
    """Only a code is taken: a link or a PROJ string could name another file."""
    if not member:
        return None
    if isinstance(member, str):
        name = member
    elif str(member.get("type")).lower() == "link":
        raise Unusable("links to its coordinate system (crs), and links are not followed. Export it in WGS 84.")
    else:
        name = str(member["properties"].get("name") or f"EPSG:{member['properties'].get('code')}")
    if re.search(r"CRS:?84h?$", name, re.IGNORECASE):
        return None
    try:
        if code := re.search(r"(EPSG|ESRI)(?:[:/][\d.]*)?[:/](\d+)$", name, re.IGNORECASE):
            return CRS.from_authority(code[1].upper(), code[2])
    except CRSError:
        pass
    raise Unusable(f"has a coordinate system (crs) that is not known: {name[:80]}. Export it in WGS 84.")
