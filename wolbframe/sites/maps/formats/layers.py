"""Shapefiles and GeoPackages. GDAL sees only checked copies, under plain names in a folder of their own."""

import codecs
import re
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError

from wolbframe.charsets import likely_encodings
from wolbframe.sites.maps.formats.contents import Contents, Unusable, polygons_in

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|\b(?:init|file)\s*=|grids\s*=(?!@null[\s\"])", re.IGNORECASE)


def read_shapefile(parts: Mapping[str, bytes], contents: Contents) -> None:
    """Add the rows of a Shapefile, given as the bytes of each of its files by suffix."""
    for suffix in (".shx", ".dbf"):
        if suffix not in parts:
            raise Unusable(f"lacks its {suffix} file. Keep the .shp, .shx, .dbf and .prj of a Shapefile together.")
    # GDAL reads a .shp that is cut short as rows without a shape, and a short .dbf as fewer rows.
    stated_bytes = 2 * int.from_bytes(parts[".shp"][24:28], "big")
    shapes, rows = (len(parts[".shx"]) - 100) // 8, int.from_bytes(parts[".dbf"][4:8], "little")
    if len(parts[".shp"]) < stated_bytes or shapes != rows:
        raise Unusable("is damaged: its .shp, .shx and .dbf are cut short or do not belong together. Export it again.")
    crs = _crs(parts.get(".prj", b"").decode("utf-8-sig", "replace").strip(), contents)
    encoding = _encoding(parts[".dbf"], parts.get(".cpg", b""))
    with _workshop("Shapefile") as folder:
        for suffix in (".shp", ".shx", ".dbf"):
            (folder / f"map{suffix}").write_bytes(parts[suffix])
        _read_layer(folder / "map.shp", None, crs, encoding, contents)


def read_geopackage(data: bytes, contents: Contents) -> None:
    """Add the rows of every layer."""
    with _workshop("GeoPackage") as folder:
        path = folder / "map.gpkg"
        path.write_bytes(data)
        _keep_plain_tables(path, contents)
        for layer, geometry in pyogrio.list_layers(path):
            if geometry is not None:
                crs = _crs(pyogrio.read_info(path, layer)["crs"], contents)
                _read_layer(path, layer, crs, None, contents)


@contextmanager
def _workshop(kind: str) -> Iterator[Path]:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of heights, winding and open rings, all of which are mended later.
        try:
            yield Path(folder)
        except (DataSourceError, DataLayerError, sqlite3.Error, UnicodeError) as error:
            cause = str(error).replace(folder, "").partition(";")[0]
            raise Unusable(f"cannot be read as a {kind} ({cause}). Export it again.") from None


def _keep_plain_tables(path: Path, contents: Contents) -> None:
    """A view or a virtual table is a program, which can open other files or never end."""
    with closing(sqlite3.connect(path)) as database:
        views = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'view'")]
        database.executescript(
            "PRAGMA writable_schema = ON;"
            "DELETE FROM sqlite_master WHERE NOT coalesce(rootpage, 0) OR sql LIKE 'CREATE VIRTUAL%';"
        )
    with closing(sqlite3.connect(path)) as database:
        for row in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            _check_self_contained(str(row))
        layers = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
        contents.skipped.update("database view" for view in views if view in layers)


def _read_layer(path: Path, layer: str | None, crs: CRS | None, encoding: str | None, contents: Contents) -> None:
    def decoded(value: Any) -> Any:
        """Latin-1 hands over the bytes, so that a letter cut in two by its field's width is not fatal."""
        if encoding and isinstance(value, str):
            return value.encode("latin-1", "replace").decode(encoding, "replace")
        return value

    about, _, shapes, columns = pyogrio.raw.read(
        path, layer, encoding="ISO-8859-1" if encoding else None, force_2d=True, datetime_as_string=True
    )
    keys = [decoded(key) for key in about["fields"]]
    geometries = shapely.from_wkb(shapes, on_invalid="fix")
    for shape, geometry, *values in zip(shapes, geometries, *(column.tolist() for column in columns), strict=True):
        polygons = None if geometry is None and shape is not None else list(polygons_in(geometry)[0])
        kind = "" if geometry is None else geometry.geom_type
        contents.add(dict(zip(keys, map(decoded, values), strict=True)), polygons, kind, crs)


def _encoding(table: bytes, code_page: bytes) -> str | None:
    """The encoding of a .dbf, or None where its header names one, which GDAL knows."""
    stated = code_page.decode("utf-8-sig", "replace").strip()
    stated = re.sub(r"^(?:ISO.?)?8859.?", "iso8859-", re.sub(r"^(?:ANSI|OEM)\s*", "cp", stated))
    try:
        b"a".decode(stated, "replace")
        return codecs.lookup(stated).name
    except (LookupError, ValueError):
        pass
    start = int.from_bytes(table[8:10], "little")
    names = [table[at : at + 11] for at in range(32, start - 1, 32)]
    guess = likely_encodings(b" ".join([*names, table[start:]]).replace(b"\0", b" "))[0]
    unset = table[29:30] in (b"\x00", b"\x57")  # 0x57 is "the computer's own", which programs write by default.
    return guess if guess == "utf-8" or unset else None


def _crs(definition: str | None, contents: Contents) -> CRS | None:
    if not definition or re.match(r'\w+\["Undefined', definition):
        contents.notes.append("A layer of the map states no coordinate system, so it is read as degrees of WGS 84.")
        return None
    _check_self_contained(definition)
    try:
        return CRS.from_user_input(definition)
    except CRSError:
        raise Unusable(f"has a coordinate system that is not known: {definition[:80]}. Export it in WGS 84.") from None


def _check_self_contained(definition: str) -> None:
    if _NAMES_A_FILE.search(definition):
        raise Unusable("has a coordinate system that needs another file, and no other is read. Export it in WGS 84.")
