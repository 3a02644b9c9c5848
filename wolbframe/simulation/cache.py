"""Keeps all compiled code in one folder, and rebuilds what is damaged there."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar
from uuid import uuid4

import numba
from platformdirs import user_cache_path

T = TypeVar("T")


def folder() -> Path:
    """The documented cache folder."""
    return Path(os.environ.get("WOLBFRAME_CACHE") or user_cache_path("wolbframe")).absolute()


@contextmanager
def caching() -> Iterator[bool]:
    """Send the machine code of functions that are declared meanwhile to the folder. Yields whether that can be done."""
    usual = numba.config.CACHE_DIR
    try:
        (place := folder() / "machine-code").mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=place).close()
    except OSError:  # numba would turn to the package's own folder.
        writable = False
    else:
        writable, numba.config.CACHE_DIR = True, str(place)
    try:
        yield writable
    finally:
        numba.config.CACHE_DIR = usual


def mended(load: Callable[[], T]) -> T:
    """Run what may load machine code. If it fails, drop all that is cached and run it again.

    A damaged file raises whatever its bytes happen to cause, so no kind of error can be left out.
    """
    try:
        return load()
    except Exception:
        for path in (folder() / "machine-code").glob("*/*.nb[ic]"):
            with suppress(OSError):
                path.unlink()
    return load()


@cache
def module(source: str) -> ModuleType:
    """Run generated source, which may use `CACHE`, as a module that is named for the hash of its text."""
    made = ModuleType(f"wolbframe_equations_{hashlib.sha256(source.encode()).hexdigest()[:24]}")
    sys.modules[made.__name__] = made  # numba finds the module of a cached function by its name
    path = folder() / f"{made.__name__}.py"
    with caching() as writable:
        vars(made).update(__file__=str(path), CACHE=writable and _keep(source, path))
        mended(lambda: exec(compile(source, path, "exec"), vars(made)))
    return made


def _keep(source: str, path: Path) -> bool:
    """numba caches only what it finds in a file."""
    try:
        if not path.exists() or path.read_bytes() != source.encode():
            draft = path.with_suffix(f".{uuid4().hex}")
            draft.write_bytes(source.encode())
            draft.replace(path)
    except OSError:
        return False
    return True
