"""`--cfg`, `--info` and `--hydra-help`: what would run, and what Hydra makes of it."""

import argparse
import sys
from typing import Any
from unittest.mock import patch

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from wolbframe.cli.arguments import CONF
from wolbframe.cli.command_line import CommandLine
from wolbframe.cli.config import Composer, away_from_braces, short_errors
from wolbframe.cli.syntax import UNSET, is_sweep, literal
from wolbframe.errors import InputError
from wolbframe.studies.jobs import Job, Run


def show(line: CommandLine, composer: Composer, several: bool) -> int:
    """Print what the flags ask for. Without `--resolve`, a run's keys can be saved as a file for `--config`."""
    flags, resolve = line.flags, "--resolve" in line.flags
    if flags.get("--cfg", [""])[-1] != "job":
        return _ask_hydra(line, composer)
    data: Any
    if not several:
        data = Run.build(composer.data(line.job(composer))).config()
    elif resolve:
        data = {"jobs": [Job.build(composer.data(settings)).config for settings in line.jobs(composer)]}
    else:
        data = {"sweeps": [{key: text for key, text in each.items() if text != UNSET} for each in line.sweeps]}
    for package in set(flags.get("--package", [])[-1:]) - {"_global_"}:
        for name in package.split("."):
            if not (isinstance(data, dict) and name in data):
                raise InputError(f"--package {package} is not among the keys. Leave it out to see them all.")
            data = data[name]
    if isinstance(data, dict) and not (resolve or several):
        print(OmegaConf.to_yaml(literal(data)), end="")
    else:
        print(yaml.safe_dump(data, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")
    return 0


def _ask_hydra(line: CommandLine, composer: Composer) -> int:
    """Hydra describes one job, so swept keys are left out."""
    settings = {key: text for key, text in line.sweeps[0].items() if not is_sweep(key, text)}
    with short_errors():
        config = composer.whole(settings)
    known = {key: text for key, text in settings.items() if key not in composer.unknown(settings)}
    asked = ("--cfg", "--info", "--package", "--resolve", "--hydra-help")
    words = [word for flag in asked if flag in line.flags for word in (flag, line.flags[flag][-1]) if word]
    overrides = [*map(str, OmegaConf.to_container(config.hydra.overrides.hydra) or ()), *composer.overrides(known)]
    GlobalHydra.instance().clear()
    # From Python 3.14, argparse refuses the help text that Hydra 1.3 gives one of its flags.
    lenient = patch.object(argparse.ArgumentParser, "_check_help", lambda *_: None, create=True)
    with patch.object(sys, "argv", ["wolbframe", *overrides, *words]), lenient, away_from_braces(), short_errors():
        try:
            hydra.main(str(CONF), composer.name, version_base="1.3")(lambda _: None)()
        except SystemExit as stop:
            return 2 if stop.code else 0
    return 0
