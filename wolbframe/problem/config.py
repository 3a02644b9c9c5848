"""A problem as plain data, laid out like the command line's keys, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from wolbframe.models import MODELS
from wolbframe.options import build, saved
from wolbframe.problem.base import ReleaseProblem, default_target
from wolbframe.problem.known import KnownProblem
from wolbframe.problem.prices import Cost
from wolbframe.problem.rules import Release
from wolbframe.problem.uncertain import UncertainProblem
from wolbframe.problem.uncertainty import Uncertainty
from wolbframe.simulation.checks import check_model
from wolbframe.sites import Site
from wolbframe.targets import TARGETS

KEYS = ("model", "site", "release", "target", "uncertainty")
"""The keys that every saved problem has. It has `cost` too if there are prices."""
PLUGINS = {"model": MODELS, "target": TARGETS}
"""The groups whose `name` chooses a plugin. Their other keys are that plugin's fields."""
SECTIONS: dict[str, type] = {"site": Site, "release": Release, "cost": Cost}
"""The groups whose keys are the fields of one class."""


def to_config(problem: ReleaseProblem) -> dict[str, Any]:
    """The settings of a problem, with every default filled in, so that equal problems give equal data."""
    target = saved(problem.goal)
    return {
        "model": {**asdict(problem.model), **problem.model.parameters(), "name": MODELS.name(problem.model)},
        "site": saved(problem.site),
        "release": {**saved(problem.release), "capacity": problem.capacity, "max_days": problem.max_days},
        "target": {**target, "name": problem.target_name} if target else problem.target_name,
        **({"cost": saved(problem.cost)} if problem.priced else {}),
        "uncertainty": {"name": "field", **saved(problem.uncertainty)} if problem.uncertainty else {"name": "none"},
    }


def from_config(config: Mapping[str, Any]) -> ReleaseProblem:
    """The problem that such data describe, with each key checked for its type and its range.

    This is the one builder: for the command line, for saved runs and for Python. A key left out has its default.
    """
    parts = {key: build(key, kind, config.get(key) or {}) for key, kind in SECTIONS.items()}
    parts["model"] = chosen_plugin("model", config, "wmel")
    check_model(parts["model"])  # before its `targets` are read
    target = chosen_plugin("target", config, default_target(parts["model"], parts["site"]))
    parts["target"] = target if saved(target) else TARGETS.name(target)  # Plugins compare `problem.target` with a name.
    if (uncertainty := _group(config.get("uncertainty"))).get("name", "none") == "none":
        return KnownProblem(**parts)
    return UncertainProblem(**parts, uncertainty=build("uncertainty", Uncertainty, uncertainty))


def _group(given: Mapping[str, Any] | str | None) -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {} if given is None else {"name": given}


def chosen_plugin(key: str, config: Mapping[str, Any], default: str) -> Any:
    """The model or the target of such data, with its options."""
    given = _group(config.get(key))
    name = str(given.get("name") or default)
    return build(key, PLUGINS[key].load(name), {**given, "name": name})
