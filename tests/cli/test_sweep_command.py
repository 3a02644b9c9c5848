import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("no_figures")

SWEEP = "strategy=nsga2,direct", "-m", "seed=range(2)", "budget=400", "release.max_days=20"

PLUGIN = """
    import os
    import time
    from dataclasses import dataclass

    from wolbframe import Declined, Strategy

    @dataclass(frozen=True)
    class Moody(Strategy):
        mood: str = "calm"

        def __post_init__(self):
            if self.mood == "stillborn":
                raise KeyError("no")

        def prepare(self, problem):
            if self.mood == "decline":
                raise Declined("It is not for me.")

        def run(self, search):
            if self.mood == "crash":
                raise RuntimeError("<b>boom</b>")
            if self.mood == "interrupt":
                raise KeyboardInterrupt
            while self.mood == "endless":
                open(f"{os.getpid()}.pid", "w").close()
                time.sleep(0.1)
            if self.mood == "die":
                os._exit(9)
            while True:
                search.evaluate(search.problem.sample(search.rng, 7))
"""


@pytest.fixture
def moody(command, install):
    install("moody", PLUGIN, strategies={"moody": "Moody"})
    return lambda *more: command("-m", "strategy=moody", "budget=100", "out=s", *more)


def fronts(folder):
    return {path.parent.name: path.read_text() for path in Path(folder).glob("*/front.csv")}


@pytest.mark.parametrize("launcher", ["joblib", "submitit_slurm"])
def test_every_launcher_gives_the_same_fronts(command, launcher):
    if launcher == "submitit_slurm":
        pytest.importorskip("submitit", reason="the extra `cluster` is not installed")
        if not (shutil.which("sbatch") and os.environ.get("WOLBFRAME_TEST_SLURM")):
            pytest.skip("set WOLBFRAME_TEST_SLURM=1 to submit four small jobs to Slurm")
    assert command(*SWEEP, "out=serial")[0] == 0
    assert command(*SWEEP, "out=é, parallel", f"hydra/launcher={launcher}")[0] == 0
    assert len(fronts("serial")) == 4
    assert fronts("é, parallel") == fronts("serial")
    assert not list(Path("serial").glob("*/report.html"))


def test_a_second_sweep_runs_only_what_is_missing_or_damaged(command):
    command(*SWEEP, "out=s")
    whole = fronts("s")
    killed, damaged, *kept = sorted(Path("s").glob("*/result.json"))
    killed.unlink()
    damaged.with_name("front.csv").write_text("days,released,releases\n")
    stamps = [path.stat().st_mtime_ns for path in kept]
    code, text = command(*SWEEP, "out=s")
    assert (code, fronts("s")) == (0, whole)
    assert "2 are finished already" in text
    assert [path.stat().st_mtime_ns for path in kept] == stamps


def test_one_job_raising_leaves_the_others_and_exits_1(moody):
    assert moody("strategy.mood=crash,calm")[0] == 1
    runs = pd.read_csv("s/comparison.csv").set_index("status")
    assert sorted(runs.index) == ["failed", "found"]
    assert runs.loc["found", "evaluations"] == 100
    assert "&lt;b&gt;boom&lt;/b&gt;" in Path("s/report.html").read_text(encoding="utf-8")


def test_so_does_one_that_raises_as_it_is_built(moody):
    assert moody("strategy.mood=stillborn,calm")[0] == 1
    assert sorted(pd.read_csv("s/comparison.csv")["status"]) == ["failed", "found"]


def test_a_page_that_is_no_comparison_is_not_replaced(moody):
    Path("s").mkdir()
    Path("s/report.html").write_text("mine")
    assert (moody()[0], Path("s/report.html").read_text()) == (2, "mine")


def test_glob_sweeps_the_installed_models(moody):
    assert moody("model=glob(wmelpop*)")[0] == 0
    assert len(fronts("s")) == 2


def test_a_worker_that_dies_still_ends_in_a_comparison(moody):
    # In a process of its own, because joblib would reuse workers that started before the plugin was installed.
    arguments = "-m", "strategy=moody", "strategy.mood=die", "hydra/launcher=joblib", "out=s"
    ended = subprocess.run([sys.executable, "-m", "wolbframe", *arguments], capture_output=True, text=True, check=False)
    assert ended.returncode == 1
    assert "Run the same command" in ended.stderr
    assert pd.read_csv("s/comparison.csv")["status"].tolist() == ["failed"]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_sigterm_ends_the_workers_too(moody):
    def alive(pid):
        status = Path(f"/proc/{pid}/status")
        return status.exists() and "zombie" not in status.read_text()

    keys = "strategy=moody", "strategy.mood=endless", "seed=0,1,2", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"
    with subprocess.Popen([sys.executable, "-m", "wolbframe", "-m", *keys, "out=s"]) as process:
        while process.poll() is None and len(workers := [int(path.stem) for path in Path().glob("*.pid")]) < 2:
            time.sleep(0.1)
        process.terminate()
    left = list(filter(alive, workers))
    for pid in left:
        os.kill(pid, signal.SIGKILL)
    assert (process.returncode, left) == (143, [])


def test_ctrl_c_stops_the_sweep_and_compares_what_there_is(moody):
    assert moody("strategy.mood=calm,interrupt,crash")[0] == 130
    assert sorted(pd.read_csv("s/comparison.csv")["status"]) == ["failed", "found"]


def test_no_plan_and_a_declined_problem_are_results(moody):
    assert moody("strategy.mood=calm,decline", "release.max_days=5")[0] == 0
    assert pd.read_csv("s/comparison.csv")["status"].tolist() == ["infeasible"] * 2


def test_an_option_goes_to_the_strategies_that_have_it(moody):
    assert moody("strategy=moody,random", "strategy.mood=é,ü")[0] == 0
    assert len(fronts("s")) == 3


@pytest.mark.parametrize(
    "setting",
    [
        "strategy.mod=a",
        "model.nu=2,3",
        "seed=range(0,3,0)",
        "seed=interval(0,1)",
        "seed=range(1000000000)",
        "hydra/launcher=joblob",
    ],
)
def test_a_sweep_that_cannot_start_exits_2(moody, setting):
    assert moody(setting)[0] == 2
    assert not Path("s").exists()


def test_a_job_is_found_again_whatever_its_keys_look_like(moody):
    keys = "uncertainty=field", "uncertainty.scenarios=2", "uncertainty.ranges.nu=[0.95,1],[0.96,1]", "seed=${budget}"
    for _ in range(2):
        code, text = moody(*keys, "site.past_releases=[1,2.5]", "strategy.mood='a, b'", "site.wild=null")
    assert code == 0
    assert "2 are finished already" in text


def test_an_experiment_file_runs_its_sweeps_under_the_users_keys(command):
    Path("mine.yaml").write_text("sweeps:\n  - strategy=random seed=0,1 budget=9999\n  - strategy=direct\n")
    assert command("experiment=mine.yaml", "budget=50", "out=s")[0] == 0
    runs = pd.read_csv("s/comparison.csv")
    assert sorted(runs["strategy"]) == ["direct", "random", "random"]
    assert runs["evaluations"].max() == 50
