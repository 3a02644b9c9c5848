import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import KnownProblem, Release
from wolbframe.strategies.epsilon import shapes
from wolbframe.strategies.epsilon.layout import Layout


def test_the_layout_is_what_decode_documents():
    layout = Layout.of(KnownProblem(release=Release(7, capacity=100, max_days=17)))
    assert layout.full.tolist() == [700, 700, 700, 0, 0, 0]
    assert layout.first.tolist() == [0, 7, 14, 0, 7, 14]
    assert layout.last[3:].tolist() == [6, 13, 16]


@given(st.integers(1, 15), st.integers(1, 70), st.sampled_from([1, 750, 10**8]), st.integers(0, 2**32))
def test_any_point_gives_a_valid_schedule_with_the_total_asked_for(period, deadline, capacity, seed):
    problem, rng = KnownProblem(release=Release(period, capacity, max_days=70)), np.random.default_rng(seed)
    layout = Layout.of(problem)
    box = shapes.Box(layout, deadline, rng.random(problem.dimension))
    drawn = box.shapes(rng.random((10, len(box.start))))
    most = problem.rules.limit * ((drawn > 0) & layout.sizes & (layout.first < deadline)).sum(axis=1)
    totals = np.floor(1.2 * rng.random(10) * most)
    schedules = shapes.schedules(layout, shapes.scaled(layout, drawn, deadline, totals), deadline)
    problem.rules.check(schedules)
    assert not schedules[:, deadline:].any()
    assert schedules.sum(axis=1) == pytest.approx(np.minimum(totals, most), rel=1e-8)


def test_the_start_is_the_centre_in_all_its_detail():
    problem = KnownProblem(release=Release(max_days=600))
    centre = np.random.default_rng(0).random(600)
    box = shapes.Box(Layout.of(problem), 600, centre)
    assert len(box.start) <= 8
    assert box.shapes(box.start[None])[0] == pytest.approx(centre)


def test_a_moved_shape_keeps_its_opening_and_its_ending():
    layout = Layout.of(KnownProblem(release=Release(max_days=9)))
    shape = np.array([9, 8, 5, 5, 2, 1, 0, 0, 0.0])
    assert shapes.moved(layout, shape, 6, 8).tolist() == [9, 8, 5, 5, 5, 5, 2, 1, 0]
