"""A digest of what an object would do: its code, and the values that this code reads.

It is made from bytecode, as a notebook's classes have no source file, so comments, docstrings and line numbers do not
count. Libraries count by name alone. What the code itself changes, such as a tally or a cache, is left out.
"""

import ast
import dis
import hashlib
import inspect
import itertools
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, cached_property, lru_cache, partial
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_CHANGING = {"append", "appendleft", "extend", "insert", "add", "update", "setdefault", "pop", "clear", "register"}
_SETTING_UP = ("__init__", "__post_init__")
_DEEPEST = 40  # Past this, it is some library's web of objects.


def fingerprint(instance: object, without: Iterable[str] = ()) -> str:
    """Twelve hex digits for an instance's class and its attributes, other than those named in `without`."""
    changed: set[str] = set()
    for _ in range(2):  # The first walk learns what the code changes.
        walk = _Walk(type(instance).__module__.partition(".")[0], changed)
        state = {name: value for name, value in walk.state(instance).items() if name not in without}
        outline = walk([type(instance), state])
    return hashlib.sha256(ascii(outline).encode()).hexdigest()[:12]


class _Walk:
    """Outlines an object as nested lists of text."""

    def __init__(self, package: str, changed: set[str]) -> None:
        self.package, self.changed = package, changed
        self.open: list[int] = []
        self.known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            return repr(value)
        if id(value) in self.open or len(self.open) > _DEEPEST:
            return "..."
        if id(value) not in self.known:
            self.open.append(id(value))
            self.known[id(value)] = value, hashlib.sha256(ascii(self._outline(value)).encode()).hexdigest()
            self.open.pop()
        return self.known[id(value)][1]

    def state(self, value: Any) -> dict[str, Any]:
        """What an instance was given, and not what it has worked out since."""
        kind = type(value)
        given = (
            {each.name: getattr(value, each.name, None) for each in fields(kind) if each.init}
            if is_dataclass(kind)
            else {}
        )
        if "__dataclass_fields__" in vars(kind):
            return given
        hidden = "_" if self._is_library(kind) else "__"
        return given | {
            name: each
            for name, each in getattr(value, "__dict__", {}).items()
            if not (
                name.startswith(hidden)
                or f".{name}" in self.changed
                or isinstance(getattr(kind, name, 0), cached_property)
            )
        }

    def _outline(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return value.__name__
        if self._is_library(value):
            return value.__module__.partition(".")[0], value.__qualname__
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, Mapping):
            return sorted((self(key), self(each)) for key, each in value.items())
        if isinstance(value, Set):
            return sorted(map(self, value))
        if isinstance(value, list | tuple):
            return list(map(self, value))
        if parts := _parts(value):
            return self(parts)
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            cells = self(array.tolist()) if array.dtype == object else hashlib.sha256(array.tobytes()).hexdigest()
            return array.shape, str(array.dtype), cells
        if hasattr(value, "__dict__") or is_dataclass(value):
            return self(type(value)), self(self.state(value))
        return self(type(value)), "" if " at 0x" in repr(value) else repr(value)

    def _class(self, kind: type) -> Any:
        options = vars(kind).get("__dataclass_fields__", ())  # An instance has their values.
        members = {
            name: member
            for name, member in vars(kind).items()
            if (isinstance(member, FunctionType) or not name.startswith(("__", "_abc_")))
            and not (name in options or _is_generated(member) or self._is_changed(f".{name}", member))
        }
        return kind.__name__, self(kind.__bases__), self(members)

    def _function(self, function: FunctionType) -> Any:
        code = function.__code__
        steps, names, changed, imports = _read(code)
        self.changed.update(changed)
        read = {name: function.__globals__[name] for name in names if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # It is not assigned yet.
                read[name] = cell.cell_contents
        # Of the user's own modules, whatever the code names counts too.
        waiting = list(read.items())
        for path, module in waiting:
            if isinstance(module, ModuleType) and path.count(".") < 3 and self._is_own(module.__name__):
                found = {f"{path}.{name}": vars(module)[name] for name in _attributes(code) if name in vars(module)}
                read |= found
                waiting += found.items()
        read = {
            name: each for name, each in read.items() if not self._is_changed("".join(name.rpartition(".")[1:]), each)
        }
        sources = [self._source(name, function.__globals__.get("__package__")) for name in imports]
        return steps, self([function.__defaults__, function.__kwdefaults__, read]), sources

    def _source(self, name: str, package: str | None) -> str:
        """A module of the user's own that a function imports as it runs, and that need not be loaded yet."""
        with suppress(ImportError, ValueError, OSError, SyntaxError):
            name = resolve_name(name, package)
            if self._is_own(name) and (spec := find_spec(name)) and spec.origin:
                return ast.dump(ast.parse(Path(spec.origin).read_bytes()))
        return ""

    def _is_changed(self, name: str, value: Any) -> bool:
        return name in self.changed and not (callable(value) or isinstance(value, ModuleType))

    def _is_own(self, module: str) -> bool:
        top = module.partition(".")[0]
        return (
            top != "wolbframe" and top not in sys.stdlib_module_names and (top == self.package or not _installed(top))
        )

    def _is_library(self, value: Any) -> bool:
        """Whether this is a class or a function that a library holds under its name."""
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not (isinstance(module, str) and isinstance(name, str)) or self._is_own(module):
            return False
        found: Any = sys.modules.get(module)
        for part in name.split("."):
            found = getattr(found, part, None)
        return found is value


def _parts(value: Any) -> list[Any]:
    """What a wrapper stands for."""
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, Enum):
        return [value.name, value.value]
    return [value.__wrapped__] if hasattr(value, "__wrapped__") else []


def _is_generated(member: Any) -> bool:
    """Whether `dataclass` wrote this method, or Python did for the annotations."""
    code = getattr(inspect.unwrap(member), "__code__", None) if isinstance(member, FunctionType) else None
    return code is not None and ("__create_fn__" in code.co_qualname or code.co_name == "__annotate__")


@cache
def _installed(package: str) -> bool:
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):  # as for __main__
        return False
    places = spec and [spec.origin, *(spec.submodule_search_locations or ())]
    libraries = (sysconfig.get_path("purelib"), site.getusersitepackages(), *site.getsitepackages())
    return any(place and place.startswith(libraries) for place in places or ())


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _attributes(code: CodeType) -> list[str]:
    return sorted({name for each in _nested(code) for name in each.co_names})


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> tuple[str, set[str], set[str], list[str]]:
    """A function's steps, the globals that it reads, the names that it changes, and the modules that it imports."""
    steps, names, changed, imports = [], set(), set(), []
    for each in _nested(code):
        lines = [line for line in dis.get_instructions(each) if line.opname not in ("EXTENDED_ARG", "NOP")]
        for index, line in enumerate(lines):
            argument = sorted(map(repr, line.argval)) if isinstance(line.argval, frozenset) else line.argval
            steps.append((line.opname, None if isinstance(argument, CodeType) else argument))
            if line.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.add(line.argval)
            elif line.opname == "IMPORT_NAME":
                imports.append("." * lines[index - 2].argval + line.argval)
        if each.co_name not in _SETTING_UP:
            changed |= set(_changed(lines, code.co_freevars))
    return ascii(steps), names, changed, imports


def _changed(lines: list[dis.Instruction], closed_over: tuple[str, ...]) -> Iterator[str]:
    """The names changed by `name = `, `name[key] = ` or `name.append(...)`. An attribute's starts with a dot."""

    def start(line: dis.Instruction) -> Any:
        return line.positions and (line.positions.lineno, line.positions.col_offset)

    def is_shared(line: dis.Instruction, verb: str) -> bool:
        closed = line.opname == f"{verb}_DEREF" and line.argval in closed_over
        return closed or line.opname in (f"{verb}_GLOBAL", f"{verb}_ATTR")

    items = {start(line) for line in lines if line.opname == "STORE_SUBSCR"}
    for line, after in itertools.pairwise(lines):
        method = after.argval if after.opname in ("LOAD_METHOD", "LOAD_ATTR") else None
        is_item = method is None and start(line) in items
        if is_shared(line, "STORE") or (is_shared(line, "LOAD") and (method in _CHANGING or is_item)):
            yield "." * line.opname.endswith("ATTR") + line.argval
