"""What identifies a run."""

from collections.abc import Mapping, Set
from datetime import date
from enum import Enum
from os import PathLike
from typing import Any

import numpy as np

from wolbframe.errors import check_kind, check_number
from wolbframe.options import defaults, plain, saved
from wolbframe.plugins import Registry
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.config import PLUGINS, to_config
from wolbframe.strategies import STRATEGIES, Strategy

ORIGINS = "origins"
"""The one key of a config that is no setting: where each outside plugin's code, and any map, came from."""


def registries() -> dict[str, Registry]:
    """Each group of a run's keys whose `name` chooses a plugin."""
    return {**PLUGINS, "strategy": STRATEGIES}


def run_config(problem: ReleaseProblem, strategy: Strategy, seed: int, budget: int | None) -> dict[str, Any]:
    """Every setting of a run as plain data, with the defaults filled in."""
    check_kind("problem", problem, ReleaseProblem, "wolbframe.KnownProblem()")
    check_kind("strategy", strategy, Strategy, "Lottery(), or a name")
    check_number("seed", seed, whole=True)
    if budget is not None:
        check_number("budget", budget, 1, whole=True)
    options = saved(strategy) | _own_options(strategy)
    budget = budget or problem.budget(strategy.default_budget)
    run = {"strategy": {**options, "name": STRATEGIES.name(strategy)}, "budget": budget}
    plugins = {"model": problem.model, "target": problem.goal, "strategy": strategy}
    origins = {group: found for group, each in plugins.items() if (found := origin(registries()[group], each))}
    if drawn := problem.site.boundaries:  # The file may be redrawn under the same name.
        origins["site"] = {"source": problem.site.map, "package": None, "code": drawn.digest}
    return plain(to_config(problem) | run | {"seed": seed} | ({ORIGINS: origins} if origins else {}), spell=True)


def origin(registry: Registry, plugin: Any) -> dict[str, Any] | None:
    """What tells a plugin from another of its name and options. A built-in one with plain options needs nothing."""
    kind = type(plugin)
    options = {name: getattr(plugin, name) for name in defaults(kind)} | _own_options(plugin)
    told = [name for name, value in options.items() if _is_plain(value)]
    if registry.built_in(registry.name(plugin)) is kind and len(told) == len(options):
        return None
    from wolbframe.results.fingerprint import fingerprint

    source = f"{kind.__module__}:{kind.__qualname__}"
    return {"source": source, "package": registry.package(plugin), "code": fingerprint(plugin, without=told)}


def _own_options(plugin: object) -> dict[str, Any]:
    """What a class that is no dataclass itself has set in its own `__init__`."""
    if "__dataclass_fields__" in vars(type(plugin)):
        return {}
    fields = defaults(type(plugin))
    return {name: value for name, value in vars(plugin).items() if name not in fields and not name.startswith("_")}


def _is_plain(value: Any) -> bool:
    """Whether the saved config tells all that there is to this value."""
    if isinstance(value, Mapping | list | tuple | Set):
        return all(map(_is_plain, value.values() if isinstance(value, Mapping) else value))
    return value is None or isinstance(value, str | int | float | Enum | date | PathLike | np.ndarray | np.generic)
