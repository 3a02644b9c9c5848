"""How far the deviance may rise within an interval, given the scatter that the traps really show.

`residuals`, shaped (dates,), and `slopes`, shaped (dates, axes), are in binomial standard deviations.
"""

import numpy as np
from scipy import stats

LEVEL = 0.95
BINOMIAL_RISE = float(stats.chi2.ppf(LEVEL, 1))
RIDGE = 0.01  # Keeps the information invertible along an axis that the data say nothing about.


def binomial_covariance(slopes: np.ndarray) -> np.ndarray:
    """The estimates' covariance under sampling noise alone."""
    return np.linalg.inv(slopes.T @ slopes + RIDGE * np.eye(slopes.shape[1]))


def allowed_rises(residuals: np.ndarray, slopes: np.ndarray, between_traps: float) -> np.ndarray:
    """The rise for each axis, and never less than the binomial one.

    `between_traps` is the dispersion to use if the dates are too few to show theirs.
    """
    dates, axes = slopes.shape
    rises = np.full(axes, BINOMIAL_RISE * between_traps) if dates <= axes else _sandwich_rises(residuals, slopes)
    return np.fmax(rises, BINOMIAL_RISE)


def _sandwich_rises(residuals: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The ratio of the sandwich variance over dates to the binomial one, times an F quantile, as it is an estimate.

    A date's residual holds both the noise between its traps and the noise that they share. The correction for
    leverage and the degrees of freedom are Bell and McCaffrey's.
    """
    influence = slopes @ binomial_covariance(slopes)
    unexplained = np.eye(len(residuals)) - influence @ slopes.T
    weights = influence**2 / np.diag(unexplained).clip(min=1e-12)[:, None]
    binomial = (influence**2).sum(axis=0)
    with np.errstate(all="ignore"):  # An axis with no influence gives NaN.
        freedom = binomial**2 / (weights * (unexplained**2 @ weights)).sum(axis=0)
        return residuals**2 @ weights / binomial * stats.f.ppf(LEVEL, 1, freedom.clip(min=1))
