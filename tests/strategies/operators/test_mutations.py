import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe.strategies.operators import mutations


def copies(row, count=300):
    return np.tile(np.array(row, float), (count, 1))


def outcomes(mutate, row):
    return set(map(tuple, mutate(np.random.default_rng(0), copies(row)).round(6)))


def test_a_bump_raises_or_lowers_one_unbroken_stretch():
    changes = mutations.bump(np.random.default_rng(0), copies([100] * 30)) - 100
    assert {(row.min() < 0, row.max() > 0) for row in changes} == {(True, False), (False, True)}
    assert all((np.diff(np.flatnonzero(row)) == 1).all() for row in changes)


def test_a_bump_can_start_from_no_release():
    assert mutations.bump(np.random.default_rng(0), copies([0, 0, 0])).max() > 0


def test_smoothing_flattens_a_zigzag_and_leaves_a_ramp_alone():
    rng, ramp = np.random.default_rng(0), copies([*range(200, 0, -10), 0, 0, 0])
    assert mutations.smooth(rng, ramp) == pytest.approx(ramp)
    roughness = np.abs(np.diff(mutations.smooth(rng, copies([100, 200] * 10)))).mean(axis=1)
    assert roughness.max() <= 100
    assert roughness.mean() < 80


def test_carrying_moves_mosquitoes_between_two_blocks():
    before = copies([300, 200, 100, 0, 0])
    after = mutations.carry(np.random.default_rng(0), before)
    assert after.sum(axis=1) == pytest.approx(600)
    assert after.min() == 0
    assert (~np.isclose(after, before)).sum(axis=1).max() == 2


def test_splicing_makes_a_schedule_longer_or_shorter_between_its_ends():
    spliced = set(map(tuple, mutations.splice(np.random.default_rng(0), copies([9, 2, 3, 8, 0, 0]))))
    assert {(9, 2, 2, 3, 8, 0), (9, 2, 8, 0, 0, 0), (9, 2, 3, 0, 0, 0)} <= spliced
    assert all(row[0] == 9 for row in spliced)


def test_a_shift_moves_one_release_the_first_ones_the_last_ones_or_all():
    shifts = mutations.shift(np.random.default_rng(0), copies([5, 5, 5]))
    moved = {"".join(".x"[bool(days)] for days in row) for row in shifts}
    assert moved == {"x..", ".x.", "..x", "xx.", ".xx", "xxx"}
    assert shifts.min() < 0 < shifts.max()


def test_closing_drops_any_one_release():
    assert outcomes(mutations.close, [4, 0, 5, 6]) == {(0, 0, 5, 6), (4, 0, 0, 6), (4, 0, 5, 0)}


def test_merging_puts_two_neighbours_at_their_centre_of_mass():
    assert outcomes(mutations.merge, [3, 0, 0, 6, 0, 6]) == {(0, 0, 9, 0, 0, 6), (3, 0, 0, 0, 12, 0)}


def test_splitting_opens_one_release():
    assert {np.count_nonzero(row) for row in outcomes(mutations.split, [8, 0, 0, 8, 0])} == {3}


def test_regrouping_turns_a_trickle_into_evenly_spaced_releases():
    assert (4, 0, 0, 0) * 3 in outcomes(mutations.regroup, [1] * 12)


def test_waiting_drops_only_the_first_releases():
    assert outcomes(mutations.wait, [1, 9, 90]) == {(1, 9, 90), (0, 9, 90), (0, 0, 90)}


@pytest.mark.parametrize("mutate", [mutations.merge, mutations.split, mutations.regroup, mutations.slide])
@given(row=st.lists(st.sampled_from([0, 0, 1, 750, 10**11]), min_size=1, max_size=30), seed=st.integers(0, 2**32))
def test_rearranging_keeps_the_total(mutate, row, seed):
    after = mutate(np.random.default_rng(seed), copies(row, 5))
    assert after.min() >= 0
    assert after.sum(axis=1) == pytest.approx(sum(row), abs=1e-6, rel=1e-9)
