import math
from dataclasses import dataclass

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wolbframe import InputError, KnownProblem, Release, Site, UncertainProblem, Uncertainty
from wolbframe.models import TwoSex, WMel
from wolbframe.simulation import adaptive, batch

TIMINGS = st.sampled_from(["start", "end", "spread"])


@dataclass(frozen=True)
class Seasonal(WMel):
    """Depends on time, and uses functions that the built-in models do not."""

    def derivatives(self, t, state):
        dx, dy = super().derivatives(t, state)
        x, y = state
        return dx + 0.01 * np.sin(t / 3) * np.sqrt(x * x), dy - 0.01 * np.tanh(t) * np.maximum(y, 0) ** 1.01


@settings(max_examples=25)
@given(st.integers(0, 999), TIMINGS, st.sampled_from([1, 7]), st.sampled_from([None, 5, 200, 20_000]))
def test_both_solvers_agree_with_an_independent_one(seed, timing, period, wild):
    model = oracle.random_model(seed)
    problem = KnownProblem(model, Site(wild=wild), Release(period=period, timing=timing, max_days=25))
    schedules = problem.sample(np.random.default_rng(seed), 1)
    expected = oracle.path(model, schedules[0], timing, wild and (wild, 0))
    scale = expected.max(axis=1, keepdims=True)
    sure = adaptive.trajectories(problem.testbed.scenarios.ensemble, schedules)[0, 1:]
    fast = problem.testbed.simulator.trajectories(schedules)[0, 0, 1:]
    assert (np.abs(sure - expected) / scale).max() < 1e-9
    # Far from the wild equilibrium, fast change magnifies each early error.
    assert (np.abs(fast - expected) / scale).max() < (1e-5 if wild else 1e-6)


def test_the_step_is_fine_only_on_the_days_that_need_it():
    steps = KnownProblem(site=Site(wild=200)).testbed.simulator.steps
    assert steps[0] >= 16  # eight steps are 0.24 mosquitoes off
    assert steps[-1] <= 2


@pytest.mark.parametrize("model", [TwoSex(), TwoSex(mated=True), Seasonal()])
def test_the_kernel_serves_any_model(model):
    problem = KnownProblem(model, release=Release(period=3, max_days=30))
    schedules = problem.sample(np.random.default_rng(0), 70)
    expected = adaptive.trajectories(problem.testbed.scenarios.ensemble.take(np.zeros(70, int)), schedules)
    error = np.abs(problem.testbed.simulator.trajectories(schedules)[:, 0] - expected).max(axis=2)
    assert (error / expected.max(axis=2)).max() < 1e-6


@pytest.mark.parametrize("timing", ["start", "end", "spread"])
@pytest.mark.parametrize(("model", "target"), [(Seasonal(), "secure"), (WMel(), "basin"), (TwoSex(), "basin")])
def test_gradients_match_finite_differences(model, target, timing):
    problem, rng = (
        KnownProblem(model, release=Release(timing=timing, max_days=20), target=target),
        np.random.default_rng(0),
    )
    schedules, deadlines = rng.uniform(0.1, 0.9, (70, 20)) * problem.capacity, rng.integers(2, 21, 70)
    nudge = rng.normal(size=schedules.shape) * 1e-6 * problem.capacity
    _, gradients = problem.gradient(schedules, deadlines)
    up, down = (problem.gradient(schedules + sign * nudge, deadlines)[0] for sign in (1, -1))
    assert (gradients * nudge).sum(axis=1) == pytest.approx((up - down) / 2, rel=1e-4, abs=1e-13)


def test_scores_depend_on_neither_the_batch_nor_the_threads(monkeypatch):
    problem = UncertainProblem(uncertainty=Uncertainty(scenarios=100))
    schedules = problem.sample(np.random.default_rng(0), 90)
    monkeypatch.setattr(batch, "THREADS", 3)
    together = problem.score(schedules)
    monkeypatch.setattr(batch, "THREADS", 1)
    apart = [problem.score(schedule) for schedule in schedules]
    assert together.days.tolist() == [each.days[0] for each in apart]
    assert together.shortfall.tolist() == [each.shortfall[0] for each in apart]


@dataclass(frozen=True)
class UsesMath(WMel):
    def derivatives(self, t, state):
        return math.exp(-state[0]), -state[1]


@dataclass(frozen=True)
class Branches(WMel):
    def derivatives(self, t, state):
        return 1 if state[0] > 0 else 0, -state[1]


@pytest.mark.parametrize("model", [UsesMath(), Branches()])
def test_equations_that_cannot_be_traced_are_refused_with_advice(model):
    with pytest.raises(InputError, match="Use NumPy's functions"):
        KnownProblem(model).score(np.zeros(60))
