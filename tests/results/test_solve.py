import random
import re
from dataclasses import dataclass, replace

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe import (
    InputError,
    KnownProblem,
    Release,
    Result,
    Search,
    Site,
    Strategy,
    UncertainProblem,
    Uncertainty,
    solve,
)
from wolbframe.models import TwoSex, WMel, WMelPop
from wolbframe.problem import Scores
from wolbframe.results.verification import verify
from wolbframe.strategies.archive import Archive


@dataclass(frozen=True)
class Stubborn(Strategy):
    """Never stops by itself, even for errors."""

    interrupt_after: int = 10**9

    def run(self, search: Search) -> None:
        while True:
            if search.evaluations >= self.interrupt_after:
                raise KeyboardInterrupt
            try:
                search.evaluate(search.problem.sample(search.rng, 37))
            except Exception:
                continue


def check_plans(problem, result, start=None):
    """Every plan keeps the rules and, by the independent solver, arrives on exactly its day."""
    period, hectares = problem.release.period, problem.site.hectares
    assert result.front["days"].is_monotonic_increasing
    assert (np.diff(result.front["released"]) < 0).all()
    for days, released, releases in result.front.to_numpy():
        plan = result.plan(days)
        assert (plan.sum(), np.count_nonzero(plan)) == (released, releases)
        assert plan.max() <= period * problem.capacity
        assert len(set(np.flatnonzero(plan) // period)) == releases
    plans = [result.plan(days) / hectares for days in result.front["days"]]
    assert oracle.secure_days(problem.model, plans, problem.release.timing, start) == result.front["days"].tolist()


@pytest.mark.parametrize("strategy", ["direct", "nsga2"])
@pytest.mark.parametrize("period", [1, 7, 14])
@pytest.mark.parametrize("model", [WMel(), WMelPop()])
def test_every_plan_arrives_on_its_day(model, period, strategy):
    problem = KnownProblem(model, release=Release(period=period))
    result = solve(problem, strategy, budget=3000)
    assert len(result.front) > 20
    check_plans(problem, result)


@settings(max_examples=15)
@given(
    st.integers(0, 999),
    st.sampled_from(["start", "end", "spread"]),
    st.integers(1, 10),
    st.sampled_from([(150, 0), (3000, 500), (9000, 0)]),
    st.sampled_from([1, 400_000]),
)
def test_so_does_every_plan_for_other_parameters_timings_and_starts(seed, timing, period, start, hectares):
    site = Site(hectares, wild=start[0] * hectares, infected=start[1] * hectares)
    problem = KnownProblem(oracle.random_model(seed), site, Release(period, timing=timing, max_days=100))
    result = solve(problem, "direct", budget=2000)
    assert result.status == "found"
    check_plans(problem, result, start)


@pytest.mark.parametrize("strategy", ["direct", "nsga2", "ga"])
def test_strategies_plan_for_the_two_sex_model(strategy):
    model = TwoSex()
    plan = solve(KnownProblem(model, release=Release(period=7, max_days=21)), strategy, budget=1500).plan(21)
    state = model.equilibria().wild
    for count, span in zip(plan, [1] * (len(plan) - 1) + [20_000], strict=True):
        state = state + count * np.array(model.release())
        state = oracle.solve_ivp(model.derivatives, (0, span), state, "LSODA", rtol=1e-10, atol=1e-8).y[:, -1]
    assert model.infected_share(state) > 0.9


def test_verification_mends_a_near_miss_and_drops_a_real_one():
    problem, plan = KnownProblem(release=Release(period=14)), np.zeros(14, int)
    plan[0] = 4162  # one short of the best known
    assert [each.tolist() for each in verify(problem, [plan, np.array([5, 0])])] == [[4163] + [0] * 13]


def test_verification_gives_a_plan_its_true_day():
    claimed = np.array([4163] + [0] * 19)
    assert [len(each) for each in verify(KnownProblem(release=Release(period=14)), [claimed])] == [14]


@given(st.lists(st.tuples(st.integers(1, 7), st.integers(0, 9)), max_size=30))
def test_the_archive_holds_just_the_plans_that_none_beats(points):
    days, released = np.reshape(points, (-1, 2)).astype(int).T
    archive = Archive(6)
    archive.add(np.outer(released, [1, 0, 0, 0, 0, 0]), Scores(days, released, 1.0 * (days > 6)), 0)
    plans = {point for point in points if point[0] <= 6}
    best = [a for a in sorted(plans) if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in plans)]
    assert [(len(plan), plan.sum()) for plan in archive.plans()] == best
    assert all(points[entry - 1] == (day, total) for entry, day, total in archive.history())


@pytest.mark.parametrize("budget", [1, 37, 100])
def test_the_budget_is_spent_exactly(budget):
    assert solve(strategy=Stubborn(), budget=budget).evaluations == budget


def test_a_seed_repeats_and_global_random_state_is_untouched():
    def state():
        return random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]  # noqa: NPY002

    before = state()
    first, again, other = (solve(seed=seed, budget=1000) for seed in (3, 3, 4))
    assert first.schedules.equals(again.schedules)
    assert not first.schedules.equals(other.schedules)
    assert state() == before


def test_options_set_by_a_plain_init_are_recorded():
    class Plain(Stubborn):
        def __init__(self, tries):
            self.tries = tries

    assert solve(strategy=Plain(5), budget=1).config["strategy"]["tries"] == 5


@pytest.mark.parametrize("arguments", [("wmel",), (None, Stubborn), (Stubborn(),)])
def test_arguments_of_the_wrong_kind_are_named(arguments):
    with pytest.raises(InputError, match="Give an instance"):
        solve(*arguments)


def test_an_interrupted_search_keeps_its_plans():
    result = solve(strategy=Stubborn(interrupt_after=300))
    assert (result.finished, result.status, result.evaluations) == (False, "failed", 333)
    assert len(result.front) > 3


@pytest.mark.parametrize(
    "release",
    [
        Release(max_days=10),
        Release(max_days=12),
        Release(capacity=5),
        Release(7, 100, max_days=20),
        Release(capacity=5, max_days=3),
    ],
)
def test_following_the_advice_gives_a_plan(release):
    message = solve(KnownProblem(release=release), budget=200).message
    advice = {key: int(value) for key, value in re.findall(r"release\.(\w+) to (\d+)", message)}
    assert advice
    for change in [advice] if "both" in message else [{key: value} for key, value in advice.items()]:
        assert solve(KnownProblem(release=replace(release, **change)), budget=5000).status == "found"
        if "both" not in message:
            less = {key: int(0.95 * value) for key, value in change.items()}
            assert solve(KnownProblem(release=replace(release, **less)), "direct").status == "infeasible"


@pytest.mark.parametrize("key", ["max_days", "capacity"])
def test_the_advice_holds_where_only_late_release_days_arrive(key):
    problem = KnownProblem(WMelPop(), release=Release(14, max_days=20), target="basin")
    value = int(re.search(rf"release.{key} to (\d+)", solve(problem, "direct").message)[1])
    result = solve(replace(problem, release=replace(problem.release, **{key: value})), "direct")
    assert oracle.establishes(WMelPop(), result.plan(result.front["days"][0]))
    assert result.front["days"][0] < 43  # when full releases on the first day of each period arrive


def test_a_search_that_misses_an_existing_plan_says_to_raise_the_budget():
    result = solve(KnownProblem(release=Release(max_days=13)), "random", budget=1)
    assert result.status == "infeasible"
    assert "Raise the budget" in result.message


def test_an_unreachable_reliability_is_answered_with_the_best_possible():
    uncertainty = Uncertainty(spread=0.5, scenarios=64)
    message = solve(UncertainProblem(uncertainty=uncertainty), budget=100).message
    best = float(re.search(r"lower uncertainty.reliability to (0\.\d+)", message)[1])
    for reliability, status in ((best, "found"), (best + 1 / 64, "infeasible")):
        assert (
            solve(UncertainProblem(uncertainty=replace(uncertainty, reliability=reliability)), budget=100).status
            == status
        )


def test_a_site_in_the_target_needs_no_release():
    result = solve(KnownProblem(site=Site(wild=1000, infected=5000)), "direct")
    assert result.front.to_numpy().tolist() == [[1, 0, 0]]


def test_a_run_folder_opens_as_it_was_saved_and_is_never_overwritten(tmp_path):
    result = solve(KnownProblem(site=Site(start_date="2028-02-20")), "direct")
    loaded = Result.load(result.save(tmp_path / "é, 1"))
    assert loaded.config == result.config
    assert loaded.schedules.equals(result.schedules)
    assert loaded.front.iloc[0].tolist() == [13, 6281, 9, "2028-03-03"]
    with pytest.raises(InputError, match="already holds results"):
        result.save(tmp_path / "é, 1")
