"""How a user's schedule fares when the parameters are not quite the model's."""

from collections.abc import Sequence

import numpy as np

from wolbframe.errors import InputError
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.risk import Risk
from wolbframe.problem.targets import TARGETS, establishes
from wolbframe.simulation import adaptive


def chances(problem: ReleaseProblem, schedule: np.ndarray, deadlines: Sequence[int]) -> tuple[list[float], float]:
    """The share of scenarios that arrive by each deadline, and the share that establish after the latest."""
    risk = Risk(problem, schedule[None].repeat(len(deadlines), axis=0), np.array(deadlines))
    try:
        return risk.on_time.mean(axis=1).tolist(), risk.establishes[np.argmax(deadlines)].mean()
    except (
        InputError
    ):  # Over years, scenarios near the threshold magnify errors past what any step of the kernel holds.
        return _by_adaptive_solver(risk)


def _by_adaptive_solver(risk: Risk) -> tuple[list[float], float]:
    scenarios, schedule = risk.scenarios, risk.schedules[:1]
    secure = TARGETS["secure"].region(scenarios, schedule) if risk.problem.target_name == "secure" else None
    arrived, shares = np.zeros(len(scenarios), bool), {}
    for day, states in enumerate(adaptive.days(scenarios.ensemble, schedule.repeat(len(scenarios), axis=0)), 1):
        if secure:
            arrived |= (np.einsum("sfn,sn->sf", secure.normals, states) > secure.offsets).all(axis=1)
        if day in risk.deadlines:
            shares[day] = (arrived if secure else establishes(scenarios, states)).mean()
    return [shares[day] for day in risk.deadlines], establishes(scenarios, states).mean()
