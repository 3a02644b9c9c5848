import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import shapely
from drawing import collection, draw, in_degrees, save, square
from pyproj import Geod

from wolbframe.errors import InputError
from wolbframe.sites.maps import read_map, reading

WARDS = [(square(at), {"ward": name, "code": at + 7, "city": "Y"}) for at, name in enumerate(["Kota", "Baru", "Lama"])]


@pytest.mark.parametrize("at", [(0, 0), (80.3, 26.4), (-75.6, 6.2), (10, 59), (179.999, -16.8)])
def test_areas_are_those_on_the_ellipsoid(tmp_path, at):
    shape = shapely.Point(0, 0).buffer(3000) - square(0)
    true = abs(Geod(ellps="WGS84").geometry_area_perimeter(shapely.orient_polygons(in_degrees(shape, at)))[0])
    read = read_map(draw(tmp_path, (shape, "A"), at=at))
    assert read.hectares == pytest.approx([true / 1e4], rel=1e-5)
    assert read.cut(200, 0).room.sum() == pytest.approx(true / 1e4, rel=1e-5)


def test_a_crossing_ring_keeps_both_lobes(tmp_path):
    bow = shapely.Polygon([(0, 0), (400, 400), (400, 0), (0, 400)])
    assert read_map(draw(tmp_path, (bow, "A"))).hectares == pytest.approx([8], rel=1e-4)


def test_zones_are_chosen_by_any_property_in_the_order_asked(tmp_path):
    path = draw(tmp_path, *WARDS)
    assert read_map(path, "WARD", ["lama", "Kota"]).names == ("Lama", "Kota")
    assert read_map(path, "code", [9, "07"]).names == ("9", "7")
    assert read_map(path, "city").hectares == pytest.approx([48], rel=1e-5)


def test_zones_without_a_name_are_numbered_under_a_note(tmp_path):
    read = read_map(draw(tmp_path, *WARDS))
    assert read.names == ("1", "2", "3")
    assert read.notes[0].endswith("site.zones_by to one of: ward, code.")
    read = read_map(draw(tmp_path, (square(0), "2"), (square(1), " "), (square(2), {"name": None})))
    assert read.names == ("2", "unnamed 2", "3")


@pytest.mark.parametrize(
    ("zones_by", "zones", "message"),
    [
        ("wrad", None, "site.zones_by=wrad.*Did you mean ward"),
        ("ward", ["Bary"], "site.zones: Bary.*Did you mean Baru"),
        (None, ["Baru"], "site.zones: Baru.*site.zones_by to one of: ward"),
        ("ward", ["Baru", "baru"], "Baru more than once"),
        ("ward", [], "chooses no zone"),
    ],
)
def test_a_wrong_choice_gets_the_near_ones(tmp_path, zones_by, zones, message):
    with pytest.raises(InputError, match=message):
        read_map(draw(tmp_path, *WARDS), zones_by, zones)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(square(0, side=900), "Town"), (square(1), "Ward")], "inside another: 100% of Ward lies in Town"),
        ([(square(0), "A"), (square(0), "B")], "inside another"),
        ([(square(200), "Stray"), (square(0), "A"), (square(1), "B")], "Stray far from the rest, 79 km"),
        ([(square(0), "A"), (square(1), "B"), (square(200), "A")], "a part of A far from the rest"),
        ([(square(0), {"name": "A", "density": 12500})], "density=12500 in A.*people"),
        ([(square(0), {"name": "A", "density": "12,500"})], "density=12,500 in A"),
        ([(square(0), {"name": "A", "density": -1})], "density=-1 in A"),
        ([(square(0), {"name": "A", "protect": "maybe"})], "protect=maybe in A"),
        ([(square(0), {"name": "A", "density": 0})], "density 0 all over"),
        ([(square(0, side=50_000), "A")], "hectares, past the limit"),
        ([(shapely.box(0, 0, 300_000, 100), "A")], "spans 300 km"),
        ([(square(0), "A"), (shapely.box(400, 0, 400.5, 0.5), "B")], "under a square metre of their own: B"),
    ],
)
def test_a_faulty_map_is_refused_with_its_cause(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"site.map=.*{cause}"):
        read_map(draw(tmp_path, *rows))


@pytest.mark.parametrize("at", [(110.4, -7.8), (80.3, 26.4), (-75.6, 6.2)])
def test_swapped_axes_are_named(tmp_path, at):
    swapped = shapely.transform(in_degrees(square(0), at), np.fliplr)
    with pytest.raises(InputError, match="look swapped"):
        read_map(save(tmp_path, shapely.to_geojson(swapped)))


def test_metres_with_no_coordinate_system_are_named(tmp_path):
    with pytest.raises(InputError, match="look like metres"):
        read_map(save(tmp_path, shapely.to_geojson(square(1000, 20_000))))


def test_a_stated_area_must_agree_with_the_map(tmp_path):
    read = read_map(draw(tmp_path, *WARDS))
    read.check_hectares(48.4)
    with pytest.raises(InputError, match=r"site.hectares=51 contradicts.*48.0 hectares"):
        read.check_hectares(51)


def test_a_slight_overlap_counts_once(tmp_path):
    read = read_map(draw(tmp_path, (shapely.box(0, 0, 420, 400), "A"), (square(1), "B")))
    assert read.hectares == pytest.approx([16, 16], rel=1e-4)
    assert read.notes == ("The zones overlap by 0.80 hectares, which are counted once.",)


def test_a_lake_may_be_drawn_over_a_zone(tmp_path):
    path = draw(tmp_path, (square(0), "A"), (square(1, 1, 100), {"name": "Lake", "density": "0"}))
    both, alone = read_map(path), read_map(path, zones=["A"])
    assert both.hectares == pytest.approx([15, 1], rel=1e-5)
    assert both.releasable.tolist() == [True, False]
    assert alone.hectares == pytest.approx([16], rel=1e-5)
    assert [read.cut(50, 0).room.sum() for read in (both, alone)] == pytest.approx([15, 15], rel=1e-5)


def test_a_polygon_that_is_not_chosen_can_forbid_releases_but_not_allow_them(tmp_path):
    path = draw(
        tmp_path,
        (square(0), {"name": "A", "density": 2}),
        (square(1), {"name": "B", "release": "No"}),
        (shapely.box(-900, -900, 200, 900), {"name": "Base", "release": False}),
        (shapely.box(700, 0, 900, 400), {"name": "Park", "density": "0,5"}),
    )
    read = read_map(path, zones=["A", "B"])
    cells = read.cut(100, 0)
    assert read.releasable.tolist() == [True, False]
    assert cells.room.sum() == pytest.approx(2 * 16 + 12 + 4 / 2, rel=1e-4)
    assert cells.shares @ cells.centres[:, 0] == pytest.approx([-100, 0], abs=0.1)


def test_limits_and_faults_count_only_what_is_chosen(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "MOST_ZONES", 3)
    country = collection(*WARDS, (square(900), {"ward": "Far", "density": "high"}), (square(5), {"ward": "Torn"}))
    country["features"][-1]["geometry"]["coordinates"] = [[[1], [2], [3]]]
    path = save(tmp_path, country)
    assert read_map(path, "ward", ["Kota", "Lama"]).hectares == pytest.approx([16, 16], rel=1e-5)
    with pytest.raises(InputError, match="5 zones, past the limit of 3"):
        read_map(path, "ward")


def test_the_digest_follows_what_the_plan_depends_on(tmp_path):
    def digest(*rows):
        return read_map(draw(tmp_path, *rows), zones=["A", "B"]).digest

    a, b = (square(0), "A"), (square(1), "B")
    far, near = [(square(column), {"name": "Park", "density": 2}) for column in (9, 2)]
    assert digest(a, b) == digest(b, (square(0).reverse(), {"name": "A", "density": 1, "x": 3}), (square(2), "C"), far)
    changed = [digest(a, b, near), digest(a, (square(1, 1), "B")), digest(a, (square(1), {"name": "B", "protect": 0}))]
    assert len({digest(a, b), *changed}) == 4


@pytest.mark.parametrize("at", [(110.4, -7.8), (179.998, -16.8)])
def test_a_saved_map_reads_back_the_same_and_keeps_nothing_else(tmp_path, at):
    rows = [
        (shapely.box(0, 0, 420, 400), {"ward": "A", "owner": "private"}),
        (square(1), {"ward": "B", "protect": False}),
        (square(1, 1), {"ward": "B"}),
        (square(2), {"ward": "Plain"}),
        (shapely.box(-50_000, -900, 50_000, 30), {"ward": "Sea", "density": 0}),
        (square(0, 2), {"density": 0.5}),
        (square(20, 2), {"ward": "Far", "density": 0.5}),
    ]
    first = read_map(draw(tmp_path, *rows, at=at), "ward", ["B", "A"])
    saved = first.geojson()
    again = pickle.loads(pickle.dumps(read_map(save(tmp_path, saved), zones=["B", "A"])))
    assert {feature["properties"]["name"] for feature in saved["features"]} == {"A", "B", "Sea", "6"}
    assert "private" not in json.dumps(saved)
    assert (again.names, again.digest, again.hectares.tolist()) == (first.names, first.digest, first.hectares.tolist())
    for field in ("room", "links", "openings", "counted"):
        assert np.array_equal(getattr(again.cut(90, 700), field), getattr(first.cut(90, 700), field))
    with pytest.raises(InputError, match="wider surroundings"):
        first.cut(90, 9000)


def test_the_download_has_one_feature_a_zone_wound_as_the_standard_asks(tmp_path):
    rows = [(square(0), "A"), (square(1), {"name": "A", "density": 2}), (square(2), {"name": "B", "density": 3})]
    (feature,) = read_map(draw(tmp_path, *rows), zones=["A"]).geojson({"A": {"released": 5}})["features"]
    shape = shapely.geometry.shape(feature["geometry"])
    assert feature["properties"] == {"name": "A", "released": 5}
    assert shape.exterior.is_ccw
    assert shape.equals(in_degrees(square(0)) | in_degrees(square(1)))


def test_outlines_and_points_are_in_metres_from_the_middle(tmp_path):
    read = read_map(draw(tmp_path, (square(0) - square(1, 1, 100), "A")))
    ((outer, hole),) = read.outlines()
    assert shapely.Polygon(outer, [hole]).equals(shapely.box(-200, -200, 200, 200) - shapely.box(-100, -100, 0, 0))
    lon, lat = shapely.get_coordinates(in_degrees(shapely.Point(500, 100))).T
    assert np.ravel(read.to_metres(lon, lat)) == pytest.approx([300, -100], abs=0.01)


def test_the_example_town_has_six_zones_and_a_lake():
    town = read_map(Path(__file__).parents[3] / "examples" / "made_up_town.geojson")
    assert town.releasable.tolist() == [True] * 6 + [False]


def test_a_closed_site_imports_no_map_library():
    code = "import sys, wolbframe.cli.plan; print({'shapely', 'pyproj', 'pyogrio'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
