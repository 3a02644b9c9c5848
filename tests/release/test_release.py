"""Programs and folders of the release go on working. See README.md beside this file."""

import json
import shutil
from pathlib import Path

import pandas as pd
import program
import pytest

from wolbframe import Result

FOLDERS = Path(__file__).parent / "folders"
RUNS = sorted(path.parent for path in FOLDERS.glob("**/front.csv"))
SHORT = "release.period=7", "release.max_days=15"
BUILT_IN = "strategy=constant,direct,ga,impulse,nsga2,pontryagin,random,single,smsemoa"
TWO_SEX = "model=two_sex", "site.start_date=2027-03-01", "uncertainty=field", "uncertainty.scenarios=4"


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("*/result.json")}


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_the_program_runs(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [])
    monkeypatch.setattr("gc.set_threshold", lambda *_: None)
    monkeypatch.setattr("gc.freeze", lambda: None)
    part()


@pytest.mark.parametrize("folder", RUNS, ids=lambda folder: folder.name)
def test_a_run_folder_opens_whole(folder):
    result, saved = Result.load(folder), json.loads((folder / "result.json").read_text(encoding="utf-8"))
    for key in ("status", "finished", "message", "strategy", "seed", "evaluations", "seconds", "config", "details"):
        assert getattr(result, key) == saved[key]
    tables = {**result.tables, "front": result.front, "schedules": result.schedules, "history": result.history}
    assert tables.keys() == {path.stem for path in folder.glob("*.csv")}
    for name, table in tables.items():
        pd.testing.assert_frame_equal(table, pd.read_csv(folder / f"{name}.csv"), check_dtype=False)


def test_a_plan_is_read_back_day_by_day():
    assert Result.load(FOLDERS / "plain").plan(12).tolist() == [5250, 0, 0, 0, 0, 0, 0, 838, 0, 0, 0, 0]


@pytest.mark.parametrize("name", ["plain", "control", "uncertain", "rest"])
def test_a_saved_config_gives_the_same_run_and_front(command, name):
    assert command("--config", str(FOLDERS / name / "result.json"), "out=again")[0] == 0
    old, new = Result.load(FOLDERS / name), Result.load("again")
    assert new.config == old.config
    assert list(new.front) == list(old.front)
    assert new.front["days"].tolist() == old.front["days"].tolist()
    assert new.front["released"].tolist() == pytest.approx(old.front["released"].tolist(), rel=5e-4)


def test_a_plan_yaml_plans_the_same_problem(command):
    keys = "release.period=7", "release.max_days=21", "uncertainty.scenarios=32"
    assert command("--config", str(FOLDERS / "fit" / "plan.yaml"), *keys, "out=rest")[0] == 0
    assert Result.load("rest").config == Result.load(FOLDERS / "rest").config


def test_a_sweep_resumes_and_compares_with_new_runs_as_one_problem(command):
    shutil.copytree(FOLDERS / "sweep", "sweep")
    old = stamps("sweep")
    assert command("-m", *TWO_SEX, *SHORT, "budget=400", "out=sweep")[0] == 0
    assert command("-m", BUILT_IN, *SHORT, "budget=400", "seed=0,1", "out=sweep")[0] == 0
    assert len(old) == 10
    assert stamps("sweep").items() >= old.items()
    runs = pd.read_csv("sweep/comparison.csv")
    assert sorted(runs["problem"].value_counts()) == [1, 18]
    assert sorted(runs["strategy"].value_counts()) == [2] * 8 + [3]


def test_so_does_a_sweep_of_an_outside_plugin(command, install):
    install("lottery", Path(__file__).with_name("lottery.py").read_text(), strategies={"lottery": "Lottery"})
    shutil.copytree(FOLDERS / "plugin_sweep", "sweep")
    old = stamps("sweep")
    assert command("-m", "strategy=lottery", "strategy.tries=100", "seed=0,1,2", *SHORT, "out=sweep")[0] == 0
    assert stamps("sweep").items() >= old.items()
    runs = pd.read_csv("sweep/comparison.csv")
    assert (len(runs), runs["problem"].nunique(), runs["strategy"].nunique()) == (3, 1, 1)
