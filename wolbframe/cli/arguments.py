"""Reads key=value settings from the command line, a saved file or an experiment, ahead of Hydra."""

import json
import secrets
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wolbframe.errors import InputError, suggest
from wolbframe.models import MODELS

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # a wheel's, or a checkout's
GROUPS = ("model", "strategy", "uncertainty")
MOST_JOBS = 100_000

Overrides = dict[str, str]
"""Each key's value, in Hydra's syntax."""


@dataclass(frozen=True)
class Experiment:
    """Sweeps that go to one folder."""

    description: str
    sweeps: list[Overrides]
    report: str | None


def take_out(overrides: list[str]) -> tuple[Path, list[str]]:
    """The folder that `out=` names, else a new dated one, and the other overrides.

    Hydra never sees the path, so it may hold any character. It is absolute, in case a plugin changes directory.
    """
    given = [each.removeprefix("out=") for each in overrides if each.startswith("out=")]
    others = [each for each in overrides if not each.startswith("out=")]
    if not given:
        return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(3)}").absolute(), others
    if not _unquote(given[-1]):
        raise InputError("out= is empty. Give the path of a folder, or leave it out for a new dated one.")
    return Path(_unquote(given[-1])).expanduser().absolute(), others


def parse(overrides: Iterable[str]) -> Overrides:
    """Settings from words of the form key=value."""
    settings = {}
    for word in overrides:
        key, equals, value = word.partition("=")
        if not equals or not key or key.startswith(("-", "~")):
            raise InputError(f"{word} is not of the form key=value, with no spaces. See wolbframe --help.")
        settings[key.lstrip("+")] = value
    return settings


def merge(under: Overrides, over: Overrides) -> Overrides:
    """Lay one set of settings over another. Choosing another model or strategy drops the keys of the first."""
    dropped = tuple(f"{group}." for group in GROUPS if group in over and over[group] != under.get(group, over[group]))
    return {key: value for key, value in under.items() if not key.startswith(dropped)} | over


def choices(key: str, value: str) -> list[str]:
    """The values that `a,b` or `range(3)` sweeps over. Text that Hydra cannot parse, such as `é`, is quoted."""
    loader = GlobalHydra.instance().config_loader() if GlobalHydra.instance().is_initialized() else None
    try:
        (override,) = OverridesParser.create(loader).parse_overrides([f"{key}={value}"])
    except HydraException:
        if value.count("[") != value.count("]") or "(" in value:
            raise InputError(f"{key}={value} cannot be read. Check its brackets, or put it in quotes.") from None
        return [quote(part) for part in value.split(",")]
    if not override.is_sweep_override():
        return [value]
    try:
        return [str(each) for each in islice(override.sweep_string_iterator(), MOST_JOBS + 1)]
    except (HydraException, ValueError):
        raise InputError(f"{key}={value} cannot be swept. List the values, as in a,b,c or range(5).") from None


def quote(text: str) -> str:
    """Text as a Hydra value that stays text."""
    return QuotedString(text.replace("${", r"\${"), Quote.single).with_quotes()


def read_settings(path: str) -> Overrides:
    """The keys of a YAML or JSON file, or those of the run that a `result.json` describes."""
    data = _read_mapping(Path(path), f"--config {path}")
    settings = dict(_flatten(data["config"] if "format" in data and isinstance(data.get("config"), dict) else data, ""))
    # A saved run has its defaults filled in. They must follow the model and the area again if those are changed.
    with suppress(ValueError):
        model = MODELS.load(settings.get("model", "wmel"))
        capacity = model.capacity * float(settings.get("site.hectares", 1))
        usual = {
            "release.capacity": str(capacity),
            "release.max_days": str(model.max_days),
            "target": quote(model.targets[0]),
        }
        return {key: value for key, value in settings.items() if usual.get(key) != value}
    return settings


def experiments() -> dict[str, Path]:
    """The built-in experiments."""
    return {path.stem: path for path in sorted(CONF.glob("experiment/*.yaml"))}


def read_experiment(name: str) -> Experiment:
    """A built-in experiment, or the one in the YAML file of that name."""
    path = experiments().get(name, Path(_unquote(name)))
    if path.suffix not in (".yaml", ".yml"):
        raise InputError(f"experiment={name} is not known. {suggest(name, experiments())} Or give a .yaml file.")
    data = _read_mapping(path, f"experiment={name}")
    lines = data.get("sweeps")
    if not (isinstance(lines, list) and lines and all(isinstance(line, str) for line in lines)):
        raise InputError(f"experiment={name} needs `sweeps`: a list of lines such as `strategy=ga,nsga2 seed=0,1`.")
    try:
        sweeps = [parse(shlex.split(line)) for line in lines]
    except ValueError as error:
        raise InputError(f"experiment={name} has a line that cannot be read: {error}") from error
    return Experiment(data.get("description", ""), sweeps, data.get("report"))


def _read_mapping(path: Path, setting: str) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
        data: Any = OmegaConf.to_container(OmegaConf.create(text))
    except (OSError, yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        raise InputError(f"{setting} cannot be read: {getattr(error, 'strerror', None) or error}") from error
    if not isinstance(data, dict):
        raise InputError(f"{setting} must hold keys and their values, such as `seed: 1`.")
    return data


def _flatten(data: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in data.items():
        key = prefix[:-1] if name == "name" and prefix[:-1] in GROUPS else f"{prefix}{name}"
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{key}.")
        elif isinstance(value, str):
            yield key, value if value.isidentifier() and key in GROUPS else quote(value)
        else:
            yield key, json.dumps(value, ensure_ascii=False)


def _unquote(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
