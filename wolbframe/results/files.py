"""Writing files so that nothing is overwritten, half-written or mistaken for a formula."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError

_RESULTS = ("result.json", "front.csv", "comparison.csv", "report.html")


def make_folder(folder: str | PathLike[str]) -> Path:
    """Create a folder if need be, and make sure that it can be written to."""
    path = Path(folder)
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"out={folder} cannot be a folder: {error.strerror}. Give another path.") from error
    if not os.access(path, os.W_OK):
        raise InputError(f"out={folder} cannot be written to. Give another path.")
    return path


@contextmanager
def claim(folder: str | PathLike[str]) -> Iterator[Path]:
    """Reserve a folder for one run. If it was made here and is left empty, it is removed again."""
    made = not os.path.lexists(folder)
    path = make_folder(folder)
    lock = path / ".running"
    try:
        lock.touch(exist_ok=False)
    except FileExistsError:
        raise InputError(f"out={folder} is in use by another run. Give another path, or delete {lock}.") from None
    try:
        if any((path / name).exists() for name in _RESULTS):
            raise InputError(f"out={folder} already holds results. Give another path, or move them away.")
        yield path
    finally:
        lock.unlink(missing_ok=True)
        if made and path.exists() and not any(path.iterdir()):
            path.rmdir()


def write_text(text: str, path: Path) -> None:
    """Write all of a file or none of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8", errors="replace", newline="")
    draft.replace(path)


def write_json(data: Mapping[str, Any], path: Path) -> None:
    """Write strict JSON, whatever types a plugin has put in `data`."""
    write_text(json.dumps(plain(data), indent=2, ensure_ascii=False) + "\n", path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which text stays text when a spreadsheet opens it."""
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = table[name].map(_as_text)
    write_text(safe.rename(columns=_as_text).to_csv(index=False, lineterminator="\n"), path)


def plain(value: Any) -> Any:
    """The nearest value that JSON can hold. NaN and infinity become `None`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def _as_text(cell: Any) -> Any:
    formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if formula else cell
