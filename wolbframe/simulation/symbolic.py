"""A model's equations and a target's margins as CasADi expressions, from which derivatives and compiled code follow."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import casadi
import numpy as np

from wolbframe.models import Model
from wolbframe.models.base import equations


def trace(model: Model) -> casadi.Function:
    """The function (t, state, parameters) → rates, with the parameters in the order of `model.parameters()`."""
    return record(equations(model), len(model.states), len(model.parameters()))


def record(work: Callable[[Any, Any, Any], Sequence[Any]], states: int, constants: int) -> casadi.Function:
    """Run a function of (t, state, constants) on symbols. The last two come as arrays, like numbers would."""
    inputs = [casadi.SX.sym("t"), casadi.SX.sym("x", states), casadi.SX.sym("p", constants)]
    arrays = [np.fromiter(casadi.vertsplit(each), object, each.numel()) for each in inputs[1:]]
    with warnings.catch_warnings():
        # CasADi announces a new way to treat NumPy's functions. Both ways give the same for scalars.
        warnings.filterwarnings("ignore", r"\s*casadi: a numpy function", FutureWarning)
        values = work(inputs[0], *arrays)
        column = values if isinstance(values, casadi.SX) else casadi.vertcat(*values)
    return casadi.Function("traced", inputs, [casadi.densify(casadi.SX(column))])


def pullback(function: casadi.Function, *positions: int) -> casadi.Function:
    """The function (inputs, weights) → the gradient of `weights · function` in the inputs at these positions."""
    inputs, weights = function.sx_in(), casadi.SX.sym("w", function.numel_out(0))
    total = casadi.dot(weights, function(*inputs))
    gradients = casadi.gradient(total, casadi.vertcat(*(inputs[position] for position in positions)))
    parts = casadi.vertsplit_n(casadi.densify(gradients), len(positions))
    return casadi.Function("pullback", [*inputs, weights], parts)


def jacobians(model: Model, states: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """∂rates/∂state at t = 0 for each row of `states` and `parameters`, shaped (rows, states, states)."""
    rates = trace(model)
    inputs = rates.sx_in()
    jacobian = casadi.Function("jacobian", inputs, [casadi.jacobian(rates(*inputs), inputs[1])])
    rows, size = states.shape
    return jacobian.map(rows)(0, states.T, parameters.T).full().reshape(size, rows, size).swapaxes(0, 1)


def uses_time(model: Model) -> bool:
    """Whether the equations depend on `t`."""
    return trace(model).sparsity_jac(0, 0).nnz() > 0


def implicit_step(rates: casadi.Function) -> casadi.Function:
    """The function (t, state, parameters, inflow, h) → the state after a step, which is stable however stiff.

    It is the Rosenbrock method Rodas3 of Sandu et al. (1997): third order, with four solves of one linear system.
    """
    t, x, p = rates.sx_in()
    inflow, h = casadi.SX.sym("u", x.numel()), casadi.SX.sym("h")
    now = rates(t, x, p)
    solve = _solver(2 / h * casadi.SX.eye(x.numel()) - casadi.jacobian(now, x))
    trend = h * casadi.jacobian(now, t)
    k1 = solve(now + inflow + trend / 2)
    k2 = solve(now + inflow + 4 / h * k1 + 3 * trend / 2)
    k3 = solve(rates(t + h, x + 2 * k1, p) + inflow + (k1 - k2) / h)
    k4 = solve(rates(t + h, x + 2 * k1 + k3, p) + inflow + (k1 - k2 - 8 / 3 * k3) / h)
    return casadi.Function("step", [t, x, p, inflow, h], [casadi.densify(x + 2 * k1 + k3 + k4)])


def _solver(matrix: casadi.SX) -> Callable[[casadi.SX], casadi.SX]:
    """Factor by Gaussian elimination. Each state's losses make a large diagonal, so no pivot is sought."""
    size = matrix.size1()
    factors = [[casadi.densify(matrix)[i, j] for j in range(size)] for i in range(size)]
    for k in range(size):
        factors[k][k] = 1 / factors[k][k]
        for i in range(k + 1, size):
            factors[i][k] *= factors[k][k]
            for j in range(k + 1, size):
                factors[i][j] -= factors[i][k] * factors[k][j]

    def solve(given: casadi.SX) -> casadi.SX:
        found = casadi.vertsplit(casadi.densify(given))
        for i in range(size):
            found[i] -= sum(factors[i][j] * found[j] for j in range(i))
        for i in reversed(range(size)):
            found[i] = factors[i][i] * (found[i] - sum(factors[i][j] * found[j] for j in range(i + 1, size)))
        return casadi.vertcat(*found)

    return solve
