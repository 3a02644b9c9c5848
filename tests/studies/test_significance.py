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


def test_large_samples_get_the_normal_approximation():
    z = (15 * 15 / 2 - 0.5) / np.sqrt(15 * 15 * 31 / 12)
    assert mann_whitney(np.arange(15), np.arange(15, 30)) == pytest.approx(2 * stats.norm.sf(z))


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
