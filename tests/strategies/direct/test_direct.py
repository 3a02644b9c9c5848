import casadi
import numpy as np
import oracle
import pytest
from best_known import BEST_KNOWN, excess

from wolbframe import KnownProblem, Release, Site, UncertainProblem, solve
from wolbframe.models import MODELS, WMel, WMelPop


@pytest.mark.parametrize(("name", "period"), BEST_KNOWN)
def test_it_matches_the_best_known_fronts(name, period):
    result = solve(KnownProblem(MODELS.load(name)(), release=Release(period=period)), "direct")
    assert excess(result.front, BEST_KNOWN[name, period]).max() <= 0.001


@pytest.mark.parametrize(("timing", "released"), [("spread", 5009), ("end", 6281)])
def test_it_matches_the_reference_for_other_timings(timing, released):
    result = solve(KnownProblem(release=Release(timing=timing)), "direct")
    assert result.plan(14).sum() == pytest.approx(released, abs=1)


def least_by_ipopt(p, deadline, capacity):
    """The same problem by multiple shooting, with nothing of the package in it."""
    state = casadi.SX.sym("state", 2)
    x, y = casadi.vertsplit(state)
    e = casadi.exp(-p.sigma * (x + y))
    dx = (p.rho_n * x * (x + (1 - p.eta) * y) / (x + y) + (1 - p.nu) * p.rho_w * y) * e + p.omega * y - p.delta_n * x
    ode = {"x": state, "ode": casadi.vertcat(dx, p.nu * p.rho_w * y * e - (p.omega + p.delta_w) * y)}
    day = casadi.integrator("day", "rk", ode, 0, 1, {"number_of_finite_elements": 4, "simplify": True}).expand()
    opti = casadi.Opti()
    shares, states = opti.variable(1, deadline), 5000 * opti.variable(2, deadline + 1)
    starts = states[:, :-1] + casadi.vertcat(0 * shares, capacity * shares)
    opti.subject_to(states[:, 1:] / 5000 == day.map(deadline)(x0=starts)["xf"] / 5000)
    opti.subject_to(
        [states[:, 0] == [oracle.wild(p), 0], opti.bounded(0, shares, 1), states[0, -1] <= oracle.saddle(p)[0]]
    )
    opti.set_initial(shares, 0.5)
    opti.set_initial(states, np.vstack([[oracle.wild(p), 0], oracle.path(p, np.full(deadline, capacity / 2))]).T)
    opti.minimize(casadi.sum2(shares))
    opti.solver("ipopt", {"print_time": False}, {"print_level": 0, "sb": "yes"})
    return capacity * opti.solve().value(casadi.sum2(shares))


@pytest.mark.parametrize("seed", range(6))
def test_it_matches_ipopt_on_random_parameters(seed):
    model = oracle.random_model(seed)
    result = solve(KnownProblem(model, release=Release(max_days=110)), "direct")
    for deadline in result.front["days"][0] + np.array([0, 3, 15]):
        assert result.plan(deadline).sum() == pytest.approx(
            least_by_ipopt(model, deadline, model.capacity), rel=1e-3, abs=1.5
        )


@pytest.mark.parametrize(
    ("model", "least"),
    [
        (WMel(), {4: 2717.1, 7: 2640.8, 14: 2545.0, 30: 2482.2, 60: 2476.7}),
        (WMelPop(), {40: 29_186.9, 50: 23_046.6, 65: 20_929.8, 100: 20_406.7}),
    ],
)
def test_it_matches_the_reference_for_the_true_basin(model, least):
    result = solve(KnownProblem(model, target="basin"), "direct")
    for deadline, released in least.items():
        plan = result.plan(deadline)
        assert plan.sum() == pytest.approx(released, rel=0.001)
        assert oracle.establishes(model, plan)
        assert not oracle.establishes(model, 0.99 * plan)
        assert not oracle.establishes(model, plan[:-1])


def test_a_huge_site_gives_the_one_hectare_front_scaled():
    one, many = (
        solve(KnownProblem(site=Site(hectares), release=Release(7)), "direct").front for hectares in (1, 400_000)
    )
    assert many["days"].tolist() == one["days"].tolist()
    assert (one["released"] - many["released"] / 400_000).between(-0.05, 1.1).all()


def test_more_capacity_never_worsens_the_front():
    tight, loose = (solve(KnownProblem(release=Release(3, capacity)), "direct").front for capacity in (300, 1e6))
    assert excess(loose, tight).max() <= 0.0005


def test_a_long_horizon_adds_to_the_front_and_stops_when_it_is_flat():
    result = solve(KnownProblem(release=Release(max_days=3650)), "direct")
    assert excess(result.front, BEST_KNOWN["wmel", 1]).max() <= 0.001
    assert result.front["released"].min() == 2477  # the basin's least, 2,476.7
    assert result.evaluations == solve(KnownProblem(release=Release(max_days=365)), "direct").evaluations


def test_a_small_budget_still_gives_good_plans():
    result = solve(KnownProblem(), "direct", budget=300)
    assert result.evaluations <= 300
    assert result.plan(60).sum() < 1.01 * 2484


def test_its_plans_hold_in_the_field():
    result = solve(UncertainProblem(release=Release(period=7, max_days=28)), "direct")
    plan = result.plan(28)
    assert plan.sum() <= 6500
    assert result.front["reliability"].between(0.94, 0.965).all()

    # The reported reliability is no artefact of the package's own scenarios or solver.
    rng, on_time = np.random.default_rng(0), []
    for factors in rng.uniform(0.9, 1.1, (200, 5)):
        model = WMel(*(factors * [4.55, 1 / 28, 0.1 / 140, 4.095, 1 / 25.2]))
        on_time.append(oracle.secure_day(model, plan) is not None)
    assert np.mean(on_time) == pytest.approx(0.95, abs=0.04)
