"""Runs one release log on a site's cells, under many sets of parameters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from wolbframe.field.log import Log, untouched
from wolbframe.models import Model
from wolbframe.problem import ReleaseProblem
from wolbframe.simulation.grid.batch import GridSimulator
from wolbframe.simulation.steps import TooFast
from wolbframe.sites.points import doses
from wolbframe.targets import Protected

TOGETHER = 16  # models that share their steps. More would save little, and all take the steps of the hardest.
MOST_NUMBERS = 4_000_000  # in their states


class GridReplay:
    """As `Replay`, where adults move. `tally` is told of the models as they are done."""

    def __init__(self, problem: ReleaseProblem, models: Sequence[Model], tally: Callable[[int], None]) -> None:
        self._site, self._models, self._tally = problem.site, models, tally
        scenarios = problem.scenarios_for(models, untouched(problem.site))
        assert scenarios.landscape
        self._viable, self._landscape = np.flatnonzero(scenarios.wild.any(axis=1)), scenarios.landscape
        self._past = len(problem.site.past_releases)

    def __len__(self) -> int:
        return len(self._models)

    def shares(self, log: Log, days: np.ndarray) -> np.ndarray:
        """The whole site's infected share at the end of these days, shaped (models, days)."""
        cells, shares = self._site.cells, np.full((len(self._models), len(days)), np.nan)
        own = np.flatnonzero(cells.inside)
        for row, states in self.states(log, days, own):
            shares[row] = self._models[row].infected_share(((cells.room * cells.inside)[own] @ states).T)
        return shares

    def means(self, log: Log) -> np.ndarray:
        """The first model's mean hectare at the start and at the end of each of the log's days."""
        simulate, schedule = self._prepared(log)
        course = simulate(np.zeros(1, int)).course(schedule[0], self._past + len(log))
        return np.vstack([self._landscape.totals(states) for states in course])[self._past :] / self._site.hectares

    def maps(self, log: Log, days: np.ndarray, places: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Each model that can be followed, by its row, with the infected share of some cells, shaped (days, places)."""
        for row, states in self.states(log, days, places):
            yield row, self._models[row].infected_share(states.T).T

    def states(self, log: Log, days: np.ndarray, places: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """The same with a hectare's states, shaped (days, places, states)."""
        times, order = np.unique(days + self._past, return_inverse=True)
        simulate, schedule = self._prepared(log.through(max(days.max(), 1)))
        size = np.clip(MOST_NUMBERS // (len(times) * len(places) * len(self._models[0].states)), 1, TOGETHER)
        speeds = np.log2(1 + self._landscape.diffusion[self._viable]).round()
        alike = [self._viable[speeds == speed] for speed in np.unique(speeds)]
        groups = [rows[first : first + size] for rows in alike for first in range(0, len(rows), size)]
        for rows in groups:
            try:
                states = simulate(rows).snapshots(schedule, times, places)[0]
            except TooFast:  # The search has strayed to where the kernel finds no step, in one of these.
                groups += list(rows[:, None]) if len(rows) > 1 else []
                continue
            self._tally(len(rows))
            yield from zip(rows.tolist(), states[:, order], strict=True)

    def outlook(self, log: Log, end: int, protection: Protected) -> tuple[np.ndarray, np.ndarray]:
        """The site's infected share, and whether enough of it is protected, at the start and after each day."""
        cells, (simulate, schedule) = self._site.cells, self._prepared(log)
        shares, covered = np.full((2, len(self._models), self._past + end + 1), np.nan)
        counted = np.flatnonzero(cells.counted)
        for row in self._viable.tolist():
            share, day = self._models[row].infected_share, 0
            with suppress(TooFast):
                for states in simulate(np.array([row])).course(schedule[0], self._past + end):
                    days, day = slice(day, day + len(states)), day + len(states)
                    shares[row, days] = share(self._landscape.totals(states).T)
                    covered[row, days] = cells.counted[counted] @ (share(states[:, counted].T) >= protection.share)
            self._tally(1)
        enough = covered >= protection.coverage * cells.counted.sum() * (1 - 1e-9)
        return shares[:, self._past :], enough[:, self._past :]

    def _prepared(self, log: Log) -> tuple[Callable[[np.ndarray], GridSimulator], np.ndarray]:
        """What makes the simulator of some of the models, and the schedule to give it."""
        whole = log.through(max(len(log), 10)).since(self._site)
        landscape, schedule = self._landscape.dosed(doses(self._site, whole.counts, whole.points))
        # The steps are fitted to the densest cell, on the most that it gets in a day.
        densest = landscape.landing.max(axis=1).toarray().ravel()
        probes = schedule @ densest / max(densest.max(), 1e-300)
        return lambda rows: GridSimulator(landscape.take(rows), None, probes), schedule
