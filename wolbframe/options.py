"""Reads a dataclass's fields as typed keys, so that a model or a strategy needs no YAML."""

import math
import re
import sys
from collections.abc import Mapping, Set
from dataclasses import MISSING, Field, fields
from enum import Enum
from functools import cache
from types import MappingProxyType, SimpleNamespace, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from wolbframe.errors import InputError, suggest

REQUIRED = "???"  # Hydra's mark
ADDED = MappingProxyType({"added": True})
"""The metadata of a field that is newer than some saved runs. At its default it is not saved, so they still match."""


class Usual(int):
    """A default that gives way to another in some problems. It tells itself from the same number when that is given."""


def defaults(kind: type) -> dict[str, Any]:
    """Each key's default as plain data."""
    return {each.name: _default(each) for each in _keys(kind)}


def saved(instance: Any) -> dict[str, Any]:
    """An instance's keys as a saved config holds them: plain data, less each `ADDED` one that is at its default."""
    values = [(each, plain(getattr(instance, each.name), spell=True)) for each in _keys(type(instance))]
    return {each.name: value for each, value in values if not (each.metadata.get("added") and value == _default(each))}


def build(group: str, kind: type, values: Mapping[str, Any]) -> Any:
    """An instance from the keys under `group`. A key left out, or at its default, keeps the class's own object."""
    given, known = {}, [each.name for each in _keys(kind)]
    for name in sorted(values.keys() - {"name", *known}):
        raise InputError(f"{group}.{name}={values[name]}: there is no such key. {suggest(name, known)}")
    for each in _keys(kind):
        key, default = f"{group}.{each.name}", _default(each)
        value = values.get(each.name, default)
        if value == REQUIRED:
            raise InputError(f"{key} has no default. Give it a value.")
        if value != default or type(value) is not type(default):
            given[each.name] = convert(key, value, _hint(kind, each))
    try:
        return kind(**given)
    except InputError:
        raise
    except (ValueError, AssertionError) as error:  # A plugin's own check of its options.
        chosen = " ".join(f"{group}.{name}={value}" for name, value in given.items())
        raise InputError(f"{group}={values['name']} refuses its settings ({chosen}). {error}".strip()) from error


def convert(key: str, value: Any, hint: Any) -> Any:
    """The value as the type that its field declares."""
    from pydantic import ValidationError

    kinds = set(get_args(hint)) if get_origin(hint) in (Union, UnionType) else {hint}
    as_text = isinstance(value, int | float) and str in kinds and not kinds & {int, float, bool, Any}
    try:
        converted = _adapter(hint).validate_python(str(value) if as_text else value)
    except ValidationError as error:
        wanted = [each["msg"].removeprefix("Input should be ").split(", unable")[0] for each in error.errors()]
        words = " or ".join(dict.fromkeys(wanted)).replace("an instance of Sequence", "a list in brackets")
        words = words.replace("valid ", "").replace("a integer", "a whole number")
        raise InputError(f"{key}={value} is not allowed. Give {words.split(', got')[0]}.") from None
    if isinstance(value, bool) and not isinstance(converted, bool | str):
        raise InputError(f"{key}={str(value).lower()} is not allowed. Give a number.")
    return converted


def plain(value: Any, *, spell: bool = False) -> Any:
    """The nearest value that JSON can hold. NaN and infinity become `None` or, as settings must, are spelled out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Usual):
        value = int(value)
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, Mapping):
        return {str(key): plain(each, spell=spell) for key, each in value.items()}
    if isinstance(value, list | tuple | Set):
        return [plain(each, spell=spell) for each in (sorted(value, key=str) if isinstance(value, Set) else value)]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value) if spell else None
    if callable(value):  # An address differs from run to run, so none is kept here or below.
        return getattr(value, "__qualname__", type(value).__qualname__)
    return value if value is None or isinstance(value, str | int | float) else re.sub(r" at 0x\w+", "", str(value))


def _keys(kind: type) -> list[Field[Any]]:
    # In a config, `name` says which plugin is chosen.
    return [each for each in fields(kind) if each.init and each.name != "name"]


def _default(field: Field[Any]) -> Any:
    value = field.default if field.default_factory is MISSING else field.default_factory()
    return REQUIRED if value is MISSING else None if isinstance(value, Usual) else plain(value, spell=True)


def _hint(kind: type, field: Field[Any]) -> Any:
    owner = next(base for base in kind.__mro__ if field.name in getattr(base, "__annotations__", {}))
    alone = SimpleNamespace(__annotations__={field.name: field.type})
    try:
        return get_type_hints(alone, vars(sys.modules[owner.__module__]))[field.name]
    except NameError:  # A plugin may import an annotation for the type checker alone.
        return Any


@cache
def _adapter(hint: Any) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    return TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
