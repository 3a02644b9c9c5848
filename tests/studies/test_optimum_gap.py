from dataclasses import replace

import pandas as pd
import pytest

from wolbframe import KnownProblem, Release, Result, compare
from wolbframe.problem.config import to_config

CONFIG = to_config(KnownProblem(release=Release(max_days=12))) | {"budget": 9}


def run(strategy, released, seed=0, optimum=None, error=10):
    """One plan of ten days, and perhaps the same estimate at each of three deadlines."""
    blank = Result.blank("found", "A message.", CONFIG | {"strategy": {"name": strategy}, "seed": seed})
    estimate = {"days": [10, 11, 12], "optimum": [optimum] * 3, "error": [error] * 3}
    front = pd.DataFrame({"days": [10], "released": released, "releases": 1})
    return replace(blank, front=front, details={"optimum": estimate} if optimum else {})


def test_the_gap_is_a_median_over_seeds_between_the_ends_of_the_error_bar():
    searches = [run("ga", released, seed) for seed, released in enumerate([1020, 1100, 1500])]
    comparison = compare(run("dynamic", 1005, optimum=1000), run("dynamic", 1005, 1, optimum=900, error=200), *searches)
    table = comparison.optimum.set_index("strategy")[["gap", "least_gap", "most_gap"]]
    assert table.loc["ga"].tolist() == pytest.approx([0.1, 1100 / 1005 - 1, 1100 / 990 - 1])
    assert table.loc["dynamic"].tolist() == pytest.approx([0.005, 0, 1005 / 990 - 1])
    assert "10.00% for ga (9.45% to 11.11%). The optimum is dynamic's estimate and not a proof" in (comparison.verdict)


def test_a_plan_under_the_error_bar_refutes_the_estimate():
    comparison = compare(run("dynamic", 1005, optimum=1000), run("ga", 980))
    assert comparison.optimum.empty
    assert "optimum" not in comparison.verdicts["wmel"]
    assert "Raise strategy.grid" in comparison.cautions["wmel"][-1]


def test_only_dynamic_estimates_the_optimum():
    assert compare(run("mine", 1005, optimum=1000), run("ga", 1100)).optimum.empty
