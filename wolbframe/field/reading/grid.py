"""What every source becomes: numbered rows of cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from numbers import Real

import pandas as pd

from wolbframe.errors import InputError, check_choice

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_UNPACKED_BYTES = 300_000_000
MAX_CELLS = 30_000_000

BLANKS = frozenset(["", "na", "null", "-", "--", "–", "—"])

Cell = str | float | date
Row = tuple[int, Sequence[Cell]]
"""The row's number as the user sees it, and its cells."""


@dataclass(frozen=True)
class FileFormat:
    """What a file may leave open. An option left as None is worked out from the file."""

    sheet: str | int | None = None
    """A workbook's sheet, by name or by position from 1."""
    encoding: str | None = None
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""
    decimal: str | None = None
    """The decimal mark, `.` or `,`."""

    def __post_init__(self) -> None:
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ["dmy", "mdy", "ymd"])
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal={self.decimal} is not known. Give --decimal . or --decimal ,")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(f"--encoding={self.encoding} is not known. Give one such as utf-8 or cp1252.") from None


@dataclass(frozen=True)
class Grid:
    """One way to see a source as a table: a sheet, or a text under one encoding and separator."""

    source: str
    layout: str
    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    sheet: str | None = None
    merged: Sequence[tuple[int, int, int]] = ()
    """Cells merged downwards: column index, first and last row number."""


def frame_grid(frame: pd.DataFrame) -> Grid:
    """See a DataFrame as a grid. Rows go by their index label if that is a plain integer, else by position from 0."""
    if len(frame) > MAX_ROWS:
        raise InputError(f"The DataFrame has {len(frame):,} rows, over the limit of {MAX_ROWS:,}. Give a part of it.")
    numbers = frame.index if pd.api.types.is_integer_dtype(frame.index) else range(len(frame))
    if frame.index.names == [None] and frame.index.inferred_type in ("datetime64", "datetime", "date", "period"):
        frame = frame.rename_axis("date")
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)

    def rows() -> Iterator[Row]:
        yield -1, [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
        for start in range(0, len(frame), 20_000):
            columns = [_cells(column) for _, column in frame.iloc[start : start + 20_000].items()]
            yield from zip(numbers[start : start + 20_000], zip(*columns, strict=True), strict=False)

    return Grid("DataFrame", "in memory", rows)


def _cells(column: pd.Series) -> list[Cell]:
    if column.dtype == object:  # May hold lists, which cannot be hashed.
        return ["" if missing else to_cell(value) for value, missing in zip(column, column.isna(), strict=True)]
    codes, distinct = pd.factorize(column)
    cells = [*map(to_cell, distinct), ""]  # A missing value has the code -1.
    return [cells[code] for code in codes.tolist()]


def to_cell(value: object) -> Cell:
    """Keep real numbers and dates as they are, so that no decimal mark or date order applies to them."""
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    return float(value) if isinstance(value, float | Real | Decimal) else str(value)


def to_text(cell: Cell) -> str:
    """Give a cell as text, without padding or invisible characters."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if not text.isprintable():
        text = re.sub("[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\u200b\u200e\u200f\ufeff]", "", text)
    return " ".join(text.split())


def fold(cell: Cell) -> str:
    """Give a cell as text without case, accents or padding."""
    text = to_text(cell)
    if not text.isascii():
        text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return text.casefold()


def show(cell: Cell) -> str:
    """Quote a cell for a message."""
    text = to_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


class CellError(Exception):
    """Something is wrong with one distinct cell of a column. Whoever knows the rows adds the place."""

    def __init__(self, cell: Cell, problem: str) -> None:
        super().__init__(problem)
        self.cell = cell
