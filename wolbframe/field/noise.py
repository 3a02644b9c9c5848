"""How well a curve explains the traps, when it is not known how noisy they are.

A date's miss is the signed root of the binomial deviance a mosquito, which has about the same spread at any share.
It has three normal parts: the sampling of its mosquitoes, noise that is the date's own, and noise that lasts for
weeks, since traps stay where they are and a model is never quite right. The likelihood is averaged over the sizes of
the last two, so the traps themselves say how far to trust them.
"""

from itertools import product

import numpy as np
from scipy.special import logsumexp, rel_entr

SIZES = np.geomspace(0.01, 1, 14)  # of the noise. At a share of a half, that is from 0.5 to 50 percentage points.
LASTING = (0.0, 0.0, 0.5, 0.9)  # The part of its variance that lasts. As likely as not, none does.
MEMORY = 30  # the days in which that fades by a factor of e: about as long as a mosquito lives


def log_likelihood(predicted: np.ndarray, found: np.ndarray, sampling: np.ndarray, days: np.ndarray) -> np.ndarray:
    """For each row of `predicted`, shaped (curves, dates), up to a constant. It is -inf for a row with NaN.

    `found` is each date's share, and `sampling` the variance of its miss from sampling alone: 1 / tested at the least.
    Where `days` do not rise, another set of traps begins, with noise of its own.
    """
    deviances = 2 * (rel_entr(found, predicted) + rel_entr(1 - found, 1 - predicted))
    misses = np.sign(found - predicted) * np.sqrt(deviances.clip(min=0))
    size, part = np.array(list(product(SIZES, LASTING))).T[..., None]
    lasting, own = part * size**2, (1 - part) * size**2

    # A Kalman filter follows the lasting noise, for every size and part (rows) and every curve (columns).
    level, doubt = np.zeros((len(size), len(misses))), lasting
    squares, spreads = np.zeros_like(level), np.zeros_like(size)
    for miss, variance, gap in zip(misses.T, sampling, np.diff(days, prepend=days[:1]), strict=True):
        kept = np.exp(-gap / MEMORY) if gap > 0 else 0.0
        level *= kept
        doubt = kept**2 * doubt + (1 - kept**2) * lasting
        surprise, total = miss - level, doubt + own + variance
        squares += surprise**2 / total
        spreads += np.log(total)
        level += doubt / total * surprise
        doubt = doubt * (1 - doubt / total)
    return np.nan_to_num(logsumexp(-(squares + spreads) / 2, axis=0), nan=-np.inf, neginf=-np.inf)
