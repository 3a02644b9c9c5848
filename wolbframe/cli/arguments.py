"""Reads key=value settings from the command line and from files, and lays them over one another."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wolbframe.cli.syntax import UNSET, is_sweep, literal, readable, spell, value
from wolbframe.errors import InputError
from wolbframe.problem.config import KEYS, PLUGINS, SECTIONS, from_config, to_config
from wolbframe.results.files import dated_folder
from wolbframe.results.result import MAP
from wolbframe.results.run_config import ORIGINS

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # a wheel's, or a checkout's
NAMED = (*PLUGINS, "uncertainty", "strategy")
"""The groups in which `name` is the choice."""
GROUPS = (*NAMED, *SECTIONS)
_PARAMS = "hydra.sweeper.params."
_WHOLE = {"model", "site", "release", "target", "uncertainty"}  # A file with all of these began as --cfg printed it.
_OURS = re.compile(r"#[^\n]*wolbframe --config")  # how the plan.yaml of `fit` starts

Overrides = dict[str, str]
"""Each key's value, in Hydra's syntax. Where two say the same, the later one holds."""


def take_out(overrides: list[str]) -> tuple[Path, list[str]]:
    """The folder that `out=` names, else a new dated one, and the other overrides.

    Hydra never sees the path, so it may hold any character. It is absolute, in case a plugin changes directory.
    """
    given = [each.removeprefix("out=") for each in overrides if each.startswith("out=")]
    others = [each for each in overrides if not each.startswith("out=")]
    if not given:
        return dated_folder(), others
    if not (path := re.sub(r"""(?s)\A(['"])(.*)\1\Z""", r"\2", given[-1])):
        raise InputError("out= is empty. Give the path of a folder, or leave it out for a new dated one.")
    return Path(path).expanduser().absolute(), others


def parse(overrides: Iterable[str]) -> Overrides:
    """Settings from words of the form key=value. Hydra's + and ++ are not needed, and do no harm."""
    pairs: list[tuple[str, str]] = []
    for word in overrides:
        key, equals, text = word.lstrip("+").partition("=")
        if not re.fullmatch(r"~?[^\s~-]\S*", key) or not (equals or key.startswith("~")):
            raise InputError(f"{word} is not of the form key=value, with no spaces. See wolbframe --help.")
        if key.startswith("~"):
            pairs.append((key[1:], UNSET))
        elif text.startswith("{") and not is_sweep(key, text):
            pairs += _flatten(value(key, text), key)
        else:
            pairs.append((key, readable(text)))
    # As in Hydra, a key that is typed beats the sweeper's params.
    params = _settings(pair for pair in pairs if pair[0].startswith(_PARAMS))
    return lay(params, _settings(pair for pair in pairs if not pair[0].startswith(_PARAMS)))


def lay(under: Overrides, over: Overrides) -> Overrides:
    """One set of settings over another, with nothing lost but what is set again or unset."""
    unset = tuple(f"{key}." for key, text in over.items() if text == UNSET)
    return {key: text for key, text in under.items() if key not in over and not key.startswith(unset)} | over


def merge(under: Overrides, over: Overrides) -> Overrides:
    """As `lay`, but to choose another model, strategy or the like drops the keys of the first."""
    over = opened(over)

    def is_changed(group: str) -> bool:
        before = value(group, under.get(group, "null"))
        return before != value(group, over[group]) and (before is not None or group in SECTIONS)

    dropped = tuple(f"{group}." for group in GROUPS if group in over and is_changed(group))
    return lay({key: text for key, text in under.items() if not key.startswith(dropped)}, over)


def opened(settings: Overrides) -> Overrides:
    """The settings with each `group=file.yaml`, and each mapping, replaced by the keys that it holds."""
    keys: Overrides = {}
    for key, text in settings.items():
        may_hold = (key in GROUPS or text.startswith("{")) and not is_sweep(key, text)
        data = value(key, text) if may_hold else None
        if isinstance(data, str) and data.lower().endswith((".yaml", ".yml", ".json")):
            data = _group_file(key, data)
        keys = lay(keys, _settings(_flatten(data, key)) if isinstance(data, dict) else {key: text})
    return keys


def read_configs(paths: Iterable[str]) -> Overrides:
    """The settings of each `--config`, the later over the earlier."""
    return reduce(merge, map(read_settings, paths), {})


def read_settings(path: str) -> Overrides:
    """The keys of a YAML or JSON file, or those of the run that a `result.json` describes."""
    return file_settings(read_mapping(Path(path), f"--config {path}"), Path(path))


def file_settings(data: Mapping[str, Any], path: Path, within: tuple[Path, ...] = ()) -> Overrides:
    """The settings in a file's mapping, over those of its `defaults`: choices, and the names of files beside it."""
    settings: Overrides = {}
    entries = data.get("defaults") or []
    for entry in entries if isinstance(entries, list) else [entries]:
        if isinstance(entry, Mapping):
            chosen = {re.sub(r"^(override |optional )*/?", "", str(key)): each for key, each in entry.items()}
            settings = lay(settings, _settings(_flatten(chosen, "")))
        elif str(entry).lstrip("/") not in ("_self_", "config"):
            other = path.with_name(f"{Path(str(entry)).name.removesuffix('.yaml')}.yaml")
            if other in within:
                raise InputError(f"The defaults of {path} lead back to {other}. Take one of them out.")
            inherited = read_mapping(other, f"{other}, which is among the defaults of {path},")
            settings = lay(settings, file_settings(inherited, other, (*within, path)))
    own = {key: each for key, each in data.items() if key not in ("defaults", ORIGINS)}
    return lay(settings, _settings(_flatten(own, "")))


def read_mapping(path: Path, setting: str) -> dict[str, Any]:
    """A file's keys. If we wrote it, its text is literal; a user's own YAML may hold `${...}`, as in Hydra."""
    try:
        raw = path.expanduser().read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")
        with suppress(json.JSONDecodeError):
            if isinstance(run := json.loads(text), dict) and "format" in run and isinstance(run.get("config"), dict):
                return literal(_unfilled(_with_map(run["config"], path)))
        if _OURS.match(text) and isinstance(plan := yaml.safe_load(text), dict):
            return literal(_unfilled(_with_map(json.loads(json.dumps(plan, default=str)), path)))
        data: Any = OmegaConf.to_container(OmegaConf.create(text))
    except (OSError, yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
        raise InputError(f"{setting} cannot be read: {getattr(error, 'strerror', None) or error}") from error
    if not isinstance(data, dict):
        raise InputError(f"{setting} must hold keys and their values, such as `seed: 1`.")
    return _unfilled(data) if _with_map(data, path).keys() >= _WHOLE else data


def _with_map(config: dict[str, Any], path: Path) -> dict[str, Any]:
    """A map that is not where a file says is looked for beside that file, and then in the copy that a run keeps."""
    site = config.get("site", config)  # A group's own file has its keys at the top.
    if isinstance(site, dict) and isinstance(named := site.get("map"), str) and not Path(named).expanduser().exists():
        if (beside := path.expanduser().parent / named).exists():
            site["map"] = str(beside)
        elif (kept := path.expanduser().with_name(MAP)).exists() and Path(named).is_absolute():
            site |= {"map": str(kept), "zones_by": "name"}
    return config


def _unfilled(config: dict[str, Any]) -> dict[str, Any]:
    """A saved config has its defaults filled in. They must follow the model and the area again if those are changed."""
    with suppress(Exception):  # The run itself says what is wrong with it.
        for group, origin in config.get(ORIGINS, {}).items():
            named = config[group] if isinstance(config[group], dict) else {"name": config[group]}
            if (
                group in NAMED and not origin["package"]
            ):  # It was given from Python, and its name may even be another's.
                config[group] = named | {"name": origin["source"]}
        if config["site"].get("map"):
            config["site"].pop("hectares", None)
        problem = {key: config[key] for key in (*KEYS, *SECTIONS) if key in config}
        unset = {"capacity": None, "max_days": None}
        usual = to_config(from_config(problem | {"release": config["release"] | unset}))["release"]
        config["release"] |= {key: None for key in unset if config["release"][key] == usual[key]}
        if to_config(from_config(problem | {"target": None}))["target"] == config["target"]:
            config["target"] = None
    return config


def _group_file(group: str, path: str) -> dict[str, Any]:
    data = read_mapping(Path(path), f"{group}={path}")
    data = data[group] if isinstance(data.get(group), dict) else data  # as in a whole config
    return data if group in NAMED else {key: each for key, each in data.items() if key != "name"}


def _flatten(data: Any, key: str) -> Iterator[tuple[str, str]]:
    dotted = isinstance(data, Mapping) and all(
        isinstance(name, str) and re.fullmatch(r"[\w.+/@-]+", name) for name in data
    )
    if isinstance(data, Mapping) and (dotted or key.count(".") != 1):
        for name, each in data.items():
            yield from _flatten(each, f"{key}.{name}" if key else str(name))
    else:
        yield key, spell(data)


def _settings(pairs: Iterable[tuple[str, str]]) -> Overrides:
    """A group's choice comes before its keys. `hydra.sweeper.params` are overrides like any others, and come last."""
    settings, params = {}, []
    for key, text in pairs:
        if key.startswith(_PARAMS):
            inner = text if is_sweep(key, text) else value(key, text)
            params.append(f"{key.removeprefix(_PARAMS)}={inner if isinstance(inner, str) else text}")
        else:
            group = key.removesuffix(".name")
            settings[group if group in NAMED else key] = text
    ordered = dict(sorted(settings.items(), key=lambda pair: "." in pair[0]))
    return lay(ordered, parse(params)) if params else ordered
