"""Finds the most likely parameters and their profile-likelihood intervals.

One call to the kernel costs about the same for one point as for dozens. SciPy's optimizers ask for one at a time, so
here all the starts of the search, and then all the ends of the intervals, advance together. Points lie in the
likelihood's unit box, and every length below is a share of its side.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import stats
from scipy.optimize import lsq_linear

from wolbframe.field.likelihood import Likelihood
from wolbframe.field.scatter import RIDGE, allowed_rises, binomial_covariance, misfit, misfit_rise, sample_size

# The scan
DENSITIES = (0.15, 0.85)  # The lowest densities are the slowest to integrate, and the descent gets there if it must.
DENSITIES_ALONE, DENSITIES_AMONG_OTHERS = 64, 24  # With other axes there are many rows to scan, so each is coarser.
OTHER_VALUES = 16  # Rows of the scan. Sobol's points are balanced in powers of 2.
DIPS = 7  # With the best at the given values, that is eight descents in one batch.
TIE = 0.01  # Deviances this close are as good as each other.

# The descent
FIT_ROUNDS, REFIT_ROUNDS = 100, 20  # A refit along a profile starts close to its answer.
FIT_GAIN, REFIT_GAIN = 1e-4, 1e-4 + 1e-3  # A descent ends when a step promises less deviance than this.
REACH = (1e-12, 0.1)  # The trust region's limits. Beyond a tenth of the box, the slopes say little.
POOR, GOOD = 0.25, 0.6  # A step that keeps under or over this share of its promise shrinks or doubles the region.
SHRINK = 3  # After a poor step, the region is this many times smaller than that step.

# The profile
WALK_ROUNDS = 80  # Enough to cross the box, or to close in on a cliff.
FIRST_STRIDE, LONGEST_STRIDE = 0.05, 0.2  # Longer strides can lose a curved valley.
AIM, ARRIVED = 0.998, 0.995  # A walk aims just short of height 1, since a point beyond it is thrown away.
LEAST_RETREAT, MOST_GROWTH = 0.1, 2  # The next stride, as a share of one that overshot, and of any.
NOTHING = 1e-9  # A stride, a climb or a distance to the edge that is only rounding.

# During releases the traps see the density through the odds of infection, whose log moves at least 4 times as far as
# the share does. So a model that misses the share cannot know the log of the density any better than that.
ODDS_PER_SHARE = 4


@dataclass(frozen=True)
class Estimate:
    """A best point in the likelihood's unit box, and how far the data let it move."""

    point: np.ndarray  # (axes,)
    ends: np.ndarray  # (axes, 2, axes): the points at the lower and the upper end of each axis's interval
    traced: np.ndarray  # (axes, 2): whether each end was found, or the profile was lost on the way
    correlation: np.ndarray  # (axes, axes)
    residuals: np.ndarray  # (dates,), in binomial standard deviations
    miss: float = 0.0  # If the fit is poor, its typical error in the share. The intervals are then widened for it.

    @property
    def intervals(self) -> np.ndarray:
        """The least and the most along each axis, shaped (axes, 2)."""
        return np.einsum("iji->ij", self.ends).round(12)

    @property
    def unlimited(self) -> np.ndarray:
        """Which of those are only the edge of the search."""
        return np.abs(self.intervals - [0, 1]) < NOTHING


def estimate(likelihood: Likelihood, between_traps: float) -> Estimate:
    """Fit by binomial likelihood. `between_traps` is the dispersion to use if the dates are too few to show theirs."""
    if not likelihood.used.any():
        return _undetermined(likelihood.start)
    starts = _scan(likelihood)
    free = np.ones(starts.shape, bool)
    dips = _descend(likelihood, starts, free, FIT_ROUNDS, FIT_GAIN)
    if not likelihood.counted:  # The scatter about the best curve says how much a share is worth.
        likelihood.weigh(sample_size(dips.residuals[dips.deviances.argmin()], starts.shape[1]))
        dips = _descend(likelihood, dips.points, free, FIT_ROUNDS, FIT_GAIN)
    point = _best(dips, likelihood.start)

    (least,), (residuals,), (slopes,) = likelihood.linearize(point[None])
    covariance, rises = binomial_covariance(slopes), allowed_rises(residuals, slopes, between_traps)
    if miss := misfit(likelihood.tested, likelihood.shares(point[None])[0], residuals, between_traps):
        rises = np.fmax(rises, misfit_rise(least, residuals, len(point)))
    ends, traced = _profile(likelihood, _outermost(point, dips, least, rises), least, rises, covariance)
    if miss:
        ends[0, :, 0] = _stretch(ends[0, :, 0], point[0], ODDS_PER_SHARE * miss / likelihood.axes[0].bend)
    errors = np.sqrt(np.diag(covariance))
    return Estimate(point, ends, traced, covariance / np.outer(errors, errors), residuals, miss)


def _undetermined(given: np.ndarray) -> Estimate:
    """With no data, the given point stands, and each interval is its whole axis."""
    size = len(given)
    edges = np.where(np.eye(size, dtype=bool)[:, None], np.array([[0], [1]]), given)
    return Estimate(given, edges, np.ones((size, 2), bool), np.eye(size), np.empty(0))


def _stretch(ends: np.ndarray, middle: float, reach: float) -> np.ndarray:
    """An interval's two ends, moved out where they are nearer to its middle than `reach`."""
    return np.clip([min(ends[0], middle - reach), max(ends[1], middle + reach)], 0, 1)


def _scan(likelihood: Likelihood) -> np.ndarray:
    """Places to start from. Past the threshold the infection dies out and the deviance has a cliff, so look widely."""
    others = likelihood.start[None, 1:]
    if others.size:  # The given values, and points halfway from them to anywhere.
        anywhere = stats.qmc.Sobol(others.size, rng=0).random(OTHER_VALUES)[1:]
        others = np.vstack([others, (others + anywhere) / 2])
    densities = np.linspace(*DENSITIES, DENSITIES_AMONG_OTHERS if others.size else DENSITIES_ALONE)
    grid = np.array([[[density, *row] for density in densities] for row in others])
    deviances = np.array([likelihood.deviance(likelihood.shares(row)) for row in grid])

    beside = np.pad(deviances, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = (deviances <= beside[:, :-2]) & (deviances < beside[:, 2:])
    deepest = grid[dips][np.argsort(deviances[dips])[:DIPS]]
    return np.unique(np.vstack([grid[0, deviances[0].argmin()], deepest]), axis=0)


class Descents(NamedTuple):
    """Where some descents stand: a row each."""

    points: np.ndarray  # (descents, axes)
    deviances: np.ndarray
    residuals: np.ndarray  # (descents, dates)
    slopes: np.ndarray  # (descents, dates, axes)

    @classmethod
    def at(cls, likelihood: Likelihood, points: np.ndarray) -> Self:
        return cls(points.copy(), *likelihood.linearize(points))

    def promise(self, steps: np.ndarray) -> np.ndarray:
        """The deviance that each step would remove, if the slopes held."""
        changes = np.einsum("pda,pa->pd", self.slopes, steps)
        return (changes * (2 * self.residuals - changes)).sum(axis=1)

    def accept(self, rows: np.ndarray, trials: "Descents", better: np.ndarray) -> None:
        """Move these rows to their trials, where those are better."""
        for own, tried in zip(self, trials, strict=True):
            own[rows[better]] = tried[better]


def _descend(likelihood: Likelihood, starts: np.ndarray, free: np.ndarray, rounds: int, worth: float) -> Descents:
    """Fisher scoring in a trust region, from each start along its `free` axes, while a step promises `worth`."""
    now, reach = Descents.at(likelihood, starts), np.full(len(starts), REACH[1])
    for _ in range(rounds):
        steps = np.array([_step(*row) for row in zip(now.points, free, reach, now.residuals, now.slopes, strict=True)])
        promised = now.promise(steps)
        if not len(busy := np.flatnonzero(promised > worth)):
            break
        trials = Descents.at(likelihood, (now.points + steps)[busy].clip(0, 1))
        kept = (now.deviances[busy] - trials.deviances) / promised[busy]
        now.accept(busy, trials, kept > 0)
        reach[busy] = _next_reach(reach[busy], steps[busy], kept)
    return now


def _step(point: np.ndarray, free: np.ndarray, reach: float, residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The move within `reach` and the box that would best remove the residuals, if the slopes held."""
    step = np.zeros(len(point))
    if size := int(free.sum()):
        system = np.vstack([slopes[:, free], np.sqrt(RIDGE) * np.eye(size)]), np.r_[residuals, np.zeros(size)]
        bounds = np.maximum(-point[free], -reach), np.minimum(1 - point[free], reach)
        step[free] = lsq_linear(*system, bounds, method="bvls").x
    return step


def _next_reach(reach: np.ndarray, steps: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """The trust regions after steps that `kept` such shares of their promise."""
    shrunk, grown = np.abs(steps).max(axis=1) / SHRINK, np.where(kept > GOOD, 2 * reach, reach)
    return np.where(kept < POOR, shrunk, grown).clip(*REACH)


def _best(dips: Descents, given: np.ndarray) -> np.ndarray:
    """Of equally good points, the nearest to the given values leaves alone what the data do not decide."""
    if len(given) == 1:
        return dips.points[dips.deviances.argmin()]
    moved = np.abs(dips.points - given)[:, 1:].sum(axis=1)
    return dips.points[np.where(dips.deviances <= dips.deviances.min() + TIE, moved, np.inf).argmin()]


def _outermost(point: np.ndarray, dips: Descents, least: float, rises: np.ndarray) -> np.ndarray:
    """Where the profiles start, shaped like `Estimate.ends`. A dip that is nearly as deep belongs in the interval."""
    rivals = [np.vstack([point, dips.points[dips.deviances - least <= rise]]) for rise in rises]
    return np.array([each[[each[:, axis].argmin(), each[:, axis].argmax()]] for axis, each in enumerate(rivals)])


@dataclass
class Walks:
    """Two walks an axis, one down it and one up, with the other axes refitted as they go: a row each."""

    points: np.ndarray  # (walks, axes)
    along: np.ndarray  # (walks, axes): true on the walk's own axis
    signs: np.ndarray  # -1 down, 1 up
    valleys: np.ndarray  # (walks, axes): how far each axis is expected to move with the walk's own
    strides: np.ndarray
    heights: np.ndarray  # the root of the rise over that allowed: nearly linear in the distance, and 1 at the end

    @property
    def room(self) -> np.ndarray:
        """The distance left to the edge of the box."""
        return np.where(self.signs > 0, 1 - self.points[self.along], self.points[self.along])

    @property
    def arrived(self) -> np.ndarray:
        return (self.room < NOTHING) | (self.heights > ARRIVED)

    def ahead(self, rows: np.ndarray) -> np.ndarray:
        """The points one stride further along these walks' valleys."""
        return (self.points[rows] + self.valleys[rows] * (self.signs * self.strides)[rows, None]).clip(0, 1)

    def advance(self, rows: np.ndarray, points: np.ndarray, heights: np.ndarray) -> None:
        """Move to the points that are still within the interval, and size the next strides by the slope just seen."""
        within, climbs = heights <= 1, (heights - self.heights[rows]).clip(min=NOTHING)
        moved = rows[within]
        self.valleys[moved] = (points[within] - self.points[moved]) / (self.signs * self.strides)[moved, None]
        self.points[moved], self.heights[moved] = points[within], heights[within]
        growth = ((AIM - self.heights[rows]) / climbs).clip(np.where(within, 0, LEAST_RETREAT), MOST_GROWTH)
        self.strides[rows] = (self.strides[rows] * growth).clip(max=LONGEST_STRIDE)


def _profile(
    likelihood: Likelihood, starts: np.ndarray, least: float, rises: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Walk down and up each axis until the deviance has risen from `least` by as much as that axis allows.

    Returns `Estimate.ends` and `Estimate.traced`.
    """
    size, variances = len(rises), np.diag(covariance)
    axes, points = np.arange(size).repeat(2), starts.reshape(-1, size).copy()

    def heights(deviances: np.ndarray, axes: np.ndarray) -> np.ndarray:
        return np.sqrt((deviances - least).clip(min=0) / rises[axes])

    walks = Walks(
        points,
        along=np.eye(size, dtype=bool)[axes],
        signs=np.tile([-1, 1], size),
        valleys=(covariance / variances[:, None])[axes],
        strides=np.minimum(np.sqrt(rises * variances), FIRST_STRIDE)[axes],
        heights=heights(likelihood.deviance(likelihood.shares(points)), axes),
    )
    for _ in range(WALK_ROUNDS):
        if not len(busy := np.flatnonzero(~walks.arrived & (walks.strides > NOTHING))):
            break
        walks.strides = np.minimum(walks.strides, walks.room)
        refitted = _descend(likelihood, walks.ahead(busy), ~walks.along[busy], REFIT_ROUNDS, REFIT_GAIN)
        walks.advance(busy, refitted.points, heights(refitted.deviances, axes[busy]))
    # With nothing to refit, a walk can stall only at the threshold's cliff, and that is a true end.
    return walks.points.reshape(starts.shape), (walks.arrived | (size == 1)).reshape(size, 2)
