"""What a planning command asks for: its flags, its files, its experiment and its keys, read but not yet composed."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wolbframe.cli.arguments import CONF, Overrides, lay, merge, parse, read_configs, read_settings, take_out
from wolbframe.cli.config import Composer, is_hydras, one_of_each
from wolbframe.cli.experiments import Experiment, read_experiment
from wolbframe.cli.start_month import start_dates
from wolbframe.cli.suite import suite_sweeps, without_problem
from wolbframe.cli.syntax import choices, is_sweep, value
from wolbframe.errors import InputError, suggest
from wolbframe.studies.jobs import check_size

_SHORT = {"-m": "--multirun", "-r": "--run", "-c": "--cfg", "-p": "--package", "-i": "--info"}
_SHORT |= {"-cd": "--config-dir", "-cp": "--config-path", "-cn": "--config-name", "-sc": "--shell-completion"}
_VALUED = ("--config", "--config-dir", "--config-path", "--config-name", "--package")
_OPTIONAL = {
    "--cfg": ("job", "hydra", "all"),
    "--info": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
}
_SWITCHES = ("--multirun", "--run", "--resolve", "--hydra-help")
_REFUSED = {
    "--shell-completion": "`wolbframe --cfg` prints every key, and `wolbframe list` every choice.",
    "--experimental-rerun": "Repeat a run with --config DIR/result.json.",
    "hydra.sweep.subdir": "Each job's folder is named for its settings, so that a sweep can resume.",
    "hydra.help": "`wolbframe --help` is not Hydra's.",
    "hydra.runtime": "Hydra sets it.",
    "hydra.overrides": "Hydra sets it.",
}


@dataclass(frozen=True)
class CommandLine:
    """Settings lie in this order: the `--config` files, then the experiment, then what is typed."""

    flags: dict[str, list[str]]
    """The values that each flag was given."""
    saved: Overrides
    experiment: Experiment
    typed: Overrides
    out: Path
    """From `out=`, else a new dated folder."""
    out_is_typed: bool

    @classmethod
    def read(cls, arguments: list[str]) -> Self:
        flags, words = _split(arguments)
        out, others = take_out(words)
        typed = parse(others)
        folders = [Path(each) for each in (*flags.get("--config-dir", ()), *flags.get("--config-path", ()))]
        for folder in (folder for folder in folders if not folder.is_dir()):
            raise InputError(f"{folder} is not a folder. --config-dir and --config-path take a folder of configs.")
        names = [value("experiment", each) for each in choices("experiment", typed.pop("experiment", "none"))]
        named = [read_experiment(str(name), folders) for name in names if name not in ("none", None)]
        sweeps = [sweep for each in named for sweep in each.sweeps] or [{}]
        several = len(named) > 1 or any(each.is_sweep for each in named)
        several = several or any(is_sweep(*pair) for pair in sweeps[0].items())
        report = next((each.report for each in named if each.report), None)
        experiment = Experiment(" ".join(each.description for each in named).strip(), sweeps, report, several)
        line = cls(flags, read_configs(flags.get("--config", ())), experiment, typed, out, len(others) < len(words))
        if report == "start_month":
            line = replace(line, typed=typed | start_dates(line.sweeps[0]))
        if report == "suite":
            experiment = replace(experiment, sweeps=suite_sweeps(sweeps, line.saved, typed), is_sweep=True)
            line = replace(line, experiment=experiment, saved=without_problem(line.saved), typed=without_problem(typed))
        for key, text in line.hydras.items():
            if reason := _REFUSED.get(".".join(key.split(".")[:2])) or _REFUSED.get(key):
                raise InputError(f"{key}={text} cannot be set. {reason}")
            if is_sweep(key, text):
                raise InputError(f"{key}={text} gives several values, and Hydra's own keys cannot be swept.")
        return line

    @property
    def search(self) -> tuple[list[str], str | None, str]:
        """Where Hydra is to look for configs, as the arguments of `composing`."""
        more = value("hydra.searchpath", self.hydras.get("hydra.searchpath", "[]"))
        listed = [str(each) for each in more] if isinstance(more, list) else []
        folders = [str(Path(each).absolute()) for each in self.flags.get("--config-dir", ())]
        primary = next((str(Path(each).absolute()) for each in self.flags.get("--config-path", ())), None)
        return folders + listed, primary, self.flags.get("--config-name", ["config"])[-1]

    @property
    def hydras(self) -> Overrides:
        """Hydra's own settings, which hold for all the sweeps, over our defaults for the chosen launcher."""
        layers = self.saved, *self.experiment.sweeps, self.typed
        given = {key: text for layer in layers for key, text in layer.items() if is_hydras(key)}
        ours = CONF / "launcher" / f"{Path(given.get('hydra/launcher', '')).name}.yaml"
        return (read_settings(str(ours)) if ours.is_file() else {}) | given

    @property
    def sweeps(self) -> list[Overrides]:
        """The settings of each sweep."""
        return [merge(self.saved, lay(each, self.typed)) | self.hydras for each in self.experiment.sweeps]

    def with_params(self, hydra: DictConfig) -> Self:
        """With the `hydra.sweeper.params` of the configs that Hydra has composed, under all else."""
        params = OmegaConf.to_container(hydra.sweeper.params) if hydra.sweeper.get("params") else {}
        assert isinstance(params, dict)
        return replace(self, saved=lay(parse(f"{key!s}={text}" for key, text in params.items()), self.saved))

    def job(self, composer: Composer) -> Overrides:
        """The settings of a single run."""
        if len(self.sweeps) > 1:
            raise InputError(
                f"This experiment has {len(self.sweeps)} sweeps, so it cannot be one run. Leave out --run."
            )
        one_of_each(self.sweeps[0])
        return self.jobs(composer)[0]

    def jobs(self, composer: Composer) -> list[Overrides]:
        """Each job's settings. An option goes to those of the swept models and strategies that have it."""
        jobs: list[Overrides] = []
        used, refused, hydras = set[str](), dict[str, Overrides](), self.hydras
        for sweep in self.experiment.sweeps:
            over = lay(sweep, self.typed)
            values = {key: choices(key, text) for key, text in lay(self.saved, over).items()}
            count = math.prod(map(len, values.values()))
            check_size(count and count + len(jobs))
            # An experiment's options may be those of a strategy that the user has replaced.
            replaced = tuple(f"{key}." for key in sweep.keys() & self.typed.keys() if sweep[key] != self.typed[key])
            used |= {key for key in sweep if key.startswith(replaced) and key not in self.typed}
            for combination in itertools.product(*values.values()):
                chosen = dict(zip(values, combination, strict=True))
                under = {key: text if key in over else chosen.get(key, text) for key, text in self.saved.items()}
                job = merge(under, {key: chosen[key] for key in over}) | hydras
                unknown = composer.unknown(job)
                refused |= dict.fromkeys(unknown, job)
                jobs.append({key: text for key, text in job.items() if key not in unknown})
                used |= jobs[-1].keys()
        for key in sorted(refused.keys() - used):
            raise composer.refusal(key, refused[key])
        return jobs

    def folder(self, config: DictConfig, key: str) -> Path:
        """Where to write: `out`, or else what Hydra's `key` names, or else a new dated folder."""
        if self.out_is_typed and key in self.typed:
            raise InputError(f"{key}={self.typed[key]} and out= both name the folder. Give one of them.")
        try:
            named = None if self.out_is_typed else OmegaConf.select(config, key, throw_on_missing=True)
        except OmegaConfBaseException as error:
            raise InputError(f"{key} cannot be worked out: {str(error).splitlines()[0]}") from None
        return Path(str(named)).expanduser().absolute() if named else self.out


def _split(arguments: list[str]) -> tuple[dict[str, list[str]], list[str]]:
    """The flags with their values, and the other words. Unlike Hydra's, they may come in any order."""
    flags, words, waiting = defaultdict(list), [], list(arguments)
    while waiting:
        word = waiting.pop(0)
        flag, _, given = word.partition("=")
        flag = _SHORT.get(flag, flag)
        if not word.startswith("-"):
            words.append(word)
        elif flag in _VALUED:
            if not (given or waiting):
                raise InputError(f"{flag} needs a value. See wolbframe --help.")
            flags[flag].append(given or waiting.pop(0))
        elif flag in _OPTIONAL:
            given = given or (waiting.pop(0) if waiting and "=" not in waiting[0] and waiting[0][:1].isalpha() else "")
            if given and given not in _OPTIONAL[flag]:
                raise InputError(f"{flag} {given} is not known. {suggest(given, _OPTIONAL[flag])}")
            flags[flag].append(given or _OPTIONAL[flag][0])
        elif flag in _SWITCHES and not given:
            flags[flag].append("")
        else:
            advice = _REFUSED.get(flag) or suggest(flag, [*_VALUED, *_OPTIONAL, *_SWITCHES])
            raise InputError(f"{word} is not an option of wolbframe. {advice}")
    for flag in flags.keys() & {"--resolve", "--package"} if "--cfg" not in flags else ():
        raise InputError(f"{flag} has no effect without --cfg. Add that.")
    if {"--run", "--multirun"} <= flags.keys():
        raise InputError("--run and --multirun contradict each other. Give one of them.")
    return dict(flags), words
