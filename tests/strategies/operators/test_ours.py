import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.strategies.operators import ours as operators

seeds = st.integers(0, 2**32)
any_rules = st.builds(Rules, st.integers(1, 40), st.sampled_from([1, 3, 750, 3 * 10**11]), st.integers(1, 90))


def copies(row, count=300):
    return np.tile(np.array(row, float), (count, 1))


def plans(days, released):
    return Scores(np.array(days), np.array(released), np.zeros(len(days)))


@given(any_rules, seeds)
def test_the_founders_keep_the_rules_and_start_with_the_full_capacity(rules, seed):
    founders = operators.founders(rules, np.random.default_rng(seed), 20)
    rules.check(founders)
    assert (founders[0, :: rules.period] == rules.limit).all()
    assert {tuple(rung) for rung in rules.ladder()} <= set(map(tuple, founders))


@given(any_rules, seeds, st.integers(1, 40), st.sampled_from([0, 0.5, 1]))
def test_children_keep_the_rules_whatever_their_parents_scored(rules, seed, count, missing):
    rng = np.random.default_rng(seed)
    shape = 12, len(rules.firsts)
    sizes = rng.integers(rules.limit + 1, size=shape) * (rng.random(shape) < rng.random((12, 1)))
    schedules = rules.schedules(sizes, rng.integers(rules.period, size=shape))
    missed = rng.random(12) < missing
    days = np.where(missed, rules.max_days + 1, rng.integers(1, rules.max_days + 1, 12))
    released = np.array([schedule[:day].sum() for schedule, day in zip(schedules, days, strict=True)])
    before = schedules.copy()

    children = operators.breed(
        rules, rng, schedules, Scores(days, released, missed * 0.1), rng.integers(12, size=count)
    )

    assert rules.check(children).shape == (count, rules.max_days)
    assert (schedules == before).all()


def test_children_inherit_no_release_from_after_the_arrival():
    schedule = np.r_[[100] * 5, [0] * 15, [750] * 40]
    rng = np.random.default_rng(0)
    children = operators.breed(Rules(1, 750, 60), rng, schedule[None], plans([20], [500]), np.zeros(300, int))
    assert children.any(axis=1).all()
    assert not children[:, 20:].any()


def test_release_days_move_within_their_blocks():
    schedule = np.zeros(21, int)
    schedule[[3, 10]] = 500
    rng = np.random.default_rng(0)
    children = operators.breed(Rules(7, 5000, 21), rng, schedule[None], plans([21], [1000]), np.zeros(3000, int))
    assert children[:, :14].any(axis=0).all()


def test_a_bid_undercuts_the_front_or_pays_more_to_arrive_sooner():
    rng, days, released = np.random.default_rng(0), np.array([10, 11, 90]), np.array([5000, 3000, 3000])
    late = operators.bids(rng, np.full((500, 1), 50.0), days, released)
    assert late.min() >= 0.98 * 3000
    assert late.max() == 2999
    assert operators.bids(rng, np.full((500, 1), 1.0), days, released).min() > 5000


def test_mates_are_mostly_near_on_the_front_and_come_from_both_sides():
    scores = plans(np.arange(10, 110), np.arange(500, 400, -1))
    mates = operators.neighbours(np.random.default_rng(0), scores, np.arange(100), np.full(1000, 50))
    assert np.median(np.abs(mates - 50)) <= 5
    assert 0.4 < (mates > 50).mean() < 0.6
    assert 50 not in mates


@pytest.mark.parametrize(
    ("sizes", "total", "expected"),
    [
        ([10, 20, 0, 30], 120, [20, 40, 0, 60]),
        ([100, 40, 20], 145, [100, 30, 15]),
        ([100, 80, 10], 230, [100, 100, 30]),
        ([100, 100, 0], 150, [75, 75, 0]),
        ([100, 100, 0], 900, [100, 100, 0]),
        ([0, 0], 50, [0, 0]),
    ],
)
def test_rescaling_keeps_the_shape_and_the_full_releases(sizes, total, expected):
    assert operators.rescale(copies(sizes, 1), np.array([[total]]), limit=100).tolist() == [expected]


@given(st.lists(st.floats(1, 100), min_size=1, max_size=50), st.integers(0, 1000))
def test_rounding_loses_no_mosquito(sizes, total):
    assert operators.rescale(copies(sizes, 1), np.array([[total]]), limit=1000).sum() == total


def test_a_bump_raises_or_lowers_one_unbroken_stretch():
    changes = operators.bump(np.random.default_rng(0), copies([100] * 30)) - 100
    assert {(row.min() < 0, row.max() > 0) for row in changes} == {(True, False), (False, True)}
    assert all((np.diff(np.flatnonzero(row)) == 1).all() for row in changes)


def test_a_bump_can_start_from_no_release():
    assert operators.bump(np.random.default_rng(0), copies([0, 0, 0])).max() > 0


def test_smoothing_flattens_a_zigzag_and_leaves_a_ramp_alone():
    rng, ramp = np.random.default_rng(0), copies([*range(200, 0, -10), 0, 0, 0])
    assert operators.smooth(rng, ramp) == pytest.approx(ramp)
    roughness = np.abs(np.diff(operators.smooth(rng, copies([100, 200] * 10)))).mean(axis=1)
    assert roughness.max() <= 100
    assert roughness.mean() < 80


def test_carrying_moves_mosquitoes_between_two_blocks():
    before = copies([300, 200, 100, 0, 0])
    after = operators.carry(np.random.default_rng(0), before)
    assert after.sum(axis=1) == pytest.approx(600)
    assert after.min() == 0
    assert (~np.isclose(after, before)).sum(axis=1).max() == 2


def test_splicing_makes_a_schedule_longer_or_shorter_between_its_ends():
    spliced = set(map(tuple, operators.splice(np.random.default_rng(0), copies([9, 2, 3, 8, 0, 0]))))
    assert {(9, 2, 2, 3, 8, 0), (9, 2, 8, 0, 0, 0), (9, 2, 3, 0, 0, 0)} <= spliced
    assert all(row[0] == 9 for row in spliced)


def test_a_shift_moves_one_release_the_first_ones_the_last_ones_or_all():
    shifts = operators.shift(np.random.default_rng(0), copies([5, 5, 5]))
    moved = {"".join(".x"[bool(days)] for days in row) for row in shifts}
    assert moved == {"x..", ".x.", "..x", "xx.", ".xx", "xxx"}
    assert shifts.min() < 0 < shifts.max()
