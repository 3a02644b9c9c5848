import numpy as np
import pytest
import shapely
from drawing import draw, square
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Site
from wolbframe.results.basemap import MOST_PIXELS, Basemap
from wolbframe.results.spread import picture_days
from wolbframe.sites.maps import outlines, read_map


def test_each_pixel_shows_the_cell_under_it_with_north_up(tmp_path):
    site = Site(map=draw(tmp_path, (square(0), "A"), (square(1), "B")), cell=100)
    basemap = Basemap.of(site, margin=150)
    assert basemap.bounds == pytest.approx(np.array([-17, -11, 17, 11]) * 100 / 3)  # Three pixels make a cell's side.
    pixels = np.dstack(np.meshgrid(np.arange(-16.5, 17), np.arange(10.5, -11, -1))) * 100 / 3
    gaps = np.linalg.norm(site.cells.centres[basemap.shown[basemap.pixels]] - pixels, axis=2)
    assert gaps.max() <= 100 / 2**0.5  # The grid is turned, and no point of a square is further from its centre.
    assert basemap.spots == pytest.approx(np.array([[-200, 0, 200], [200, 0, 200]]), abs=10)


def test_a_fine_grid_makes_no_larger_picture(tmp_path):
    site = Site(map=draw(tmp_path, (shapely.box(0, 0, 20_000, 40), "A")), cell=20, surroundings=0)
    assert MOST_PIXELS / 2 < max(Basemap.of(site).pixels.shape) <= MOST_PIXELS + 2


def test_detailed_outlines_are_simplified_for_the_page_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(outlines, "MOST_DRAWN", 100)
    read = read_map(draw(tmp_path, (shapely.Point(0, 0).buffer(1000, quad_segs=500), "A")))
    ((ring,),) = read.outlines()
    whole, light = (shapely.geometry.shape(read.geojson(given)["features"][0]["geometry"]) for given in (None, {}))
    assert max(len(ring), shapely.get_num_coordinates(light)) <= 100 < 2000 < shapely.get_num_coordinates(whole)
    assert [shapely.Polygon(ring).area / (np.pi * 1e6), light.area / whole.area] == pytest.approx([1, 1], abs=0.005)


@given(st.integers(1, 3650), st.integers(0, 3650))
def test_the_pictures_are_few_and_show_the_start_the_deadline_and_the_end(deadline, more):
    times = np.union1d(np.arange(deadline + 1), np.linspace(deadline, deadline + more, 50).astype(int))
    days = picture_days(deadline, times)
    assert {0, deadline, deadline + more} <= set(days) <= set(times)
    assert len(days) <= 41
