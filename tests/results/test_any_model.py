"""A plan that is called verified holds for anyone's equations, by a solver that runs one plan at a time."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import awkward
import numpy as np
import pytest
from awkward import HotSummer, Monsoon, Pond, QuickLarvae, TwoPonds, follow, lasts

from wolbframe import InputError, KnownProblem, Release, Result, Site, UncertainProblem, Uncertainty, solve
from wolbframe.models import TwoSex
from wolbframe.results.solve import PlanWarning
from wolbframe.strategies.direct import Direct

WILD = 600 * (0.5 / 0.05 - 1), 0  # where Pond's births and deaths are equal


def plans(result):
    return [result.plan(days) for days in result.front["days"]]


@pytest.mark.parametrize("target", ["secure", "basin"])
@pytest.mark.parametrize("kind", ["SumOfState", "SumOfList", "SumInAFlood", "InPlace"])
def test_the_way_that_equations_are_written_changes_no_plan(kind, target):
    schedules = KnownProblem(Pond()).sample(np.random.default_rng(0), 24)
    expected = [KnownProblem(Pond(), target=target).verify(schedule[None])[0] for schedule in schedules]
    assert len(set(expected)) > 4
    assert KnownProblem(getattr(awkward, kind)(), target=target).verify(schedules).tolist() == expected


def test_nor_under_uncertainty():
    fronts = [
        solve(UncertainProblem(kind(), uncertainty=Uncertainty(scenarios=6)), Direct(days=[8, 20])).front
        for kind in (Pond, awkward.SumOfState)
    ]
    assert len(fronts[0]) >= 2
    assert fronts[0].equals(fronts[1])


def test_secure_is_defined_for_any_model_with_two_states():
    total = 600 * (0.5 * 0.75 / 0.05 - 1)
    for strategy in ("pontryagin", Direct(days=25)):
        u, w = follow(Pond(), WILD, plans(solve(KnownProblem(Pond(), target="secure"), strategy))[-1])[-1]
        assert u < 0.75 * total
        assert w > 0.25 * total


@pytest.mark.parametrize("model", [HotSummer(), Monsoon(), TwoPonds(), QuickLarvae()], ids=repr)
def test_basin_plans_last_on_the_true_clock_and_have_nothing_to_spare(model):
    problem = KnownProblem(model)
    start, result = problem.scenarios.ensemble.start[0], solve(problem, Direct(days=[6, 12]))
    assert result.dies_out == []
    for plan in (plans(result)[0], plans(result)[-1]):
        assert lasts(model, start, plan)
        assert not lasts(model, start, 0.997 * plan)


def test_the_clock_goes_on_from_past_releases():
    past = [0] * 150 + [100]
    plan = plans(solve(KnownProblem(HotSummer(), Site(past_releases=past)), Direct(days=10)))[-1]
    assert lasts(HotSummer(), WILD, [*past, *plan])
    assert not lasts(HotSummer(), WILD, [*past, *(0.997 * plan)])


def test_a_model_that_is_bistable_only_over_the_year_is_planned():
    @dataclass(frozen=True)
    class HotStart(Pond):
        def derivatives(self, t, state):
            return self.breed(*state, sum(state), lost=0.3 * np.cos(np.pi * t / 365) ** 8)

    assert HotStart().equilibria().saddle is None
    plan = plans(solve(KnownProblem(HotStart(), release=Release(capacity=5000)), Direct(days=30)))[-1]
    assert follow(HotStart(), WILD, plan, 6000)[-1, 1] > 1000


def test_secure_plans_that_die_out_are_named_everywhere(command, install):
    install("mine", "from awkward import HotSummer\nclass Hot(HotSummer): pass", models={"hot": "Hot"})
    keys = "model=hot", "target=secure", "strategy=direct", "release.max_days=50", "strategy.days=[18,50]"
    code, text = command(*keys, "out=a")
    result = Result.load("a")
    dying = [len(plan) for plan in plans(result) if not lasts(HotSummer(), WILD, plan)]
    assert (code, result.dies_out) == (0, dying)
    assert 0 < len(dying) < len(result.front)
    assert "dies out" in json.loads(Path("a/result.json").read_text())["warnings"][0]
    assert "Warning: The infection dies out" in text
    assert "The infection dies out" in Path("a/report.html").read_text(encoding="utf-8")
    with pytest.warns(PlanWarning, match="Use target=basin"):
        solve(KnownProblem(HotSummer(), release=Release(max_days=50), target="secure"), Direct(days=50))


@pytest.mark.parametrize("timing", ["start", "spread"])
def test_a_stiff_model_has_the_gradients_of_its_differences(timing):
    problem, rng = KnownProblem(QuickLarvae(speed=1e4), release=Release(timing=timing)), np.random.default_rng(0)
    schedules, deadlines = rng.uniform(10, 200, (5, 12)), rng.integers(2, 13, 5)
    nudge = rng.normal(0, 1e-3, schedules.shape)
    up, down = (problem.margins(schedules + sign * nudge, deadlines) for sign in (1, -1))
    assert (problem.gradient(schedules, deadlines)[1] * nudge).sum(axis=1) == pytest.approx((up - down) / 2, rel=1e-4)


def test_a_model_that_grows_without_limit_gets_a_message():
    @dataclass(frozen=True)
    class Unchecked(Pond):
        def derivatives(self, t, state):
            return self.breed(*state, 0)

    with pytest.raises(InputError, match="crowding limits"):
        KnownProblem(Unchecked())


def test_infected_at_the_start_are_adults_whatever_is_released():
    @dataclass(frozen=True)
    class Eggs(QuickLarvae):
        def release(self):
            return [0, 0, 1, 0]

    site = Site(hectares=2, infected=600)
    assert KnownProblem(Eggs(), site).scenarios.ensemble.start[0, 2:].tolist() == [0, 300]
    start = KnownProblem(replace(TwoSex(), female_share=0.25), site).scenarios.ensemble.start[0]
    assert dict(zip(TwoSex.states, start, strict=True)).items() >= {"Fw": 75, "Mw": 225, "Aw": 0}.items()
