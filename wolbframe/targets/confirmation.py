"""Finds the day on which schedules reach a target, with the adaptive solver and the target's own Python function."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wolbframe.simulation import adaptive
from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.lanes import Batched, independently
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.targets.basin import establishes

MOST_LANES = 30_000  # that are spent on making sure that no earlier day holds


def least_margins(region: Region, states: np.ndarray) -> np.ndarray:
    """The least margin of states shaped (scenarios, days, states); infinite if the target has none."""

    def each_day(margins: Batched) -> np.ndarray:
        days = [margins(0.0, each, region.constants).min(axis=1, initial=np.inf) for each in states.swapaxes(0, 1)]
        return np.column_stack(days)

    with np.errstate(all="ignore"):
        return independently(each_day, lambda _, *given: region.margins(*given), len(states))


@dataclass(frozen=True)
class Confirmation:
    """Schedules, shaped (schedules, days), in every scenario. `needed` of the scenarios must arrive."""

    scenarios: Scenarios
    region: Region
    lasting: bool
    schedules: np.ndarray
    needed: int

    def first_days(self) -> np.ndarray:
        """Each schedule's day of arrival, or `days + 1`."""
        inside = self._margins > 0
        if not (self.region.hold or self.lasting):
            return 1 + (np.logical_or.accumulate(inside, axis=2).sum(axis=1) < self.needed).sum(axis=1)
        releases = self.scenarios.ensemble.acting(self.schedules) > 0
        releases[:, 0] = True
        if np.isposinf(self._margins).all():  # Only a release takes a state into the basin, and none takes it out.
            return self._bisect(releases, releases)
        candidates = inside.sum(axis=1) >= self.needed
        return self._try_earlier(candidates, self._bisect(candidates, releases))

    @cached_property
    def _states(self) -> np.ndarray:
        """At the end of each day, shaped (schedules, scenarios, days, states)."""
        count = len(self.scenarios)
        lanes = self.scenarios.ensemble.take(np.tile(np.arange(count), len(self.schedules)))
        states = adaptive.trajectories(lanes, self.schedules.repeat(count, axis=0))[:, 1:]
        return states.reshape(len(self.schedules), count, *states.shape[1:])

    @cached_property
    def _margins(self) -> np.ndarray:
        region = self.region.take(np.tile(np.arange(len(self.scenarios)), len(self.schedules)))
        return least_margins(region, np.concatenate(self._states)).reshape(self._states.shape[:3])

    def _bisect(self, candidates: np.ndarray, releases: np.ndarray) -> np.ndarray:
        """A day that is done, and whose candidate before it is not. Most plans arrive with their last release."""
        days = [np.r_[np.flatnonzero(each) + 1, len(each) + 1] for each in candidates]
        likely = np.array(
            [own.searchsorted(np.flatnonzero(each)[-1] + 1) for own, each in zip(days, releases, strict=True)]
        )
        low, high, turn = np.full(len(days), -1), np.array([len(each) - 1 for each in days]), 0
        while len(unsure := np.flatnonzero(high - low > 1)):
            guess = (likely - turn).clip(low + 1, high - 1) if turn < 2 else (low + high) // 2
            done = self._done(unsure, np.array([days[row][guess[row]] for row in unsure]))
            high[unsure[done]], low[unsure[~done]] = guess[unsure[done]], guess[unsure[~done]]
            turn += 1
        return np.array([each[index] for each, index in zip(days, high, strict=True)])

    def _try_earlier(self, candidates: np.ndarray, found: np.ndarray) -> np.ndarray:
        """A hold can be met and lost again, so look at all earlier days too, where they are not too many."""
        rows, days = np.nonzero(candidates & (np.arange(1, candidates.shape[1] + 1) < found[:, None]))
        if 0 < len(rows) * len(self.scenarios) <= MOST_LANES:
            done = self._done(rows, days + 1)
            np.minimum.at(found, rows[done], days[done] + 1)
        return found

    def _done(self, rows: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Whether each of these schedules, with no release after its day, holds and lasts in enough scenarios."""
        looks, scenarios = np.nonzero(self._margins[rows, :, days - 1] > 0)
        states, times = self._states[rows[looks], scenarios, days[looks] - 1], days[looks]
        held = 0 if np.isposinf(self._margins).all() else -self.region.hold  # counts up to 0
        span = 8  # Most that fail do so soon, and are then followed no further.
        while held < 0 and len(looks):
            span = min(2 * span, 128, -held)
            ahead = adaptive.coast(self.scenarios.ensemble.take(scenarios).later(states, times), np.arange(span + 1.0))
            holds = (least_margins(self.region.take(scenarios), ahead[:, 1:]) > 0).all(axis=1)
            looks, scenarios, states, times = looks[holds], scenarios[holds], ahead[holds, -1], times[holds] + span
            held += span
        if self.lasting and len(looks):
            looks = looks[establishes(self.scenarios.take(scenarios), states, times)]
        return np.bincount(looks, minlength=len(rows)) >= self.needed
