"""Namesakes: two strategies are one if their code, their options and the values that they close over are equal."""

import subprocess
import sys
import textwrap
from dataclasses import replace

import numpy as np
import pytest

import wolbframe
from wolbframe import KnownProblem, Release, Result
from wolbframe.results.run_config import run_config

SHORT = KnownProblem(release=Release(max_days=20))
CELL = """
    from dataclasses import dataclass
    from typing import Callable

    import numpy as np
    from wolbframe import Strategy

    SIZES, WEIGHTS, SEEN, TALLY = {"batch": 30}, np.ones(3), [], {"runs": 0}

    def batch():
        return SIZES["batch"] * int(WEIGHTS[0])

    def make(rounds):
        @dataclass(frozen=True)
        class Random(Strategy):
            '''Mine.'''

            shape: Callable = np.rint
            extra = 1

            def run(self, search):
                SEEN.append(search.budget)
                TALLY["runs"] += 1
                for _ in range(rounds):
                    search.evaluate(search.problem.sample(search.rng, batch() + self.extra))

        return Random

    Mine = make(2)
"""


def cell(*change):
    names = {"__name__": "__main__"}
    exec(textwrap.dedent(CELL.replace(*change) if change else CELL), names)
    return names["Mine"]


def labels(*strategies, problem=SHORT):
    blanks = [
        Result.blank("infeasible", "", run_config(problem, each, seed, 50)) for seed, each in enumerate(strategies)
    ]
    return wolbframe.compare(*blanks).summary["strategy"].tolist()


@pytest.mark.parametrize("change", [(), ("'''Mine.'''", "'''My own.'''\n\n            # A comment.")])
def test_a_cell_that_is_run_again_still_pools(change):
    assert labels(cell()(), cell(*change)()) == ["random"]


@pytest.mark.parametrize(
    "change",
    [
        ("+ self.extra", "- self.extra"),
        ("extra = 1", "extra = 2"),
        ("make(2)", "make(3)"),
        ('"batch": 30', '"batch": 31'),
        ("np.ones(3)", "np.full(3, 2.0)"),
        ("* int(", "+ int("),
    ],
)
def test_other_code_or_values_are_kept_apart(change):
    first, second = labels(cell()(), cell(*change)())
    assert first != second
    assert first.startswith("random (code=")


def test_what_a_strategy_notes_as_it_runs_does_not_make_it_another():
    mine = cell()
    comparison = wolbframe.compare(*(wolbframe.solve(SHORT, mine(), seed=seed) for seed in range(3)))
    assert comparison.summary["seeds"].tolist() == [3]


def test_functions_as_options_count_by_what_they_do():
    mine = cell()
    assert len(labels(mine(lambda x: x + 1), mine(lambda x: x + 2))) == 2
    assert len(labels(*(mine(lambda x, step=step: x + step) for step in (1, 2, 1)))) == 2
    assert len(labels(mine(np.floor), mine(np.floor))) == 1


def test_a_users_class_is_not_taken_for_ours_and_the_comparison_says_so():
    comparison = wolbframe.compare(*(wolbframe.solve(SHORT, each, budget=50) for each in ("random", cell()())))
    assert comparison.runs["strategy"].str.contains("code=").tolist() == [False, True]
    assert any("Different code" in caution for caution in comparison.cautions["wmel"])


def test_models_of_one_name_are_different_problems():
    def model(share):
        class Mine(wolbframe.models.WMel):
            def release(self):
                return [0.0, share]

        return Mine()

    runs = [wolbframe.solve(replace(SHORT, model=model(share)), "single") for share in (1.0, 0.9, 1.0)]
    assert sorted(wolbframe.compare(*runs).runs["problem"].value_counts()) == [1, 2]


def test_another_process_gets_the_same_digest():
    script = f"{textwrap.dedent(CELL)}\nfrom wolbframe.results.fingerprint import *\nprint(fingerprint(Mine()))"
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.strip() == run_config(SHORT, cell()(), 0, 50)["origins"]["strategy"]["code"]
