"""Whether one strategy's runs are better than another's by more than chance."""

import itertools
import math
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
COLUMNS = ["strategy", "rival", "test", "effect", "p", "p_holm", "outcome"]


def pairwise(samples: Mapping[str, np.ndarray], fixed: Collection[str] = ()) -> pd.DataFrame:
    """Test every pair of samples, in which lower is better, with Holm's correction over the pairs.

    The strategies in `fixed` give one answer whatever the seed. Their runs are one observation and not many, so
    another strategy is compared with that value by a sign test, and two of them need no test.
    """
    rows, floors = [], []
    for (name, ours), (rival, theirs) in itertools.combinations(samples.items(), 2):
        if name in fixed and rival in fixed:
            test, p, floor = "none", math.nan, math.nan
        elif name in fixed or rival in fixed:
            value, others = (ours[0], theirs) if name in fixed else (theirs[0], ours)
            test, p, floor = "sign", sign_test(others, value), 2.0 ** (1 - len(others))
        else:
            test, p, floor = "Mann–Whitney", mann_whitney(ours, theirs), 2 / _splits(ours, theirs)
        rows.append((name, rival, test, effect(ours, theirs), p))
        floors.append(floor)
    table = pd.DataFrame(rows, columns=COLUMNS[:5]).astype({"effect": float, "p": float})
    tested = table["p"].notna()
    table["p_holm"] = pd.Series(holm(table["p"][tested].to_numpy()), table.index[tested])
    hopeless = np.array(floors) * tested.sum() > LEVEL  # Not even a clean sweep would count.
    table["outcome"] = np.select(
        [~tested, table["p_holm"] <= LEVEL, hopeless], ["exact", "significant", "too few seeds"], "not significant"
    )
    return table


def mann_whitney(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The two-sided p-value of the rank-sum test (Mann and Whitney, 1947)."""
    ranks, count = stats.rankdata(np.r_[ours, theirs]), len(ours)
    if np.ptp(ranks) == 0:
        return 1.0
    if _splits(ours, theirs) > 1000:
        return float(stats.mannwhitneyu(ranks[:count], ranks[count:]).pvalue)
    # With ties SciPy turns to the normal approximation, which finds significance in three seeds against three.
    ranks -= ranks.mean()
    fewer = min(count, len(theirs))
    sums = np.array(list(itertools.combinations(ranks, fewer))).sum(axis=1)
    return float(np.mean(np.abs(sums) >= abs(ranks[:count].sum())))


def sign_test(sample: np.ndarray, value: float) -> float:
    """The two-sided p-value that a run is as likely to fall above `value` as below. Ties are dropped."""
    below, above = int((sample < value).sum()), int((sample > value).sum())
    return float(stats.binomtest(below, below + above).pvalue) if below + above else 1.0


def effect(ours: np.ndarray, theirs: np.ndarray) -> float:
    """Vargha and Delaney's A (2000): the chance that one of our runs is lower than one of theirs, ties counting half.

    It tells how often a strategy wins and not by how much: a steady lead of one mosquito scores 1.
    """
    ranks = stats.rankdata(np.r_[ours, theirs])[len(ours) :]
    return float((ranks.mean() - (len(theirs) + 1) / 2) / len(ours))


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's adjustment (1979): the i-th smallest of m p-values times m − i + 1, never below an earlier one."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)).clip(max=1)
    return adjusted


def _splits(ours: np.ndarray, theirs: np.ndarray) -> int:
    return math.comb(len(ours) + len(theirs), len(ours))
