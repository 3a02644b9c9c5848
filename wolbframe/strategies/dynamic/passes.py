"""The pass back from a deadline over the whole grid, and the way forward from the start by its policy."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules
from wolbframe.problem.flow import Flow
from wolbframe.strategies.dynamic.bellman import FREE, MARGIN, SPENT, choose
from wolbframe.strategies.dynamic.grid import Grid
from wolbframe.strategies.dynamic.survey import Survey

MEMORY = 400e6  # bytes of values. A pass that has more keeps only some days', and works the rest out again.
FARTHEST = 20  # times the start's distance from the target: margins are cut off there, so that all stay finite
NO_RELEASE = np.zeros(1)


def sharing(lengths: np.ndarray, rules: Rules, steady: bool) -> Iterator[np.ndarray]:
    """The positions of rising `lengths`, in groups that one pass serves, the longest first.

    With steady rates, the pass for a long plan also solves each shorter one whose days are like its own last days.
    """
    left, calendar = np.arange(len(lengths)), rules.open.tobytes()
    while len(left):
        longest = lengths[left[-1]]
        alike = [
            shift == 0 or (steady and shift % rules.period == 0 and calendar.startswith(calendar[shift:longest]))
            for shift in longest - lengths[left]
        ]
        yield left[alike]
        left = left[np.logical_not(alike)]


@dataclass(frozen=True)
class Programme:
    """The problem on one grid. A plan's length is its days less `release.delay`."""

    search: Search
    flow: Flow
    survey: Survey
    grid: Grid

    def solve(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each of the rising lengths, the least cost on this grid, and the fractional schedule of its policy."""
        rules = self.search.problem.rules
        costs, schedules = np.empty(len(lengths)), np.zeros((len(lengths), lengths[-1]))
        for group in sharing(lengths, rules, self.flow.steady):
            costs[group], schedules[group, : lengths[group[-1]]] = self._follow(lengths[group])
        return costs, schedules

    # Forwards

    def _follow(self, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Make each day's best choice from the true state. Shorter plans join the longest one's days as they begin."""
        rules, prices, days = self.search.problem.rules, self.survey.prices, int(lengths[-1])
        begins, states = days - lengths, np.tile(self.survey.start, (len(lengths), 1))
        costs, schedules = np.empty(len(lengths)), np.zeros((len(lengths), days))
        spent, done = np.zeros(len(lengths), bool), np.zeros(len(lengths), bool)
        for day, values in enumerate(self._values(days)):
            spent &= day % rules.period > 0
            for may_release in (True, False):
                rows = np.flatnonzero((begins <= day) & ~done & ((rules.open[day] & ~spent) == may_release))
                if not len(rows):
                    continue
                levels = self.grid.levels if may_release else NO_RELEASE
                ends = self.flow.a_day_later(states[rows], levels, day)
                choice = choose(values, self.grid.places(ends), levels, prices)
                least = np.minimum(choice.values[:, FREE], prices.miss * (-choice.values[:, MARGIN]).clip(min=0))
                costs[rows] = np.where(begins[rows] == day, least, costs[rows])
                schedules[rows, day - begins[rows]], done[rows] = choice.counts, choice.last
            self._advance(states, schedules, begins, (begins <= day) & ~done, day)
            spent |= (begins <= day) & (schedules[np.arange(len(lengths)), (day - begins).clip(min=0)] > 0)
        return costs, schedules

    def _advance(
        self, states: np.ndarray, schedules: np.ndarray, begins: np.ndarray, going: np.ndarray, day: int
    ) -> None:
        if len(rows := np.flatnonzero(going)):
            counts = schedules[rows, day - begins[rows]]
            states[rows] = self.flow.a_day_later(states[rows], counts[:, None], day)[:, 0]

    # Backwards

    def _values(self, days: int) -> Iterator[np.ndarray]:
        """The values at the end of each day, from the first to the last."""
        kept = [values := self._on_deadline(days)]
        stride = 1 if days * values.nbytes <= MEMORY else math.isqrt(days)
        for day in range(days - 1, stride - 1, -1):
            values = self._day_before(values, day)
            if day % stride == 0:
                kept.append(values)
        for first in range(0, days, stride):
            stretch = [kept.pop()]
            for day in range(min(first + stride, days) - 1, first, -1):
                stretch.append(self._day_before(stretch[-1], day))
            yield from reversed(stretch)

    def _on_deadline(self, days: int) -> np.ndarray:
        margin, prices = self._depth(days), self.survey.prices
        missing = prices.visit + prices.miss * (-margin).clip(min=0)
        return np.stack([margin, missing, missing], axis=-1).astype(np.float32)

    def _day_before(self, values: np.ndarray, day: int) -> np.ndarray:
        """The values at the start of a day, from those at its end."""
        self.search.spend(0)  # lets Ctrl-C in
        rules = self.search.problem.rules
        for places, levels in self._moves(day, bool(rules.open[day])):
            values = choose(values, places, levels, self.survey.prices).values.reshape(values.shape)
        if day % rules.period == 0:  # Whatever the last period did, this one's release is still to be made.
            values[..., SPENT] = values[..., FREE]
        if self.flow.can_lapse:  # To arrive early is to meet the deadline.
            np.maximum(values[..., MARGIN], self._depth(day), out=values[..., MARGIN])
        return values

    def _moves(self, day: int, is_open: bool) -> list[tuple[np.ndarray, np.ndarray]]:
        """What happens in a day, last first: where each level of release takes each node, and the levels."""
        if is_open and self.flow.timing == "spread":
            return [(self._after(day, len(self.grid.levels)), self.grid.levels)]
        drift = [(self._after(day, 1), NO_RELEASE)]
        release = [(self._released, self.grid.levels)] if is_open else []
        return drift + release if self.flow.timing == "start" else release + drift

    # What the simulation says of the nodes. With steady rates, each is worked out once.

    @cached_property
    def _known(self) -> dict[int | str, np.ndarray]:
        return {}

    @cached_property
    def _released(self) -> np.ndarray:
        return self.grid.places(self.flow.released(self.grid.nodes, self.grid.levels))

    def _after(self, day: int, levels: int) -> np.ndarray:
        if not self.flow.steady or levels not in self._known:
            ends = self.flow.a_day_later(self.grid.nodes, self.grid.levels[:levels], day)
            self._known[levels] = self.grid.places(ends)
        return self._known[levels]

    def _depth(self, day: int) -> np.ndarray:
        if not self.flow.steady or "depth" not in self._known:
            farthest = FARTHEST * self.survey.distance
            depth = np.nan_to_num(self.flow.depth(self.grid.nodes, day), nan=-farthest).clip(-farthest, farthest)
            self._known["depth"] = depth.reshape(self.grid.size, -1).astype(np.float32)
        return self._known["depth"]
