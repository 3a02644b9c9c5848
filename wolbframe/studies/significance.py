"""Whether one strategy's runs are better than another's by more than chance."""

import itertools
import math
from collections.abc import Collection, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

LEVEL = 0.05
COLUMNS = ["strategy", "rival", "test", "effect", "p", "p_holm", "outcome"]
_MOST_PAIRS = 150 * 150  # The exact test's time grows with the square of this, and here takes half a second.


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
    """The two-sided p-value of the rank-sum test (Mann and Whitney, 1947), given the ties that there are.

    It is the share of the ways to split the runs that are as lopsided as this one. Up to 150 runs each, all are
    counted; beyond that, some are drawn. With many ties, the normal approximation would find what is not there.
    """
    ties = np.unique(np.r_[ours, theirs], return_counts=True)[1]
    fewer, pairs = min(len(ours), len(theirs)), len(ours) * len(theirs)
    lead = abs(round(2 * pairs * effect(ours, theirs)) - pairs)
    if pairs <= _MOST_PAIRS:
        ways = _ways(tuple(ties.tolist()), fewer)
        return min(1.0, float(ways[abs(np.arange(len(ways)) - pairs) >= lead].sum() / ways.sum()))
    draws = int(np.clip(10**7 // len(ties), 200, 100_000))
    taken = np.random.default_rng(0).multivariate_hypergeometric(ties, fewer, draws, method="count")
    leads = abs(taken @ (2 * ties.cumsum() - ties - ties.sum()))
    return float((1 + (leads >= lead).sum()) / (1 + draws))  # Counting the split that was seen keeps the test valid.


@lru_cache(maxsize=64)
def _ways(ties: tuple[int, ...], size: int) -> np.ndarray:
    """The ways to choose `size` runs, by their points: 2 for each other run below one of them, and 1 for each tie.

    `ties` holds the number of runs at each value, from the lowest up.
    """
    others, seen = sum(ties) - size, 0
    ways = {0: np.ones(1)}  # by how many are chosen so far
    for tied in ties:
        counts = range(max(0, seen + tied - others), min(size, seen + tied) + 1)
        grown = {count: np.zeros(2 * count * (seen + tied - count) + 1) for count in counts}
        for chosen, before in ways.items():
            for more in range(max(0, counts.start - chosen), min(tied, size - chosen) + 1):
                points = more * (2 * (seen - chosen) + tied - more)
                grown[chosen + more][points : points + len(before)] += float(math.comb(tied, more)) * before
        ways, seen = grown, seen + tied
    return ways[size]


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
