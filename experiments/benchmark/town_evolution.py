"""Measures `nsga2` on the reference town against NSGA-II with stock operators, at the same budget.

python experiments/benchmark/town_evolution.py [--seeds 1] [--budget N]
"""

import argparse
import sys
import time
from contextlib import suppress

import numpy as np
import town

from wolbframe import KnownProblem, Search, Strategy
from wolbframe.strategies.direct import Direct
from wolbframe.strategies.evolution import Nsga2
from wolbframe.strategies.search import BudgetSpent

DEADLINES = (182, 365, 730, 1095)
GOAL = 1 / 3


def needs(problem: KnownProblem, strategy: Strategy, seed: int, budget: int | None) -> np.ndarray:
    """The mosquitoes of the search's best plan for each deadline, before verification; infinite for a miss."""
    search = Search(problem, seed, budget or strategy.budget_for(problem))
    strategy.prepare(problem)
    started = time.process_time()
    with suppress(BudgetSpent):
        strategy.run(search)
    seconds, plans = time.process_time() - started, search._archive.plans()
    least = [min((plan.sum() for plan in plans if len(plan) <= day), default=np.inf) for day in DEADLINES]
    print(f"{strategy}: {search.evaluations:,} evaluations, {seconds:.0f} s, {np.array(least)}", file=sys.stderr)
    return np.array(least)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--budget", type=int)
    options, problem = parser.parse_args(), town.problem()

    ours, stock = (
        np.array([needs(problem, Nsga2(operators=name), seed, options.budget) for seed in range(options.seeds)])
        for name in ("ours", "stock")
    )
    best = np.vstack([needs(problem, Direct(days=DEADLINES), 0, None), ours, stock]).min(axis=0)
    ours, stock = (np.median(each, axis=0) / best - 1 for each in (ours, stock))

    print("| By day | Best known | `nsga2` | Stock operators | Ratio, at most 0.33 |\n|--:|--:|--:|--:|--:|")
    for day, least, mine, theirs in zip(DEADLINES, best, ours, stock, strict=True):
        missed = " **missed**" * (not mine <= GOAL * theirs)
        print(f"| {day:,} | {least:,.0f} | {mine:.1%} | {theirs:.0%} | {mine / theirs:.3f}{missed} |")
    return int(not (ours <= GOAL * stock).all())


if __name__ == "__main__":
    sys.exit(main())
