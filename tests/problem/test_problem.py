import pickle
from dataclasses import replace

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import InputError, KnownProblem, Release, Site, UncertainProblem, Uncertainty
from wolbframe.models import TwoSex, WMel, WMelPop
from wolbframe.problem import RuleError
from wolbframe.problem.config import from_config, to_config


def schedule(releases, days=60):
    counts = np.zeros(days)
    counts[[day - 1 for day in releases]] = list(releases.values())
    return counts


@given(st.integers(1, 40), st.integers(1, 70), st.integers(1, 2000), st.integers(0, 999))
def test_samples_and_decoded_points_keep_the_rules(period, max_days, capacity, seed):
    problem, rng = KnownProblem(release=Release(period, capacity, max_days=max_days)), np.random.default_rng(seed)
    schedules = np.vstack([problem.sample(rng, 9), problem.decode(rng.uniform(-1, 2, (9, problem.dimension)))])
    assert schedules.shape == (18, max_days)
    assert schedules.dtype.kind == "i"
    assert 0 <= schedules.min() <= schedules.max() <= period * capacity
    for first in range(0, max_days, period):
        assert np.count_nonzero(schedules[:, first : first + period], axis=1).max() <= 1


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (schedule({3: 5251}), "5251 on day 3"),
        (schedule({3: -1}), "-1 on day 3"),
        (schedule({3: 0.5}), "0.5 on day 3"),
        (schedule({3: np.nan}), "nan on day 3"),
        (schedule({8: 1, 14: 1}), "days 8 to 14"),
        (np.zeros(59), "shaped"),
    ],
)
def test_a_schedule_that_breaks_the_rules_is_named(counts, message):
    with pytest.raises(RuleError, match=message):
        KnownProblem(release=Release(period=7)).score(counts)


def test_released_stops_on_the_day_of_arrival():
    scores = KnownProblem(release=Release(period=7)).score(schedule({1: 5250, 8: 838, 20: 999}))
    assert (scores.days[0], scores.released[0], scores.shortfall[0]) == (12, 6088, 0)


@pytest.mark.parametrize("target", ["secure", "basin"])
def test_shortfall_grows_with_the_distance_from_the_target(target):
    scores = KnownProblem(target=target).score(np.outer([40, 30, 20, 10, 0], np.ones(60)))
    assert (scores.days == 61).all()
    assert (np.diff(scores.shortfall, prepend=0) > 0).all()


@pytest.mark.parametrize(("model", "reference"), [(WMel(), 2807), (WMelPop(), 186_600)])
def test_the_basin_begins_where_one_release_establishes(model, reference):
    least = oracle.least_single_release(model)
    assert least == pytest.approx(reference, rel=1e-3)
    problem = KnownProblem(model, release=Release(capacity=2 * reference, max_days=1), target="basin")
    around = np.round(least * np.array([[0.9995], [1.0005]]))
    assert problem.score(around).days.tolist() == problem.testbed.verify(around).tolist() == [2, 1]


@pytest.mark.parametrize("model", [WMel(), WMelPop(), TwoSex()])
def test_the_fast_basin_and_the_sure_one_give_the_same_days(model):
    problem = KnownProblem(model, release=Release(period=2), target="basin")
    schedules = problem.sample(np.random.default_rng(1), 30)
    days = problem.score(schedules).days
    assert len(set(days)) > 5
    assert days.tolist() == problem.testbed.verify(schedules).tolist()


def test_days_under_uncertainty_is_a_quantile_of_each_scenarios_own():
    problem = UncertainProblem(uncertainty=Uncertainty(reliability=0.75, scenarios=12))
    counts = np.full(60, 400)
    own = [oracle.secure_day(WMel(*row), counts) for row in problem.testbed.scenarios.ensemble.parameters]
    assert problem.score(counts).days[0] == sorted(own)[8]


def test_scenarios_fill_their_ranges_and_the_unseen_ones_are_others():
    problem = UncertainProblem(uncertainty=Uncertainty(spread=0.2, ranges={"nu": (0.9, 1), "sigma": (1e-3, 1e-3)}))
    seen, unseen = problem.testbed.scenarios.ensemble.parameters, problem.unseen.scenarios.ensemble.parameters
    low = [0.8 * 4.55, 0.8 / 28, 1e-3, 0.8 * 4.095, 0.8 / 25.2, 0.9, 0.98, 0.001]
    high = [1.2 * 4.55, 1.2 / 28, 1e-3, 1.2 * 4.095, 1.2 / 25.2, 1.0, 0.98, 0.001]
    assert seen.min(axis=0) == pytest.approx(low, rel=1e-3)
    assert seen.max(axis=0) == pytest.approx(high, rel=1e-3)
    assert np.isin(unseen[:, 0], seen[:, 0]).mean() < 0.01


@pytest.mark.parametrize("target", ["secure", "basin"])
@pytest.mark.parametrize(
    ("ranges", "day"), [({"rho_w": (9, 10)}, 5), ({"nu": (0.1, 0.2)}, 61), ({"rho_n": (0.01, 0.02)}, 61)]
)
def test_with_no_threshold_a_scenario_arrives_with_the_first_release_or_never(ranges, day, target):
    problem = UncertainProblem(target=target, uncertainty=Uncertainty(ranges=ranges, scenarios=4))
    counts = schedule(dict.fromkeys(range(5, 60), 750))[None]
    assert problem.score(counts).days[0] == problem.testbed.verify(counts, 4)[0] == day


def test_past_releases_set_the_start():
    past = [500, 0, 0, 700.5, 0]
    start = KnownProblem(site=Site(hectares=2, past_releases=past)).testbed.scenarios.ensemble.start[0]
    assert start == pytest.approx(oracle.path(WMel(), np.divide(past, 2))[-1], rel=1e-9)


def test_a_larger_site_has_a_larger_default_capacity():
    problem = KnownProblem(release=Release(period=7))
    assert replace(problem, site=Site(hectares=0.14)).rules.limit == 735


def test_a_problem_survives_pickling_and_its_own_config():
    problem = UncertainProblem(
        TwoSex(mated=True),
        Site(3, start_date="2027/03/01"),
        uncertainty=Uncertainty(ranges={"v": [0.95, 1]}, scenarios=4),
    )
    days = problem.score(problem.rules.ladder()).days
    for copy in (pickle.loads(pickle.dumps(problem)), from_config(to_config(problem))):
        assert to_config(copy) == to_config(problem)
        assert (copy.score(copy.rules.ladder()).days == days).all()


@pytest.mark.parametrize(
    "build",
    [
        lambda: Release(period=1.5),
        lambda: Release(period=True),
        lambda: Site(wild=0),
        lambda: Site(past_releases=[-1]),
        lambda: WMel(sigma=float("inf")),
        lambda: Uncertainty(ranges={"nu": (1, 0.9)}),
        lambda: KnownProblem(TwoSex(), target="secure"),
    ],
)
def test_python_callers_get_the_same_checks(build):
    with pytest.raises(InputError):
        build()
