"""A model's equations as CasADi expressions, from which every derivative and the compiled code follow."""

import warnings

import casadi
import numpy as np

from wolbframe.errors import InputError
from wolbframe.models import Model


def trace(model: Model) -> casadi.Function:
    """The function (t, state, parameters) → rates, with the parameters in the order of `model.parameters()`."""
    names = list(model.parameters())
    t, state, parameters = casadi.SX.sym("t"), casadi.SX.sym("x", len(model.states)), casadi.SX.sym("p", len(names))
    advice = (
        f"The equations of {type(model).__name__} cannot be compiled. Use NumPy's functions in place of those of "
        "`math`, np.maximum or np.minimum in place of `if`, and one state at a time."
    )
    try:
        with warnings.catch_warnings():
            # CasADi 3.8 announces a new way to treat NumPy's functions. Both ways give the same for scalars.
            warnings.filterwarnings("ignore", r"\s*casadi: a numpy function", FutureWarning)
            symbolic = model.substitute({name: parameters[i] for i, name in enumerate(names)})
            rates = casadi.vertcat(*symbolic.derivatives(t, casadi.vertsplit(state)))
    except (RuntimeError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{advice} ({cause})") from error
    if rates.numel() != len(model.states):
        raise InputError(f"{type(model).__name__} has {len(model.states)} states but {rates.numel()} derivatives.")
    function = casadi.Function("rates", [t, state, parameters], [casadi.densify(casadi.SX(rates))])

    # `math.exp` of a symbol is NaN, with no error.
    probe = np.arange(1.0, len(model.states) + 1)
    traced = function(1.0, probe, list(model.parameters().values())).full().ravel()
    if not np.allclose(traced, np.array(model.derivatives(1.0, probe), dtype=float)):
        raise InputError(advice)
    return function


def pullback(rates: casadi.Function) -> casadi.Function:
    """The function (t, state, parameters, weights) → the gradient of `weights · rates` in the state."""
    t, state, parameters = rates.sx_in()
    weights = casadi.SX.sym("w", state.numel())
    gradient = casadi.gradient(casadi.dot(weights, rates(t, state, parameters)), state)
    return casadi.Function("pullback", [t, state, parameters, weights], [casadi.densify(gradient)])


def jacobians(model: Model, states: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """∂rates/∂state at t = 0 for each row of `states` and `parameters`, shaped (rows, states, states)."""
    rates = trace(model)
    inputs = rates.sx_in()
    jacobian = casadi.Function("jacobian", inputs, [casadi.jacobian(rates(*inputs), inputs[1])])
    rows, size = states.shape
    return jacobian.map(rows)(0, states.T, parameters.T).full().reshape(size, rows, size).swapaxes(0, 1)
