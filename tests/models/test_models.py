from dataclasses import dataclass

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from wolbframe import InputError, KnownProblem, Model, solve
from wolbframe.models import TwoSex, WMel, WMelPop, WMelPopPrinted, positive


@pytest.mark.parametrize(
    ("model", "saddle", "infected", "within"),
    [
        (WMel(), (4591.76, 1792.84), (598.02, 5786.58), 0.006),
        (WMelPop(), (1049.83, 3778.62), (135.43, 4693.02), 0.006),
        (WMelPopPrinted(), (859.5, 3969.0), (172.4, 4656.1), 0.06),
    ],
)
def test_the_presets_have_the_reference_equilibria(model, saddle, infected, within):
    found = model.equilibria()
    assert found.wild == pytest.approx((6786.26, 0), abs=0.006)
    assert found.saddle == pytest.approx(saddle, abs=within)
    assert found.infected == pytest.approx(infected, abs=within)


def test_printed_wmelpop_starts_at_the_printed_population():
    assert KnownProblem(WMelPopPrinted()).testbed.scenarios.ensemble.start[0] == pytest.approx((7030, 0))


@given(st.floats(1, 7), st.floats(0.5, 1), st.floats(0, 1), st.floats(0, 0.01))
def test_the_equilibria_say_what_long_runs_do(rho_w, nu, eta, omega):
    model = WMel(rho_w=rho_w, nu=nu, eta=eta, omega=omega)
    found = model.equilibria()

    def outcome(start):
        return solve_ivp(oracle.rates, (0, 1e6), start, "LSODA", args=(model,), rtol=1e-10, atol=1e-10).y[:, -1]

    flooded = found.wild if found.infected is None else found.infected
    assert outcome((1e-3, 6000)) == pytest.approx(flooded, abs=1)
    assert outcome((6786, 1e-3)) == pytest.approx(flooded if found.saddle is None else found.wild, abs=1)


def test_perfect_transmission_replaces_the_whole_population():
    assert WMel(nu=1, omega=0).equilibria().infected[0] == 0


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (WMel(rho_n=0.03), "Wild mosquitoes die out"),
        (WMel(rho_w=0.03), "The infection dies out"),
        (WMel(rho_w=9), "spreads from any number"),
        (WMel(eta=0.1), "cannot persist"),
        (TwoSex(v=0.6), "cannot persist"),
        (TwoSex(phi_w=20), "spreads from any number"),
    ],
)
def test_a_model_that_is_not_bistable_is_refused_with_the_reason(model, reason):
    with pytest.raises(InputError, match=f"not bistable.*{reason}"):
        KnownProblem(model)


def test_two_sex_has_the_published_r0_and_wild_equilibrium():
    assert TwoSex().r0 == pytest.approx(0.722, abs=5e-4)
    assert TwoSex().equilibria().wild == pytest.approx([197_816, 0, 10_693, 0, 187_123, 0, 118_690, 0, 0], abs=0.6)


@pytest.mark.parametrize(("mated", "days"), [(True, 250.9), (False, 269.7)])
def test_two_sex_reaches_90_percent_when_published(mated, days):
    model = TwoSex(mated=mated)
    start = model.equilibria().wild + 2 * 168_411 * np.array(model.release())
    run = solve_ivp(
        model.derivatives, (0, 400), start, "LSODA", events=lambda _, s: model.infected_share(s) - 0.9, rtol=1e-10
    )
    assert days - 0.1 < run.t_events[0][0] <= days  # the first tenth of a day on which it holds


@pytest.mark.parametrize("model", [WMelPop(), WMel(rho_w=3.5, nu=0.99), TwoSex(), TwoSex(phi_w=10, v=1)])
def test_the_numerical_equilibria_match_the_closed_forms(model):
    closed, numerical = model.equilibria(), Model.equilibria(model)
    for name in ("wild", "saddle", "infected"):
        assert getattr(numerical, name) == pytest.approx(getattr(closed, name), rel=1e-7, abs=1e-5)


def test_the_numerical_search_tells_invasion_from_extinction():
    invades, dies = Model.equilibria(WMel(rho_w=9)), Model.equilibria(WMel(nu=0.5))
    assert (invades.saddle, dies.saddle, dies.infected) == (None, None, None)
    assert invades.infected == pytest.approx(WMel(rho_w=9).equilibria().infected)


@dataclass(frozen=True)
class Competition(Model):
    """Each kind harms the other more than itself, so whichever starts ahead wins."""

    room: float = positive(1000.0)

    states = ("carriers", "others")
    wild = ("others",)
    infected = ("carriers",)

    def derivatives(self, t, state):
        a, b = (count / self.room for count in state)
        return 0.1 * self.room * a * (1 - a - 2 * b), 0.1 * self.room * b * (1 - b - 2 * a)


def test_a_model_needs_only_its_equations():
    assert Competition().equilibria().saddle == pytest.approx((1000 / 3, 1000 / 3))
    problem = KnownProblem(Competition(room=500.5))
    assert solve(problem, "direct").plan(1).tolist() == [501]  # by symmetry, one more than the wild
