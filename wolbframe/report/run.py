"""The report of one run: its front, and what follows from each plan on it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.report.page import write_page
from wolbframe.results.follow_on import FollowOn
from wolbframe.results.portrait import adults, portrait
from wolbframe.results.result import Result
from wolbframe.results.verification import stack
from wolbframe.simulation import adaptive
from wolbframe.simulation.batch import Simulator
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.sites import MOST_DAYS

PROTECTIVE_SHARE = 0.6
SETTLED = 0.01  # how close the infected share must stay to its equilibrium


def write_report(result: Result, follow_on: FollowOn | None, path: Path) -> None:
    """Write the page. With no `follow_on` there is no plan, and it says why."""
    data = _data(follow_on) if follow_on else None
    settings = {
        f"{group}.{name}".removesuffix(".name").rstrip("."): value
        for group, values in result.config.items()
        for name, value in (values if isinstance(values, dict) else {"": values}).items()
        if value not in (None, [], {})
    }
    write_page("run.html", path, result=result, follow_on=follow_on, data=data, settings=settings)


def _data(follow_on: FollowOn) -> dict[str, Any]:
    """All that the page's script draws."""
    problem, risk, site = follow_on.problem, follow_on.risk, follow_on.problem.site
    model, states = problem.model, _trajectories(problem, follow_on.schedules)
    shares = model.infected_share(np.moveaxis(states, 2, 0))
    final_share = float(model.infected_share(np.asarray(model.require_bistable().infected)))
    passes = _from_then_on(shares >= PROTECTIVE_SHARE)
    settles = _from_then_on(np.abs(shares - final_share) <= SETTLED)

    # Every day while the releases matter, and then ever fewer until the slowest plan has settled.
    near = min(int(1.5 * follow_on.days[-1]) + 8, shares.shape[1] - 1)
    far = np.clip(1.15 * max(day or MOST_DAYS for day in settles), near, shares.shape[1] - 1)
    times = np.union1d(np.arange(near), np.geomspace(near, far, 70).astype(int))
    populations = adults(model, states[:, times]) * site.hectares
    bands = _bands(follow_on, times) if follow_on.uncertain else None
    influence = risk.influence()
    plans = [
        {
            "days": days,
            "label": follow_on.labels(row),
            "releases": [(day + 1, count) for day, count in enumerate(follow_on.schedules[row]) if count],
            "populations": _rounded(populations[row]),
            "shares": shares[row, times].round(4),
            "band": None if bands is None else _rounded(bands[row]),
            "passes": passes[row],
            "settles": settles[row],
            "onTime": risk.on_time[row].mean(),
            "establishes": risk.establishes[row].mean(),
            "influence": {name: round(values[row], 3) for name, values in influence.items()},
        }
        for row, days in enumerate(follow_on.days)
    ]
    wild = adults(model, model.equilibria().wild)[0] * site.hectares
    x_max, y_max = 1.15 * np.maximum(populations.max(axis=(0, 1)), wild) + [0, 1.15 * follow_on.schedules.max()]
    plane = portrait(problem, x_max, y_max)
    curves = {name: _rounded(getattr(plane, name)) for name in ("wild", "saddle", "infected", "separatrix")}
    return {
        "plans": plans,
        "marks": follow_on.marks,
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


def _bands(follow_on: FollowOn, times: np.ndarray) -> np.ndarray:
    """The 5th and 95th percentiles of wild, infected and share, shaped (plans, times, 3, 2)."""
    model, scenarios = follow_on.problem.model, follow_on.risk.scenarios
    schedules = stack(list(follow_on.schedules), times[-1])
    simulator = Simulator(scenarios.ensemble.take(np.arange(min(len(scenarios), 256))), None, schedules[[0, -1]])
    bands = []
    for schedule in schedules:
        states = simulator.trajectories(schedule[None])[0][:, times]
        values = np.dstack([adults(model, states) * follow_on.problem.site.hectares, model.infected_share(states.T).T])
        bands.append(np.moveaxis(np.quantile(values, [0.05, 0.95], axis=0), 0, -1))
    return np.array(bands)


def _from_then_on(holds: np.ndarray) -> list[int | None]:
    """For each row, the first day from which it always holds."""
    return [int(np.flatnonzero(~row).max(initial=-1)) + 1 if row[-1] else None for row in holds]


def _rounded(values: np.ndarray) -> Any:
    """Five figures are more than a chart can show, and keep the page small."""
    unit = 10.0 ** (4 - np.floor(np.log10(np.abs(values).clip(min=1e-3))))
    return np.where(unit >= 1, np.round(values * unit) / unit, np.round(values)).tolist()
