"""Sweeps from Python, and the folders that any sweep's jobs get."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

import wolbframe
from wolbframe import InputError, KnownProblem, Release, Result, Strategy
from wolbframe.models import WMel

pytestmark = pytest.mark.usefixtures("no_figures")

RELEASE = Path(__file__).parents[1] / "release"
PROBLEMS = [KnownProblem(WMel(nu=nu), release=Release(max_days=20)) for nu in (0.95, 1.0)]


def draws(count):
    @dataclass(frozen=True)
    class Draws(Strategy):
        def run(self, search):
            search.evaluate(search.problem.sample(search.rng, 60 // count))

    return Draws()


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("*/result.json")}


def test_a_notebooks_sweep_runs_on_several_cores_and_resumes_from_the_command_line(command):
    comparison = wolbframe.sweep(
        PROBLEMS, ["random", draws(1), draws(2)], seeds=range(2), budget=70, out="s", workers=2
    )
    assert sorted(comparison.runs["evaluations"]) == [30] * 4 + [60] * 4 + [70] * 4
    assert comparison.summary["seeds"].tolist() == [2] * 6
    assert Path("s/report.html").exists()
    alone = wolbframe.solve(PROBLEMS[1], draws(1), seed=1, budget=70)
    assert any(run.config == alone.config and run.front.equals(alone.front) for run in comparison.results)

    before = stamps("s")
    wolbframe.sweep(PROBLEMS[0], draws(2), [0, 1], budget=70, out="s")
    assert command("-m", "strategy=random", "model.nu=0.95,1", "release.max_days=20", "budget=70", "out=s")[0] == 0
    assert stamps("s") == before


def test_a_failed_job_is_warned_of_and_replaced_once_its_code_is_mended(tmp_path):
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        wolbframe.sweep(PROBLEMS[0], [draws(0), "single"], out=tmp_path)
    assert wolbframe.sweep(PROBLEMS[0], draws(1), out=tmp_path).summary["failed"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"seeds": 15}, r"range\(15\)"),
        ({"seeds": []}, "no jobs"),
        ({"seeds": range(10**12)}, "too many"),
        ({"workers": 0}, "workers=0"),
        ({"strategies": "nsga3"}, "Did you mean nsga2"),
        ({"problems": [WMel()]}, "not a ReleaseProblem"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(tmp_path, arguments, advice):
    with pytest.raises(InputError, match=advice):
        wolbframe.sweep(**arguments, out=tmp_path / "s")
    assert not (tmp_path / "s").exists()


def test_folders_are_named_for_the_keys_that_vary_and_found_by_their_digest(command):
    keys = "-m", "strategy=single", "release.max_days=20", "out=s"
    command(*keys)
    (old,) = stamps("s")
    assert "1 are finished already" in command(*keys, "model.nu=0.95,0.99")[1]
    (new,) = stamps("s").keys() - {old}
    assert (old.parent.name[:-10], new.parent.name[:-10]) == ("wmel_p1_single_seed0_", "wmel_p1_nu0.99_single_seed0_")


@pytest.mark.filterwarnings("always::wolbframe.plugins.PluginWarning")
def test_a_plugins_jobs_are_reused_only_until_its_code_changes(command, install, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    source = (RELEASE / "lottery.py").read_text()
    install("lottery", source, strategies={"lottery": "Lottery"})
    shutil.copytree(RELEASE / "folders/plugin_sweep", "s")
    line = (
        "-m",
        "strategy=lottery",
        "strategy.tries=100",
        "seed=0,1,2",
        "release.period=7",
        "release.max_days=15",
        "out=s",
    )
    text = command(*line)[1]
    assert ("2 are finished" in text, text.count("too old to record their code")) == (True, 1)
    (new,) = Path("s").glob("*seed2*")
    origin = Result.load(new).config["origins"]["strategy"]
    assert (origin["source"], origin["package"]) == ("lottery:Lottery", "lottery 1.0")
    assert "3 are finished" in command(*line)[1]

    del sys.modules["lottery"]
    install("lottery", source.replace("self.tries))", "self.tries // 2))"), strategies={"lottery": "Lottery"})
    assert "2 are finished" in command(*line)[1]
    runs = pd.read_csv("s/comparison.csv").query("seed == 2")
    assert (sorted(runs["evaluations"]), runs["strategy"].nunique()) == ([50, 100], 2)
