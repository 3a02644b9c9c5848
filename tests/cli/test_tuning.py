import html
import re
import shlex
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest
import yaml

from wolbframe import Result

pytest.importorskip("optuna", reason="the extra `tune` is not installed")
pytestmark = pytest.mark.usefixtures("no_figures", "no_follow_on")

STUDY = "-m", "hydra/sweeper=optuna", "release.max_days=20", "out=s"
PEAKED = """
    from dataclasses import dataclass

    from wolbframe import Strategy

    @dataclass(frozen=True)
    class Peaked(Strategy):
        '''Draws the more schedules, the nearer its knob is to 70.'''

        knob: int = 0
        mood: str = "calm"

        def run(self, search):
            if self.mood == "crash":
                raise RuntimeError("<b>boom</b>")
            schedules = search.problem.sample(search.rng, int(2000 * 0.9 ** abs(self.knob - 70)) + 1)
            search.evaluate(schedules * (self.mood != "idle"))
"""


@pytest.fixture
def study(command, write):
    write("peaked.py", PEAKED)
    return lambda *more: command(*STUDY, "strategy=peaked:Peaked", *more)


def runs():
    return [Result.load(path.parent) for path in Path("s").glob("*/result.json")]


def test_a_study_climbs_on_a_fixed_scale_and_says_how_to_run_the_best(command, study):
    line = "strategy.knob=int(interval(0,100))", "seed=0,1", "hydra.sweeper.n_trials=18"
    code, text = study(*line)
    trials = pd.read_csv("s/trials.csv")
    assert (code, trials["trial"].tolist()) == (0, list(range(18)))
    away = abs(trials["strategy.knob"] - 70)
    assert away[10:].median() < away[:10].median()  # The first ten are random.

    best = trials.loc[trials["score"].idxmax()]
    (direct,) = (run.front[["days", "released"]].to_numpy() for run in runs() if run.strategy == "direct")
    fronts = [
        run.front[["days", "released"]] for run in runs() if run.config["strategy"].get("knob") == best["strategy.knob"]
    ]
    areas = [
        moocore.hypervolume((each - direct.min(0)) / np.ptp(direct, axis=0), ref=1.1) for each in [direct, *fronts]
    ]
    assert (len(fronts), best["score"]) == (2, pytest.approx(np.mean(areas[1:]) / areas[0]))
    assert yaml.safe_load(Path("s/optimization_results.yaml").read_text())["best_params"] == {
        "strategy.knob": best["strategy.knob"]
    }

    shown = re.search(r"  (wolbframe .*)", text)[1]
    assert shown in html.unescape(Path("s/report.html").read_text(encoding="utf-8"))
    assert Path("s/figures/tuning.png").exists()
    assert command(*shlex.split(shown)[1:], "out=best")[0] == 0
    assert any(Result.load("best").config == run.config for run in runs())

    stamps = {path: path.stat().st_mtime_ns for path in Path("s").glob("*/result.json")}
    study(*line)
    assert {path: path.stat().st_mtime_ns for path in Path("s").glob("*/result.json")} == stamps


def test_a_crash_or_no_plan_scores_0_and_the_study_goes_on(study):
    code, text = study("strategy.mood=calm,crash,idle", "strategy.knob=70", "hydra.sweeper.n_trials=12")
    trials = pd.read_csv("s/trials.csv")
    assert (code, len(trials)) == (1, 12)
    assert (trials.groupby("strategy.mood")["score"].max() > 0).to_dict() == {
        "calm": True,
        "crash": False,
        "idle": False,
    }
    assert "is strategy.mood=calm" in text
    assert "&lt;b&gt;boom" in Path("s/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("sampler", ["random", "grid"])
def test_a_range_leaves_out_its_end_as_it_does_in_a_sweep(study, write, sampler):
    write("space.yaml", "hydra: {sweeper: {n_trials: 20, params: {strategy.knob: 'range(0,30,10)'}}}")
    assert study("--config", "space.yaml", f"hydra/sweeper/sampler={sampler}")[0] == 0
    assert set(pd.read_csv("s/trials.csv")["strategy.knob"]) == {0, 10, 20}


def test_the_strategy_itself_may_be_tuned_on_several_cores(study):
    line = "strategy=peaked:Peaked,random", "strategy.knob=60,70", "strategy.mood=calm", "budget=99"
    assert study(*line, "hydra.sweeper.n_trials=6", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2")[0] == 0
    trials = pd.read_csv("s/trials.csv")
    assert (trials["strategy.knob"].isna() == (trials["strategy"] == "random")).all()
    assert (trials["strategy"].nunique(), set(trials["status"])) == (2, {"found"})


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("model.nu=interval(0.9,1)", "would not compare"),
        ("strategy.knob=1,2 release.period=1,7", "would not compare"),
        ("seed=0,1", "nothing to tune"),
        ("strategy.knb=1,2", "Did you mean strategy.knob?"),
        ("strategy.knob=interval(0,100)", "int(interval(0,100))"),
        ("strategy.knob=1,2 site.hectares=-1", "site.hectares=-1"),
        ("strategy.knob=1,2 hydra.sweeper.direction=minimize", "worst front"),
    ],
)
def test_a_study_that_means_nothing_is_refused(study, line, advice):
    code, text = study(*line.split())
    assert (code, Path("s").exists()) == (2, False)
    assert advice in text


def test_with_no_plan_there_is_no_scale(study):
    code, text = study("strategy.knob=1,2", "release.max_days=5")
    assert code == 3
    assert "no scale" in text
