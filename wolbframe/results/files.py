"""Writing files so that nothing is overwritten, half-written or mistaken for a formula."""

import csv
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from wolbframe.errors import InputError
from wolbframe.options import plain

_RESULTS = ("result.json", "front.csv", "comparison.csv", "report.html")
# A spreadsheet may start a cell after any of these separators, whatever the file's quotes say. A formula that starts
# with ' already gets one more, so that reading can take one off.
_CELL, _FORMULA = r"(?:\A|(?<=[;\t\r\n]))", r"""(?=(?:['"]|[^\S\t\r\n])*[=+\-@])"""


def dated_folder() -> Path:
    """Where results go by default. The random ending keeps two runs of one second apart."""
    return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(3)}").absolute()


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
def claim(folder: str | PathLike[str], *also: str) -> Iterator[Path]:
    """Reserve a folder for one run. If it was made here and is left empty, it is removed again.

    The run will `also` write these files, whose names a user's own may have.
    """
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
        for name in (name for name in also if os.path.lexists(path / name)):
            raise InputError(f"out={folder} holds a {name}, which this run would replace. Give another path.")
        yield path
    finally:
        lock.unlink(missing_ok=True)
        if made and path.exists() and not any(path.iterdir()):
            path.rmdir()


def comparison_page(folder: Path) -> str:
    """The name of a comparison's page in this folder, where it may replace an earlier one and nothing else."""
    if (folder / "result.json").exists() or (folder / ".running").exists():
        raise InputError(f"out={folder} is a run's own folder. Give another path.")
    page = "comparison.html" if (folder / "comparison.html").exists() else "report.html"  # An experiment may own that.
    if (folder / page).exists() and not (folder / "comparison.csv").exists():
        raise InputError(f"out={folder} holds a {page} that is not a comparison's. Give another path.")
    return page


def write_text(text: str, path: Path) -> None:
    """Write all of a file or none of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8", errors="replace", newline="")
    draft.replace(path)


def write_json(data: Mapping[str, Any], path: Path, indent: int | None = 2) -> None:
    """Write strict JSON, whatever types a plugin has put in `data`."""
    write_text(json.dumps(plain(data), indent=indent, ensure_ascii=False) + "\n", path)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file in which text stays text when a spreadsheet opens it."""
    safe = table.copy(deep=False)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = table[name].map(_as_text)
    safe = safe.rename(columns=_as_text)
    text = safe.to_csv(index=False, lineterminator="\n")
    if "\r" in text:  # It would end its row, and Python does not quote a cell for it.
        text = safe.to_csv(index=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    write_text(text, path)


def text_columns(table: pd.DataFrame) -> dict[str, list[int]]:
    """What a CSV file cannot tell: which columns are text, each with the rows in which it has no value."""
    return {
        str(name): [row for row, missing in enumerate(cells.isna()) if missing]
        for name, cells in table.select_dtypes(exclude=["number", "bool", "datetime"]).items()
        if any(isinstance(cell, str) for cell in cells)
    }


def read_table(path: Path, text: Mapping[str, list[int]]) -> pd.DataFrame:
    """The table that `write_table` wrote, given its `text_columns`. Without those, text such as 007 is a number."""
    gaps = {"keep_default_na": False, "na_values": [""]}
    table = pd.read_csv(path, dtype={_as_text(name): str for name in text}, skip_blank_lines=not text, **gaps)
    table = table.rename(columns=_as_written)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        cells = table[name].fillna("") if name in text else table[name]
        table[name] = cells.map(_as_written).mask(table.index.isin(text.get(name, [])))
    return table


def _as_text(cell: Any) -> Any:
    return re.sub(_CELL + _FORMULA, "'", cell) if isinstance(cell, str) else cell


def _as_written(cell: Any) -> Any:
    return re.sub(f"{_CELL}'{_FORMULA}", "", cell) if isinstance(cell, str) else cell
