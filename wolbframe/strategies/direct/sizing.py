"""Finds the cheapest release sizes for fixed release days, for many deadlines at once.

Each problem is: least Σu with margin(u) ≥ 0 and 0 ≤ u ≤ limit. With one constraint and a box, a step of sequential
quadratic programming has a closed form if the Hessian is a multiple of the identity, here Barzilai and Borwein's.
So a whole batch of problems advances on one call of the kernel, in time linear in the horizon.
"""

from dataclasses import dataclass

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import OUT_OF_REACH, Drafts, Rows, leeway
from wolbframe.strategies.direct.projection import projected_step

# When to give a draft up.
PATIENCE = 3  # idle steps, plus the root of the number of releases: more of them take longer to settle
ON_BORDER = 0.01  # A trial within this share of its cost is near enough to the border to show that it cannot fall.
OFF_BORDER_IDLENESS = 0.2  # Any other trial tells little, and counts as this much of an idle step.
HOPELESS = 0.3  # The margin is not linear, so a draft goes on while it could gain this share of what it lacks.

# How far to step.
USABLE_ROOM = 0.99  # Asking for all that the margin could gain would take an infinite price.
STEP_FACTOR = 4  # A step grows by this where there is no curvature to go by, and shrinks by it after a loss.
SHORTEST_STEP, LONGEST_STEP = 1e-4, 100  # times the total: the curvature is noisy near the optimum

# Barzilai and Borwein's steps need not descend each time, so only a clear loss is undone.
CLEAR_LOSS = 3e-3  # of the total, with the margin counted at its price
CLEAR_FALL = 0.1  # of the margin that the releases account for

# How to estimate the total that just arrives.
NEAR_MISS = 0.003  # A linear estimate is trusted for a draft that lacks up to this share of its total.
DOUBT = 20  # weighs the square of the correction, so that a draft on the border beats an estimate from afar


@dataclass(frozen=True)
class Effort:
    """How hard to try."""

    iterations: int
    """The most steps for a draft. With 0, the drafts are only costed."""
    tolerance: float
    """A saving of less than this share is not pursued."""
    spare: int
    """Evaluations to leave unspent."""


@dataclass
class Point(Rows):
    """Release sizes, with the margin that they give and its slope in each."""

    sizes: np.ndarray
    upper: np.ndarray  # the limit, or 0 for a block that must stay empty
    margins: np.ndarray
    slopes: np.ndarray

    @property
    def totals(self) -> np.ndarray:
        return self.sizes.sum(axis=1)

    @property
    def room(self) -> np.ndarray:
        """The most that the margin could gain, were it linear."""
        return (self.slopes * (self.upper * (self.slopes > 0) - self.sizes)).sum(axis=1)

    def needs(self) -> np.ndarray:
        """The total at which the margin would be 0. The estimate is trusted only close to that, and for a surplus."""
        totals, margins = self.totals, self.margins
        worth = (leeway(self.sizes, self.upper.max(initial=1)) * self.slopes).sum(axis=1)  # margin, a mosquito
        lacking = -margins / worth.clip(min=1e-100)
        needs = totals + lacking + DOUBT * lacking**2 / totals.clip(min=1e-9)
        close = (lacking < NEAR_MISS * totals) & (self.room > -margins)
        return np.where(margins > 0, np.minimum(needs, totals), np.where(close, needs, OUT_OF_REACH * (1 - margins)))


@dataclass
class Descent(Rows):
    """The state of the drafts that are still being improved."""

    rows: np.ndarray  # which drafts they are
    point: Point
    steps: np.ndarray  # the step length, in mosquitoes
    trust: np.ndarray  # the share of the margin's distance from 0 that a step tries to close
    idle: np.ndarray  # steps since the cost last fell

    def promising(self) -> np.ndarray:
        """Which drafts have improved of late, and could still meet their deadlines."""
        patience = PATIENCE + np.sqrt(np.count_nonzero(self.point.sizes, axis=1))
        return (self.idle < patience) & (self.point.room > -HOPELESS * self.point.margins)

    def propose(self) -> tuple[np.ndarray, np.ndarray]:
        """The next sizes to try, and the price in mosquitoes of a unit of margin."""
        point = self.point
        gain = self.trust * np.minimum(-point.margins, USABLE_ROOM * point.room)
        return projected_step(point.sizes, point.slopes, point.upper, self.steps, gain)

    def count_idleness(self, trial: Point, needs: np.ndarray, saved: np.ndarray) -> None:
        """Start the count again where the trial `saved` something, and add to it elsewhere."""
        on_border = np.abs(needs - trial.totals) < ON_BORDER * needs
        self.idle = np.where(saved, 0, self.idle + np.where(on_border, 1, OFF_BORDER_IDLENESS))

    def accept(self, trial: Point, price: np.ndarray) -> None:
        """Move to the trial unless it is a clear loss, and choose the length of the next step."""
        point, totals = self.point, self.point.totals
        moved = trial.sizes - point.sizes
        loss = moved.sum(axis=1) - price * (trial.margins - point.margins)
        lowest = np.minimum(point.margins, 0) - CLEAR_FALL * np.abs(point.sizes * point.slopes).sum(axis=1)
        kept = (loss <= CLEAR_LOSS * totals) & (trial.margins >= lowest)

        curvature = price * (moved * (point.slopes - trial.slopes)).sum(axis=1)
        spectral = np.divide((moved**2).sum(axis=1), curvature, out=STEP_FACTOR * self.steps, where=curvature > 0)
        steps = np.where(kept, spectral, self.steps / STEP_FACTOR)
        self.steps = steps.clip(SHORTEST_STEP * totals + 1e-6, LONGEST_STEP * totals + 1)
        self.trust = np.where(kept, np.minimum(2 * self.trust, 1), self.trust / 2)
        point.sizes[kept], point.margins[kept] = trial.sizes[kept], trial.margins[kept]
        point.slopes[kept] = trial.slopes[kept]


def size_releases(search: Search, drafts: Drafts, effort: Effort) -> Drafts:
    """The cheapest sizes found for each draft. Drafts that the budget does not cover are left out."""
    drafts = drafts[: int(np.clip(search.remaining - effort.spare, 0, len(drafts)))]
    rules, count = drafts.within(search.problem.rules), len(drafts)
    best, start = _begin(search, rules, drafts)
    descent = Descent(np.arange(count), start, start.sizes.max(axis=1, initial=1), np.ones(count), np.zeros(count))
    for _ in range(effort.iterations):
        descent = descent[descent.promising()]
        if not 0 < len(descent) <= search.remaining - effort.spare:
            break
        rows = descent.rows
        sizes, price = descent.propose()
        margins, slopes = search.gradient(rules.schedules(sizes, best.offsets[rows]), best.deadlines[rows])
        trial = Point(sizes, descent.point.upper, margins, _on_release_days(rules, slopes, best.offsets[rows]))

        needs = trial.needs()
        descent.count_idleness(trial, needs, saved=needs < best.totals[rows] * (1 - effort.tolerance))
        more_visits = np.count_nonzero(sizes, axis=1) - np.count_nonzero(best.sizes[rows], axis=1)
        better = needs + best.fees[rows] * more_visits < best.totals[rows]
        best.totals[rows[better]], best.sizes[rows[better]] = needs[better], sizes[better]
        descent.accept(trial, price)
    return best


def _begin(search: Search, rules: Rules, drafts: Drafts) -> tuple[Drafts, Point]:
    """The drafts with no release on a closed day or too late, costed; and the point at which each stands."""
    offsets, usable = drafts.on_open_days(rules, drafts.offsets)
    # A slope knows nothing of a visit's price, so only the local search may open a release that has one.
    upper = rules.limit * (usable & ((drafts.sizes > 0) | (drafts.fees == 0)[:, None]))
    sizes = drafts.sizes.clip(0, upper)
    margins, slopes = search.gradient(rules.schedules(sizes, offsets), drafts.deadlines)
    # A block with no release is best opened on the day when a mosquito does most good.
    if rules.period > 1:
        offsets = np.where(sizes > 0, offsets, drafts.on_open_days(rules, rules.blocks(slopes * rules.open)[1])[0])
    start = Point(sizes, upper, margins, _on_release_days(rules, slopes, offsets))
    return Drafts(drafts.deadlines, sizes.copy(), offsets, start.needs(), drafts.fees), start


def _on_release_days(rules: Rules, slopes: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Of each day's slope, those of each block's release day."""
    return np.take_along_axis(slopes, rules.firsts + offsets, axis=1)
