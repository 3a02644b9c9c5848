from dataclasses import dataclass

import numpy as np
import oracle
import pytest
from awkward import HotSummer, follow
from best_known import BEST_KNOWN, excess
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe import (
    Cost,
    Declined,
    InputError,
    KnownProblem,
    Release,
    Result,
    Site,
    Target,
    UncertainProblem,
    Uncertainty,
    solve,
)
from wolbframe.models import TwoSex, WMel
from wolbframe.strategies.direct import Direct
from wolbframe.strategies.dynamic import Dynamic, passes

CAIRNS = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]
QUICK = 96  # nodes a side


def assert_agrees_with_direct(problem, day, share=0.005):
    ours, theirs = (solve(problem, strategy).plan(day) for strategy in (Dynamic(QUICK, days=day), Direct(days=day)))
    assert problem.cost.of(ours) == pytest.approx(problem.cost.of(theirs), rel=share)


@pytest.mark.parametrize("period", [1, 7])
def test_a_whole_front_matches_the_best_known_and_its_error_bars_hold_that(period):
    result = solve(KnownProblem(release=Release(period, max_days=24)), Dynamic(grid=128))
    best = BEST_KNOWN["wmel", period].query("days <= 24")
    assert excess(result.front, best).max() <= 0.002
    assert oracle.secure_days(WMel(), [result.plan(day) for day in result.front["days"]]) == list(result.front["days"])
    table = result.tables["optimum"].merge(best, on="days")
    assert len(table) == len(best)
    assert ((table["optimum"] - table["released"]).abs() <= table["error"]).all()
    assert (table["error"] / table["optimum"]).median() < 0.03  # a coarse grid, on the steep end of the front


@pytest.mark.parametrize(
    ("problem", "optima"),
    [
        ({"cost": Cost(visit=100)}, {20: 3557, 30: 3065}),
        ({"cost": Cost(visit=300), "release": Release(7)}, {28: 3179, 56: 3112}),
        ({"target": "protected"}, {30: 7256, 60: 5810}),
        ({"target": "basin"}, {7: 2640.8, 14: 2545}),
    ],
)
def test_prices_and_targets_match_a_separate_implementation(problem, optima):
    problem = KnownProblem(**problem)
    result = solve(problem, Dynamic(QUICK, days=optima.keys()))
    assert [problem.cost.of(result.plan(day)) for day in optima] == pytest.approx([*optima.values()], rel=0.005)
    assert result.tables["optimum"]["days"].tolist() == list(optima)


def test_it_waits_for_the_dry_season():
    problem = KnownProblem(site=Site(start_date="2027-01-01", abundance=CAIRNS), release=Release(7, max_days=120))
    plan = solve(problem, Dynamic(48, days=120)).plan(120)
    assert plan.sum() <= 1.003 * 5244  # from a separate implementation
    assert not plan[:70].any()


@settings(max_examples=6)
@given(
    seed=st.integers(0, 50),
    period=st.integers(1, 10),
    weekdays=st.sets(st.sampled_from(["mon", "tue", "thu", "sun"]), min_size=1),
    delay=st.integers(0, 9),
    visit=st.sampled_from([0, 200]),
    timing=st.sampled_from(["start", "spread", "end"]),
)
def test_it_agrees_with_direct_under_any_parameters_and_rules(seed, period, weekdays, delay, visit, timing):
    release = Release(period, 3000, timing=timing, weekdays=weekdays, closed="2027-03-09..2027-03-14", delay=delay)
    site = Site(start_date="2027-03-01")
    assert_agrees_with_direct(KnownProblem(oracle.random_model(2 * seed), site, release, cost=Cost(visit=visit)), 50)


def test_it_follows_a_model_with_its_own_clock():
    assert_agrees_with_direct(KnownProblem(HotSummer()), 12)


@pytest.mark.filterwarnings("ignore:The infection dies out")
def test_a_users_own_target_is_met_with_nothing_to_spare():
    @dataclass(frozen=True)
    class Thinned(Target):
        def margin(self, model, state):
            return 1 - state[0] / 5000

    plan = solve(KnownProblem(target=Thinned()), Dynamic(QUICK, days=20)).plan(20)
    left, short = (follow(WMel(), (oracle.wild(WMel()), 0), share * plan)[-1, 0] for share in (1, 0.998))
    assert left < 5000 < short


def test_keeping_fewer_days_in_memory_changes_nothing(monkeypatch):
    problem, strategy = KnownProblem(release=Release(7)), Dynamic(32, days=[20, 27])
    whole = solve(problem, strategy).tables["optimum"]
    monkeypatch.setattr(passes, "MEMORY", 0)
    assert solve(problem, strategy).tables["optimum"].equals(whole)


def test_the_command_prints_and_saves_the_estimate(command, tmp_path):
    code, printed = command("strategy=dynamic", f"strategy.grid={QUICK}", "strategy.days=[5,20,30]", "out=run")
    assert code == 0
    assert "not a proof: the global optimum by day 30" in " ".join(printed.split())
    result = Result.load(tmp_path / "run")
    assert result.front["days"].tolist() == result.tables["optimum"]["days"].tolist() == [20, 30]


def test_deadlines_that_nothing_meets_get_a_message():
    result = solve(KnownProblem(), Dynamic(32, days=[5, 8]))
    assert (result.status, len(result.front)) == ("infeasible", 0)
    assert "by day 8, the last of strategy.days" in result.message


@pytest.mark.parametrize("days", ["all", [20, 40]])
@pytest.mark.parametrize("budget", [5, 100, 1000])
def test_any_budget_leaves_a_plan(days, budget):
    result = solve(KnownProblem(), Dynamic(32, days=days), budget=budget)
    assert (result.status, result.evaluations <= budget) == ("found", True)


def test_what_it_cannot_solve_is_declined_with_the_reason():
    seasonal = KnownProblem(site=Site(start_date="2027-01-01", abundance=CAIRNS), release=Release(max_days=400))
    for problem, strategy, reason in [
        (KnownProblem(TwoSex()), Dynamic(), "this model has 9"),
        (UncertainProblem(uncertainty=Uncertainty(scenarios=20)), Dynamic(), "needs known parameters"),
        (seasonal, Dynamic(days=np.arange(1, 401)), "List fewer"),
    ]:
        with pytest.raises(Declined, match=reason):
            solve(problem, strategy)


@pytest.mark.parametrize("grid", [0, 15, 641, 64.5, "fine"])
def test_a_bad_grid_is_named(grid):
    with pytest.raises(InputError, match=r"strategy\.grid="):
        Dynamic(grid)
