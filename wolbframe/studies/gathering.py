"""Finds the runs in folders, and says why any folder that looks like a run is left out."""

import json
import os
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

from wolbframe.errors import InputError
from wolbframe.results.result import COLUMNS, Result

ResultOrFolder = str | PathLike[str] | Result
_RUN_FILES = {"result.json", ".running", *(f"{name}.csv" for name in COLUMNS)}


def gather(sources: Iterable[ResultOrFolder]) -> tuple[dict[Result, str], dict[str, str]]:
    """Each run with its folder, which is empty for a `Result`, and each folder left out with the reason."""
    runs: dict[Result, str] = {}
    left_out: dict[str, str] = {}
    seen: set[Path] = set()
    for source in sources:
        if isinstance(source, Result):
            runs[source] = ""
            continue
        before = len(seen), len(runs) + len(left_out)
        for folder in _run_folders(_folder(source), seen, left_out):
            try:
                runs[_load(folder)] = str(folder)
            except InputError as error:
                left_out[str(folder)] = str(error)
        if len(seen) > before[0] and len(runs) + len(left_out) == before[1] and not _holds_runs(source, runs):
            left_out[str(source)] = "Holds no run."
    return runs, left_out


def _holds_runs(source: str | PathLike[str], runs: dict[Result, str]) -> bool:
    """Whether runs that an earlier source gave lie within this one."""
    parent = Path(source).resolve()
    return any(folder and Path(folder).resolve().is_relative_to(parent) for folder in runs.values())


def _folder(source: object) -> Path:
    if not isinstance(source, str | PathLike):
        raise InputError(f"A {type(source).__name__} cannot be compared. Give each folder or Result as an argument.")
    if not os.path.isdir(source):  # noqa: PTH112 (Path.is_dir raises where it may not look, and takes "" for ".")
        fault = "is not a folder" if os.path.lexists(source) else "does not exist"
        raise InputError(f"{source} {fault}. Give a run's folder, or a folder that holds runs.")
    return Path(source)


def _run_folders(top: Path, seen: set[Path], left_out: dict[str, str]) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        left_out[error.filename] = f"Cannot be read: {error.strerror}."

    for name, children, files in os.walk(top, onerror=unreadable, followlinks=True):
        folder = Path(name)
        if (real := folder.resolve()) in seen:
            children.clear()
            continue
        seen.add(real)
        children[:] = sorted(child for child in children if not child.startswith("."))
        if _RUN_FILES.intersection(files):
            yield folder


def _load(folder: Path) -> Result:
    if not os.path.lexists(folder / "result.json"):
        raise InputError("Unfinished: it has no result.json. The run was killed, or is still going.")
    try:
        return Result.load(folder)
    except InputError as error:
        if command := _other_command(folder):
            raise InputError(f"Not a run: wolbframe {command} wrote it.") from None
        raise InputError(f"Damaged: {str(error).removeprefix(f'{folder}{os.sep}')}") from error


def _other_command(folder: Path) -> str | None:
    try:
        name = json.loads((folder / "result.json").read_bytes())["strategy"]
    except (OSError, ValueError, TypeError, KeyError):
        return None
    return name if name in ("evaluate", "fit") and not (folder / "front.csv").exists() else None
