"""Finds the most likely parameters and their profile-likelihood intervals.

One call to the kernel costs about the same for one point as for dozens. SciPy's optimizers ask for one at a time, so
here all the starts of the search, and then all the ends of the intervals, advance together.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import lsq_linear

from wolbframe.field.likelihood import Likelihood

LEVEL = 0.95
BINOMIAL_CUT = float(stats.chi2.ppf(LEVEL, 1))
RIDGE = 0.01  # Keeps the information invertible along an axis that the data say nothing about.


@dataclass(frozen=True)
class Estimate:
    """A best point in the likelihood's unit box, and how far the data let it move."""

    point: np.ndarray  # (axes,)
    ends: np.ndarray  # (axes, 2, axes): the points at the lower and the upper end of each axis's interval
    traced: np.ndarray  # (axes, 2): whether each end was found, or the profile was lost on the way
    correlation: np.ndarray  # (axes, axes)
    residuals: np.ndarray  # (dates,), in binomial standard deviations

    @property
    def intervals(self) -> np.ndarray:
        """The least and the most along each axis, shaped (axes, 2)."""
        return np.einsum("iji->ij", self.ends).round(12)

    @property
    def unlimited(self) -> np.ndarray:
        """Which of those are only the edge of the search."""
        return np.abs(self.intervals - [0, 1]) < 1e-9


def estimate(likelihood: Likelihood, between_traps: float) -> Estimate:
    """Fit by binomial likelihood. `between_traps` is the dispersion to use if the dates are too few to show theirs."""
    size = len(likelihood.axes)
    if not likelihood.used.any():
        edges = np.where(np.eye(size, dtype=bool)[:, None], np.array([[0], [1]]), likelihood.start)
        return Estimate(likelihood.start, edges, np.ones((size, 2), bool), np.eye(size), np.empty(0))

    starts = _scan(likelihood)
    points, deviances = _polish(likelihood, starts, np.zeros(starts.shape, bool), 100)
    # Of equally good points, the nearest to the given values leaves alone what the data do not decide.
    moved = np.abs(points - likelihood.start)[:, 1:].sum(axis=1) if size > 1 else deviances
    point = points[np.argmin(np.where(deviances <= deviances.min() + 0.01, moved, np.inf))]

    (least,), (residuals,), (slopes,) = likelihood.linearize(point[None])
    covariance = _covariance(slopes)
    errors = np.sqrt(np.diag(covariance))
    cuts = np.full(size, BINOMIAL_CUT * between_traps) if len(residuals) <= size else _cuts(residuals, slopes)
    cuts = np.fmax(cuts, BINOMIAL_CUT)
    # Another dip that is nearly as deep belongs in the interval, so the walks start from the outermost.
    rivals = [np.vstack([point, points[deviances - least <= cut]]) for cut in cuts]
    starts = np.array([each[[each[:, axis].argmin(), each[:, axis].argmax()]] for axis, each in enumerate(rivals)])
    ends, traced = _profile(likelihood, starts, least, cuts, covariance)
    return Estimate(point, ends, traced, covariance / np.outer(errors, errors), residuals)


def _scan(likelihood: Likelihood) -> np.ndarray:
    """Places to start from. Past the threshold the infection dies out and the deviance has a cliff, so look widely."""
    size = len(likelihood.axes)
    others = likelihood.start[None, 1:]
    if size > 1:
        spread = stats.qmc.Sobol(size - 1, rng=0).random(16)[1:]
        others = np.vstack([others, (others + spread) / 2])
    # The lowest densities are the slowest to integrate, and polishing gets there if it must.
    densities = np.linspace(0.15, 0.85, 64 if size == 1 else 24)
    grid = np.array([[[density, *row] for density in densities] for row in others])
    deviances = np.array([likelihood.deviance(likelihood.shares(row)) for row in grid])
    beside = np.pad(deviances, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = (deviances <= beside[:, :-2]) & (deviances < beside[:, 2:])
    best = grid[dips][np.argsort(deviances[dips])[:7]]
    return np.unique(np.vstack([grid[0, deviances[0].argmin()], best]), axis=0)


def _polish(likelihood: Likelihood, points: np.ndarray, held: np.ndarray, rounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Fisher scoring in a trust region, from each point along all but its `held` axes. Also returns the deviances."""
    points, reach = points.copy(), np.full(len(points), 0.1)
    deviances, residuals, slopes = likelihood.linearize(points)
    for _ in range(rounds):
        steps = np.array([_step(*each) for each in zip(points, ~held, reach, residuals, slopes, strict=True)])
        changes = np.einsum("pda,pa->pd", slopes, steps)
        gains = (changes * (2 * residuals - changes)).sum(axis=1)
        if not len(busy := np.flatnonzero(gains > 1e-4 + 1e-3 * held.any(axis=1))):
            break
        trials = (points + steps)[busy].clip(0, 1)
        found = likelihood.linearize(trials)
        kept = (deviances[busy] - found[0]) / gains[busy]  # the share of the promised gain
        for old, new in zip((points, deviances, residuals, slopes), (trials, *found), strict=True):
            old[busy[kept > 0]] = new[kept > 0]
        lengths = np.abs(steps[busy]).max(axis=1)
        reach[busy] = np.where(kept < 0.25, lengths / 3, reach[busy] * (1 + (kept > 0.6))).clip(1e-12, 0.1)
    return points, deviances


def _step(point: np.ndarray, free: np.ndarray, reach: float, residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The move within `reach` and the box that would best remove the residuals, if the slopes held."""
    step = np.zeros(len(point))
    if size := int(free.sum()):
        system = np.vstack([slopes[:, free], np.sqrt(RIDGE) * np.eye(size)]), np.r_[residuals, np.zeros(size)]
        bounds = np.maximum(-point[free], -reach), np.minimum(1 - point[free], reach)
        step[free] = lsq_linear(*system, bounds, method="bvls").x
    return step


def _covariance(slopes: np.ndarray) -> np.ndarray:
    """Under binomial noise alone."""
    return np.linalg.inv(slopes.T @ slopes + RIDGE * np.eye(slopes.shape[1]))


def _cuts(residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """How far the deviance may rise within each axis's interval, given the scatter that the dates really show.

    A date's residual holds both the noise between its traps and the noise that they share. So the cut grows by the
    ratio of the sandwich variance over dates to the binomial one, and is an F quantile, as that ratio is an estimate.
    The correction for leverage and the degrees of freedom are Bell and McCaffrey's.
    """
    influence = slopes @ _covariance(slopes)
    unexplained = np.eye(len(residuals)) - influence @ slopes.T
    weights = influence**2 / np.diag(unexplained).clip(min=1e-12)[:, None]
    binomial = (influence**2).sum(axis=0)
    with np.errstate(all="ignore"):  # An axis with no influence gives NaN.
        freedom = binomial**2 / (weights * (unexplained**2 @ weights)).sum(axis=0)
        return residuals**2 @ weights / binomial * stats.f.ppf(LEVEL, 1, freedom.clip(min=1))


def _profile(
    likelihood: Likelihood, starts: np.ndarray, least: float, cuts: np.ndarray, covariance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Walk down and up each axis, refitting the others, until the deviance has risen from `least` by that axis's cut.

    `starts` is shaped like `Estimate.ends`. Returns the ends, and whether each walk came to one. A walk's `height`
    is the root of the rise over the cut, which is nearly linear in the distance walked, and 1 at the end.
    """
    size = len(cuts)
    axes, signs, points = np.arange(size).repeat(2), np.tile([-1, 1], size), starts.reshape(-1, size).copy()
    held = np.eye(size, dtype=bool)[axes]
    heights = np.sqrt((likelihood.deviance(likelihood.shares(points)) - least).clip(min=0) / cuts[axes])
    strides = np.minimum(np.sqrt(cuts * np.diag(covariance)), 0.05)[axes]
    # The others move along with the axis, first as their correlation says and then as they last did.
    valleys = (covariance / np.diag(covariance)[:, None])[axes]
    for _ in range(80):
        room = np.where(signs > 0, 1 - points[held], points[held])
        done = (room < 1e-9) | (heights > 0.995)
        if not len(busy := np.flatnonzero(~done & (strides > 1e-9))):
            break
        stride = np.minimum(strides, room)[busy]
        guesses = (points[busy] + valleys[busy] * (signs[busy] * stride)[:, None]).clip(0, 1)
        trials, deviances = _polish(likelihood, guesses, held[busy], 20)
        height = np.sqrt((deviances - least).clip(min=0) / cuts[axes[busy]])
        within = height <= 1
        on, climb = busy[within], (height - heights[busy]).clip(min=1e-9)
        valleys[on] = (trials[within] - points[on]) / (signs[on] * stride[within])[:, None]
        points[on], heights[on] = trials[within], height[within]
        strides[busy] = (stride * ((0.998 - heights[busy]) / climb).clip(np.where(within, 0, 0.1), 2)).clip(max=0.2)
    # With nothing to refit, a walk can stall only at the threshold's cliff, and that is a true end.
    return points.reshape(starts.shape), (done | (size == 1)).reshape(size, 2)
