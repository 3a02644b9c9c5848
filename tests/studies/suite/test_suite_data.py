import hashlib
import json
from pathlib import Path

import numpy as np
import oracle
import pytest

import wolbframe
from wolbframe.options import plain
from wolbframe.problem.config import to_config
from wolbframe.results.verification import stack
from wolbframe.studies.suite import PROBLEMS, scoring, stored

# A problem's settings, defaults included, its map and its budget. If one changes, so must the version.
VERSIONS = {
    ("wmel", 1): "48475e01",
    ("wmelpop", 1): "82cadbee",
    ("two_sex", 1): "7f1173bf",
    ("uncertain", 1): "3d2b1ac4",
    ("protected", 1): "fda0ae1b",
    ("priced", 1): "530fc0e2",
    ("wet_season", 1): "7dddda9b",
    ("disc", 1): "e47b35da",
    ("town", 1): "ecc3e510",
}
every_problem = pytest.mark.parametrize("each", PROBLEMS.values(), ids=PROBLEMS)


@every_problem
def test_a_version_stands_for_one_problem(each):
    config = plain(to_config(each.problem))
    if "map" in config["site"]:
        config["site"]["map"] = json.loads(Path(each.problem.site.map).read_bytes())
    digest = hashlib.sha256(json.dumps([config, each.budget], sort_keys=True).encode()).hexdigest()[:8]
    assert VERSIONS.get((each.name, each.version)) == digest


@every_problem
def test_each_best_known_plan_keeps_the_rules_and_arrives_on_its_day(each):
    plans = stored.plans(each)
    schedules = each.problem.rules.check(stack(plans, each.problem.max_days))
    assert each.problem.verify(schedules).tolist() == [len(plan) for plan in plans]
    assert (np.diff(stored.yardstick(each).best[:, 1]) < 0).all()


@pytest.mark.parametrize("name", ["wmel", "wmelpop", "priced"])
def test_a_separate_solver_agrees_on_the_papers_model(name):
    plans = stored.plans(PROBLEMS[name])
    days = oracle.secure_days(PROBLEMS[name].problem.model, plans)
    assert list(days) == [len(plan) for plan in plans]


@every_problem
def test_the_stored_scores_are_of_this_problem_and_this_front(each):
    scores = stored.scores(each)
    assert (scores["version"], scores["budget"]) == (each.version, each.budget)
    assert scores["best_known"] == stored.yardstick(each).best.tolist()
    assert {len(run["curve"]) for run in scores["runs"]} == {len(scoring.checkpoints(each.budget))}
    for name in ("nsga2", "nsga2 (operators=stock)", "smsemoa", "ga", "random", "cmaes"):
        assert [run["seed"] for run in scores["runs"] if run["strategy"] == name] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("name", ["constant", "random", "direct"])
def test_a_built_in_strategy_earns_its_stored_score_again(name):
    each = PROBLEMS["wmel"]
    score = scoring.score(stored.yardstick(each), wolbframe.solve(each.problem, name, budget=each.budget), each.budget)
    saved = next(run for run in stored.scores(each)["runs"] if run["strategy"] == name)
    assert score["curve"][-1] == pytest.approx(saved["curve"][-1], abs=2)
