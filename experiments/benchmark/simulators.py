"""The plain ways to score a batch of daily wMel schedules, which the kernel is measured against."""

import numpy as np
from peer import MODEL, STEPS, WILD
from scipy.integrate import solve_ivp


def by_numpy(schedules: np.ndarray) -> np.ndarray:
    """The final states by RK4, with NumPy working across the batch."""
    state, h = np.array([np.full(len(schedules), WILD), np.zeros(len(schedules))]), 1 / STEPS

    def rates(state: np.ndarray) -> np.ndarray:
        return np.array(MODEL.derivatives(0, state))

    for counts in schedules.T:
        state[1] += counts
        for _ in range(STEPS):
            k1 = rates(state)
            k2 = rates(state + h / 2 * k1)
            k3 = rates(state + h / 2 * k2)
            state += h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(state + h * k3))
    return state.T


def by_solve_ivp(schedules: np.ndarray, method: str = "RK45", tolerance: float = 1e-7) -> np.ndarray:
    """The states at the end of each day, with one call a schedule and day. The default just keeps within 1e-6."""
    states = np.empty((*schedules.shape, 2))
    for row, schedule in enumerate(schedules):
        x, y = WILD, 0.0
        for day, count in enumerate(schedule):
            run = solve_ivp(MODEL.derivatives, (0, 1), (x, y + count), method, rtol=tolerance, atol=tolerance)
            x, y = states[row, day] = run.y[:, -1]
    return states
