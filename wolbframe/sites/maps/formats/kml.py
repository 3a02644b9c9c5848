"""KML placemarks, in every folder.

GDAL is not used here: it picks a driver by a file's text, and some of its drivers follow links.
"""

import html
import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from wolbframe.sites.maps.formats.contents import Contents, Unusable, polygons_from

_TABLE_ROW = re.compile(r"<tr[^<>]*>\s*<t[dh][^<>]*>([^<]*)</t[dh]>\s*<td[^<>]*>([^<]*)</td>\s*</tr>", re.IGNORECASE)


def read_kml(text: str, contents: Contents) -> None:
    """Add the placemarks, in the file's order."""
    root = _parse(text)
    if root.tag not in ("kml", "Document", "Folder", "Placemark"):
        raise Unusable(f"is XML (<{root.tag[:40]}>), but not KML. Export it as GeoJSON, KML or GeoPackage.")
    for placemark in root.iter("Placemark"):
        polygons = polygons_from(_rings(polygon) for polygon in placemark.iter("Polygon"))
        contents.add(_properties(placemark), polygons, " ".join(element.tag for element in _geometries(placemark)))
    for tag, kind in (("GroundOverlay", "image overlay"), ("NetworkLink", "network link")):
        contents.skipped.update(kind for _ in root.iter(tag))


def _parse(text: str) -> Element:
    """Prefixes are dropped, not resolved, because ArcGIS writes some that it never declares."""

    def refuse(*_: object) -> None:
        raise Unusable("declares XML entities, which KML does not use. Save it again from Google Earth or a GIS.")

    tree, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: tree.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise Unusable(f"is not valid KML: {error}. Save it again from Google Earth or a GIS.") from None
    return tree.close()


def _geometries(placemark: Element) -> list[Element]:
    return [element for element in placemark.iter() if element.tag in ("Point", "LineString", "LinearRing", "Track")]


def _rings(polygon: Element) -> list[list[list[str]]]:
    rings = polygon.findall("outerBoundaryIs//coordinates")[:1] + polygon.findall("innerBoundaryIs//coordinates")
    texts = (",".join(part.strip() for part in (ring.text or "").split(",")) for ring in rings)
    return [[point.split(",") for point in text.split()] for text in texts]


def _properties(placemark: Element) -> dict[str, str]:
    # ArcGIS keeps a layer's attributes only as a table in the description.
    table = _TABLE_ROW.findall(placemark.findtext("description", ""))
    found = {html.unescape(key).strip(): html.unescape(value).replace("<Null>", "") for key, value in table}
    found |= {data.get("name", ""): data.findtext("value", "") for data in placemark.iter("Data")}
    found |= {data.get("name", ""): data.text or "" for data in placemark.iter("SimpleData")}
    if (name := placemark.findtext("name", "").strip()) and not found.get("name"):
        found["name"] = name
    return found
