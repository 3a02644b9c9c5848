import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from wolbframe import Result
from wolbframe.studies.indicators import Yardstick
from wolbframe.studies.suite import scoring

BEST = Yardstick(np.array([[2.0, 2000], [4, 1000]]), 5)  # deadlines 2 to 5, with nine margins each
PER_MILLE = 500, 200, 100, 50, 20, 10, 5, 2, 1


def run(front, history, evaluations=100, status="found"):
    tables = {
        "front": pd.DataFrame(front, columns=["days", "released"]),
        "history": pd.DataFrame(history, columns=["evaluations", "days", "released"]),
    }
    return Result(status, "", "mine", 0, {}, evaluations, 1.0, **tables)


def curve(result, budget=100):
    return dict(zip(scoring.checkpoints(budget), scoring.reached(BEST, result, budget), strict=True))


def test_targets_are_counted_from_the_evaluation_that_reached_them():
    # 10% over is within three margins, on days 4 and 5. The best plan of day 2 is then twice too dear for those.
    reached = curve(run([(2, 2000), (4, 1100)], [(10, 4, 1100), (50, 2, 2000)]))
    assert scoring.targets(BEST) == 36
    assert [reached[mark] for mark in (8, 10, 40, 50, 100)] == [0, 6, 6, 24, 24]


def test_a_plan_that_verification_dropped_reaches_nothing():
    assert set(curve(run([(4, 1100)], [(1, 2, 2000), (1, 4, 1000)])).values()) == {6}


def test_a_run_that_crashed_scores_nothing_for_the_plans_it_had():
    score = scoring.score(BEST, run([(2, 2000)], [(1, 2, 2000)], status="failed"), 100)
    assert (max(score["curve"]), score["hypervolume"], score["excess"]) == (0, 0, np.inf)


def test_only_a_cheaper_or_a_faster_plan_is_a_record():
    records = scoring.records(BEST, run([(1, 9000), (2, 2000), (3, 1500), (5, 1000)], []))
    assert [(each["days"], each["best_known"]) for each in records] == [(1, np.inf), (3, 2000)]
    assert records[1]["saving"] == 0.25


@given(st.lists(st.tuples(st.integers(1, 300), st.integers(1, 5), st.integers(900, 3100)), max_size=12))
def test_the_curve_is_a_plain_count_of_targets(history):
    reached = curve(run([plan[1:] for plan in history], sorted(history), 300), 300)
    assert list(reached) == sorted(reached)
    assert (min(reached), max(reached)) == (1, 300)
    for mark, count in reached.items():
        assert count == sum(
            any(at <= mark and days <= deadline and 1000 * cost <= best * (1000 + margin) for at, days, cost in history)
            for deadline, best in {2: 2000, 3: 2000, 4: 1000, 5: 1000}.items()
            for margin in PER_MILLE
        )
