"""What a user of Hydra types either works as she expects, or is refused."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from wolbframe import KnownProblem, Result
from wolbframe.cli.arguments import parse
from wolbframe.cli.syntax import choices, literal, spell, value
from wolbframe.problem.config import to_config

pytestmark = pytest.mark.usefixtures("no_figures")

QUICK = "strategy=random", "budget=50", "release.max_days=20"
MINE = """
    import os
    from dataclasses import dataclass

    from hydra.experimental.callback import Callback
    from wolbframe import Strategy
    from wolbframe.models import WMel

    @dataclass(frozen=True)
    class Draw(Strategy):
        tries: int = 30
        note: str = "${as is}"

        def run(self, search):
            search.details.update(cwd=os.getcwd(), word=os.environ.get("WORD"))
            search.evaluate(search.problem.sample(search.rng, self.tries))

    @dataclass(frozen=True)
    class Hardy(WMel):
        omega: float = 0.0

    class Diary(Callback):
        def __init__(self, path):
            self.path = path

        def __getattribute__(self, name):
            if not name.startswith("on_"):
                return super().__getattribute__(name)
            return lambda **_: print(name, file=open(self.path, "a"), flush=True)
"""


@pytest.fixture
def keys(command):
    """The keys of the one run that a command describes."""

    def keys(*arguments):
        code, text = command(*arguments, "--cfg", "--resolve")
        assert code == 0, text
        return yaml.safe_load(text)

    return keys


@pytest.fixture
def swept(keys):
    """The values that a sweep's jobs have for some keys."""

    def swept(names, *arguments):
        jobs = pd.json_normalize(keys(*arguments)["jobs"])
        return jobs[names.split()].astype(object).where(jobs.notna(), None).to_numpy().tolist()

    return swept


def results(folder):
    return {path.parent: Result.load(path.parent) for path in sorted(Path(folder).glob("*/result.json"))}


def test_configs_merge_in_order(keys, write):
    write("a.yaml", "{seed: 1, budget: 70, release: {max_days: 30}, strategy: {name: ga, population: 20}}")
    write("b.yaml", "{seed: 2, release: {max_days: 60}, strategy: {generations: 3}}")
    config = keys("--config", "a.yaml", "--config=b.yaml", "model=wmelpop")
    assert (config["seed"], config["budget"], config["release"]["max_days"]) == (2, 70, 60)
    assert config["strategy"].items() >= {"name": "ga", "population": 20, "generations": 3}.items()
    assert keys("--config", "b.yaml", "--config", "a.yaml", "~budget", "~strategy") == keys(
        "seed=1", "release.max_days=30"
    )


def test_the_defaults_in_a_printed_config_follow_the_model_and_the_area(command, keys, write):
    write("all.yaml", command("--cfg")[1])
    changes = "model=wmelpop", "site.hectares=3"
    assert keys("--config", "all.yaml", *changes) == keys(*changes)


def test_an_experiments_own_keys_hold_for_its_sweeps(swept, write):
    write("mine.yaml", "{budget: 500, model: {nu: 0.99}, sweeps: ['strategy=nsga2 strategy.population=20,50']}")
    names = "strategy.name strategy.population budget model.nu"
    assert swept(names, "experiment=mine.yaml", "strategy=nsga2,smsemoa") == [
        [name, size, 500, 0.99] for size in (20, 50) for name in ("nsga2", "smsemoa")
    ]
    assert swept("strategy.name model.nu", "experiment=mine.yaml", "strategy=random", "model.nu=1")[0] == ["random", 1]


def test_a_saved_strategy_keeps_its_options_in_a_sweep_with_others(swept, write):
    write("a.yaml", "strategy: {name: nsga2, population: 22}")
    jobs = swept("strategy.name strategy.population", "-m", "--config", "a.yaml", "strategy=nsga2,ga")
    assert jobs == [["nsga2", 22], ["ga", 100]]


@pytest.mark.parametrize(
    "line",
    [
        "-m hydra.sweeper.params.seed=3,4",
        "-m +hydra.sweeper.params.seed='3,4'",
        "-m +hydra.sweeper.params={seed:'range(3,5)'}",
        "--config study.yaml",
        "experiment=study.yaml",
        "--config-dir . --config-name primary",
        "-cd . +experiment=study",
        "hydra.mode=MULTIRUN seed=3,4",
    ],
)
def test_a_sweep_may_be_kept_in_hydras_own_keys(swept, write, line):
    study = "hydra:\n  mode: MULTIRUN\n  sweeper:\n    params:\n      seed: 3,4\n"
    write("study.yaml", study)
    write("experiment/study.yaml", f"# @package _global_\ndefaults:\n  - override /strategy: ga\n{study}")
    write("primary.yaml", f"defaults: [config, _self_]\n{study}")
    assert swept("seed", *line.split()) == [[3], [4]]
    assert swept("seed", *line.split(), "seed=7") == [[7]]


def test_a_users_own_groups(command, keys, swept, write):
    write("my/site/town.yaml", "hectares: 3")
    write("my/site/farm.yaml", "hectares: 0.5")
    write("my/model/dry.yaml", "defaults: [wmelpop]\nnu: 0.995")
    write("my/pace/weekly.yaml", "# @package _global_\nrelease: {period: 7}")
    write("my/release/typo.yaml", "perod: 7")
    config = keys("--config-dir", "my", "site=town", "model=dry", "+pace=weekly")
    assert config == keys("site.hectares=3", "model=wmelpop", "model.nu=0.995", "release.period=7")
    assert swept("site.hectares", "-m", "-cd", "my", "site=glob(*)") == [[0.5], [3]]
    assert "Did you mean release.period?" in command("-cd", "my", "release=typo")[1]
    assert command("-m", "-cd", "my", "site=town,farm", "pace=weekly", *QUICK, "site.infected=1", "out=s")[0] == 0
    assert [run.config["site"]["hectares"] for run in results("s").values()] == [0.5, 3]
    assert len(pd.read_csv("s/comparison.csv").query("status == 'found'")) == 2


def test_a_primary_config_of_her_own(keys, write):
    write("my/config.yaml", "{model: wmelpop, site: {hectares: 2}}")
    assert keys("-cp", "my", "strategy=ga") == keys("model=wmelpop", "site.hectares=2", "strategy=ga")


def test_a_mapping_sets_the_keys_that_it_has(keys, swept):
    assert keys("site={hectares:2}", "model=wmelpop", "model={nu:1}") == keys(
        "site.hectares=2", "model=wmelpop", "model.nu=1"
    )
    assert swept("site.hectares", "-m", "site={hectares:2},{hectares:3}") == [[2], [3]]


THINNED = """
    from dataclasses import dataclass

    from wolbframe import Target

    @dataclass(frozen=True)
    class Thinned(Target):
        most: float = 4000.0

        def margin(self, model, state):
            return 1 - state[0] / self.most
"""


def test_a_target_is_chosen_like_any_plugin_or_left_to_the_model(command, keys, write):
    assert (keys()["target"], keys("model=two_sex", "target=null")["target"]) == ("secure", "basin")
    assert keys("target=basin")["target"] == "basin"
    assert keys("model=two_sex", "target.hold=30")["target"] == {"name": "basin", "hold": 30}
    assert keys("target=protected", "target.share=0.7")["target"].items() >= {"name": "protected", "share": 0.7}.items()
    assert "without target=protected" in command("target.share=0.7")[1]
    assert "Did you mean target.share?" in command("target=protected", "target.shar=0.7")[1]
    assert re.search(r"Targets \(target=NAME\)\n +basin .*\n +protected .*\n +secure ", command("list")[1])
    for line in ("target.hold=30", "target=basin", "target=protected target.hold=0 cost.visit=9"):
        write("printed.yaml", command(*line.split(), "--cfg")[1])
        assert keys("--config", "printed.yaml") == keys(*line.split())
    assert keys("--config", "printed.yaml", "target=basin")["target"] == "basin"


def test_seasons_bring_their_targets_keys_and_may_be_swept_with_and_without(swept):
    line = "-m", "site.start_date=2027-03-01", f"site.season.nu=null,{[1] * 11 + [0.99]}", "target.hold=9"
    assert swept("target.name", *line) == [["secure"], ["protected"]]
    line = "-m", "site.start_date=2027-03-01", f"site.abundance={[1] * 11 + [2]}", "target.share=0.7,0.8"
    assert swept("target.name target.share", *line) == [["protected", 0.7], ["protected", 0.8]]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("[São João, Centro,'a,b',3]", ["São João", "Centro", "a,b", 3]),
        ("[St John's,Ward (north)]", ["St John's", "Ward (north)"]),
        ("maps/my town (1).kml", "maps/my town (1).kml"),
    ],
)
def test_names_and_paths_need_no_quotes_of_their_own(typed, meant):
    (text,) = choices("key", parse([f"key={typed}"])["key"])
    assert OverridesParser.create().parse_overrides([f"key={text}"])[0].value() == meant


def test_targets_and_prices_are_swept(command, keys, write):
    write("thinned.py", THINNED)
    line = "target=secure,thinned:Thinned", "target.most=3000,4000", "cost.visit=0,100"
    assert command("-m", *line, "strategy=constant", "release.max_days=30", "out=s")[0] == 0
    effects = pd.read_csv("s/effects.csv").fillna(0)
    assert sorted(effects[["target", "target.most", "cost.visit"]].to_numpy().tolist()) == [
        [*target, visit]
        for target in (["secure", 0], ["thinned:Thinned", 3000], ["thinned:Thinned", 4000])
        for visit in (0, 100)
    ]
    assert ((effects["cheapest_cost"] > effects["cheapest_released"]) == (effects["cost.visit"] > 0)).all()
    folder, run = list(results("s").items())[-1]
    assert run.config["origins"]["target"]["source"] == "thinned:Thinned"
    assert keys("--config", str(folder / "result.json")) == run.config


def test_parameter_files(keys, swept, write):
    write("dry é.yaml", "{name: wmelpop, nu: 0.995}")
    write("wet.yaml", "nu: 0.97")
    write("town.yaml", "{hectares: 3, wild: 9000}")
    write("base.yaml", "{model: {nu: 0.9, eta: 1}, site: {hectares: 2, infected: 5}}")
    jobs = swept("model.name model.nu model.eta", "-m", "model.eta=0.99", "model=dry é.yaml,wet.yaml")
    assert jobs == [["wmelpop", 0.995, 0.99], ["wmel", 0.97, 0.99]]
    config = keys("--config", "base.yaml", "model=wet.yaml", "site.wild=8000", "site=town.yaml")
    assert config == keys("model.nu=0.97", "model.eta=1", "site={hectares:3,wild:8000,infected:5}")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sort(range(50,101,25),reverse=true)", [100, 75, 50]),
        ("sort(range(10,0,-4))", [2, 6, 10]),
        ("range(0.1,0.35,0.1)", [0.1, 0.2, 0.3]),
    ],
)
def test_a_range_has_the_values_that_it_says(text, expected):
    assert [value("key", each) for each in choices("key", text)] == expected


def test_hydras_folders_and_what_it_does_for_a_job(command, write):
    write("mine.py", MINE)
    hydra = "hydra.job.chdir=true", "+hydra.job.env_set.WORD=hello", "hydra.output_subdir=.hydra"
    diary = f"+hydra.callbacks.diary={{_target_:mine.Diary,path:'{Path('diary').absolute()}'}}"
    assert command("strategy=mine:Draw", "seed=4", "hydra.run.dir=one/${seed}", *hydra, diary)[0] == 0
    assert command("-m", "strategy=mine:Draw", "seed=0,1", "hydra.sweep.dir=many", *hydra, diary)[0] == 0
    runs = results("one") | results("many")
    assert (len(runs), next(iter(runs))) == (3, Path("one/4"))
    for folder, run in runs.items():
        assert run.details == {"cwd": str(folder.absolute()), "word": "hello"}
        assert OmegaConf.load(folder / ".hydra/config.yaml").seed == run.seed
    job = ["on_job_start", "on_job_end"]
    events = ["on_run_start", *job, "on_run_end", "on_multirun_start", *job, *job, "on_multirun_end"]
    assert Path("diary").read_text().split() == events
    assert Path("many/report.html").exists()


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("-m hydra.sweep.subdir=x", "named for its settings"),
        ("-m hydra.run.dir=x", "Use hydra.sweep.dir"),
        ("hydra.sweep.dir=x", "Add -m"),
        ("hydra.run.dir=x out=y", "Give one of them"),
        ("-m hydra/launcher=basic,joblib", "cannot be swept"),
        ("-m hydra.launcher.n_jobs=2", "hydra.launcher.n_jobs"),
        ("-m budget=interval(1,9)", "hydra/sweeper=optuna"),
        ("--resolve", "without --cfg"),
        ("--confg a.yaml", "Did you mean --config?"),
        ("--config-dir nowhere", "not a folder"),
        ("--config-name nothing", "nothing"),
        ("+colour=red", "no such key"),
        ("site=town", "give a .yaml file"),
        ("model=dry.yaml", "No such file"),
        ("strategy=mine.py:Draw", "mine:Draw"),
        ("strategy=nowhere:Draw", "No module named 'nowhere'"),
        ("strategy=pathlib:Path", "not a subclass"),
        ("seed=${nothing}", "cannot be worked out"),
    ],
)
def test_what_would_have_no_effect_is_refused(command, line, advice):
    code, text = command(*line.split())
    assert (code, list(Path().iterdir())) == (2, [])
    assert advice in text


def test_hydra_says_what_it_has_composed(command):
    assert yaml.safe_load(command("--cfg", "--package", "release", "release.period=7")[1])["period"] == 7
    assert "JoblibLauncher" in command("--cfg", "hydra", "-m", "seed=0,1", "hydra/launcher=joblib")[1]
    arguments = [sys.executable, "-m", "wolbframe", "model=wmelpop", "--info", "defaults"]  # It takes over the logging.
    assert "model/wmelpop" in subprocess.check_output(arguments, text=True)


@pytest.mark.parametrize("launcher", ["basic", "joblib", "submitit_local"])
def test_unpackaged_classes_run_under_every_launcher(command, keys, write, launcher):
    if launcher == "submitit_local":
        pytest.importorskip("submitit", reason="the extra `cluster` is not installed")
    write("mine.py", MINE)
    line = "-m", "strategy=mine:Draw", "model=mine:Hardy", "hydra.job.chdir=true", f"hydra/launcher={launcher}", "out=s"
    assert "whole number" in command(*line, "strategy.tries=many")[1]
    assert command(*line, "strategy.tries=40")[0] == 0
    ((folder, run),) = results("s").items()
    assert (run.evaluations, run.config["model"]["omega"], run.config["strategy"]["note"]) == (40, 0, "${as is}")
    assert keys("--config", str(folder / "result.json")) == run.config


@given(
    st.lists(st.sampled_from(["${", "}", "\\", "'", '"', "$", "oc.env:HOME", ",", " ", "é", "null", "1"])).map("".join)
)
def test_any_text_can_be_spelled_so_that_it_stays_text(text):
    assert OmegaConf.create({"key": value("key", spell(literal(text)))}).key == text


def test_her_own_text_interpolates_and_ours_does_not(command, keys, write, monkeypatch):
    monkeypatch.setenv("WORD", "secret")
    write("mine.py", MINE)
    note = r"\${oc.env:WORD} ${oc.env:WORD} ${unclosed"
    config = to_config(KnownProblem()) | {"strategy": {"name": "mine:Draw", "note": note}}
    write("result.json", json.dumps({"format": 1, "config": config}))
    header = (Path(__file__).parents[1] / "release/folders/fit/plan.yaml").read_text().splitlines()[0]
    write("plan.yaml", f"{header}\n{yaml.safe_dump(config)}")
    write("printed.yaml", command("--config", "result.json", "--cfg")[1])
    for name in ("result.json", "plan.yaml", "printed.yaml"):
        assert keys("--config", name)["strategy"]["note"] == note
    write("hers.yaml", "{strategy: {name: 'mine:Draw', note: '${oc.env:WORD}'}, seed: '${strategy.tries}'}")
    hers = keys("--config", "hers.yaml", "budget=${seed}")
    assert (hers["strategy"]["note"], hers["seed"], hers["budget"]) == ("secret", 30, 30)


@pytest.mark.parametrize("name", ["${oc.env:HOME}", "a ${unclosed"])
def test_a_path_is_never_interpolated(command, monkeypatch, name):
    Path(name).mkdir()
    monkeypatch.chdir(name)
    assert command(*QUICK, "out=one")[0] == 0
    assert command("-m", *QUICK, "hydra.job.chdir=true", f"out={name}")[0] == 0
    assert len(results(name)) == 1
    assert {path.name for path in Path().iterdir()} == {"one", name}
