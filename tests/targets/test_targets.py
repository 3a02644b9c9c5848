import re
from dataclasses import dataclass, replace

import numpy as np
import oracle
import pytest
from awkward import FewFemales, SterileMales, follow
from hypothesis import given, settings
from hypothesis import strategies as st

import wolbframe
from wolbframe import InputError, KnownProblem, Release, Result, Site, Target, UncertainProblem, Uncertainty, solve
from wolbframe.models import TwoSex, WMel, WMelPop
from wolbframe.problem.config import from_config, to_config
from wolbframe.results.solve import PlanWarning
from wolbframe.strategies.direct import Direct
from wolbframe.targets import Basin, Protected, Secure


def first_day(model, schedule, inside, hold):
    """The definition: the first day from whose end the target holds, with no later release."""
    start = model.equilibria().wild
    for day in np.flatnonzero(inside(follow(model, start, schedule).T)) + 1:
        if inside(follow(model, start, schedule[:day], hold)[day - 1 :].T).all():
            return day
    return len(schedule) + 1


def protects(model, plan, share=0.6):
    return (model.infected_share(follow(model, model.equilibria().wild, plan, 730)[len(plan) - 1 :].T) >= share).all()


@pytest.mark.parametrize(("period", "reference"), [(1, [7256, 5810, 3870, 3169]), (7, [7326, 5864, 3902, 3192])])
def test_protection_takes_what_slsqp_needs(period, reference):
    days = [30, 60, 120, 180]
    result = solve(KnownProblem(release=Release(period), target="protected"), Direct(days=days))
    for day, least in zip(days, reference, strict=True):
        assert 0.99 * least < result.plan(day).sum() <= 1.002 * least
        assert protects(WMel(), result.plan(day))


@pytest.mark.parametrize("model", [WMelPop(), TwoSex()], ids=["wmelpop", "two_sex"])
def test_protected_works_with_every_model_and_lies_in_the_basin(model):
    plan = solve(KnownProblem(model, release=Release(7, max_days=84), target="protected"), Direct(days=84)).plan(84)
    assert protects(model, plan)
    # wMelPop's threshold lies above 60%, so a plan can hold that for two years and still die out.
    assert model.infected_share(follow(model, model.equilibria().wild, plan, 20_000)[-1]) > 0.9


@settings(max_examples=8)
@given(st.integers(0, 999), st.sampled_from([0, 5, 40]))
def test_both_solvers_give_the_first_day_that_holds(seed, hold):
    model, rng = SterileMales(), np.random.default_rng(seed)
    problem = KnownProblem(model, release=Release(period=10), target=FewFemales(hold=hold))
    schedule = problem.sample(rng, 1) * (np.arange(150) < rng.integers(60, 150))
    expected = first_day(model, schedule[0], lambda states: states[1] < 500, hold)
    assert problem.score(schedule).days[0] == problem.verify(schedule)[0] == expected


def test_a_target_that_is_reached_and_lost_is_flagged_with_the_key_to_raise():
    problem = KnownProblem(SterileMales(), release=Release(period=10), target=FewFemales(hold=20))
    with pytest.warns(PlanWarning, match=r"target.hold=20 days.*Raise target.hold") as caught:
        result = solve(problem, Direct(days=120))
    plan = result.plan(120)
    females = follow(SterileMales(), SterileMales().equilibria().wild, plan, 900)[:, 1]
    assert females[len(plan) - 1 : len(plan) + 20].max() < 500
    soonest = int(re.search(r"soonest on day (\d+)", str(caught[0].message))[1])
    assert soonest <= len(plan) + np.argmax(females[len(plan) :] > 500) + 1
    assert result.dies_out == []


@pytest.mark.parametrize("timing", ["start", "spread"])
@pytest.mark.parametrize(
    ("model", "target", "site"),
    [
        (WMelPop(), Protected(), Site()),
        (SterileMales(), FewFemales(hold=30), Site()),
        (WMel(), Protected(), Site(start_date="2027-10-01", abundance=[9, 7, 4, 2, 2, 2, 1, 1, 1, 3, 6, 8])),
    ],
)
def test_gradients_through_a_hold_match_finite_differences(model, target, site, timing):
    problem, rng = (
        KnownProblem(model, site, Release(timing=timing, max_days=60, delay=2), target),
        np.random.default_rng(0),
    )
    schedules, deadlines = rng.uniform(0.05, 0.9, (70, 60)) ** 2 * problem.capacity, rng.integers(4, 61, 70)
    nudge = rng.normal(size=schedules.shape) * 1e-7 * problem.capacity
    up, down = (problem.margins(schedules + sign * nudge, deadlines) for sign in (1, -1))
    slopes = (problem.gradient(schedules, deadlines)[1] * nudge).sum(axis=1)
    assert slopes == pytest.approx((up - down) / 2, rel=1e-3, abs=1e-13)


def test_under_uncertainty_enough_scenarios_are_protected():
    doubt = Uncertainty(reliability=0.75, scenarios=8)
    problem = UncertainProblem(release=Release(7, max_days=56), target="protected", uncertainty=doubt)
    plan = solve(problem, Direct(days=56)).plan(56)
    models = [WMel(*row) for row in problem.scenarios.ensemble.parameters]
    assert sum(protects(model, plan) for model in models) >= 6 > sum(protects(model, 0.98 * plan) for model in models)


@dataclass(frozen=True)
class Returned(Target):
    """The secure region, as a user might write it."""

    def prepare(self, model):
        return {"saddle": model.equilibria().saddle}

    def margin(self, model, state):
        return 1 - state[0] / self.saddle[0], state[1] / self.saddle[1] - 1


@dataclass(frozen=True)
class Stored(Target):
    def prepare(self, model):
        object.__setattr__(self, "found", model.equilibria())

    def margin(self, model, state):
        return np.minimum(self.found.saddle[0] - state[0], state[1] - self.found.saddle[1])


@pytest.mark.parametrize("target", [Returned(), Stored()])
def test_a_target_is_prepared_for_each_scenario(target):
    problem = UncertainProblem(target=target, uncertainty=Uncertainty(spread=0.05, reliability=0.5, scenarios=6))
    counts = np.full((1, 60), 300)
    own = [oracle.secure_day(WMel(*row), counts[0]) for row in problem.scenarios.ensemble.parameters]
    assert len(set(own)) > 3
    assert problem.score(counts).days[0] == problem.verify(counts)[0] == sorted(own)[2]


def test_a_scenario_for_which_it_cannot_be_prepared_never_arrives():
    doubt = Uncertainty(ranges={"nu": (0.3, 0.31)}, scenarios=2)
    assert UncertainProblem(target=Returned(), uncertainty=doubt).score(np.full(60, 750)).days[0] == 61


def test_a_subclass_sets_its_own_hold_however_it_is_spelt():
    @dataclass(frozen=True)
    class Plainly(FewFemales):
        hold = 30

    assert (Plainly(200).most, Plainly().hold, Protected(0.7).hold) == (200, 30, 730)


def test_in_a_saved_config_a_target_with_options_is_a_group():
    for target, saved in (
        (Secure(), "secure"),
        (Basin(hold=3), {"name": "basin", "hold": 3}),
        ("protected", {"name": "protected", "share": 0.6, "hold": 730}),
    ):
        config = to_config(problem := KnownProblem(target=target))
        assert config["target"] == saved
        assert from_config(config).goal == problem.goal
    assert config["release"]["max_days"] == 182


def test_a_share_that_cannot_be_held_is_answered_with_one_that_can():
    with pytest.raises(InputError, match=r"target.share=0.95 .* 0.906") as refusal:  # 5,786.58 of 6,384.60
        KnownProblem(target=Protected(0.95))
    share = float(re.search(r"Give target.share=([\d.]+)", str(refusal.value))[1])
    assert protects(WMel(), solve(KnownProblem(target=Protected(share)), Direct(days=182)).plan(182), share)


def test_the_table_shows_the_day_from_which_each_plan_protects(command):
    text = command("strategy=direct", "out=a")[1]
    for days in (20, 60):
        plan = Result.load("a").plan(days)
        shares = WMel().infected_share(follow(WMel(), (oracle.wild(WMel()), 0), plan, 2000).T)
        assert re.search(rf" {days} +{plan.sum():,} .* day {np.argmax(shares >= 0.6) + 1} ", text)


@pytest.mark.parametrize("strategy", ["ga", "constant", "single"])
def test_the_papers_methods_plan_for_protection(strategy):
    problem = KnownProblem(release=Release(14, max_days=56), target="protected")
    assert protects(WMel(), solve(problem, strategy, budget=1500).plan(56))


def test_evaluate_finds_the_day_of_protection():
    import pandas as pd

    log, problem = pd.DataFrame({"day": [1, 8], "count": [3000, 2000]}), KnownProblem(target="protected")
    schedule = np.pad([3000, 0, 0, 0, 0, 0, 0, 2000], (0, 150))
    details = wolbframe.evaluate(log, replace(problem, release=Release(7, max_days=20))).details
    assert details["days"] == details["protects_from"] == first_day(WMel(), schedule, lambda s: s[1] >= 1.5 * s[0], 730)
