"""Runs one release log under many sets of parameters at once."""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from wolbframe.errors import InputError
from wolbframe.field.log import Log, untouched
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem
from wolbframe.simulation import adaptive
from wolbframe.simulation.ensemble import Ensemble
from wolbframe.targets import Protected

if TYPE_CHECKING:
    from wolbframe.field.grid_replay import GridReplay

STAGE = 100  # days integrated at a time, with steps that suit their releases
IDLE_STAGE = 4_000_000  # After the last release, a stage is as long as this many stored numbers allow.


def replay(problem: ReleaseProblem, models: Sequence[Model], tally: Callable[[int], None]) -> "Replay | GridReplay":
    """The kind that the site needs. `tally` is told how many models are run."""
    if problem.site.open:
        from wolbframe.field.grid_replay import GridReplay  # It loads numba.

        return GridReplay(problem, models, tally)
    tally(len(models))
    return Replay(problem, models)


class Replay:
    """A problem's site, from before its past releases, under each of some variants of its model."""

    def __init__(self, problem: ReleaseProblem, models: Sequence[Model]) -> None:
        self._site, self._past = problem.site, len(problem.site.past_releases)
        scenarios = problem.scenarios_for(models, untouched(problem.site))  # The kernel replays the past far faster.
        self._viable = scenarios.wild.sum(axis=1) > 0
        self._ensemble = scenarios.ensemble.take(np.flatnonzero(self._viable))
        model = self._ensemble.model
        self._model = model.substitute(dict(zip(model.parameters(), self._ensemble.parameters.T, strict=True)))

    def shares(self, log: Log, days: np.ndarray) -> np.ndarray:
        """The infected share at the end of these days, which are 0 for the start, shaped (models, days).

        It is NaN where no wild mosquito can live.
        """
        shares, days = np.empty((len(days), len(self._ensemble))), days + self._past
        if self._viable.any():
            length = max(days.max(), 1)
            for first, states in _stages(self._ensemble, log.since(self._site).through(length).totals):
                inside = np.flatnonzero((days >= first) & (days < first + states.shape[1]))
                shares[inside] = self._model.infected_share(states.take(days[inside] - first, axis=1).T)
        whole = np.full((len(self._viable), len(days)), np.nan)
        whole[self._viable] = shares.T
        return whole

    def outlook(self, log: Log, end: int, protection: Protected) -> tuple[np.ndarray, np.ndarray]:
        """The infected share, and whether it protects, at the start and at the end of each day up to `end`."""
        shares = self.shares(log, np.arange(end + 1))
        return shares, shares >= protection.share


def _stages(ensemble: Ensemble, schedule: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """The days before each stage, and its states at the start and after each day, as (scenarios, days, states)."""
    from wolbframe.simulation.batch import Simulator

    acting, first, start = ensemble.acting(schedule[None]), 0, ensemble.start
    while first < len(schedule):
        days = STAGE if acting[0, first:].any() else max(IDLE_STAGE // start.size, STAGE)
        stage, part = ensemble.later(start, first), acting[:, first : first + days]
        try:
            states = Simulator(stage, None, part).trajectories(part)[0]
        except InputError:  # The search has strayed to where the kernel finds no step, and must go on.
            states = adaptive.trajectories(stage, part.repeat(len(stage), axis=0))
        yield first, states
        first, start = first + days, states[:, -1]
