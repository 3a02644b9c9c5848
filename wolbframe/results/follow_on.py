"""What becomes of each plan of a result."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.problem.risk import Risk
from wolbframe.results.onward import Onward
from wolbframe.results.portrait import adults
from wolbframe.results.result import Result, marks
from wolbframe.results.verification import stack

SETTLED = 0.01  # how close the infected share must stay to its equilibrium
BAND = 256  # scenarios behind the bands of an uncertain run


def followed(problem: ReleaseProblem, plans: list[np.ndarray]) -> list[int]:
    """The rows of a front that are followed onward: all, or where there are cells only the marked ones."""
    if not problem.site.open:
        return list(range(len(plans)))
    return sorted(set(marks(*np.array([(len(plan), problem.price(plan)) for plan in plans]).T).values()))


def follow(problem: ReleaseProblem, plans: list[np.ndarray]) -> Onward:
    """What becomes of some plans. A run's report does not follow again those that its result has just followed."""
    key, kind = [plan.tolist() for plan in plans], Onward
    if problem.site.open:
        from wolbframe.results.grid_onward import GridOnward as kind  # It loads numba.
    if "_onward" not in vars(problem) or vars(problem)["_onward"][0] != key:
        vars(problem)["_onward"] = key, kind(problem, plans)
    return vars(problem)["_onward"][1]


class FollowOn:
    """What follows from the plans of a result that has some. Its arrays have an entry for each of `rows`."""

    def __init__(self, problem: ReleaseProblem, result: Result) -> None:
        self.problem, self.result = problem, result
        plans = [result.plan(days) for days in result.front["days"]]
        self.rows = followed(problem, plans)
        """The rows of the front that are followed."""
        self.days, plans = result.front["days"].to_numpy()[self.rows], [plans[row] for row in self.rows]
        self.schedules = stack(plans, self.days[-1])
        self.costs = problem.price(self.schedules)
        self.onward = follow(problem, plans)
        self.risk = Risk(problem, self.schedules, self.days)

    @cached_property
    def marks(self) -> dict[str, int]:
        """Which of those are the fastest plan, the knee and the cheapest."""
        return marks(self.days, self.costs)

    def labels(self, row: int) -> str:
        """The marks that a plan has."""
        return ", ".join(name for name, marked in self.marks.items() if marked == row)

    @cached_property
    def final_share(self) -> float | None:
        """The infected share at which the site settles, if it does."""
        nominal = self.problem.nominal
        if nominal.ensemble.clocked or nominal.landscape or not nominal.persists[0]:
            return None
        return float(nominal.shares(nominal.infected)[0])

    @cached_property
    def settles_on(self) -> list[int | None]:
        """For each plan, the day from which the infected share stays next to that."""
        settled = np.abs(self.onward.shares - (self.final_share or np.inf)) <= SETTLED
        return [int(np.flatnonzero(~row).max(initial=-1)) + 1 if row[-1] else None for row in settled]

    def bands(self, times: np.ndarray) -> np.ndarray:
        """The 5th and 95th percentiles of wild, infected and share on these days, shaped (plans, times, 3, 2)."""
        model, bands = self.problem.model, []
        for states in self._courses(times):
            values = np.dstack([adults(model, states) * self.problem.site.hectares, model.infected_share(states.T).T])
            bands.append(np.moveaxis(np.quantile(np.nan_to_num(values), [0.05, 0.95], axis=0), 0, -1))
        return np.array(bands)

    def _courses(self, times: np.ndarray) -> Iterator[np.ndarray]:
        """For each plan, a mean hectare's states on these days, shaped (scenarios, times, states)."""
        from wolbframe.simulation.batch import Simulator
        from wolbframe.simulation.grid.batch import GridSimulator

        schedules, scenarios = stack(list(self.schedules), times[-1]), self.risk.scenarios
        if not (landscape := scenarios.landscape):
            simulator = Simulator(
                scenarios.ensemble.take(np.arange(min(len(scenarios), BAND))), None, schedules[[0, -1]]
            )
            yield from (simulator.trajectories(schedule[None])[0][:, times] for schedule in schedules)
            return
        probes, own = self.problem.by_zone(schedules).sum(axis=2), np.flatnonzero(landscape.cells.inside)
        shares, totals = (landscape.cells.room * landscape.cells.inside)[own] / self.problem.site.hectares, []
        for scenario in range(min(len(scenarios), BAND // 4)):
            totals.append(
                shares
                @ GridSimulator(landscape.take(np.array([scenario])), None, probes).snapshots(schedules, times, own)
            )
        yield from np.hstack(totals)
