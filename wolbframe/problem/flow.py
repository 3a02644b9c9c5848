"""A problem seen from any state, and not only from its start: where it goes, and how deep it is in the target."""

from collections.abc import Callable, Iterator

import numpy as np

from wolbframe.problem.base import ReleaseProblem
from wolbframe.simulation import kernel
from wolbframe.simulation.batch import Simulator
from wolbframe.simulation.steps import floats, run

CHUNK = 4096  # states simulated together, each of which needs its own copy of the parameters


class Flow:
    """The one scenario of a problem with known parameters. States are rows, and are for one hectare.

    Days are those of a schedule, counted from 0. What is put out on one acts `release.delay` days later, so a state
    "on day 0" is the population that many days after the start.

    `pay` is told of each whole evaluation's worth of work: `days_an_evaluation` simulated days of one state.
    """

    def __init__(self, problem: ReleaseProblem, pay: Callable[[int], None] = lambda _: None) -> None:
        self._testbed, self._pay, self._owed = problem.testbed, pay, 0
        simulator, ensemble = self._testbed.simulator, problem.scenarios.ensemble
        assert isinstance(simulator, Simulator), "A flow is that of a closed site."
        self._simulator = simulator
        self._system, self._goal, self._delay = simulator._system, simulator._goal, problem.rules.delay
        self.steady = not ensemble.clocked
        """Whether every day has the same rates."""
        self.timing = ensemble.timing
        self.days_a_depth = max(self._goal.hold, self._goal.drift, 1)
        """How long a state must be followed to tell its `depth`."""
        self.days_an_evaluation = problem.max_days + max(self._goal.hold, self._goal.drift)
        self.can_lapse = bool(self._goal.number) and (self.steady or self._goal.hold <= kernel.SHORT_HOLD)
        """Whether it is worth looking for states that are in the target on one day and out of it on a later one."""

    def paths(self, schedules: np.ndarray) -> np.ndarray:
        """The states on day 0 and at the end of each day, shaped (schedules, days + 1, states)."""
        self._charge(len(schedules) * self.days_an_evaluation)
        return self._simulator.trajectories(schedules)[:, 0, self._delay :]

    def released(self, states: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Each state just after a release of each count, shaped (states, counts, ...). No time passes."""
        return states[:, None] + counts[:, None] * self._system.release[0]

    def a_day_later(self, states: np.ndarray, counts: np.ndarray, day: int) -> np.ndarray:
        """Each state at the end of a day on which each count is released, shaped (states, counts, ...).

        The `counts` are one row for all states, or a row for each.
        """
        steps, each = self._system.steps, counts.shape[-1]
        steps = steps[:1] if self.steady else steps[day + self._delay :][:1]  # The first day has the most.
        counts, ends = np.broadcast_to(counts, (len(states), each)), np.empty((len(states), each, states.shape[1]))
        for chunk, system in self._systems(states, day, work=each):
            schedules = floats(counts[chunk].reshape(-1, 1))
            lanes = np.arange(len(schedules))
            paths = run(kernel.trajectories, system._replace(steps=steps), schedules, lanes, lanes // each)
            ends[chunk] = paths[:, 1].reshape(ends[chunk].shape)
        return ends

    def depth(self, states: np.ndarray, day: int) -> np.ndarray:
        """The smooth margin, with the hold and the basin, of states at the start of a day. Above 0 in the target."""
        borders = self._goal.borders[:, [min(day + self._delay, self._goal.borders.shape[1] - 1)]]
        goal = self._goal._replace(constants=_copies(self._goal.constants), borders=_copies(borders))
        depths, idle, at_once = [], np.zeros((1, 1)), np.zeros(1, np.int64)
        for _, system in self._systems(states, day, work=self.days_a_depth):
            lanes = np.arange(len(system.start))
            depths.append(run(kernel.margins, system, goal, idle, 0 * lanes, lanes, at_once, (0, 0))[0])
        return np.concatenate(depths)

    def deepest_days(self, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
        """The day, counted from 1 as a plan's days are, on which each schedule is deepest by its deadline."""
        paths = self.paths(np.pad(schedules, ((0, 0), (0, self._delay))))
        depths = np.full(paths.shape[:2], -np.inf)
        for day in range(1, paths.shape[1]):
            if (due := day + self._delay <= deadlines).any():
                depths[due, day] = np.nan_to_num(self.depth(paths[due, day], day), nan=-np.inf)
        return depths.argmax(axis=1) + self._delay

    def _systems(self, states: np.ndarray, day: int, work: int) -> Iterator[tuple[slice, kernel.System]]:
        """The kernel's system with these states as its scenarios' starts, a chunk at a time."""
        system, count = self._system, min(len(states), CHUNK)
        system = system._replace(
            parameters=_copies(system.parameters, count),
            release=_copies(system.release, count),
            time=system.time + day + self._delay,
        )
        for first in range(0, len(states), CHUNK):
            chunk = slice(first, first + CHUNK)
            self._charge(len(states[chunk]) * work)
            yield chunk, system._replace(start=floats(states[chunk]))

    def _charge(self, days: int) -> None:
        evaluations, self._owed = divmod(self._owed + days, self.days_an_evaluation)
        self._pay(evaluations)
        self._testbed.tally(evaluations)


def _copies(row: np.ndarray, count: int = CHUNK) -> np.ndarray:
    return floats(row.repeat(count, axis=0))
