"""Finds models and strategies, built in or installed, by their entry points."""

import inspect
import warnings
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from wolbframe.errors import InputError, describe, suggest


class PluginWarning(UserWarning):
    """An installed plugin cannot be used."""


class Registry:
    """The subclasses of `base` that an entry-point group names. `key` is the setting that picks one."""

    def __init__(self, key: str, group: str, base: type) -> None:
        self.key, self.group, self.base = key, group, base

    def load(self, name: str) -> type[Any]:
        """Import one plugin, or say why that cannot be done."""
        points = _entry_points(self.group)
        if name not in points:
            raise InputError(f"{self.key}={name} is not known. {suggest(name, points)}")
        point = points[name]
        try:
            plugin = point.load()
            if not (inspect.isclass(plugin) and issubclass(plugin, self.base)):
                raise TypeError(f"it is not a subclass of wolbframe.{self.base.__name__}")
            if inspect.isabstract(plugin):
                raise TypeError(f"it does not define {', '.join(sorted(vars(plugin)['__abstractmethods__']))}")
        except (Exception, SystemExit) as error:
            reason = describe(error)
            raise InputError(f"The {self.key} plugin {name} ({point.value}) failed to load. {reason}") from error
        return plugin

    def load_all(self) -> dict[str, type[Any]]:
        """Import every plugin, with a warning for each that fails."""
        plugins = {}
        for name in sorted(_entry_points(self.group)):
            try:
                plugins[name] = self.load(name)
            except InputError as error:
                warnings.warn(str(error), PluginWarning, stacklevel=2)
        return plugins

    def name(self, instance: object) -> str:
        """The name under which the instance's class is installed, else the name of the class."""
        kind = type(instance)
        for name, point in _entry_points(self.group).items():
            if point.attr == kind.__qualname__ and f"{kind.__module__}.".startswith(f"{point.module}."):
                return name
        return kind.__name__.lower()


def summary(plugin: type) -> str:
    """The first line of a plugin's docstring."""
    return (inspect.getdoc(plugin) or "").partition("\n")[0]


@cache
def _entry_points(group: str) -> dict[str, EntryPoint]:
    points: dict[str, EntryPoint] = {}
    for point in sorted(entry_points(group=group), key=lambda point: not point.module.startswith("wolbframe.")):
        # Built-in names come first and stay: a run labelled nsga2 must be ours.
        if points.setdefault(point.name, point).value != point.value:
            taken = f"the name {point.name} belongs to {points[point.name].value}"
            warnings.warn(f"The plugin {point.value} is left out: {taken}.", PluginWarning, stacklevel=2)
    return points
