"""The report of one run: its front, and what follows from each plan on it."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from wolbframe.problem import ReleaseProblem, UncertainProblem
from wolbframe.problem.risk import Risk
from wolbframe.problem.scenarios import Scenarios
from wolbframe.problem.settings import MOST_DAYS
from wolbframe.report.page import write_page
from wolbframe.report.portrait import adults, portrait
from wolbframe.results.result import Result
from wolbframe.results.verification import stack
from wolbframe.simulation import adaptive
from wolbframe.simulation.batch import Simulator

PROTECTIVE_SHARE = 0.6
SETTLED = 0.01  # how close the infected share must stay to its equilibrium


class Outlook:
    """What follows from each plan of a result that has some."""

    def __init__(self, problem: ReleaseProblem, result: Result) -> None:
        self.problem, self.result = problem, result
        self.uncertain = isinstance(problem, UncertainProblem)
        self.days = result.front["days"].to_numpy()
        self.schedules = stack([result.plan(days) for days in self.days], self.days[-1])
        self.risk = Risk(problem, self.schedules, self.days)

    @cached_property
    def marks(self) -> dict[str, int]:
        """The rows of the fastest plan, the knee and the cheapest.

        The knee lies furthest below the line between the other two: past it, a day of waiting saves less than average.
        """
        released = self.result.front["released"].to_numpy()
        below = np.interp(self.days, self.days[[0, -1]], released[[0, -1]]) - released
        knee = int(below[1:-1].argmax()) + 1 if len(below) > 2 else 0
        return {"fastest": 0, "knee": knee, "cheapest": len(released) - 1}

    def labels(self, row: int) -> str:
        """The marks that a plan has."""
        return ", ".join(name for name, marked in self.marks.items() if marked == row)


def write_report(result: Result, outlook: Outlook | None, path: Path) -> None:
    """Write the page. With no `outlook` there is no plan, and it says why."""
    data = _data(outlook) if outlook else None
    settings = {
        f"{group}.{name}".removesuffix(".name").rstrip("."): value
        for group, values in result.config.items()
        for name, value in (values if isinstance(values, dict) else {"": values}).items()
        if value not in (None, [], {})
    }
    write_page("run.html", path, result=result, outlook=outlook, data=data, settings=settings)


def _data(outlook: Outlook) -> dict[str, Any]:
    """All that the page's script draws."""
    problem, risk, site = outlook.problem, outlook.risk, outlook.problem.site
    model, states = problem.model, _trajectories(problem, outlook.schedules)
    shares = model.infected_share(np.moveaxis(states, 2, 0))
    final_share = float(model.infected_share(np.asarray(model.require_bistable().infected)))
    passes = _from_then_on(shares >= PROTECTIVE_SHARE)
    settles = _from_then_on(np.abs(shares - final_share) <= SETTLED)

    # Every day while the releases matter, and then ever fewer until the slowest plan has settled.
    near = min(int(1.5 * outlook.days[-1]) + 8, shares.shape[1] - 1)
    far = np.clip(1.15 * max(day or MOST_DAYS for day in settles), near, shares.shape[1] - 1)
    times = np.union1d(np.arange(near), np.geomspace(near, far, 70).astype(int))
    populations = adults(model, states[:, times]) * site.hectares
    bands = _bands(outlook, times) if outlook.uncertain else None
    influence = risk.influence()
    plans = [
        {
            "days": days,
            "label": outlook.labels(row),
            "releases": [(day + 1, count) for day, count in enumerate(outlook.schedules[row]) if count],
            "populations": _rounded(populations[row]),
            "shares": shares[row, times].round(4),
            "band": None if bands is None else _rounded(bands[row]),
            "passes": passes[row],
            "settles": settles[row],
            "onTime": risk.on_time[row].mean(),
            "establishes": risk.establishes[row].mean(),
            "influence": {name: round(values[row], 3) for name, values in influence.items()},
        }
        for row, days in enumerate(outlook.days)
    ]
    wild = adults(model, model.equilibria().wild)[0] * site.hectares
    x_max, y_max = 1.15 * np.maximum(populations.max(axis=(0, 1)), wild) + [0, 1.15 * outlook.schedules.max()]
    plane = portrait(problem, x_max, y_max)
    curves = {name: _rounded(getattr(plane, name)) for name in ("wild", "saddle", "infected", "separatrix")}
    return {
        "plans": plans,
        "marks": outlook.marks,
        "times": times,
        "plane": curves | {"nullclines": [[_rounded(line) for line in lines] for lines in plane.nullclines]},
        "secure": "secure" in model.targets,
        "timing": problem.release.timing,
        "startDate": site.start_date,
        "finalShare": final_share,
        "protectiveShare": PROTECTIVE_SHARE,
    }


def _trajectories(problem: ReleaseProblem, schedules: np.ndarray) -> np.ndarray:
    """Under the model's own parameters, the states through each schedule and for ten years after."""
    ensemble = Scenarios.at(problem.site, [problem.model], problem.release.timing).ensemble
    ensemble = ensemble.take(np.zeros(len(schedules), int))
    during = adaptive.trajectories(ensemble, schedules)
    later = replace(ensemble, start=during[:, -1], time=ensemble.time + schedules.shape[1])
    return np.concatenate([during, adaptive.coast(later, np.arange(MOST_DAYS + 1.0))[:, 1:]], axis=1)


def _bands(outlook: Outlook, times: np.ndarray) -> np.ndarray:
    """The 5th and 95th percentiles of wild, infected and share, shaped (plans, times, 3, 2)."""
    model, scenarios = outlook.problem.model, outlook.risk.scenarios
    schedules = stack(list(outlook.schedules), times[-1])
    simulator = Simulator(scenarios.ensemble.take(np.arange(min(len(scenarios), 256))), None, schedules[[0, -1]])
    bands = []
    for schedule in schedules:
        states = simulator.trajectories(schedule[None])[0][:, times]
        values = np.dstack([adults(model, states) * outlook.problem.site.hectares, model.infected_share(states.T).T])
        bands.append(np.moveaxis(np.quantile(values, [0.05, 0.95], axis=0), 0, -1))
    return np.array(bands)


def _from_then_on(holds: np.ndarray) -> list[int | None]:
    """For each row, the first day from which it always holds."""
    return [int(np.flatnonzero(~row).max(initial=-1)) + 1 if row[-1] else None for row in holds]


def _rounded(values: np.ndarray) -> Any:
    """Five figures are more than a chart can show, and keep the page small."""
    unit = 10.0 ** (4 - np.floor(np.log10(np.abs(values).clip(min=1e-3))))
    return np.where(unit >= 1, np.round(values * unit) / unit, np.round(values)).tolist()
