"""The paper's equations and a plain solver, written apart from the package so that tests can check it."""

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from wolbframe.models import WMel, WMelPop


def rates(t, state, p, inflow=0.0):
    x, y = state
    e = np.exp(-p.sigma * (x + y))
    dx = (p.rho_n * x * (x + (1 - p.eta) * y) / (x + y) + (1 - p.nu) * p.rho_w * y) * e + p.omega * y - p.delta_n * x
    return dx, p.nu * p.rho_w * y * e - p.omega * y - p.delta_w * y + inflow


def saddle(p):
    """Equation 5a of the paper."""
    q_x, q_y = p.rho_n / p.delta_n, p.nu * p.rho_w / (p.omega + p.delta_w)
    q_yx = ((1 - p.nu) * p.rho_w + p.omega * q_y) / p.delta_n
    q_c = (q_yx + q_y + p.eta * q_x) / q_x
    x = math.log(q_y) / (2 * p.eta * p.sigma) * (q_c - 1 + math.sqrt((q_c - 1) ** 2 - 4 * p.eta * q_yx / q_x))
    return x, math.log(q_y) / p.sigma - x


def wild(p):
    return math.log(p.rho_n / p.delta_n) / p.sigma


def path(p, schedule, timing="start", start=None):
    """The state at the end of each day."""
    state, states = np.array(start or (wild(p), 0.0), float), []
    for count in schedule:
        state[1] += count * (timing == "start")
        inflow = count * (timing == "spread")
        state = solve_ivp(rates, (0, 1), state, "DOP853", args=(p, inflow), rtol=1e-11, atol=1e-9).y[:, -1].copy()
        state[1] += count * (timing == "end")
        states.append(state.copy())
    return np.array(states)


def secure_day(p, schedule, timing="start", start=None):
    (x, y), (x_u, y_u) = path(p, schedule, timing, start).T, saddle(p)
    inside = np.flatnonzero((x < x_u) & (y > y_u))
    return inside[0] + 1 if len(inside) else None


def secure_days(p, plans, timing="start", start=None):
    """`secure_day` of many plans, side by side."""
    counts = np.array([np.pad(plan, (0, max(map(len, plans)) - len(plan))) for plan in plans], float)
    state, days = np.outer(start or (wild(p), 0.0), np.ones(len(plans))), np.zeros(len(plans), int)

    def side_by_side(t, flat, inflow):
        return np.ravel(rates(t, flat.reshape(2, -1), p, inflow))

    for day, count in enumerate(counts.T, 1):
        state[1] += count * (timing == "start")
        inflow = count * (timing == "spread")
        run = solve_ivp(side_by_side, (0, 1), state.ravel(), "DOP853", args=(inflow,), rtol=1e-12, atol=1e-10)
        state = run.y[:, -1].reshape(2, -1).copy()
        state[1] += count * (timing == "end")
        days[(days == 0) & (state[0] < saddle(p)[0]) & (state[1] > saddle(p)[1])] = day
    return days.tolist()


def establishes(p, schedule):
    x, y = solve_ivp(rates, (0, 20_000), path(p, schedule)[-1], "LSODA", args=(p,), rtol=1e-11, atol=1e-9).y[:, -1]
    return y > x


def least_single_release(p):
    return brentq(lambda count: establishes(p, [count]) - 0.5, 1, 1e6, xtol=0.01)


def random_model(seed):
    """Bistable parameters within about a fifth of one of the strains'."""
    rng = np.random.default_rng(seed)
    strain = (WMel, WMelPop)[seed % 2]
    while True:
        rates = {name: getattr(strain(), name) * rng.uniform(0.8, 1.2) for name in strain.uncertain}
        model = strain(**rates, nu=rng.uniform(strain().nu, 1), eta=rng.uniform(0.95, 1))
        if model.equilibria().saddle is not None:
            return model
