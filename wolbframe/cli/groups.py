"""Hydra's config groups and their keys, which all come from the plugins and the classes of a problem."""

import warnings
from collections.abc import Mapping
from typing import Any

from hydra.core.config_store import ConfigStore

from wolbframe.cli.arguments import GROUPS, NAMED
from wolbframe.cli.syntax import NO_CHOICE, literal
from wolbframe.errors import InputError, check_choice, describe, suggest
from wolbframe.options import defaults
from wolbframe.plugins import PluginWarning
from wolbframe.problem import Uncertainty
from wolbframe.problem.config import SECTIONS
from wolbframe.results.run_config import registries

DEFAULTS = {"model": "wmel", "strategy": "nsga2", "uncertainty": "none"}
PLAIN = ("budget", "seed")
_UNCERTAINTIES = {"none": None, "field": Uncertainty}


def store_groups() -> None:
    """Give Hydra an option for each installed plugin, and `groups`, which chooses the default of each group."""
    for group, registry in registries().items():
        for name in registry.load_all():
            try:
                store(group, name)
            except InputError as error:
                warnings.warn(str(error), PluginWarning, stacklevel=1)
    for name in _UNCERTAINTIES:
        store("uncertainty", name)
    for group in set(GROUPS) - DEFAULTS.keys():
        store(group, None)
    chosen = [{group: DEFAULTS.get(group, NO_CHOICE)} for group in GROUPS]
    ConfigStore.instance().store("groups", {"defaults": [*chosen, "_self_"], **dict.fromkeys(PLAIN)})


def store(group: str, name: str | None) -> None:
    """Give Hydra one option."""
    ConfigStore.instance().store(name or NO_CHOICE, _defaults(group, name), group)


def filled(data: Mapping[str, Any]) -> dict[str, Any]:
    """A run's keys, with the default of each one that a user's own config leaves out."""
    whole = dict.fromkeys(PLAIN) | {"seed": 0} | dict(data)
    for group in GROUPS:
        given = data.get(group) or {}
        given = given if isinstance(given, Mapping) else {"name": given}
        whole[group] = _defaults(group, given.get("name", DEFAULTS.get(group))) | dict(given)
    return whole


def known_keys(data: Mapping[str, Any]) -> set[str]:
    """The keys that a run with these choices has. The entries of a mapping such as `uncertainty.ranges` are free."""
    keys = {*GROUPS, *PLAIN}
    for group in GROUPS:
        name = data[group].get("name")
        keys |= {f"{group}.{key}" for key in _defaults(group, name)}
        if group in registries() and name is None:
            # The problem chooses, and will refuse a key that its choice lacks.
            keys |= {f"{group}.{key}" for kind in registries()[group].load_all().values() for key in defaults(kind)}
    return keys


def unknown_key(key: str, text: str, data: Mapping[str, Any]) -> InputError:
    """The error for a key that is not among the `known_keys`."""
    group, _, name = key.partition(".")
    setting, known = f"{key}={text}", {each for each in known_keys(data) if not each.endswith(".name")}
    if key in ("out", "experiment"):
        return InputError(f"{setting} belongs on the command line, and not in a file.")
    if group == "uncertainty" and name.partition(".")[0] in defaults(Uncertainty):
        return InputError(f"{setting} has no effect without uncertainty=field. Add that.")
    if moved := [each for each in known if each.endswith(f".{name or key}")]:
        return InputError(f"{setting}: there is no such key. Did you mean {' or '.join(sorted(moved))}?")
    near = [each for each in known if each.startswith(f"{group}.")]
    if group in NAMED and not near:
        chosen = f"{group}={data[group]['name']}"
        return InputError(f"{setting}: {chosen} has no options. A plugin's are the fields of its @dataclass.")
    top = {each.partition(".")[0] for each in known}
    return InputError(f"{setting}: there is no such key. {suggest(key, near or [*top, 'out', 'experiment'])}")


def _defaults(group: str, name: str | None) -> dict[str, Any]:
    if group in SECTIONS:
        return literal(defaults(SECTIONS[group]))
    if group == "uncertainty":
        check_choice(group, name, _UNCERTAINTIES)
    kind = None if name is None else _UNCERTAINTIES[name] if group == "uncertainty" else registries()[group].load(name)
    try:
        return literal({**(defaults(kind) if kind else {}), "name": name})
    except Exception as error:
        raise InputError(f"The {group} plugin {name} has broken defaults. {describe(error)}") from error
