import numpy as np
import pytest
import shapely
from drawing import draw, square
from scipy.linalg import eigvals
from scipy.sparse.csgraph import connected_components
from shapely.affinity import rotate

from wolbframe.errors import InputError
from wolbframe.sites.maps import read_map

ANGLES = [0, 3, 17, 30, 45, 71]


def turned(folder, angle, *rows, zones=None):
    return read_map(draw(folder, *((rotate(shape, angle, (0, 0)), about) for shape, about in rows)), zones=zones)


def slowest_mixing(cells):
    """The rate at which the last unevenness fades, where D is 1."""
    return np.sort(-eigvals(cells.movement().toarray()).real)[1]


def regions(cells):
    """For each zone, the connected groups of cells that its release lands in."""
    labels = connected_components(cells.movement() != 0, directed=False)[1]
    return [set(labels[row > 0]) for row in cells.shares.toarray()]


def test_whole_squares_have_the_five_point_stencil(tmp_path):
    cells = read_map(draw(tmp_path, (square(0), "A"), (square(1), "B"))).cut(100, 0, tilt=0)
    assert cells.room == pytest.approx(np.ones(32), rel=1e-3)
    assert cells.openings == pytest.approx(np.ones(7 * 4 + 8 * 3), rel=1e-3)
    assert cells.centres.tolist() == [[x, y] for y in range(-150, 200, 100) for x in range(-350, 400, 100)]
    assert cells.shares.toarray()[0] == pytest.approx((cells.centres[:, 0] < 0) / 16, abs=1e-4)


def test_surroundings_are_the_zones_buffered(tmp_path):
    cells = read_map(draw(tmp_path, (square(0), "A"))).cut(70, 700)
    assert cells.room.sum() == pytest.approx(16 + 4 * 28 + np.pi * 49, rel=1e-3)
    assert [cells.counted.sum(), cells.inside @ cells.room] == pytest.approx([16, 16], rel=1e-5)


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize(("width", "error"), [(430, 0.02), (130, 0.04), (25, 0.2)])
def test_an_island_mixes_at_the_true_rate_however_it_is_turned(tmp_path, angle, width, error):
    cells = turned(tmp_path, angle, (shapely.box(0, 0, 1010, width), "A")).cut(60, 0)
    assert slowest_mixing(cells) == pytest.approx((np.pi / 1010) ** 2, rel=error)


def test_a_tilted_grid_keeps_true_centres(tmp_path):
    cells = turned(tmp_path, 30, (square(0), "A"), (square(1), "B")).cut(100, 0, tilt=30)
    assert cells.room == pytest.approx(np.ones(32), rel=1e-3)
    assert (cells.shares @ cells.centres)[1] == pytest.approx([200 * np.cos(np.pi / 6), 100], abs=0.1)


@pytest.mark.parametrize("angle", ANGLES)
@pytest.mark.parametrize("surroundings", [0, 300])
def test_a_river_narrower_than_a_cell_blocks(tmp_path, angle, surroundings):
    # It is drawn in two reaches that do not quite meet.
    reaches = [shapely.box(405, -2000, 425, 190), shapely.box(405, 190.1, 425, 2000)]
    rows = [(shapely.box(0, 0, 410, 400), "West"), (shapely.box(410, 0, 900, 400), "East")]
    rows += [(reach, {"name": "River", "density": 0}) for reach in reaches]
    cells = turned(tmp_path, angle, *rows, zones=["West", "East"]).cut(60, surroundings)
    west, east = regions(cells)
    assert len(west) == len(east) == 1
    assert west != east
    assert cells.counted.sum() == pytest.approx(880 * 400 / 1e4, rel=1e-4)


@pytest.mark.parametrize("angle", ANGLES)
def test_a_narrow_strip_of_poor_habitat_slows_the_mixing(tmp_path, angle):
    rows = [(shapely.box(0, 0, 1000, 400), "A"), (shapely.box(505, -50, 525, 450), {"name": "Road", "density": 0.02})]
    cells = turned(tmp_path, angle, *rows, zones=["A"]).cut(60, 0)
    # The same island as a row of cells of 5 m, on whose edges the road's lie.
    density = np.where(np.abs(np.arange(2.5, 1000, 5) - 515) < 10, 0.02, 1)
    step = np.diff(np.eye(200), axis=0)
    conductance = 2 / (1 / density[1:] + 1 / density[:-1]) / 25
    true = np.sort(eigvals(step.T @ (conductance[:, None] * step) / density[:, None]).real)[1]
    # With no road it is over three times as fast. A road that slants across the grid leaks a little.
    assert 0.95 < slowest_mixing(cells) / true < 1.25


@pytest.mark.parametrize(("gap", "joined"), [(0.5, True), (10, False)])
def test_a_hairline_between_zones_does_not_split_an_island(tmp_path, gap, joined):
    rows = [(square(0), "A"), (shapely.box(400 + gap, 0, 850, 400), "B")]
    first, second = regions(turned(tmp_path, 20, *rows).cut(60, 0))
    assert (first == second) == joined


@pytest.mark.parametrize("seed", range(12))
def test_any_town_keeps_its_area_and_its_mosquitoes_and_is_not_stiff(tmp_path, seed):
    rng = np.random.default_rng(seed)
    outline = shapely.union_all(shapely.buffer(shapely.points(rng.uniform(0, 900, (5, 2))), rng.uniform(150, 400, 5)))
    wards = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(rng.uniform(0, 900, (8, 2)))))
    wards = [ward for ward in shapely.intersection(wards, outline) if ward.area > 100]
    density = np.append(1, rng.choice([0, 0.01, 0.5, 1, 1, 4], len(wards) - 1))
    protect, release = rng.random((2, len(wards))) < 0.7
    rows = [
        (ward, {"density": density[at], "protect": bool(protect[at]), "release": bool(release[at])})
        for at, ward in enumerate(wards)
    ]
    side, surroundings = rng.uniform(30, 200), 200 * (seed % 2)
    cells = read_map(draw(tmp_path, *rows)).cut(side, surroundings, rng.uniform(0, 90))

    hectares = shapely.area(wards) / 1e4
    assert cells.room.min() > 0
    assert cells.inside @ cells.room == pytest.approx(hectares @ density, rel=1e-3)
    assert cells.counted.sum() == pytest.approx(hectares @ (protect & (density > 0)), rel=1e-3)
    assert cells.shares.sum(axis=1) == pytest.approx(1.0 * (release & (density > 0)))
    assert len(np.unique(np.sort(cells.links), axis=0)) == len(cells.links)
    assert cells.room @ cells.movement() == pytest.approx(0, abs=1e-12)
    assert -cells.movement().diagonal().min() <= 1.5 * 4 / side**2 * (1 + 1e-9)


def test_a_zone_smaller_than_a_cell_is_one_cell(tmp_path):
    cells = read_map(draw(tmp_path, (square(0, side=30), "A"))).cut(500, 0)
    assert cells.room == pytest.approx([0.09], rel=1e-5)
    assert cells.links.shape == (0, 2)


@pytest.mark.parametrize(("cell", "message"), [(0.5, "past the limit.*Give site.cell=2 or"), (0, "site.cell=0")])
def test_too_fine_a_grid_is_refused(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        read_map(draw(tmp_path, (square(0), "A"))).cut(cell, 700)
