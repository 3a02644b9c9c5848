"""The paper's free-final-time problem for one hectare, and the conditions that the maximum principle sets on it.

Minimize ∫ P + u²/2 over 0 ≤ u ≤ L and T, where state' = f(t, state) + b·u. The Hamiltonian is
H = −P − u²/2 + λ·(f + b·u), so λ' = −∂H/∂state, u = clip(b·λ, 0, L) and H(T) = 0.

The state must end one mosquito inside each face of the secure region, and λ(T) = Σ ν·normal, where a face's ν is 0 or
more, and 0 unless the state ends on it. From the wild equilibrium only the face of the wild adults binds, which gives
the paper's x(T) = x_u − 1 and λ₂(T) = 0. Where the wild are few to begin with, the other may bind, or both.
"""

import casadi
import numpy as np

from wolbframe import ReleaseProblem
from wolbframe.simulation.symbolic import trace


class Conditions:
    """States and adjoints are shaped (states, times), and `t` counts days from the start of day 1."""

    def __init__(self, problem: ReleaseProblem, weight: float) -> None:
        model, scenarios = problem.model, problem.scenarios
        self.model, self.weight, self.hectares = model, weight, problem.site.hectares
        self.start, self._time = scenarios.ensemble.start[0], scenarios.ensemble.time
        self.release = problem.release.survival * np.array(model.release(), float)
        self.capacity = problem.rules.limit / problem.rules.period / self.hectares
        self.normals = np.array([-1.0 * np.isin(model.states, model.wild), np.isin(model.states, model.infected)])
        self._offsets = self.normals @ scenarios.saddle[0] + 1

        t, state = casadi.SX.sym("t"), casadi.SX.sym("x", len(self.start))
        rates = trace(model)(self._time + t, state, list(model.parameters().values()))
        self._jacobian = casadi.Function("jacobian", [t, state], [casadi.densify(casadi.jacobian(rates, state))])

    def margins(self, states: np.ndarray) -> np.ndarray:
        """How far each state is past each end condition, in mosquitoes, shaped (faces, times)."""
        return self.normals @ states - self._offsets[:, None]

    def control(self, adjoints: np.ndarray) -> np.ndarray:
        """The release rate that maximizes the Hamiltonian."""
        return np.clip(self.release @ adjoints, 0, self.capacity)

    def rates(self, t: np.ndarray | float, states: np.ndarray, control: np.ndarray | float) -> np.ndarray:
        """f + b·u, for one state or many."""
        return np.array(self.model.derivatives(self._time + t, states)) + np.multiply.outer(self.release, control)

    def adjoint_matrices(self, t: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The M of λ' = M·λ at each time, shaped (times, states, states)."""
        size = len(self.start)
        jacobians = np.empty((len(t), size, size))  # CasADi fills it by columns, which transposes each
        arguments = [np.ascontiguousarray(each, float) for each in (t, states.T)]
        # Converting to CasADi's own matrices and back would take most of the solver's time.
        buffer, call = self._jacobian.map(len(t)).buffer()
        for position, argument in enumerate(arguments):
            buffer.set_arg(position, argument.data)
        buffer.set_res(0, jacobians.data)
        call()
        return -jacobians

    def hamiltonian(self, t: float, state: np.ndarray, adjoint: np.ndarray) -> float:
        """The maximized H at one time, as a share of P."""
        control = self.control(adjoint)
        return float((adjoint @ self.rates(t, state, control) - control**2 / 2) / self.weight - 1)

    def cost(self, times: np.ndarray, control: np.ndarray) -> float:
        """∫ P + u²/2."""
        return float(np.trapezoid(self.weight + control**2 / 2, times))
