"""Finds plugins: built-in or installed ones by their entry points, and any other as `module:Class`."""

import inspect
import sys
import warnings
from functools import cache
from importlib.metadata import Distribution, EntryPoint, entry_points
from pathlib import Path
from typing import Any

from wolbframe.errors import InputError, describe, suggest


class PluginWarning(UserWarning):
    """An installed plugin cannot be used."""


class Registry:
    """The subclasses of `base` that an entry-point group names. `key` is the setting that picks one."""

    def __init__(self, key: str, group: str, base: type) -> None:
        self.key, self.group, self.base = key, group, base
        self._unpackaged: dict[type, str] = {}

    def load(self, name: str) -> type[Any]:
        """Import one plugin, or say why that cannot be done."""
        point = _entry_points(self.group).get(name) or self._unpackaged_point(name)
        try:
            plugin = point.load()
            if not (inspect.isclass(plugin) and issubclass(plugin, self.base)):
                raise TypeError(f"it is not a subclass of wolbframe.{self.base.__name__}")
            if inspect.isabstract(plugin):
                raise TypeError(f"it does not define {', '.join(sorted(vars(plugin)['__abstractmethods__']))}")
        except (Exception, SystemExit) as error:
            reason = describe(error)
            where = f" ({point.value})" * (point.value != name)
            raise InputError(f"The {self.key} plugin {name}{where} failed to load. {reason}") from error
        if ":" in name:
            self._unpackaged[plugin] = name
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

    def built_in(self, name: str) -> type[Any] | None:
        """The plugin of this name, if it is one of ours."""
        point = _entry_points(self.group).get(name)
        return _loaded(point) if point and point.module.startswith("wolbframe.") else None

    def name(self, instance: object) -> str:
        """The name under which the instance's class is installed or was loaded, else the name of the class."""
        point, kind = self._point(type(instance)), type(instance)
        return point.name if point else self._unpackaged.get(kind, kind.__name__.lower())

    def package(self, instance: object) -> str | None:
        """The name and version of the package that installs the instance's class, if any does."""
        point = self._point(type(instance))
        return _package(point.dist) if point and point.dist else None

    def _point(self, kind: type) -> EntryPoint | None:
        for point in _entry_points(self.group).values():
            if point.attr == kind.__qualname__ and f"{kind.__module__}.".startswith(f"{point.module}."):
                return point
        return None

    def _unpackaged_point(self, name: str) -> EntryPoint:
        module, _, kind = str(name).partition(":")
        if not kind:
            raise InputError(f"{self.key}={name} is not known. {suggest(str(name), _entry_points(self.group))}")
        if module.endswith(".py") or not all(part.isidentifier() for part in f"{module}.{kind}".split(".")):
            raise InputError(f"{self.key}={name} is no module:Class. For mine.py in this folder, give mine:{kind}.")
        look_in(Path.cwd())
        return EntryPoint(name, name, self.group)


def look_in(folder: Path) -> None:
    """Let `module:Class` name a module in this folder. A script's path lacks even the folder that it is run from."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def summary(plugin: type) -> str:
    """The first line of a plugin's docstring."""
    return (inspect.getdoc(plugin) or "").partition("\n")[0]


@cache
def _loaded(point: EntryPoint) -> type[Any]:
    return point.load()


@cache
def _package(distribution: Distribution) -> str:
    return f"{distribution.name} {distribution.version}"


@cache
def _entry_points(group: str) -> dict[str, EntryPoint]:
    points: dict[str, EntryPoint] = {}
    for point in sorted(entry_points(group=group), key=lambda point: not point.module.startswith("wolbframe.")):
        # Built-in names come first and stay: a run labelled nsga2 must be ours.
        if points.setdefault(point.name, point).value != point.value:
            taken = f"the name {point.name} belongs to {points[point.name].value}"
            warnings.warn(f"The plugin {point.value} is left out: {taken}.", PluginWarning, stacklevel=2)
    return points
