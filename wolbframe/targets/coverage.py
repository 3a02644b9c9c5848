"""Finds the day on which schedules cover a site with cells, by the adaptive solver and the target's own function."""

from dataclasses import dataclass

import numpy as np

from wolbframe.simulation import lanes
from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.grid.adaptive import stretches
from wolbframe.simulation.grid.landscape import Landscape, lengthened
from wolbframe.sites.cells import Cells

TOGETHER = 6000  # cells of all lanes in one system. Fewer spend their time in Python, and more leave the cache.


def coverage(region: Region, cells: Cells, states: np.ndarray) -> np.ndarray:
    """The share of the counted hectares that is in the target, from states shaped (scenarios, days, cells, states).

    The spots' margins are put in order, each at the middle of its area, and straight lines join them.
    """
    areas, shares = cells.spots.hectares / cells.spots.hectares.sum(), np.empty(states.shape[:2])
    for scenario, days in enumerate(states):
        own = cells.spots.read(days).reshape(states.shape[3], -1).T
        constants = np.broadcast_to(region.constants[scenario], (len(own), region.constants.shape[1]))
        margins = lanes.evaluate(region.margins, own, constants).min(axis=1).reshape(-1, len(days)).T
        margins = np.nan_to_num(margins, nan=-1e6, neginf=-1e6, posinf=1e6)
        inside, rows = margins > 0, np.arange(len(days))
        above, below = (
            np.where(inside, margins, np.inf).argmin(axis=1),
            np.where(inside, -np.inf, margins).argmax(axis=1),
        )
        high, low, mixed = margins[rows, above], margins[rows, below], inside.any(axis=1) & ~inside.all(axis=1)
        between = (areas[above] + areas[below]) / 2 * high / np.where(mixed, high - low, 1) - areas[above] / 2
        shares[scenario] = np.where(mixed, inside @ areas + between, inside[:, 0])
    return shares


@dataclass(frozen=True)
class Coverage:
    """A target on a landscape, of whose scenarios `needed` must arrive."""

    landscape: Landscape
    region: Region
    needed: int

    def holds(self, plans: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Whether each plan covers the site from the end of its day through the hold. It has no later release."""
        shares, hold = self.shares(plans, days + self.region.hold), self.region.hold
        kept = [
            (own[:, day - 1 : day + hold] >= self.region.coverage).all(axis=1)
            for own, day in zip(shares, days, strict=True)
        ]
        return np.sum(kept, axis=1) >= self.needed

    def first_days(self, schedules: np.ndarray) -> np.ndarray:
        """Each schedule's day of arrival, or `days + 1`.

        One run with every release shows which days are covered, and whether those from the last release on hold. A
        covered day before that needs a run of its own, without the later releases: the latest are tried first, for as
        long as they hold.
        """
        length, delay = schedules.shape[1], len(self.landscape.pending)
        found, rows = np.full(len(schedules), length + 1), np.arange(len(schedules))
        ends = np.full(len(schedules), length)  # The days up to these are still open.
        while len(rows):
            cut = (schedules[rows].T * (np.arange(length)[:, None] < ends[rows] - delay)).T
            acting = self.landscape.acting(cut).any(axis=2) | (np.arange(length) == 0)
            acting &= np.arange(length) < ends[rows, None]
            lasts = length - acting[:, ::-1].argmax(axis=1)
            covered, again = self.shares(cut, ends[rows] + self.region.hold) >= self.region.coverage, []
            for row, own, last in zip(rows, covered, lasts, strict=True):
                windows = np.lib.stride_tricks.sliding_window_view(own, self.region.hold + 1, axis=1)
                done = np.flatnonzero(windows[:, last - 1 : ends[row]].all(axis=2).sum(axis=0) >= self.needed)
                earlier = np.flatnonzero(own[:, : last - 1].sum(axis=0) >= self.needed)
                if len(done):
                    found[row] = last + done[0]
                # A further release is taken never to undo a hold, so what fails with it fails without.
                if len(earlier) and (not self.region.hold or (len(done) and done[0] == 0)):
                    ends[row] = earlier[-1 if self.region.hold else 0] + 1
                    again.append(row)
            rows = np.array(again, int)
        return found

    def shares(self, schedules: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The coverage at the end of each day, shaped (schedules, scenarios, days); 0 after a schedule's own `days`."""
        count, cells = len(self.landscape), self.landscape.cells
        shares = np.zeros((len(schedules), count, days.max()))
        rows, scenarios = np.divmod(np.arange(len(schedules) * count), count)
        for part in np.array_split(np.arange(len(rows)), -(-len(rows) // max(TOGETHER // len(cells), 1))):
            length, region = days[rows[part]].max(), self.region.take(scenarios[part])
            states = stretches(self.landscape.take(scenarios[part]), lengthened(schedules[rows[part]], length))
            found = np.hstack([coverage(region, cells, each) for each in states])
            shares[rows[part], scenarios[part], :length] = found
        return shares * (np.arange(days.max()) < days[:, None, None])
