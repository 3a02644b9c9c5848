"""Open a source by its content, whatever its extension."""

import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.grid import MAX_BYTES, FileFormat, Grid, frame_grid
from wolbframe.field.reading.text import text_grids
from wolbframe.field.reading.workbook import XLS, ZIP, workbook_grids

PathOrFrame: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def open_grids(source: PathOrFrame, options: FileFormat) -> list[Grid]:
    """List the ways to see a source as a table."""
    if not isinstance(source, str | os.PathLike):
        if not isinstance(source, pd.DataFrame):
            raise InputError(f"Records cannot be read from a {type(source).__name__}. Give a path or a DataFrame.")
        return [frame_grid(source)]
    name, path = os.fspath(source), Path(source).expanduser()
    try:
        with path.open("rb") as file:  # A pipe has no size until it is read.
            data = None if path.stat().st_size > MAX_BYTES else file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Give the path of a CSV or XLSX file.") from None
    if data is None or len(data) > MAX_BYTES:
        raise InputError(f"{name} is over the limit of {MAX_BYTES / 1e6:,.0f} MB. Keep only the columns you need.")
    if data.startswith((ZIP, XLS)):
        if grids := workbook_grids(name, data, options.sheet):
            return grids
        raise InputError(f"{name} has no visible sheet. Name a hidden one with --sheet.")
    return text_grids(name, data, options.encoding)
