import json
import re
import signal
import subprocess
import sys
import time
from dataclasses import field, make_dataclass
from pathlib import Path

import pandas as pd
import pytest
from omegaconf import OmegaConf

from wolbframe import Result, Site
from wolbframe.cli.arguments import parse
from wolbframe.cli.config import composing
from wolbframe.options import ADDED
from wolbframe.problem.config import SECTIONS

PLUGIN = '''
    import pathlib
    from dataclasses import dataclass
    from typing import Literal

    from wolbframe import Declined, Search, Strategy
    from wolbframe.models import WMel

    @dataclass(frozen=True)
    class Lottery(Strategy):
        """Draw schedules at random."""

        tries: int = 2000
        note: str = ""
        mood: Literal["calm", "crash", "decline", "endless"] = "calm"

        def prepare(self, problem):
            if self.mood == "decline":
                raise Declined("It is not for me.")

        def run(self, search: Search) -> None:
            search.evaluate(search.problem.sample(search.rng, self.tries))
            if self.mood == "crash":
                raise RuntimeError("<b>boom</b>")
            while self.mood == "endless":
                pathlib.Path("started").touch()
                search.evaluate(search.problem.sample(search.rng, 10))

    @dataclass(frozen=True)
    class Hardy(WMel):
        """A strain that keeps its infection in the heat."""

        omega: float = 0.0
'''

AWKWARD = """
    from __future__ import annotations
    import os
    from dataclasses import dataclass, field
    from typing import Optional

    import pandas as pd
    from wolbframe import Strategy

    @dataclass(frozen=True)
    class Awkward(Strategy):
        tries: int = 50
        hook: NotImported = print
        label: Optional[str] = None
        most: float = float("inf")
        name: str = "mine"

        def run(self, search):
            os.chdir("site")
            search.evaluate(search.problem.sample(search.rng, self.tries))
            search.details["name"] = self.name
            search.tables.update({"a/b": pd.DataFrame({"x": [1]}), "log": pd.DataFrame([]), "raw": {"x": 1}})

    @dataclass(frozen=True)
    class Unset(Awkward):
        solver: str = field(default_factory=lambda: os.environ["NO_SUCH_VARIABLE"])
"""


@pytest.fixture
def lottery(install):
    install("lottery", PLUGIN, strategies={"lottery": "Lottery"}, models={"hardy": "Hardy"})


def saved(folder):
    return json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))


def test_a_run_prints_the_front_and_writes_its_folder(command):
    code, text = command("strategy=direct")
    assert code == 0
    assert re.search(r"13 +6,281 .*fastest", text)
    assert re.search(r"60 +2,484 .*cheapest", text)
    assert "knee" in text
    assert "uncertainty=field" in text
    folder = Path(re.search(r"Report: (.*)", text)[1]).parent
    headers = {name: (folder / f"{name}.csv").read_text().split()[0] for name in ("front", "schedules", "history")}
    assert headers == {
        "front": "days,released,releases",
        "schedules": "days,day,count",
        "history": "evaluations,days,released",
    }
    assert saved(folder).keys() >= {
        "format",
        "status",
        "message",
        "strategy",
        "seed",
        "evaluations",
        "seconds",
        "config",
        "versions",
        "details",
    }


def test_the_same_seed_gives_the_same_files(command):
    for out in ("a", "b c,d=[é]~${x}"):
        assert command("budget=1e3", "seed=5", f"out={out}")[0] == 0
    for name in ("front.csv", "schedules.csv", "history.csv", "report.html"):
        assert Path("a", name).read_bytes() == Path(out, name).read_bytes()
    assert saved("a") | {"seconds": 0} == saved(out) | {"seconds": 0}


def test_a_saved_run_can_be_repeated_and_changed(command):
    keys = (
        "uncertainty=field",
        "uncertainty.scenarios=8",
        "uncertainty.ranges.nu=[0.95,1]",
        "site.start_date=2027-03-01",
    )
    command(*keys, "strategy=direct", "strategy.iterations=9", "release.max_days=25", "out=a")
    assert command("--config", "a/result.json", "out=b")[0] == 0
    assert saved("a")["config"] == saved("b")["config"]
    assert list(pd.read_csv("b/front.csv")) == ["days", "released", "releases", "reliability", "date"]
    changed = OmegaConf.create(command("--config=a/result.json", "model=wmelpop", "site.hectares=3", "--cfg")[1])
    assert (changed.release.capacity, changed.release.max_days, changed.model.rho_w) == (3000, 25, 2.275)


def test_no_run_overwrites_another(command):
    for _ in range(2):
        command("budget=30")
    assert len(list(Path("runs").iterdir())) == 2
    command("budget=30", "out=a")
    before = saved("a")
    code, text = command("budget=40", "out=a")
    assert (code, saved("a")) == (2, before)
    assert "already holds results" in text


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("model.nu=1.2", "from 0 to 1"),
        ("model.delta_w=-0.1", "above 0"),
        ("model.rho_n=nan", "above 0"),
        ("release.period=1.5", "a whole number"),
        ("release.max_days=3651", "1 to 3,650"),
        ("release.perod=7", "Did you mean release.period?"),
        ("period=7", "Did you mean release.period?"),
        ("strategy=nsga3", "Did you mean nsga2?"),
        ("release.timing=END", "Did you mean end?"),
        ("target=basn", "Did you mean basin?"),
        ("model.nu=0.5", "cannot persist"),
        ("seed=1,2", "add -m"),
        ("budget=0", "1 or more"),
        ("site.start_date=03/01/2027", "2027-03-01"),
        ("uncertainty.spread=0.2", "without uncertainty=field"),
        ("uncertainty=field uncertainty.ranges.nu=0.9", "such as [0.9,1]"),
        ("experiment=papr", "Did you mean paper?"),
        ("compaer", "Did you mean compare?"),
    ],
)
def test_bad_input_exits_2_with_the_key_the_value_and_what_would_work(command, arguments, advice):
    code, text = command(*arguments.split())
    assert code == 2
    assert arguments.split()[-1] in text
    assert advice in text
    assert not list(Path().iterdir())


def test_no_plan_exits_3_and_says_what_to_raise(command):
    code, text = command("release.max_days=10", "budget=200", "out=a")
    assert (code, saved("a")["status"]) == (3, "infeasible")
    assert "Raise release.max_days to 13" in text


def test_a_new_key_needs_no_word_in_the_command_line(command, monkeypatch):
    grown = make_dataclass(
        "Grown", [("tides", dict, field(default_factory=dict, metadata=ADDED))], bases=(Site,), frozen=True
    )
    monkeypatch.setitem(SECTIONS, "site", grown)
    with composing() as composer:
        site = composer.data(parse(["site.tides.high=[1,2]", "site.wild=${site.hectares}"]))["site"]
    assert (site["tides"], site["wild"]) == ({"high": [1, 2]}, 1)
    assert "Did you mean site.tides?" in command("site.tide=1")[1]


@pytest.mark.parametrize("argument", ["--help", "--version", "release.perod=7"])
def test_quick_answers_load_nothing_heavy(argument):
    check = "import sys; from wolbframe.cli import main; main(); print('loaded:', *sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", check, argument], text=True).split("loaded:")[1].split()
    assert "wolbframe.cli" in loaded
    assert not {"numba", "casadi", "matplotlib"} & set(loaded)


@pytest.mark.usefixtures("lottery")
class TestPlugins:
    def test_they_are_listed_and_run_with_typed_options(self, command):
        assert re.search(r"hardy +A strain.*lottery +Draw schedules at random", command("list")[1], re.DOTALL)
        assert command("model=hardy", "strategy=lottery", "strategy.tries=500", "strategy.note=é <i>", "out=a")[0] == 0
        result = saved("a")
        assert (result["strategy"], result["evaluations"], result["config"]["model"]["omega"]) == ("lottery", 500, 0)
        assert "é &lt;i&gt;" in Path("a/report.html").read_text(encoding="utf-8")

    @pytest.mark.parametrize(("setting", "advice"), [("tries=many", "whole number"), ("mood=glad", "'calm'")])
    def test_an_option_of_the_wrong_type_is_refused(self, command, setting, advice):
        code, text = command("strategy=lottery", f"strategy.{setting}")
        assert code == 2
        assert advice in text

    def test_a_crash_exits_1_and_is_recorded(self, command):
        assert command("strategy=lottery", "strategy.mood=crash", "out=a")[0] == 1
        assert (saved("a")["status"], saved("a")["message"]) == ("failed", "RuntimeError: <b>boom</b>")
        assert saved("a")["evaluations"] == 2000
        assert len(pd.read_csv("a/front.csv")) > 5

    def test_a_declined_problem_exits_2_with_the_reason(self, command):
        assert command("strategy=lottery", "strategy.mood=decline", "out=a") == (2, "It is not for me.\n")
        assert not Path("a").exists()

    @pytest.mark.filterwarnings("always::wolbframe.plugins.PluginWarning")
    def test_one_that_fails_to_import_breaks_nothing_else(self, command, install):
        install("broken", "import not_installed", strategies={"broken": "Broken", "direct": "Impostor"})
        code, text = command("strategy=direct", "budget=30")
        assert code == 0
        assert re.search("Warning: .*broken.*not_installed", text)
        assert re.search("Warning: .*Impostor is left out", text)
        assert command("strategy=broken")[0] == 2

    @pytest.mark.filterwarnings("always::wolbframe.plugins.PluginWarning")
    def test_an_awkward_one_loses_nothing(self, command, install):
        install("unruly", AWKWARD, strategies={"awkward": "Awkward", "unset": "Unset"})
        assert "whole number" in command("strategy=awkward", "strategy.tries=abc")[1]
        code, text = command("strategy=awkward", "strategy.label=1e3", "out=a")
        assert code == 0
        assert re.search("Warning: .*unset has broken defaults.*Warning: .*'a/b' is left out", text, re.DOTALL)
        result = Result.load(re.search(r"Report: (.*)report.html", text)[1])
        assert (result.details, result.tables) == ({"name": "mine"}, {})
        assert result.config["strategy"] == {
            "name": "awkward",
            "tries": 50,
            "hook": "print",
            "label": "1000.0",
            "most": "inf",
        }

    @pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
    def test_ctrl_c_keeps_the_plans_and_marks_the_run_unfinished(self, tmp_path):
        arguments = "strategy=lottery", "strategy.mood=endless", "budget=1e12", "out=a"
        # A process that a script starts in the background would otherwise ignore the signal.
        start = "import signal; signal.signal(2, signal.default_int_handler); import wolbframe.cli as c; exit(c.main())"
        with subprocess.Popen([sys.executable, "-c", start, *arguments], cwd=tmp_path) as process:
            while process.poll() is None and not (tmp_path / "started").exists():
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
        result = saved(tmp_path / "a")
        assert (process.returncode, result["finished"]) == (130, False)
        assert result["message"].startswith("Unfinished")
        assert len(pd.read_csv(tmp_path / "a" / "front.csv")) > 5
