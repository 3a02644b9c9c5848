"""What becomes of each plan of a result."""

from functools import cached_property

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.problem.risk import Risk
from wolbframe.results.onward import Onward
from wolbframe.results.portrait import adults
from wolbframe.results.result import Result
from wolbframe.results.verification import stack

SETTLED = 0.01  # how close the infected share must stay to its equilibrium
BAND = 256  # scenarios behind the bands of an uncertain run


class FollowOn:
    """What follows from each plan of a result that has some."""

    def __init__(self, problem: ReleaseProblem, result: Result) -> None:
        self.problem, self.result = problem, result
        self.days = result.front["days"].to_numpy()
        plans = [result.plan(days) for days in self.days]
        self.schedules = stack(plans, self.days[-1])
        self.costs = problem.cost.of(self.schedules)
        self.onward = Onward.of(problem, plans)
        self.risk = Risk(problem, self.schedules, self.days)

    @cached_property
    def marks(self) -> dict[str, int]:
        """The rows of the fastest plan, the knee and the cheapest.

        The knee lies furthest below the line between the other two: past it, a day of waiting saves less than average.
        """
        below = np.interp(self.days, self.days[[0, -1]], self.costs[[0, -1]]) - self.costs
        knee = int(below[1:-1].argmax()) + 1 if len(below) > 2 else 0
        return {"fastest": 0, "knee": knee, "cheapest": len(below) - 1}

    def labels(self, row: int) -> str:
        """The marks that a plan has."""
        return ", ".join(name for name, marked in self.marks.items() if marked == row)

    @cached_property
    def final_share(self) -> float | None:
        """The infected share at which the site settles, if it does."""
        nominal = self.problem.nominal
        return (
            None if nominal.ensemble.clocked or not nominal.persists[0] else float(nominal.shares(nominal.infected)[0])
        )

    @cached_property
    def settles_on(self) -> list[int | None]:
        """For each plan, the day from which the infected share stays next to that."""
        settled = np.abs(self.onward.shares - (self.final_share or np.inf)) <= SETTLED
        return [int(np.flatnonzero(~row).max(initial=-1)) + 1 if row[-1] else None for row in settled]

    def bands(self, times: np.ndarray) -> np.ndarray:
        """The 5th and 95th percentiles of wild, infected and share on these days, shaped (plans, times, 3, 2)."""
        from wolbframe.simulation.batch import Simulator

        model, scenarios = self.problem.model, self.risk.scenarios
        schedules = stack(list(self.schedules), times[-1])
        simulator = Simulator(scenarios.ensemble.take(np.arange(min(len(scenarios), BAND))), None, schedules[[0, -1]])
        bands = []
        for schedule in schedules:
            states = simulator.trajectories(schedule[None])[0][:, times]
            values = np.dstack([adults(model, states) * self.problem.site.hectares, model.infected_share(states.T).T])
            bands.append(np.moveaxis(np.quantile(np.nan_to_num(values), [0.05, 0.95], axis=0), 0, -1))
        return np.array(bands)
