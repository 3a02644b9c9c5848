from dataclasses import replace

import casadi
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from wolbframe import Declined, InputError, KnownProblem, Release, Site, UncertainProblem, solve
from wolbframe.models import TwoSex, WMel, WMelPop, WMelPopPrinted
from wolbframe.strategies.pontryagin import Pontryagin, maximum_principle


def figures(result):
    return [result.details[name] for name in ("final_time", "released", "cost")]


def transcribe(problem, weight, start, guess, steps=150):
    """T, the quantity and the cost by direct transcription: multiple shooting and IPOPT, with no adjoints."""
    p, saddle, most = problem.model, problem.model.equilibria().saddle, problem.capacity
    z, v, h = casadi.SX.sym("z", 2), casadi.SX.sym("v"), casadi.SX.sym("h")

    def rates(z):
        x, y = z[0], z[1]
        crowding = casadi.exp(-p.sigma * (x + y))
        births = p.rho_n * x * (x + (1 - p.eta) * y) / (x + y) + (1 - p.nu) * p.rho_w * y
        return casadi.vertcat(
            births * crowding + p.omega * y - p.delta_n * x,
            p.nu * p.rho_w * y * crowding - (p.omega + p.delta_w) * y + v,
        )

    k1 = rates(z)
    k2 = rates(z + h / 2 * k1)
    k3 = rates(z + h / 2 * k2)
    step = casadi.Function("step", [z, v, h], [z + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(z + h * k3))])

    opti = casadi.Opti()
    states, share, time = opti.variable(2, steps + 1), opti.variable(1, steps), opti.variable()
    cost = time * (weight + casadi.sumsqr(most * share) / 2 / steps)
    opti.minimize(cost / weight)
    opti.subject_to(1e3 * states[:, 1:] == step.map(steps)(1e3 * states[:, :-1], most * share, time / steps))
    opti.subject_to([1e3 * states[:, 0] == start, opti.bounded(0, share, 1), opti.bounded(0.1, time, 8 * guess)])
    opti.subject_to([1e3 * states[0, -1] <= saddle[0] - 1, 1e3 * states[1, -1] >= saddle[1] + 1])
    opti.set_initial(states, np.linspace(start, saddle, steps + 1).T / 1e3)
    opti.set_initial(share, 0.5)
    opti.set_initial(time, guess)
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes", "max_iter": 150})
    found = opti.solve()
    return [found.value(each) for each in (time, time * most * casadi.sum2(share) / steps, cost)]


def random_case(seed):
    """A bistable model with each rate within a factor of 2 of a strain's, and a weight from 1e4 to 1e7."""
    rng, strain = np.random.default_rng(seed), (WMel(), WMelPop())[seed % 2]
    while True:
        values = {name: getattr(strain, name) * 2 ** rng.uniform(-1, 1) for name in (*strain.uncertain, "omega")}
        model = replace(strain, **values, nu=rng.uniform(0.85, 1), eta=rng.uniform(0.7, 1))
        if model.equilibria().saddle is not None:
            return KnownProblem(model, release=Release(max_days=400)), 10 ** rng.uniform(4, 7)


@pytest.mark.parametrize(
    ("model", "weight", "expected"),
    [
        (WMel, 1e6, [13.731, 5_964.1, 15_394_337]),
        (WMelPop, 1e6, [57.467, 29_108.1, 65_393_979]),
        (WMelPopPrinted, 1e6, [64.570, 33_173.3, 73_602_625]),
        (WMel, 1e4, [29.527, 2_958.9, 460_876]),
        (WMel, 1e7, [13.284, 8_024.1, 135_588_814]),
        (WMelPop, 1e5, [72.111, 22_272.6, 10_804_517]),
    ],
)
def test_matches_a_separate_implementation(model, weight, expected):
    result = solve(KnownProblem(model()), Pontryagin(weight))
    assert figures(result) == pytest.approx(expected, rel=1e-4)
    assert max(result.details["residuals"].values()) < 1e-5


@pytest.mark.parametrize("seed", range(6))
def test_matches_direct_transcription_on_random_parameters(seed):
    problem, weight = random_case(seed)
    expected = transcribe(problem, weight, problem.model.equilibria().wild, guess=50)
    assert figures(solve(problem, Pontryagin(weight))) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("wild", "infected", "weight", "binds"),
    [(1000, 0, 1e6, "y"), (3000, 0, 1e4, "xy"), (4000, 500, 1e6, "y"), (4000, 0, 1e6, "x")],
)
def test_ends_on_whichever_faces_bind(wild, infected, weight, binds):
    problem = KnownProblem(site=Site(wild=wild, infected=infected))
    result = solve(problem, Pontryagin(weight))
    assert figures(result) == pytest.approx(transcribe(problem, weight, [wild, infected], guess=3), rel=2e-3)
    end = result.tables["control"].iloc[-1]
    faces = {"x": 4591.76 - 1, "y": 1792.84 + 1}
    assert "".join(name for name, face in faces.items() if abs(end[name] - face) < 0.01) == binds


def test_the_table_holds_a_control_that_meets_the_papers_conditions():
    table = solve(KnownProblem(), "pontryagin").tables["control"]
    assert list(table) == ["time", "control", "x", "y", "lambda_x", "lambda_y"]
    assert table["control"].to_numpy() == pytest.approx(table["lambda_y"].clip(0, 750).to_numpy())

    def rates(t, state):
        return np.add(WMel().derivatives(t, state), [0, np.interp(t, table["time"], table["control"])])

    time = table["time"].iloc[-1]
    end = solve_ivp(rates, (0, time), [6786.26, 0], rtol=1e-9, atol=1e-9).y[:, -1]
    assert end[0] == pytest.approx(4591.76 - 1, abs=0.05)
    assert table["lambda_x"].iloc[-1] == pytest.approx(1e6 / rates(time, end)[0], rel=1e-3)
    assert table["lambda_y"].iloc[-1] == pytest.approx(0, abs=1e-3)


def test_the_plan_is_the_control_rounded_up_by_period():
    result = solve(KnownProblem(release=Release(period=7)), "pontryagin")
    assert result.schedules["day"].tolist() == [1, 8]
    assert 5_964.1 <= result.front["released"].item() < 5_964.1 + 2


def test_a_large_site_scales_the_answer_for_one_hectare():
    result = solve(KnownProblem(site=Site(hectares=400_000)), "pontryagin")
    assert figures(result) == pytest.approx([13.731, 400_000 * 5_964.1, 15_394_337], rel=1e-4)
    assert result.front["released"].item() == pytest.approx(400_000 * 5_964.1, rel=1e-4)


@pytest.mark.parametrize("strategy", ["pontryagin", "impulse"])
def test_a_site_in_the_target_needs_nothing(strategy):
    result = solve(KnownProblem(site=Site(wild=500, infected=5000)), strategy)
    assert figures(result) == [0, 0, 0]
    assert result.front["released"].tolist() == [0]


def test_a_short_horizon_is_told_how_long_it_must_be():
    result = solve(KnownProblem(release=Release(max_days=10)), "pontryagin")
    assert result.status == "infeasible"
    assert "Raise release.max_days to 14" in result.message


def test_too_little_capacity_is_told_so():
    result = solve(KnownProblem(WMelPop(), release=Release(capacity=5)), "pontryagin")
    assert result.status == "infeasible"
    assert "Raise release.capacity" in result.message


def test_releases_too_far_apart_to_follow_the_control_are_no_plan():
    result = solve(KnownProblem(WMelPop(), release=Release(period=100)), "pontryagin")
    assert result.status == "infeasible"
    assert "shorter release.period" in result.message


def test_no_convergence_gives_no_answer(monkeypatch):
    monkeypatch.setattr(maximum_principle, "TOLERANCE", 1e-13)
    result = solve(KnownProblem(), Pontryagin(sweeps=2))
    assert (result.status, result.details, result.tables, len(result.front)) == ("infeasible", {}, {}, 0)
    assert "did not converge in 2 sweeps" in result.message


def test_the_budget_ends_the_sweep():
    result = solve(KnownProblem(), "pontryagin", budget=5)
    assert (result.status, result.evaluations) == ("infeasible", 5)


@pytest.mark.parametrize("strategy", ["pontryagin", "impulse"])
@pytest.mark.parametrize(
    ("problem", "reason"),
    [(KnownProblem(target="basin"), "target=secure"), (KnownProblem(TwoSex()), "basin"), (UncertainProblem(), "known")],
)
def test_declines_what_the_formulation_does_not_cover(strategy, problem, reason):
    with pytest.raises(Declined, match=reason):
        solve(problem, strategy)


@pytest.mark.parametrize("options", [{"weight": 0}, {"weight": float("nan")}, {"sweeps": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=f"strategy.{next(iter(options))}"):
        Pontryagin(**options)
