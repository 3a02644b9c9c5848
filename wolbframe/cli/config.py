"""Composes a run's keys with Hydra."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from pathlib import Path
from typing import Any, ClassVar, cast

import hydra
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException

from wolbframe.cli import groups
from wolbframe.cli.arguments import CONF, GROUPS, Overrides, opened
from wolbframe.cli.syntax import UNSET, choices, is_sweep, literal, spell, value
from wolbframe.errors import InputError, suggest
from wolbframe.problem.config import SECTIONS
from wolbframe.results.run_config import registries
from wolbframe.studies.jobs import Run

_EXTRAS = {"submitit": "cluster", "optuna": "tune"}


def load_run(settings: Overrides) -> Run:
    """The one run that these settings describe."""
    for key in filter(is_hydras, settings):
        raise InputError(f"{key}={settings[key]} has no effect on this command. Use out=DIR for its folder.")
    with composing() as composer:
        return Run.build(composer.data(one_of_each(settings)))


def one_of_each(settings: Overrides) -> Overrides:
    """The settings of a single run, in which a list of values is a mistake."""
    for key, text in settings.items():
        if is_sweep(key, text) and ("interval" in text or len(choices(key, text)) != 1):
            advice = "To sweep over them, add -m. Write a number with no commas, and a list in brackets."
            raise InputError(f"{key}={text} gives several values. {advice}")
    return opened({key: choices(key, text)[0] for key, text in settings.items()})


def is_hydras(key: str) -> bool:
    """Whether a key is one of Hydra's own."""
    return key.startswith(("hydra.", "hydra/"))


@contextmanager
def composing(folders: Sequence[str] = (), primary: str | None = None, name: str = "config") -> Iterator["Composer"]:
    """Start Hydra on `conf/`. The arguments are those of its --config-dir, --config-path and --config-name."""
    groups.store_groups()
    Plugins.instance().register(_UsersFolders)
    _UsersFolders.after, _UsersFolders.before, outer = folders, primary, HydraConfig.instance().cfg
    try:
        with hydra.initialize_config_dir(str(CONF), "wolbframe", version_base="1.3"):
            yield Composer(name)
    finally:
        _UsersFolders.after, _UsersFolders.before, HydraConfig.instance().cfg = (), None, outer


@contextmanager
def short_errors() -> Iterator[None]:
    """Hydra's errors as ours, without its search path."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        words = str(error).partition("Config search path")[0].partition("To append to your")[0].strip()
        for name, extra in _EXTRAS.items():
            if (
                "Could not find 'hydra/" in words
                and name in words.splitlines()[0]
                and name not in words.split("\n", 1)[-1]
            ):
                words = f"Hydra's {name} plugin needs the extra `{extra}`: pip install '.[{extra}]'"
        cause = str(error.__cause__ or "").partition("\n")[0]
        raise InputError(f"{words} {cause}".strip() if cause not in words else words) from None


def away_from_braces() -> AbstractContextManager[Any]:
    """Hydra keeps the working directory in its config, where it would read a `${` in the name."""
    return chdir(Path.cwd().anchor) if "${" in str(Path.cwd()) else nullcontext()


def resolved(config: DictConfig, **changes: Any) -> dict[str, Any]:
    """The keys of a job that Hydra has composed, as plain data."""
    return _resolved(cast(DictConfig, OmegaConf.create(groups.filled(_own(config) | changes))))


class Composer:
    """Hydra composes each choice of groups once. Setting a job's other keys on that is twenty times faster."""

    def __init__(self, name: str) -> None:
        self.name, self.loader = name, GlobalHydra.instance().config_loader()
        self._bases: dict[tuple[tuple[str, str], ...], tuple[DictConfig, dict[str, Any], set[str]]] = {}
        self._groups = dict.fromkeys(GROUPS, True) | dict.fromkeys(groups.PLAIN, False)

    def data(self, settings: Overrides) -> dict[str, Any]:
        """A job's own keys as plain data."""
        for key in self.unknown(settings):
            raise self.refusal(key, settings)
        return _resolved(self._with_values(OmegaConf.create(self._base(settings)[1]), settings))

    def unknown(self, settings: Overrides) -> list[str]:
        """The keys that the chosen model, strategy and so on do not have."""
        known = self._base(settings)[2]
        return [key for key in settings if not self._is_composed(key) and ".".join(key.split(".")[:2]) not in known]

    def refusal(self, key: str, settings: Overrides) -> InputError:
        """The error for an `unknown` key."""
        return groups.unknown_key(key, settings[key], self._base(settings)[1])

    def whole(self, settings: Overrides) -> DictConfig:
        """The config with Hydra's own keys, as Hydra has it before it launches anything. Swept keys are left unset."""
        fixed = opened({key: text for key, text in settings.items() if not is_sweep(key, text)})
        fixed = {key: text for key, text in fixed.items() if key not in self.unknown(fixed)}
        config, data, _ = self._base(fixed)
        config = copy.deepcopy(config)
        with open_dict(config):
            config.update(data)
            self._with_values(config, fixed)
        typed, form = (
            {key: text for key, text in settings.items() if not is_hydras(key) and text != UNSET},
            config.hydra.job.config.override_dirname,
        )
        config.hydra.overrides.task = [f"{key}={text}" for key, text in typed.items()]
        words = (f"{key}{form.kv_sep}{typed[key]}" for key in sorted(typed) if key not in form.exclude_keys)
        config.hydra.job.override_dirname = form.item_sep.join(words)
        return config

    def hydras(self, settings: Overrides) -> DictConfig:
        """Hydra's own keys alone, which is quicker."""
        return self._base(opened({key: text for key, text in settings.items() if not is_sweep(key, text)}))[0].hydra

    def overrides(self, settings: Overrides) -> list[str]:
        """A job's own settings as Hydra takes them, which is with ++ before a key that it does not know yet."""
        config, words = _own(self._base(settings)[0]), []
        for key, text in settings.items():
            group, _, name = key.partition(".")
            if not self._is_composed(key) and text != UNSET:
                is_there = group in config and (not name or (isinstance(config[group], dict) and name in config[group]))
                words.append(f"{'' if is_there else '++'}{key}={text}")
            elif self._is_composed(key) and not is_hydras(key):
                words += self._choice(key, text)
        return words

    def _base(self, settings: Overrides) -> tuple[DictConfig, dict[str, Any], set[str]]:
        """What Hydra composes from these choices; its own keys, filled in; and the keys that it may have."""
        chosen = tuple((key, text) for key, text in settings.items() if self._is_composed(key))
        if chosen not in self._bases:
            words = [word for key, text in chosen for word in self._choice(key, text)]
            with short_errors(), away_from_braces():
                config = hydra.compose(self.name, words, return_hydra_config=True)
            config.hydra.runtime.cwd = literal(str(Path.cwd()))
            HydraConfig.instance().set_config(config)  # for ${hydra:...}
            OmegaConf.set_readonly(config.hydra, False)
            data = groups.filled(_own(config))
            known = groups.known_keys(data)
            for key, each in _two_deep(data):
                if key not in known and not key.endswith(".name"):
                    raise groups.unknown_key(key, spell(each), data)
            self._bases[chosen] = config, data, known
        return self._bases[chosen]

    def _is_composed(self, key: str) -> bool:
        if key not in self._groups:
            self._groups[key] = is_hydras(key) or ("." not in key and bool(self._options(key.partition("@")[0])))
        return self._groups[key]

    def _options(self, group: str) -> list[str]:
        return self.loader.get_group_options(group)

    def _choice(self, key: str, text: str) -> list[str]:
        """The override that chooses a group's option, or sets a key of Hydra's own."""
        if text == UNSET:
            return []
        if key.startswith("hydra."):  # Those that lie deeper are entries of a mapping, such as hydra.job.env_set.
            return [f"{'++' * (key.count('.') > 2 or key == 'hydra.sweep.mode')}{key}={choices(key, text)[0]}"]
        if key in GROUPS:
            if (name := value(key, text)) is None:
                return []
            parent, _, leaf = f"{key}/{name}".rpartition("/")
            if key in registries() and (":" in leaf or leaf not in self._options(parent)):
                groups.store(key, str(name))
            elif leaf not in self._options(parent):
                raise InputError(
                    f"{key}={name} is not known. {suggest(leaf, self._options(key))} Or give a .yaml file."
                )
        usual = is_hydras(key) or (key in GROUPS and self.name == "config" and not _UsersFolders.before)
        is_listed = usual or key in self._base({})[0].hydra.runtime.choices
        return [f"{'' if is_listed and key != 'hydra/callbacks' else '+'}{key}={text}"]

    def _with_values(self, config: Any, settings: Overrides) -> DictConfig:
        for key, text in settings.items():
            if not self._is_composed(key) and text != UNSET:
                try:
                    OmegaConf.update(config, key, value(key, text))
                except (OmegaConfBaseException, ValueError, TypeError, IndexError) as error:
                    raise InputError(f"{key}={text} cannot be set: {str(error).splitlines()[0]}") from None
        return config


class _UsersFolders(SearchPathPlugin):
    after: ClassVar[Sequence[str]] = ()
    before: ClassVar[str | None] = None

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if self.before:
            search_path.prepend("command-line", self.before, SearchPathQuery(provider="main"))
        for folder in self.after:
            search_path.append("command-line", folder)


def _own(config: DictConfig) -> dict[str, Any]:
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    return cast(dict[str, Any], OmegaConf.to_container(own))


def _resolved(config: DictConfig) -> dict[str, Any]:
    try:
        data = cast(dict[str, Any], OmegaConf.to_container(config, resolve=True))
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key} cannot be worked out: {str(error).splitlines()[0]}") from None
    for section in (data[group] for group in SECTIONS):
        for key, entries in section.items():
            if isinstance(entries, dict):  # so that site.season.nu=null,[...] sweeps with and without
                section[key] = {name: each for name, each in entries.items() if each is not None}
    return data


def _two_deep(data: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, each in data.items():
        yield from ((f"{key}.{name}", inner) for name, inner in each.items()) if key in GROUPS else [(key, each)]
