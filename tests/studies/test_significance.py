import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from wolbframe.studies.significance import effect, holm, mann_whitney, pairwise, sign_test

samples = st.lists(st.sampled_from([0, 1, 2, 3, np.inf]), min_size=1, max_size=9).map(np.array)


def test_holm_agrees_with_a_case_worked_by_hand():
    assert holm(np.array([0.04, 0.01, 0.03, 0.005, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.6])


def test_three_seeds_against_three_are_never_significant_even_with_ties():
    # Of the 20 ways to split six runs, 2 are as lopsided.
    assert mann_whitney(np.zeros(3), np.ones(3)) == pytest.approx(0.1)


@given(st.permutations(range(11)), st.integers(1, 10))
def test_small_samples_get_the_exact_p_value(values, count):
    ours, theirs = np.array(values[:count]), np.array(values[count:])
    assert mann_whitney(ours, theirs) == pytest.approx(stats.mannwhitneyu(ours, theirs, method="exact").pvalue)


@pytest.mark.parametrize("count", [15, 30, 100])
def test_a_clean_sweep_is_two_splits_of_all(count):
    p = mann_whitney(np.arange(count), np.arange(count, 2 * count))
    assert p == pytest.approx(2 / math.comb(2 * count, count), rel=1e-9, abs=0)


@pytest.mark.parametrize(("count", "within"), [(15, 1e-9), (150, 1e-9), (2000, 0.03)])
def test_two_values_give_fishers_exact_test(count, within):
    ours, theirs = np.r_[np.zeros(4), np.ones(count - 4)], np.ones(count)
    expected = stats.fisher_exact([[4, count - 4], [0, count]]).pvalue
    assert mann_whitney(ours, theirs) == pytest.approx(expected, rel=within)
    assert expected > 0.09


@given(samples, samples)
def test_ties_get_the_p_value_of_listing_every_split(ours, theirs):
    ranks = stats.rankdata(np.r_[ours, theirs]) - (len(ours) + len(theirs) + 1) / 2
    sums = np.array(list(itertools.combinations(ranks, len(ours)))).sum(axis=1)
    assert mann_whitney(ours, theirs) == pytest.approx(np.mean(abs(sums) >= abs(ranks[: len(ours)].sum())))


@given(samples, samples)
def test_the_effect_is_the_share_of_pairs_won(ours, theirs):
    assert effect(ours, theirs) == pytest.approx(np.mean([(a < b) + (a == b) / 2 for a in ours for b in theirs]))
    assert 0 < mann_whitney(ours, theirs) == pytest.approx(mann_whitney(theirs, ours))


def test_the_sign_test_drops_ties():
    assert sign_test(np.array([1, 2, 2, 2, 2, 2]), 1) == pytest.approx(2 / 2**5)
    assert sign_test(np.ones(4), 1) == 1


def test_copies_of_a_deterministic_answer_are_not_counted_as_evidence():
    scores = {"exact": np.zeros(15), "rough": np.full(15, 9.0), "lucky": np.array([1.0, 2, 3])}
    tests = pairwise(scores, fixed={"exact", "rough"})
    assert tests["test"].tolist() == ["none", "sign", "sign"]
    assert tests["outcome"].tolist() == ["exact", "too few seeds", "too few seeds"]
    assert tests["p_holm"][1:].tolist() == [0.5, 0.5]
