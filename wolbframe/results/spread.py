"""How the infection spreads over an open site under a plan."""

import numpy as np

from wolbframe.results.follow_on import FollowOn
from wolbframe.simulation.grid.batch import GridSimulator

DURING, AFTER = 24, 16  # pictures up to a plan's deadline, and past it


def picture_days(deadline: int, times: np.ndarray) -> np.ndarray:
    """Some of these rising days: at even steps from the start to the deadline, then at longer ones to the last."""
    wanted = np.r_[np.linspace(0, deadline, DURING + 1), np.geomspace(deadline, times[-1], AFTER + 1)]
    return np.unique(times[np.searchsorted(times, wanted.round())])


def infected_shares(follow_on: FollowOn, days: list[np.ndarray], cells: np.ndarray) -> list[np.ndarray]:
    """For each followed plan, the infected share of these cells at the end of its own `days`, shaped (days, cells)."""
    problem, shares = follow_on.problem, []
    assert problem.nominal.landscape
    simulator = GridSimulator(problem.nominal.landscape, None, problem.by_zone(follow_on.schedules).sum(axis=2))
    for schedule, own in zip(follow_on.schedules, days, strict=True):
        states = simulator.snapshots(schedule[None], own, cells)[0, 0]
        with np.errstate(invalid="ignore"):
            shares.append(np.nan_to_num(problem.model.infected_share(states.T).T))
    return shares
