"""How far the deviance may rise within an interval, given the scatter that the traps really show.

`residuals`, shaped (dates,), and `slopes`, shaped (dates, axes), are in binomial standard deviations.
"""

import numpy as np
from scipy import stats

LEVEL = 0.95
BINOMIAL_RISE = float(stats.chi2.ppf(LEVEL, 1))
RIDGE = 0.01  # Keeps the information invertible along an axis that the data say nothing about.
POOR_MISS = 0.1  # A share that is further off than this, beyond sampling noise, would change a decision.
LASTING_MISS, LASTING = 0.02, 0.6  # So would a smaller miss with this autocorrelation: the curve has the wrong shape.
POOR_DISPERSION = 2  # With less scatter than this, even such a miss may be the chance of small samples.
CHANCE = 2.5  # Standard errors of an autocorrelation that chance seldom passes.
FEWEST_RUNS = 4  # With fewer degrees of freedom, the F quantile would rest on the error of the autocorrelation.
SMALL_SAMPLE, LARGEST_SAMPLE = 20, 10_000  # for a share with no count: if its noise cannot be told, and at the most


def sample_size(residuals: np.ndarray, axes: int) -> float:
    """The mosquitoes whose sampling would scatter as shares do, given their residuals as samples of one.

    It goes by the jumps from date to date, so that a curve of the wrong shape is not taken for noise.
    """
    if (dates := len(residuals)) <= axes + 1:
        return SMALL_SAMPLE
    variance = np.mean(np.diff(residuals) ** 2) / 2 * (dates - 1) / (dates - axes)
    return float(1 / np.clip(variance, 1 / LARGEST_SAMPLE, 1))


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


def misfit(tested: np.ndarray, shares: np.ndarray, residuals: np.ndarray, between_traps: float) -> float:
    """If the fit is poor, the root mean square of its error in the share, beyond sampling noise. Otherwise 0."""
    # Which traps happened to catch is sampling too, and no fault of the model's.
    beyond_sampling = (residuals**2 - np.fmax(between_traps, 1)) * shares * (1 - shares) / tested
    miss = float(np.sqrt(max(np.average(beyond_sampling, weights=tested), 0)))
    if np.mean(residuals**2) < POOR_DISPERSION:
        return 0.0
    lasting = runs(residuals) and autocorrelation(residuals) > LASTING
    return miss if miss > (LASTING_MISS if lasting else POOR_MISS) else 0.0


def runs(residuals: np.ndarray) -> bool:
    """Whether successive dates miss on the same side, by more than chance and than sampling would allow."""
    return np.mean(residuals**2) >= POOR_DISPERSION and autocorrelation(residuals) > CHANCE / np.sqrt(len(residuals))


def autocorrelation(residuals: np.ndarray) -> float:
    """How far successive dates miss on the same side."""
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals))


def misfit_rise(deviance: float, residuals: np.ndarray, axes: int) -> float:
    """The rise for a poor fit: that of a quasi-likelihood, in which a run of dates that miss alike counts as one.

    The sandwich takes the model's slopes on trust. A poor fit often sits at the threshold, where they are steepest.
    """
    alike, spare = max(autocorrelation(residuals), 0), max(len(residuals) - axes, 1)
    run = min((1 + alike) / (1 - alike), len(residuals))
    freedom = min(max(len(residuals) / run - axes, FEWEST_RUNS), spare)
    return deviance / spare * run * float(stats.f.ppf(LEVEL, 1, freedom))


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
