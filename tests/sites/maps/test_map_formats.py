import json
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
import shapely
from drawing import collection, draw, export, in_degrees, save, square
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe.errors import InputError
from wolbframe.sites.maps import read_map
from wolbframe.sites.maps.formats import files

NAMES = ["São João", "कानपुर", "Кремль"]
SHAPES = [square(0), square(1) - shapely.box(500, 100, 600, 200), square(2)]
COLUMNS = {"NAME": NAMES, "density": [0.3, np.nan, 2.0], "release": [True, False, True], "owner": ["a", "b", "c"]}


@pytest.fixture
def clean(tmp_path):
    properties = [{"name": NAMES[0], "density": 0.3}, {"name": NAMES[1], "release": False}]
    return read_map(draw(tmp_path, *zip(SHAPES, [*properties, {"name": NAMES[2], "density": 2}], strict=True)))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return path


def placemark(shape, name, more=""):
    points = " ".join(f"{x}, {y},12" for x, y in in_degrees(shape).exterior.coords[:-1])
    ring = f"<outerBoundaryIs><LinearRing><coordinates>\n{points}\n</coordinates></LinearRing></outerBoundaryIs>"
    label = "<Point><coordinates>110,-7</coordinates></Point>"
    geometry = f"<MultiGeometry>{label}<Polygon>{ring}</Polygon></MultiGeometry>"
    return f"<Placemark><name>{name}</name>{more}{geometry}</Placemark>"


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", "EPSG:32749"),
        ("a.gpkg", "EPSG:4326"),
        ("a.gpkg", "EPSG:3857"),
        ("a.shp", "EPSG:4326"),
        ("a.shp", "EPSG:3857"),
        ("a.shp", "EPSG:23835"),
        ("a.kml", "EPSG:4326"),
        ("a.kmz", "EPSG:4326"),
    ],
)
def test_every_format_and_coordinate_system_gives_the_same_map(tmp_path, clean, name, crs):
    options = {"driver": "LIBKML"} if ".km" in name else {}
    read = read_map(export(tmp_path / name, SHAPES, COLUMNS, crs, **options))
    assert read.names == tuple(NAMES)
    assert read.hectares == pytest.approx([16, 15, 16], rel=1e-5)
    assert read.releasable.tolist() == [True, False, True]
    assert read.digest == clean.digest


def test_a_shapefile_is_found_in_any_zip_and_its_names_need_no_cpg(tmp_path, clean):
    export(tmp_path / "a.shp", SHAPES, COLUMNS, "EPSG:32749")
    parts = {
        f"wards/My Wards.{end.upper()}": (tmp_path / f"a.{end}").read_bytes() for end in ("shp", "shx", "dbf", "prj")
    }
    path = zipped(tmp_path / "a!b;c.ZIP", parts | {"__MACOSX/wards/._My Wards.shp": b"\0\5", "readme.json": "[1]"})
    assert read_map(path) == clean


@pytest.mark.parametrize(("encoding", "name", "cpg"), [("CP1252", "São João", None), ("CP1251", "Кремль", "ANSI 1251")])
def test_a_shapefile_may_be_in_a_code_page(tmp_path, encoding, name, cpg):
    path = export(tmp_path / "a.shp", SHAPES[:1], {"name": [name]}, encoding=encoding)
    path.with_suffix(".cpg").write_text(cpg) if cpg else path.with_suffix(".cpg").unlink()
    assert read_map(path).names == (name,)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_text_may_be_in_any_encoding(tmp_path, encoding):
    assert read_map(save(tmp_path, collection((square(0), "São")), encoding=encoding)).names == ("São",)
    kml = f'<?xml version="1.0" encoding="UTF-8"?><kml>{placemark(square(0), "São")}</kml>'
    assert read_map(save(tmp_path, kml, "a.kml", encoding)).names == ("São",)


def test_every_layer_of_a_geopackage_is_read_in_its_own_system(tmp_path):
    path = export(tmp_path / "a.gpkg", [shapely.Point(0, 0)], {"name": ["trap"]}, layer="traps")
    export(path, [square(0)], {"name": ["A"]}, "EPSG:3857", layer="west")
    export(path, [square(1)], {"Name": ["B"]}, "EPSG:32749", layer="east")
    read = read_map(path)
    assert dict(zip(read.names, read.hectares, strict=True)) == pytest.approx({"A": 16, "B": 16}, rel=1e-5)
    assert read.notes == ("Skipped 1 point of the map: only polygons make zones.",)


def test_kml_is_read_as_google_earth_and_arcgis_save_it(tmp_path):
    data = '<ExtendedData><Data name="release"><value>false</value></Data></ExtendedData>'
    table = "<description><![CDATA[<table><tr bgcolor='red'>\n<td>Ward</td>\n<td>A &amp; B</td></tr>]]></description>"
    kml = (
        f'\n<?xml version="1.0"?><kml><Document xsi:schemaLocation="x"><Folder>{placemark(square(0), "A", data)}'
        f"<Folder>{placemark(square(1), 'B', table)}</Folder></Folder><GroundOverlay><LatLonBox/></GroundOverlay>"
        "<Placemark><LineString><coordinates>1,1 2,2</coordinates></LineString></Placemark></Document></kml>"
    )
    path = zipped(tmp_path / "a.kmz", {"doc.kml": kml, "files/icon.png": b"\x89PNG"})
    read = read_map(path)
    assert read.hectares == pytest.approx([16, 16], rel=1e-5)
    assert read.releasable.tolist() == [False, True]
    assert "1 line and 1 image overlay" in read.notes[0]
    assert read_map(path, "ward").names == ("1", "A & B")


def test_geojson_may_be_a_bare_geometry_with_heights_and_an_open_ring(tmp_path):
    ring = [[x, y, 5] for x, y in in_degrees(square(0)).exterior.coords[:-1]]
    parts = [{"type": "Point", "coordinates": ring[0]}, {"type": "Polygon", "coordinates": [ring]}]
    read = read_map(save(tmp_path, {"type": "GeometryCollection", "geometries": parts}))
    assert read.hectares == pytest.approx([16], rel=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("ward,area\n1,2", "is not a map"),
        ('{"type": "FeatureCollection", "features": [', "not valid JSON"),
        ('{"features": [3]}', "not laid out as GeoJSON"),
        ('{"type": "Topology"}', "TopoJSON"),
        ('{"spatialReference": {}, "features": []}', "Esri JSON"),
        ('{"type": "LineString", "coordinates": [[1, 1], [2, 2]]}', "no polygon, only 1 line"),
        ('{"type": "Polygon", "coordinates": [[[1, 1], [2, null], [2, 1]]]}', "damaged coordinates"),
        ('{"type": "Polygon", "coordinates": [[[1, 1], [1.01, 1], [1.02, 1]]]}', "no area"),
        ('{"crs": {"type": "name", "properties": {"name": "EPSG:1"}}}', "not known"),
        ("<kml><Placemark>", "not valid KML"),
        ("PK\x03\x04", "cannot be unpacked"),
        pytest.param("[" * 100_000, "nested too deeply", id="nested"),
    ],
)
def test_a_file_that_is_no_map_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"site.map=.*{cause}"):
        read_map(save(tmp_path, text))


def test_a_missing_or_incomplete_file_is_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_map(tmp_path / "a.shp")
    path = export(tmp_path / "a.shp", SHAPES, COLUMNS, "EPSG:32749")
    with pytest.raises(InputError, match=r"Give the \.shp"):
        read_map(tmp_path / "a.dbf")
    (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"look like metres.*no coordinate system"):
        read_map(path)
    (tmp_path / "a.dbf").write_bytes((tmp_path / "a.dbf").read_bytes()[:-200])
    with pytest.raises(InputError, match="cannot be read as a Shapefile"):
        read_map(path)
    (tmp_path / "a.shx").unlink()
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        read_map(path)


def test_a_geopackage_with_unsaved_changes_is_not_read_without_them(tmp_path):
    path = export(tmp_path / "a.gpkg", SHAPES, COLUMNS, layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as database:
        database.executescript("PRAGMA journal_mode = WAL; DELETE FROM a WHERE fid = 1;")
        with pytest.raises(InputError, match="Close it in the GIS"):
            read_map(path)
    assert read_map(path).names == tuple(NAMES[1:])


def test_no_file_leads_to_another(tmp_path):
    other = draw(tmp_path, (square(0), "Other"))
    layer = f'<OGRVRTLayer name="town"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    linked = json.loads(other.read_text()) | {"crs": {"type": "link", "properties": {"href": str(other)}}}
    shapefile = export(tmp_path / "b.shp", SHAPES, COLUMNS)
    (tmp_path / "b.prj").write_text(f"+proj=longlat +nadgrids={other}")
    refused = {
        save(tmp_path, vrt, "a.gpkg"): "not KML",
        zipped(tmp_path / "a.zip", {"a.shp": vrt}): "not KML",
        save(tmp_path, linked, "a.json"): "links are not followed",
        save(tmp_path, f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml>&e;</kml>', "a.kml"): "entities",
        save(tmp_path, f"<kml><NetworkLink><href>{other}</href></NetworkLink></kml>", "b.kml"): "only 1 network link",
        shapefile: "needs another file",
    }
    for path, cause in refused.items():
        with pytest.raises(InputError, match=cause):
            read_map(path)


def test_a_geopackage_runs_no_views(tmp_path):
    path = export(tmp_path / "a.gpkg", [square(0)], {"name": ["A"]})
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE VIEW copy AS SELECT fid, geom, 'B' AS name FROM a;"
            "INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('copy', 'features', 4326);"
            "INSERT INTO gpkg_geometry_columns VALUES ('copy', 'geom', 'POLYGON', 4326, 0, 0);"
        )
    before = path.read_bytes()
    read = read_map(path)
    assert read.names == ("A",)
    assert "1 database view" in read.notes[0]
    assert path.read_bytes() == before


def test_a_zip_is_limited_by_its_unpacked_size(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MOST_BYTES", 1_000_000)
    with pytest.raises(InputError, match="holds 3 MB, past the limit of 1 MB"):
        read_map(zipped(tmp_path / "a.zip", {"a.kml": " " * 3_000_000}))


@pytest.mark.parametrize("name", ["a.geojson", "a.kml", "a.kmz", "a.gpkg", "a.shp", "a.dbf", "a.shx", "a.prj"])
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path, name):
    part = tmp_path / name
    path = part.with_suffix(".shp") if part.suffix in (".dbf", ".shx", ".prj") else part
    export(path, SHAPES, COLUMNS, **({"driver": "LIBKML"} if ".km" in name else {}))
    whole = part.read_bytes()

    @settings(max_examples=25)
    @given(st.integers(0, len(whole) - 1), st.integers(0, 255), st.booleans())
    def check(at, byte, cut_short):
        part.write_bytes(whole[:at] + bytes([byte]) + (b"" if cut_short else whole[at + 1 :]))
        try:
            outcome = (read_map(path).hectares > 0).all()
        except InputError as error:
            outcome = str(error).startswith("site.map=")
        assert outcome

    check()
