import math

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe.studies.indicators import Yardstick, attainment, needed

# On the scale, days 10 to 20 and releases 100 to 300 run from 0 to 1: (0, 1), (0.2, 0.5), (1, 0).
BEST = np.array([[10, 300], [12, 200], [20, 100]])
BEST_AREA = 0.2 * 0.1 + 0.8 * 0.6 + 0.1 * 1.1
NOTHING = np.empty((0, 2), int)
YARDSTICK = Yardstick.pooled([BEST], 22)

fronts = st.lists(st.tuples(st.integers(1, 30), st.integers(0, 200)), min_size=1, max_size=8).map(np.array)


def test_the_best_known_front_holds_the_plans_that_no_run_beats():
    runs = [np.array([[12, 200], [20, 150]]), NOTHING, np.array([[10, 300], [12, 200], [13, 200], [20, 100]])]
    assert Yardstick.pooled(runs, 22).best.tolist() == BEST.tolist()


@pytest.mark.parametrize(
    ("front", "area"),
    [
        (BEST, BEST_AREA),
        ([[12, 200]], 0.9 * 0.6),
        ([[10, 300]], 1.1 * 0.1),
        ([[15, 250], [20, 150]], 0.5 * 0.35 + 0.1 * 0.85),
        ([[22, 100]], 0),
        ([[10, 400], [12, 200]], 0.9 * 0.6),
        (NOTHING, 0),
    ],
)
def test_hypervolume_is_the_share_worked_by_hand(front, area):
    assert YARDSTICK.hypervolume(np.array(front)) == pytest.approx(area / BEST_AREA)


@pytest.mark.parametrize(
    ("front", "distances"),
    [
        (BEST, [0, 0, 0]),
        ([[12, 200]], [0.2, 0, 0.5]),
        ([[15, 280], [20, 160]], [0.5, math.hypot(0.3, 0.4), 0.3]),
        (NOTHING, [math.inf]),
    ],
)
def test_igd_plus_is_the_mean_distance_worked_by_hand(front, distances):
    assert YARDSTICK.igd_plus(np.array(front)) == pytest.approx(np.mean(distances))


def test_excess_is_worked_by_hand_at_every_deadline_up_to_max_days():
    excess = YARDSTICK.excess(needed(np.array([[11, 330], [15, 210], [21, 101]]), YARDSTICK.deadlines))
    assert YARDSTICK.deadlines.tolist() == list(range(10, 23))
    assert excess == pytest.approx([math.inf, 0.1, *[0.65] * 3, *[0.05] * 5, 1.1, 0.01, 0.01])


def test_a_best_known_front_of_one_plan_still_grades_the_others():
    yardstick = Yardstick.pooled([np.array([[10, 200]])], 12)
    assert yardstick.hypervolume(np.array([[10, 200]])) == 1
    assert yardstick.hypervolume(np.array([[11, 240]])) == pytest.approx(1.0 * 0.9 / 1.21)
    assert yardstick.igd_plus(np.array([[13, 280]])) == pytest.approx(0.5)


def test_a_best_known_plan_that_releases_nothing_gives_finite_scores():
    yardstick = Yardstick.pooled([np.array([[1, 0]])], 2)
    assert yardstick.excess(np.array([[0, 0], [3, 3]])).tolist() == [[0, 0], [3, 3]]
    assert yardstick.hypervolume(np.array([[1, 0]])) == 1
    assert yardstick.igd_plus(np.array([[1, 3]])) == 3


def test_progress_is_the_hypervolume_of_what_had_been_found():
    history = np.array([[3, 10, 300], [8, 12, 200], [9, 20, 100]])
    areas = np.array([0, 0.11, 0.11, 0.02 + 0.54, BEST_AREA])
    assert YARDSTICK.progress(history, np.array([2, 3, 7, 8, 50])) == pytest.approx(areas / BEST_AREA)


def test_attainment_counts_runs_that_found_nothing():
    released = np.array([[5, 3], [np.inf, 4], [np.inf, np.inf]])
    assert attainment(released, [0, 0.5, 1]).tolist() == [[5, 3], [np.inf, 4], [np.inf, np.inf]]


@given(st.lists(fronts, min_size=1, max_size=6))
def test_attainment_agrees_with_moocore(runs):
    deadlines, shares = np.arange(1, 31), [0.25, 0.5, 0.75, 1]
    sets = np.repeat(np.arange(len(runs)) + 1, [len(run) for run in runs])
    surfaces = attainment(np.array([needed(run, deadlines) for run in runs]), shares)
    for share, surface in zip(shares, surfaces, strict=True):
        points = moocore.eaf(np.concatenate(runs).astype(float), sets, percentiles=[100 * share])
        assert surface.tolist() == [min(points[points[:, 0] <= day, 1], default=math.inf) for day in deadlines]


@given(fronts, fronts, fronts)
def test_more_plans_never_score_worse_and_nothing_beats_the_pool(ours, more, others):
    yardstick, both = Yardstick.pooled([ours, more, others], 30), np.r_[ours, more]
    assert 0 <= yardstick.hypervolume(ours) <= yardstick.hypervolume(both) + 1e-12 <= 1 + 2e-12
    assert 0 <= yardstick.igd_plus(both) <= yardstick.igd_plus(ours) + 1e-12
    assert (yardstick.excess(needed(both, yardstick.deadlines)) >= 0).all()


@given(fronts, fronts, st.integers(2, 400_000))
def test_scores_do_not_depend_on_the_size_of_the_site(ours, others, hectares):
    ours, others = ours + 1, others + 1
    small = Yardstick.pooled([ours, others], 31)
    large = Yardstick.pooled([ours * [1, hectares], others * [1, hectares]], 31)
    assert large.hypervolume(ours * [1, hectares]) == pytest.approx(small.hypervolume(ours))
    assert large.igd_plus(ours * [1, hectares]) == pytest.approx(small.igd_plus(ours))
