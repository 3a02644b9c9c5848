"""Composes a run's keys with Hydra, and builds the problem and the strategy from them."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import MISSING, dataclass, fields
from functools import cache
from types import UnionType
from typing import Any, cast, get_args, get_type_hints

import hydra
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from pydantic import ConfigDict, TypeAdapter, ValidationError

from wolbframe.cli.arguments import CONF, GROUPS, Settings, choices, parse
from wolbframe.errors import InputError, check_choice, suggest
from wolbframe.models import MODELS
from wolbframe.problem import KnownProblem, Release, ReleaseProblem, Site, UncertainProblem, Uncertainty
from wolbframe.results.files import plain
from wolbframe.results.solve import run_config
from wolbframe.strategies import STRATEGIES, Strategy

DEFAULTS = {"model": "wmel", "strategy": "nsga2", "uncertainty": "none"}
_REGISTRIES = {"model": MODELS, "strategy": STRATEGIES}


@dataclass(frozen=True)
class Run:
    """The arguments of `solve`."""

    problem: ReleaseProblem
    strategy: Strategy
    seed: int
    budget: int | None

    @classmethod
    def build(cls, data: Mapping[str, Any]) -> "Run":
        """From composed keys, each checked for its type and its range."""
        model, strategy = (_build(group, each.load(data[group]["name"]), data) for group, each in _REGISTRIES.items())
        parts = model, _build("site", Site, data), _build("release", Release, data), data["target"]
        if data["uncertainty"]["name"] == "none":
            problem: ReleaseProblem = KnownProblem(*parts)
        else:
            problem = UncertainProblem(*parts, _build("uncertainty", Uncertainty, data))
        run = cls(
            problem, strategy, _convert("seed", data["seed"], int), _convert("budget", data["budget"], int | None)
        )
        run.config()
        return run

    def config(self) -> dict[str, Any]:
        """As `result.json` holds it."""
        return run_config(self.problem, self.strategy, self.seed, self.budget)


def load_run(settings: Settings) -> Run:
    """The one run that these settings describe."""
    single = {}
    for key, value in settings.items():
        if len(values := choices(key, value)) != 1:
            advice = "To sweep over them, add -m. Write a number with no commas, and a list in brackets."
            raise InputError(f"{key}={value} gives several values. {advice}")
        single[key] = values[0]
    with composer():
        for key in unknown_keys(single):
            raise unknown_key(key, single)
        return Run.build(to_data(compose(single)))


def load_problem(overrides: list[str]) -> ReleaseProblem:
    """The problem that key=value words describe."""
    return load_run(parse(overrides)).problem


@contextmanager
def composer() -> Iterator[None]:
    """Start Hydra on `conf/`, with a config for each installed model and strategy."""
    for group, registry in _REGISTRIES.items():
        for name, plugin in registry.load_all().items():
            ConfigStore.instance().store(name, {**_defaults(plugin), "name": name}, group)
    with hydra.initialize_config_dir(str(CONF), "wolbframe", version_base="1.3"):
        yield


def compose(settings: Settings) -> DictConfig:
    """Hydra's config for one job, with Hydra's own keys."""
    try:
        return hydra.compose("config", overrides(settings), return_hydra_config=True)
    except (HydraException, OmegaConfBaseException) as error:
        if "submitit" in settings.get("hydra/launcher", "") and "hydra/launcher" in str(error):
            raise InputError(
                "hydra/launcher=submitit_slurm needs the extra `cluster`: pip install '.[cluster]'"
            ) from None
        raise InputError(str(error).partition("Config search path")[0].strip()) from None


def overrides(settings: Settings) -> list[str]:
    """Settings as Hydra takes them. The keys of a mapping such as `uncertainty.ranges` are new to it."""
    new = {key for key in settings if key.count(".") > 1}
    return [f"{'++' * (key in new and not key.startswith('hydra.'))}{key}={value}" for key, value in settings.items()]


def to_data(config: DictConfig) -> dict[str, Any]:
    """A job's own keys as plain data."""
    try:
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        return cast(dict[str, Any], OmegaConf.to_container(own, resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key} cannot be worked out: {str(error).splitlines()[0]}") from None


def unknown_keys(settings: Settings) -> list[str]:
    """The keys that the chosen model, strategy and uncertainty do not have."""
    known = _keys(settings)
    return [key for key in settings if not key.startswith("hydra") and ".".join(key.split(".")[:2]) not in known]


def unknown_key(key: str, settings: Settings) -> InputError:
    """The error for one of `unknown_keys`."""
    group, _, name = key.partition(".")
    setting, known = f"{key}={settings[key]}", _keys(settings)
    if group == "uncertainty" and key.split(".")[1] in _defaults(Uncertainty):
        return InputError(f"{setting} has no effect without uncertainty=field. Add that.")
    if moved := [each for each in known if each.endswith(f".{name or key}")]:
        return InputError(f"{setting}: there is no such key. Did you mean {' or '.join(sorted(moved))}?")
    near = [each for each in known if each.startswith(f"{group}.")]
    top = {each.partition(".")[0] for each in known}
    if group in GROUPS and not near:
        return InputError(f"{setting}: {group}={settings.get(group, DEFAULTS[group])} has no options.")
    return InputError(f"{setting}: there is no such key. {suggest(key, near or [*top, 'out', 'experiment'])}")


def _keys(settings: Settings) -> set[str]:
    chosen = DEFAULTS | {group: settings[group].strip("'\"") for group in GROUPS if group in settings}
    check_choice("uncertainty", chosen["uncertainty"], ("none", "field"))
    kinds = {"site": Site, "release": Release} | {
        group: each.load(chosen[group]) for group, each in _REGISTRIES.items()
    }
    if chosen["uncertainty"] == "field":
        kinds["uncertainty"] = Uncertainty
    return {*GROUPS, "target", "budget", "seed"} | {
        f"{group}.{key}" for group in kinds for key in _defaults(kinds[group])
    }


def _defaults(kind: type) -> dict[str, Any]:
    """Each field's default as plain data, or Hydra's mark for one that must be given."""
    defaults = {}
    for each in fields(kind):
        value = each.default if each.default_factory is MISSING else each.default_factory()
        if each.init:
            defaults[each.name] = "???" if value is MISSING else plain(value)
    return defaults


def _build(group: str, kind: type, data: Mapping[str, Any]) -> Any:
    hints = {each.name: each.type for each in fields(kind)}
    with suppress(NameError):  # A plugin may import its annotations for the type checker alone.
        hints = get_type_hints(kind)
    given = {}
    for name, default in _defaults(kind).items():
        value = data[group][name]
        if value == "???":
            raise InputError(f"{group}.{name} has no default. Give it a value.")
        if value != default or type(value) is not type(default):
            given[name] = _convert(f"{group}.{name}", value, Any if isinstance(hints[name], str) else hints[name])
    try:
        return kind(**given)
    except ValueError as error:  # A plugin's own check of its options.
        if isinstance(error, InputError):
            raise
        raise InputError(f"{group}={data[group]['name']} refuses its settings: {error}") from error


def _convert(key: str, value: Any, hint: Any) -> Any:
    """The value as the type that its field declares."""
    kinds = set(get_args(hint)) if isinstance(hint, UnionType) else {hint}
    as_text = isinstance(value, int | float) and str in kinds and not kinds & {int, float, bool, Any}
    try:
        converted = _adapter(hint).validate_python(str(value) if as_text else value)
    except ValidationError as error:
        wanted = dict.fromkeys(
            each["msg"].removeprefix("Input should be ").split(", unable")[0] for each in error.errors()
        )
        words = " or ".join(wanted).replace("valid ", "").replace("a integer", "a whole number").split(", got")[0]
        raise InputError(f"{key}={value} is not allowed. Give {words}.") from None
    if isinstance(value, bool) and not isinstance(converted, bool | str):
        raise InputError(f"{key}={str(value).lower()} is not allowed. Give a number.")
    return converted


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
