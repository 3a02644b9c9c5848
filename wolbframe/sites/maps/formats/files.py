"""Tell a map's format by its content, and find the files that belong to it."""

import re
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath

from wolbframe.charsets import likely_encodings
from wolbframe.sites.maps.formats.contents import Contents, Unusable
from wolbframe.sites.maps.formats.geojson import read_geojson
from wolbframe.sites.maps.formats.kml import read_kml
from wolbframe.sites.maps.formats.layers import SHAPEFILE_PARTS, read_geopackage, read_shapefile

MOST_BYTES = 500_000_000
FORMATS = "GeoJSON, KML, KMZ, GeoPackage or a Shapefile (its .shp, or a zip)"
_SUFFIXES = (".shp", ".kml", ".geojson", ".gpkg")
_SHAPEFILE, _SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"


def read_file(path: Path) -> Contents:
    """Everything in a map file, which has at least one polygon."""
    contents = Contents()
    try:
        if not path.is_file():
            raise Unusable(f"{'is not a file' if path.exists() else 'does not exist'}. Give {FORMATS}.")
        _check_size([path.stat().st_size])
        with path.open("rb") as file:
            start = file.read(len(_SQLITE))
        if start.startswith(b"PK"):
            _read_zip(path, contents)
        elif path.suffix.lower() in SHAPEFILE_PARTS:
            raise Unusable("is only a part of a Shapefile. Give the .shp beside it.")
        else:
            if start == _SQLITE and (journal := Path(f"{path}-wal")).is_file() and journal.stat().st_size:
                raise Unusable(f"has changes that are still in {journal.name}. Close it in the GIS, and try again.")
            _read(path.read_bytes(), lambda: _parts_beside(path), contents)
    except OSError as error:
        raise Unusable(f"cannot be read: {error.strerror or error}.") from None
    except RecursionError:
        raise Unusable("is nested too deeply to be a map. Export it again.") from None
    if not contents.features:
        only = f", only {contents.skipped_in_words()}" if contents.skipped else ""
        raise Unusable(f"has no polygon{only}. Draw each zone as a polygon, or turn its outline into one in a GIS.")
    return contents


def _read(data: bytes, other_parts: Callable[[], dict[str, bytes]], contents: Contents) -> None:
    if data.startswith(_SHAPEFILE):
        read_shapefile({".shp": data} | other_parts(), contents)
    elif data.startswith(_SQLITE):
        read_geopackage(data, contents)
    elif (text := _decode(data)).startswith("<"):
        read_kml(text, contents)
    elif text.startswith(("{", "[")):
        read_geojson(text, contents)
    else:
        raise Unusable(f"{'is not a map' if text else 'is empty'}. Give {FORMATS}.")


def _decode(data: bytes) -> str:
    encoding = likely_encodings(data)[0]
    if encoding != "utf-8" and (declared := re.match(rb"\s*<\?xml[^>]*encoding=.(?!utf)([\w-]+)", data, re.IGNORECASE)):
        try:
            return data.decode(declared[1].decode()).lstrip()
        except (LookupError, ValueError):
            pass
    return data.decode(encoding, "replace").lstrip("\ufeff \t\r\n")


def _parts_beside(path: Path) -> dict[str, bytes]:
    found = {}
    for suffix in SHAPEFILE_PARTS:
        for part in (path.with_suffix(suffix.upper()), path.with_suffix(suffix)):
            if part.is_file():
                found[suffix] = part
    _check_size(part.stat().st_size for part in [path, *found.values()])
    return {suffix: part.read_bytes() for suffix, part in found.items()}


def _read_zip(path: Path, contents: Contents) -> None:
    """Read each map in the archive, in any folder. No member is written under its own name."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {PurePosixPath(info.filename.replace("\\", "/").lower()): info for info in archive.infolist()}
            members = {name: info for name, info in members.items() if not name.name.startswith("._")}  # macOS's own
            maps = [name for name in members if name.suffix in _SUFFIXES]
            maps = maps or [name for name in members if name.suffix == ".json"]
            if not maps:
                raise Unusable("is a zip with no .shp, .kml, .geojson or .gpkg in it. Unpack it, and give the map.")
            _check_size(
                info.file_size for name, info in members.items() if name in maps or name.suffix in SHAPEFILE_PARTS
            )

            def unpack(name: PurePosixPath) -> bytes:
                with archive.open(members[name]) as member:
                    return member.read(members[name].file_size + 1)

            for name in maps:
                parts = [part for suffix in SHAPEFILE_PARTS if (part := name.with_suffix(suffix)) in members]
                _read(unpack(name), {part.suffix: unpack(part) for part in parts}.copy, contents)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise Unusable(f"is a zip that cannot be unpacked ({error}). Download or zip it again.") from None
    except RuntimeError as error:
        if "password" not in str(error):
            raise
        raise Unusable("is a zip with a password. Unpack it, and give the map.") from None


def _check_size(sizes: Iterable[int]) -> None:
    if (size := sum(sizes)) > MOST_BYTES:
        raise Unusable(
            f"holds {size / 1e6:,.0f} MB, past the limit of {MOST_BYTES / 1e6:,.0f} MB. Export the town alone."
        )
