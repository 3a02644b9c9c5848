import numpy as np
import pytest

from wolbframe import Declined, InputError, KnownProblem, Release, Result, solve
from wolbframe.strategies.direct import Direct


def test_listed_days_are_solved_as_well_as_ever_for_far_less():
    weekly = KnownProblem(release=Release(period=7))
    result = solve(weekly, Direct(days=[36, 5, 14]))  # Nothing meets day 5.
    # From a separate implementation.
    assert [result.plan(day).sum() for day in (14, 36)] == pytest.approx([4159, 2592], abs=1)
    assert result.evaluations < solve(weekly, Direct()).evaluations / 5


def test_a_listed_day_is_solved_however_flat_the_front_is_by_then():
    result = solve(KnownProblem(release=Release(max_days=400)), Direct(days=[*range(20, 116), 400]))
    alone = solve(KnownProblem(release=Release(max_days=400)), Direct(days=range(20, 116)))
    assert result.evaluations > alone.evaluations


@pytest.mark.parametrize("days", [[28, 14, 28], (14, 28), range(14, 29, 14), np.array([14, 28]), {14, 28}])
def test_every_spelling_of_the_same_days_is_the_same_strategy(days):
    assert Direct(days=days) == Direct(days=[14, 28])


def test_days_are_saved_only_when_they_are_given(command, tmp_path):
    assert command("strategy=direct", "strategy.days=14", "out=one")[0] == 0
    assert Result.load(tmp_path / "one").config["strategy"]["days"] == [14]
    assert "days" not in solve(strategy=Direct(days="all"), budget=30).config["strategy"]


@pytest.mark.parametrize("days", ["al", "14", [], [14, 0], 14.5, None, True, [[14]], {14: 1}, [14, "all"]])
def test_bad_days_are_named(days):
    with pytest.raises(InputError, match=r"strategy\.days="):
        Direct(days=days)


def test_a_day_past_the_horizon_is_declined():
    with pytest.raises(Declined, match=r"strategy\.days holds day 70.*Raise release\.max_days to 70"):
        solve(KnownProblem(), Direct(days=[70, 14]))
