import builtins
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import wolbframe
from wolbframe.report.figures import figure
from wolbframe.studies.suite import PROBLEMS, stored
from wolbframe.studies.suite.problems import DATA

pytestmark = pytest.mark.usefixtures("no_figures", "no_follow_on")

MINE = """
    from dataclasses import dataclass

    from wolbframe import Declined, Strategy

    @dataclass(frozen=True)
    class Mine(Strategy):
        priced: str = "solve"

        def prepare(self, problem):
            if problem.priced and self.priced == "decline":
                raise Declined("<i>Prices</i> are not for me.")

        def run(self, search):
            search.evaluate(search.problem.rules.ladder())
            if search.problem.priced and self.priced == "crash":
                raise RuntimeError("boom")
            if self.priced == "cheat":
                search.problem.score(search.problem.sample(search.rng, 50))
"""


@pytest.fixture
def suite(command, write, monkeypatch):
    write("mine.py", MINE)
    for name in ("overall", "each_problem"):
        monkeypatch.setattr(f"wolbframe.report.suite.{name}", lambda _: figure(width=1, height=1))
    return lambda *more: command("experiment=suite", "out=s", *more)


def table(name="suite.csv", *, stored=False):
    rows = pd.read_csv(Path("s", name))
    return rows[rows["stored"] == stored]


def test_the_default_is_every_problem_with_its_own_budget_and_five_seeds(suite):
    code, text = suite("strategy=random", "--cfg", "--resolve")
    jobs = yaml.safe_load(text)["jobs"]
    assert (code, len(PROBLEMS)) == (0, 9)
    assert [(job["budget"], job["seed"]) for job in jobs] == [
        (each.budget, seed) for each in PROBLEMS.values() for seed in range(5)
    ]


def test_a_built_in_strategy_ties_with_its_stored_self_on_the_same_seeds(suite):
    code, text = suite("strategy=random", "problem=wmel", "seed=1,3")
    own, saved = table().set_index("problem"), table(stored=True).query("strategy == 'random'").set_index("problem")
    assert code == 0
    for column in ("reached", "area", "rank", "runs"):
        assert own[column].tolist() == pytest.approx(saved[column].tolist())
    assert (own["processor_seconds"] > 0).all()
    assert "on 1 of the suite's 9 problems" in text
    assert "behind the best on wmel" in text
    assert "beats" not in text


def test_stored_scores_are_not_ranked_against_another_budget(suite):
    code, text = suite("strategy=random,constant", "problem=wmel", "seed=7", "budget=200")
    assert code == 0
    assert set(table()["budget"]) == {200}
    assert sorted(table()["rank"]) == [1, 1, 2, 2]
    assert table(stored=True)["rank"].isna().all()
    assert set(table(stored=True)["budget"]) == {PROBLEMS["wmel"].budget}
    assert "not ranked" in text
    assert "these runs had others" in text
    assert "The best stored strategy" not in text


@pytest.mark.parametrize(("mood", "status", "exit_code"), [("decline", "declined", 0), ("crash", "failed", 1)])
def test_a_problem_without_an_answer_counts_as_zero(suite, mood, status, exit_code):
    code, text = suite("strategy=mine:Mine", f"strategy.priced={mood}", "problem=[wmel,priced]", "seed=0")
    rows = table().set_index("problem")
    assert code == exit_code
    assert rows[status].to_dict() == {"wmel": 0, "priced": 1, "overall": 1}
    assert rows.loc["overall", "reached"] == pytest.approx(rows.loc["wmel", "reached"] / 2)
    assert rows.loc["wmel", "reached"] > rows.loc["priced", "reached"] == 0
    assert f"(priced={mood}) {status}" in text
    assert "<i>" not in Path("s/report.html").read_text(encoding="utf-8")
    curve = table("tables/suite_curves.csv").query("problem == 'overall'")
    assert curve["reached"].iloc[-1] == pytest.approx(rows.loc["overall", "reached"])


def test_going_round_the_budget_earns_no_rank(suite):
    _, text = suite("strategy=mine:Mine", "strategy.priced=cheat", "problem=wmel", "seed=0")
    assert table()["rank"].isna().all()
    assert "never charged" in text


def test_a_run_that_beats_the_best_known_says_so(suite, tmp_path, monkeypatch):
    each, plans = PROBLEMS["wmel"], stored.plans(PROBLEMS["wmel"])
    monkeypatch.setattr(stored, "DATA", shutil.copytree(DATA, tmp_path / "data"))
    stored.write_plans(each, [2 * plan for plan in plans[1:]])
    _, text = suite("strategy=direct", "problem=wmel", "seed=0")
    assert "direct beats the best-known front of wmel: it arrives on day 13, before any known plan" in text
    assert pd.read_csv("s/tables/suite_records.csv")["saving"].median() == pytest.approx(0.5, abs=0.001)


def test_it_resumes_and_scores_only_what_was_asked_for(suite):
    suite("strategy=constant,single", "problem=wmel", "seed=0")
    before = table().query("strategy == 'constant'")
    _, text = suite("strategy=constant,random", "problem=wmel", "seed=0")
    assert "2 jobs" in text
    assert "1 are finished already" in text
    assert set(table()["strategy"]) == {"constant", "random"}
    assert table().query("strategy == 'constant'")["processor_seconds"].tolist() == before["processor_seconds"].tolist()


def test_a_launchers_jobs_find_the_towns_map(suite):
    keys = "problem=town", "seed=0", "budget=2", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1"
    assert suite("strategy=dynamic", *keys)[0] == 0
    assert table()["declined"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (["release.period=7"], "which are fixed"),
        (["--config", "keys.yaml"], "which are fixed"),
        (["problem=wmell"], "wmel"),
        (["problem=wmel", "budget=100,200"], "one budget"),
        (["problem=wmel", "strategy.population=100,-1"], "strategy.population=-1"),
    ],
)
def test_what_would_not_be_the_suite_is_refused_before_anything_runs(suite, write, keys, words):
    write("keys.yaml", "site: {hectares: 2}")
    code, text = suite(*keys)
    assert (code, Path("s").exists()) == (2, False)
    assert words in text


def test_python_scores_as_the_command_does_and_draws_the_figures(command):
    card = wolbframe.suite("constant", [0], problems=["wmel", "priced"], out="s")
    assert [each.name for each in card.problems] == ["wmel", "priced"]
    rows = card.summary.query("strategy == 'constant'")
    assert np.ptp(rows.query("problem == 'overall'")["reached"]) == 0
    assert Path("s/figures/suite_problems.pdf").exists()
    assert (
        "2 are finished already"
        in command("experiment=suite", "strategy=constant", "seed=0", "problem=wmel,priced", "out=s")[1]
    )


def test_no_search_opens_the_stored_data(monkeypatch):
    opened, real = [], io.open
    for module in (io, builtins):
        monkeypatch.setattr(
            module, "open", lambda path, *more, **keys: opened.append(path) or real(path, *more, **keys)
        )
    for name in ("direct", "nsga2"):
        wolbframe.solve(PROBLEMS["wmel"].problem, name, budget=300)
    assert not [path for path in opened if str(DATA) in str(path)]
    stored.plans(PROBLEMS["wmel"])
    assert [path for path in opened if str(DATA) in str(path)]
