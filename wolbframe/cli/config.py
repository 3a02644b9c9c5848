"""Composes a run's keys with Hydra, and builds the problem and the strategy from them."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import hydra
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from wolbframe.cli.arguments import CONF, GROUPS, Overrides, choices
from wolbframe.errors import InputError, check_choice, describe, suggest
from wolbframe.models import MODELS
from wolbframe.options import build, convert, defaults
from wolbframe.plugins import PluginWarning
from wolbframe.problem import Release, ReleaseProblem, Site, Uncertainty
from wolbframe.problem.config import from_config
from wolbframe.results.run_config import run_config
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
        problem = from_config(data)
        strategy = build("strategy", STRATEGIES.load(data["strategy"]["name"]), data["strategy"])
        run = cls(problem, strategy, convert("seed", data["seed"], int), convert("budget", data["budget"], int | None))
        run.config()
        return run

    def config(self) -> dict[str, Any]:
        """As `result.json` holds it."""
        return run_config(self.problem, self.strategy, self.seed, self.budget)


def load_run(settings: Overrides) -> Run:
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


@contextmanager
def composer() -> Iterator[None]:
    """Start Hydra on `conf/`, with a config for each installed model and strategy."""
    for group, registry in _REGISTRIES.items():
        for name, plugin in registry.load_all().items():
            try:
                ConfigStore.instance().store(name, {**defaults(plugin), "name": name}, group)
            except Exception as error:
                warnings.warn(f"The {group} plugin {name} has broken defaults. {describe(error)}", PluginWarning, 1)
    with hydra.initialize_config_dir(str(CONF), "wolbframe", version_base="1.3"):
        yield


def compose(settings: Overrides) -> DictConfig:
    """Hydra's config for one job, with Hydra's own keys."""
    try:
        return hydra.compose("config", overrides(settings), return_hydra_config=True)
    except (HydraException, OmegaConfBaseException) as error:
        if "submitit" in settings.get("hydra/launcher", "") and "hydra/launcher" in str(error):
            raise InputError(
                "hydra/launcher=submitit_slurm needs the extra `cluster`: pip install '.[cluster]'"
            ) from None
        raise InputError(str(error).partition("Config search path")[0].strip()) from None


def compose_many(jobs: Iterable[Overrides]) -> Iterator[DictConfig]:
    """As `compose`, without Hydra's own keys. It is twenty times faster, as it composes each choice of groups once."""
    parser, bases = OverridesParser.create(), {}
    for settings in jobs:
        groups = tuple((group, settings[group]) for group in GROUPS if group in settings)
        if groups not in bases:
            bases[groups] = OmegaConf.to_container(_own_keys(compose(dict(groups))))
        config = cast(DictConfig, OmegaConf.create(bases[groups]))
        for key in (key for key in settings if key not in GROUPS):
            OmegaConf.update(config, key, parser.parse_override(f"key={settings[key]}").value())
        yield config


def overrides(settings: Overrides) -> list[str]:
    """Settings as Hydra takes them. The keys of a mapping such as `uncertainty.ranges` are new to it."""
    new = {key for key in settings if key.count(".") > 1}
    return [f"{'++' * (key in new and not key.startswith('hydra.'))}{key}={value}" for key, value in settings.items()]


def to_data(config: DictConfig) -> dict[str, Any]:
    """A job's own keys as plain data."""
    try:
        return cast(dict[str, Any], OmegaConf.to_container(_own_keys(config), resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key} cannot be worked out: {str(error).splitlines()[0]}") from None


def unknown_keys(settings: Overrides) -> list[str]:
    """The keys that the chosen model, strategy and uncertainty do not have."""
    known = _keys(settings)
    return [key for key in settings if not key.startswith("hydra") and ".".join(key.split(".")[:2]) not in known]


def unknown_key(key: str, settings: Overrides) -> InputError:
    """The error for one of `unknown_keys`."""
    group, _, name = key.partition(".")
    setting, known = f"{key}={settings[key]}", _keys(settings)
    if key in ("out", "experiment"):
        return InputError(f"{setting} belongs on the command line, and not in a file.")
    if group == "uncertainty" and key.split(".")[1] in defaults(Uncertainty):
        return InputError(f"{setting} has no effect without uncertainty=field. Add that.")
    if moved := [each for each in known if each.endswith(f".{name or key}")]:
        return InputError(f"{setting}: there is no such key. Did you mean {' or '.join(sorted(moved))}?")
    near = [each for each in known if each.startswith(f"{group}.")]
    top = {each.partition(".")[0] for each in known}
    if group in GROUPS and not near:
        chosen = settings.get(group, DEFAULTS[group])
        return InputError(f"{setting}: {group}={chosen} has no options. A plugin's are the fields of its @dataclass.")
    return InputError(f"{setting}: there is no such key. {suggest(key, near or [*top, 'out', 'experiment'])}")


def _own_keys(config: DictConfig) -> DictConfig:
    return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])


def _keys(settings: Overrides) -> set[str]:
    chosen = DEFAULTS | {group: settings[group].strip("'\"") for group in GROUPS if group in settings}
    check_choice("uncertainty", chosen["uncertainty"], ("none", "field"))
    kinds = {"site": Site, "release": Release} | {
        group: each.load(chosen[group]) for group, each in _REGISTRIES.items()
    }
    if chosen["uncertainty"] == "field":
        kinds["uncertainty"] = Uncertainty
    return {*GROUPS, "target", "budget", "seed"} | {
        f"{group}.{key}" for group in kinds for key in defaults(kinds[group])
    }
