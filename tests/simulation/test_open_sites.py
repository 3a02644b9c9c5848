"""Sites with cells, against published values, conservation, and a solver written apart from the package."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
import shapely
from awkward import Pond, QuickLarvae
from drawing import draw, square
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import rates, wild
from scipy.integrate import solve_ivp

from wolbframe import InputError, KnownProblem, Release, Site, Target
from wolbframe.models import TwoSex, WMel
from wolbframe.simulation.grid import adaptive
from wolbframe.simulation.grid.batch import GridSimulator
from wolbframe.targets import Protected

CAIRNS = (10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1)


def arrives(site, day, totals, **settings):
    """Whether eight equal weekly releases of each total, spread evenly, protect by a day."""
    release = Release(period=7, max_days=day, evenly=True, capacity=2000 * site.hectares)
    schedules = np.zeros((len(totals), day))
    schedules[:, :56:7] = np.rint(np.array(totals)[:, None] / 8)
    return (KnownProblem(site=site, release=release, **settings).score(schedules).days <= day).tolist()


@pytest.mark.parametrize(
    ("hectares", "day", "need"), [(11, 120, 45_300), (25, 365, 14_550), (51, 120, 14_230), (400, 365, 3_840)]
)
def test_a_disc_needs_what_rings_of_six_metres_do(hectares, day, need):
    site = Site(hectares=hectares, dispersal=17.3)
    assert arrives(site, day, need * hectares * np.array([0.99, 1.01])) == [False, True]


def test_the_hold_catches_a_small_disc_that_is_covered_and_then_lost():
    site, total = Site(hectares=11, dispersal=17.3), [11 * 36_500]
    assert arrives(site, 120, total, target=Protected(hold=0)) == [True]
    assert arrives(site, 120, total) == [False]


@pytest.mark.parametrize("turn", [0, 17, 45])
def test_the_town_needs_the_same_however_it_is_turned(tmp_path, turn):
    town = shapely.affinity.rotate(shapely.box(0, 0, 1600, 1200), turn)
    site = Site(map=draw(tmp_path, (town, "Town")), dispersal=17.3)
    for day, need in ((182, 1_281_000), (365, 877_000), (1095, 575_000)):
        assert arrives(site, day, [0.95 * need, 1.05 * need]) == [False, True], day


def test_a_round_polygon_needs_what_the_disc_does(tmp_path):
    circle = shapely.Point(0, 0).buffer(math.sqrt(25e4 / math.pi), quad_segs=32)
    site = Site(map=draw(tmp_path, (circle, "Round")), dispersal=17.3)
    assert arrives(site, 120, 25 * 20_970 * np.array([0.96, 1.04])) == [False, True]


def test_a_straight_front_advances_at_its_known_speed(tmp_path):
    strip = draw(tmp_path, (shapely.box(0, 0, 800, 300), "Start"), (shapely.box(800, 0, 4000, 300), "Rest"))
    problem = KnownProblem(site=Site(map=strip, dispersal=17.3, surroundings=0))
    schedule = np.zeros((1, 60, 2))
    schedule[0, ::7, 0] = 24_000
    landscape = problem.nominal.landscape
    states = GridSimulator(landscape, None, schedule.sum(axis=2)).snapshots(schedule, np.array([1000, 2500]))[0, 0]
    metres = landscape.totals(states)[:, 1] / WMel().equilibria().infected[1] * 1e4 / 300
    assert np.diff(metres)[0] / 1500 == pytest.approx(0.0541 * 17.3 / math.sqrt(2), rel=0.03)


@dataclass(frozen=True)
class Immortal(Pond):
    """Carriers are neither born nor die."""

    def derivatives(self, t, state):
        return 0.1 * (1000 - state[0]), 0 * state[1]


@dataclass(frozen=True)
class Rare(Target):
    def margin(self, model, state):
        return 1 - state[0] / 10


@settings(max_examples=6)
@given(dispersal=st.floats(5, 40), surroundings=st.sampled_from([0, 150]), density=st.floats(0.1, 3))
def test_movement_alone_conserves_mosquitoes(tmp_path_factory, dispersal, surroundings, density):
    shapes = (square(0), "A"), (shapely.Polygon([(400, 0), (900, 130), (400, 400)]), {"name": "B", "density": density})
    site = Site(
        map=draw(tmp_path_factory.mktemp("map"), *shapes), dispersal=dispersal, surroundings=surroundings, cell=70
    )
    landscape = KnownProblem(Immortal(), site, target=Rare()).nominal.landscape
    schedule = np.zeros((1, 40, 2))
    schedule[0, 0], schedule[0, 9] = (1000, 0), (300, 5000)
    ends = GridSimulator(landscape, None, schedule.sum(axis=2)).snapshots(schedule, np.array([40]))[0, 0, 0]
    assert site.cells.room @ ends[:, 1] == pytest.approx(6300, rel=1e-10)
    assert adaptive.after(landscape, schedule).start[0, :, 1] @ site.cells.room == pytest.approx(6300, rel=1e-7)
    assert ends[:, 1].min() > 0


def test_a_disc_follows_the_equation_in_radius_as_solved_here():
    model, width, diffusion = WMel(), 10, 200
    edges = np.arange(0, 701, width)
    inside, areas = edges[1:] <= 300, np.diff(edges**2) / 2

    def change(t, flat):
        state = flat.reshape(2, -1)
        flows = np.pad(diffusion * edges[1:-1] * np.diff(state) / width, ((0, 0), (1, 1)))
        return (rates(t, state, model) + np.diff(flows) / areas).ravel()

    start = np.r_[np.full(len(areas), wild(model)), 9000.0 * inside]
    expected = solve_ivp(change, (0, 60), start, "LSODA", rtol=1e-8).y[:, -1].reshape(2, -1) @ (areas * inside)
    site = Site(hectares=9 * math.pi, dispersal=20, surroundings=400)
    landscape, schedule = KnownProblem(site=site).nominal.landscape, np.eye(1, 60) * 9000 * site.hectares
    states = GridSimulator(landscape, None, schedule).snapshots(schedule, np.array([60]))[0, 0, 0]
    assert landscape.totals(states) == pytest.approx(expected * 2 * math.pi / 1e4, rel=0.005)


CASES = {
    "plain": {},
    "spread": {"release": {"timing": "spread"}},
    "eggs at the day's end": {"release": {"timing": "end", "delay": 4, "survival": 0.8}},
    "seasons and a past": {"site": {"start_date": "2027-08-01", "abundance": CAIRNS, "past_releases": [[9e3, 0]] * 9}},
    "two sexes": {"model": TwoSex()},
    "stiff": {"model": QuickLarvae()},
}


@pytest.fixture(params=CASES)
def problem(request, tmp_path):
    case, path = CASES[request.param], draw(tmp_path, (square(0), "A"), (square(1), "B"))
    site = Site(map=path, surroundings=150, cell=130, **case.get("site", {}))
    release = Release(max_days=40, **case.get("release", {}))
    return KnownProblem(case.get("model", WMel()), site, release, Protected(hold=30))


def releases(problem):
    return np.random.default_rng(0).uniform(0.05, 0.4, (1, 40, 2)) * problem.rules.limit


def test_the_kernel_agrees_with_scipy(problem):
    schedule, landscape = releases(problem), problem.nominal.landscape
    ours = problem.testbed.simulator.snapshots(schedule, np.array([40]))[0, 0, 0]
    theirs = adaptive.after(landscape, schedule).start[0]
    assert np.abs(ours - theirs).max() < 2e-3 * theirs.max()


def test_the_gradient_is_that_of_the_margin(problem):
    schedule, due = releases(problem), np.array([40])
    step = np.random.default_rng(1).normal(0, 1e-6, schedule.shape) * problem.rules.limit
    above, below = (problem.margins(schedule + sign * step, due)[0] for sign in (1, -1))
    assert (problem.gradient(schedule, due)[1] * step).sum() == pytest.approx((above - below) / 2, rel=1e-3)


def test_only_adults_move_unless_the_model_names_more():
    @dataclass(frozen=True)
    class Rafting(QuickLarvae):
        moving = tuple(sorted(set(QuickLarvae.states) - {*QuickLarvae.wild, *QuickLarvae.infected}))

    site = Site(hectares=20, dispersal=17)
    assert len(KnownProblem(QuickLarvae(), site).nominal.landscape.moving) == 2
    assert len(KnownProblem(Rafting(), site).nominal.landscape.moving) == len(Rafting.states) > 2

    @dataclass(frozen=True)
    class Mistyped(Pond):
        moving = ("eggs",)

    with pytest.raises(InputError, match="names eggs, which is no state"):
        KnownProblem(Mistyped(), site)
