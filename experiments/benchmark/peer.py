"""The peer that speed is measured against: stock NSGA-II on a plain scalar simulator of the daily wMel problem.

It takes the parameters from wolbframe and shares none of its simulation or search.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import moocore
import numba
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize

from wolbframe.models import WMel

MODEL = WMel()
PARAMETERS = (MODEL.rho_n, MODEL.delta_n, MODEL.sigma, MODEL.rho_w, MODEL.delta_w, MODEL.nu, MODEL.eta, MODEL.omega)
WILD = float(MODEL.equilibria().wild[0])
SADDLE = tuple(np.asarray(MODEL.equilibria().saddle).tolist())
STEPS = 2  # a day


@numba.njit
def _rates(x: float, y: float, parameters: tuple[float, ...]) -> tuple[float, float]:
    rho_n, delta_n, sigma, rho_w, delta_w, nu, eta, omega = parameters
    crowding = math.exp(-sigma * (x + y))
    compatible = (x + (1 - eta) * y) / (x + y)
    return (
        (rho_n * x * compatible + (1 - nu) * rho_w * y) * crowding + omega * y - delta_n * x,
        nu * rho_w * y * crowding - (omega + delta_w) * y,
    )


@numba.njit
def _score(schedules: np.ndarray, parameters: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, max_days = schedules.shape
    days, released, shortfall = np.full(count, max_days + 1), np.zeros(count, np.int64), np.full(count, np.inf)
    h = 1 / STEPS
    for row in range(count):
        x, y = WILD, 0.0
        for day in range(max_days):
            y += schedules[row, day]
            released[row] += schedules[row, day]
            for _ in range(STEPS):
                x1, y1 = _rates(x, y, parameters)
                x2, y2 = _rates(x + h / 2 * x1, y + h / 2 * y1, parameters)
                x3, y3 = _rates(x + h / 2 * x2, y + h / 2 * y2, parameters)
                x4, y4 = _rates(x + h * x3, y + h * y3, parameters)
                x += h / 6 * (x1 + 2 * x2 + 2 * x3 + x4)
                y += h / 6 * (y1 + 2 * y2 + 2 * y3 + y4)
            gap = max(x / SADDLE[0] - 1, 1 - y / SADDLE[1])
            shortfall[row] = min(shortfall[row], max(gap, 0))
            if gap < 0:
                days[row] = day + 1
                break
    return days, released, shortfall


def score(schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The days, released and shortfall of schedules shaped (schedules, days), one after another.

    RK4 at two steps a day. A schedule stops on the day that it arrives.
    """
    return _score(np.ascontiguousarray(schedules, np.int64), PARAMETERS)


class _Releases(Problem):
    """Scores a generation in one call, and notes the least released for each number of days."""

    def __init__(self) -> None:
        super().__init__(n_var=MODEL.max_days, n_obj=2, n_ieq_constr=1, xl=0, xu=MODEL.capacity, vtype=int)
        self.least = np.full(MODEL.max_days + 2, np.inf)

    def _evaluate(self, schedules: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        days, released, shortfall = score(schedules)
        np.minimum.at(self.least, days, released)
        out["F"], out["G"] = np.column_stack([days, released]), shortfall


def run(seed: int, budget: int = 50_000, clock: Callable[[], float] = time.process_time) -> tuple[float, np.ndarray]:
    """The seconds of the search, compiling aside, and the front of all that it scored: rows of (days, released)."""
    score(np.zeros((1, MODEL.max_days)))
    problem = _Releases()
    algorithm = NSGA2(
        pop_size=100,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=True,
    )
    started = clock()
    minimize(problem, algorithm, ("n_eval", budget), seed=seed)
    seconds = clock() - started
    days = np.flatnonzero(np.isfinite(problem.least[:-1]))
    return seconds, moocore.filter_dominated(np.column_stack([days, problem.least[days]])).astype(np.int64)
