"""Measures `nsga2` on protection, prices and seasons, against the values of a separate implementation.

python experiments/benchmark/evolution.py [--strategy nsga2] [--seeds 1]
"""

import argparse
import sys

import numpy as np

from wolbframe import Cost, KnownProblem, Release, Site, solve
from wolbframe.models import WMelPop
from wolbframe.studies.indicators import needed, points

CAIRNS = [10.7, 7, 4.3, 2.2, 2.2, 1.9, 1.3, 1.4, 1.4, 3.4, 5.8, 8.1]
BY_MONTH = [5244, 3754, 3196, 2699, 2172, 1529, 1136, 1000, 974, 1667, 3963, 7384]  # to protect by day 120
WEEKLY = Release(period=7)
Case = tuple[KnownProblem, dict[int, int]]  # a problem, and its least known cost by some deadlines


def groups() -> dict[str, tuple[float, list[Case]]]:
    """The excess allowed in each row of the table, and the problems behind it."""
    protection = [
        (KnownProblem(target="protected"), {30: 7256, 60: 5810, 120: 3870, 180: 3169}),
        (KnownProblem(release=WEEKLY, target="protected"), {30: 7326, 60: 5864, 120: 3902, 180: 3192}),
    ]
    prices = [
        (KnownProblem(cost=Cost(visit=100)), {20: 3557, 30: 3065, 60: 2916}),
        (KnownProblem(release=WEEKLY, cost=Cost(visit=300)), {28: 3179, 56: 3112}),
        (KnownProblem(WMelPop(), release=WEEKLY, cost=Cost(visit=2000)), {84: 34_824}),
    ]
    seasons = [
        (KnownProblem(site=Site(start_date=f"2027-{month:02}-01", abundance=CAIRNS), release=WEEKLY), {120: least})
        for month, least in enumerate(BY_MONTH, 1)
    ]
    return {"Protection": (0.015, protection), "Prices": (0.015, prices), "Seasons": (0.02, seasons)}


def excess(strategy: str, case: Case, seed: int) -> np.ndarray:
    """What one run spends over the least known, at each of the case's deadlines."""
    problem, least = case
    front = solve(problem, strategy, seed=seed, progress=False).front
    return needed(points(front, "days"), np.array(list(least))) / list(least.values()) - 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--strategy", default="nsga2")
    parser.add_argument("--seeds", type=int, default=1)
    options = parser.parse_args()

    print("| Problems | Target | Worst excess |\n|---|--:|--:|")
    missed = False
    for name, (allowed, cases) in groups().items():
        worst = max(excess(options.strategy, case, seed).max() for case in cases for seed in range(options.seeds))
        print(f"| {name} | {allowed:.1%} | {worst:.2%}{' **missed**' * bool(worst > allowed)} |", flush=True)
        missed |= bool(worst > allowed)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
