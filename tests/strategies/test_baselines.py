import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe import KnownProblem, Release, Site, solve
from wolbframe.models import WMelPop


def exhaustive_front(problem, gap, firsts):
    """The (days, released) that no other beats, of every size and each of the first days."""
    least = {}
    for first in firsts:
        schedules = np.zeros((problem.rules.limit + 1, problem.max_days), int)
        schedules[:, first::gap] = np.arange(len(schedules))[:, None]
        scores = problem.score(schedules)
        for days, released in zip(scores.days.tolist(), scores.released.tolist(), strict=True):
            least[days] = min(released, least.get(days, released))
    front = []
    for days in sorted(least.keys() - {problem.max_days + 1}):
        if not front or least[days] < front[-1][1]:
            front.append([days, least[days]])
    return front


def front(result):
    return result.front[["days", "released"]].to_numpy().tolist()


@settings(max_examples=10)
@given(st.integers(1, 9), st.integers(150, 900), st.sampled_from(["start", "end", "spread"]))
def test_constant_finds_the_front_that_trying_every_size_does(period, capacity, timing):
    problem = KnownProblem(release=Release(period, capacity, timing, max_days=40))
    result = solve(problem, "constant")
    assert front(result) == exhaustive_front(problem, period, [0])
    assert (result.schedules.groupby("days")["count"].nunique() == 1).all()


@pytest.mark.parametrize("wild", [None, 12_000])
def test_single_finds_the_front_that_trying_every_size_and_day_does(wild):
    problem = KnownProblem(site=Site(wild=wild), release=Release(period=7, max_days=40))
    result = solve(problem, "single")
    assert front(result) == exhaustive_front(problem, 40, range(40))
    assert set(result.front["releases"]) == {1}
    assert (result.schedules["day"].max() > 1) == (wild is not None)


def test_one_release_establishes_each_strain_from_the_size_that_a_separate_implementation_gives():
    assert front(solve(KnownProblem(release=Release(7), target="basin"), "single")) == [[1, 2_807]]
    wmelpop = KnownProblem(WMelPop(), release=Release(capacity=200_000, max_days=5), target="basin")
    assert solve(wmelpop, "single").front["released"].item() == pytest.approx(186_600, rel=1e-3)


def test_a_single_release_that_is_too_small_is_told_what_to_raise():
    result = solve(KnownProblem(), "single")
    assert result.status == "infeasible"
    assert "up to 750" in result.message
    assert "release.capacity" in result.message


def test_a_large_site_takes_few_evaluations_and_scales():
    small, large = (solve(KnownProblem(site=Site(hectares)), "constant") for hectares in (1, 400_000))
    assert large.plan(14)[0] / 400_000 == pytest.approx(small.plan(14)[0], abs=1)
    assert large.evaluations < 2_000


@pytest.mark.parametrize("strategy", ["constant", "single"])
def test_a_site_in_the_target_needs_nothing(strategy):
    assert front(solve(KnownProblem(site=Site(wild=500, infected=5000)), strategy)) == [[1, 0]]
