"""The rows under a header, column by column, and the account of how they were read."""

import shlex
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count, islice
from typing import NoReturn

import numpy as np
import pandas as pd

from wolbframe.errors import InputError, suggest
from wolbframe.field.reading.claims import named
from wolbframe.field.reading.grid import BLANKS, MAX_BYTES, Cell, CellError, FileFormat, fold, show, to_text
from wolbframe.field.reading.header import Header
from wolbframe.field.reading.numbers import rough_numbers

SAMPLE_ROWS = 300  # What a column holds, and how it relates to others, is judged by this many rows.
CHUNK_ROWS = 500  # Rows turned into columns at a time: few enough to stay in the processor's cache.


@dataclass
class Account:
    """What was read, and what was not."""

    source: str
    layout: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The user's columns behind each column of the table."""
    date_order: str | None = None
    used: int = 0
    left_out: dict[str, np.ndarray] = field(default_factory=dict)
    """Row numbers by reason."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """Where the reading rests on a guess."""
    names: list[str] = field(default_factory=list)
    """All the file's columns."""
    filters: dict[str, str] = field(default_factory=dict)
    """Each `where` condition that was applied, with its column."""


def list_rows(numbers: np.ndarray) -> str:
    """Name the first few rows."""
    numbers = pd.unique(numbers)
    more = ", ..." if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


class Rows:
    """A grid's columns, each held as its distinct cells and a code a row. Masks span all rows."""

    def __init__(self, header: Header, options: FileFormat) -> None:
        self.names, self.grid, self.options = list(header.names), header.grid, options
        self.account = Account(self.grid.source, self.grid.layout, names=header.names)
        self.width = width = len(self.names)
        columns: list[tuple[dict[Cell, int], array[int]]] = [
            (defaultdict(count().__next__), array("i")) for _ in range(width)
        ]
        numbers, excess, source = array("q"), {}, islice(self.grid.rows(), header.skip, None)
        while chunk := list(islice(source, CHUNK_ROWS)):
            lines = [cells for _, cells in chunk]
            for at, cells in enumerate(lines):
                if len(cells) != width:
                    lines[at] = [*cells[:width], *[""] * (width - len(cells))]
                    if len(cells) > width and self.grid.separator:
                        excess[len(numbers) + at] = any(map(to_text, cells[width:]))
            numbers.extend([number for number, _ in chunk])
            if len(numbers) * width > MAX_BYTES:
                raise InputError(f"{self.grid.source} has over {MAX_BYTES:,} cells. Keep only the columns you need.")
            for (distinct, codes), column in zip(columns, zip(*lines, strict=True), strict=True):
                codes.extend(map(distinct.__getitem__, column))
        self.numbers = np.asarray(numbers)
        self.distinct = [list(distinct) for distinct, _ in columns]
        self.codes = [np.asarray(codes) for _, codes in columns]
        self.kept = np.ones(len(numbers), dtype=bool)
        # Rows with more cells than the header, and those of them whose further cells are not all blank.
        self.longer, self.spilled = np.zeros((2, len(numbers)), dtype=bool)
        self.longer[list(excess)], self.spilled[list(excess)] = True, list(excess.values())
        self.leave_out(self.blank(range(width)) & ~self.spilled, "blank")

    def find(self, flag: str, given: str | Sequence[str]) -> list[int]:
        """Give the positions of the columns named for `flag`."""
        place, positions = f"{self.grid.source} ({self.grid.layout})", []
        for name, found in named(self.names[: self.width], given):
            if not found:
                choices = [name for name in self.names[: self.width] if name][:60]
                raise InputError(f"{place} has no column {name!r} for {flag}. {suggest(name, choices)}")
            if len(found) > 1:
                self.ask(f"has several columns that fit {flag} {shlex.quote(name)}", flag, found)
            positions += found
        return positions

    def ask(self, doubt: str, flag: str, positions: Sequence[int], advice: str = "") -> NoReturn:
        """Stop at a doubt, and show each column that could settle it with some of its cells and its flag."""
        lines, names = [], [self.names[position] for position in positions]
        for position, name in zip(positions, names, strict=True):
            cells = [to_text(cell)[:30] for cell in self.sample(position)[:4]]
            lines.append(f"\n  {flag} {shlex.quote(name)}   ({' | '.join([*cells[:3], '...'][: len(cells)])})")
        if len(set(names)) < len(names) or "" in names:
            advice = "Give each column a name of its own, and choose one:"
        advice = advice or ("Choose one:" if len(names) > 1 else "If it is the right one, give:")
        raise InputError(f"{self.grid.source} {doubt}. {advice}{''.join(lines)}")

    def cells(self, position: int, mask: np.ndarray) -> tuple[list[Cell], Callable[[np.ndarray], np.ndarray]]:
        """Give the distinct cells under `mask`, and a function that spreads a value for each over its rows."""
        codes, distinct = self.codes[position], self.distinct[position]
        present = np.flatnonzero(np.bincount(codes[mask], minlength=len(distinct)))
        mask = mask.copy()

        def spread(values: np.ndarray) -> np.ndarray:
            by_code, by_row = np.zeros(len(distinct), values.dtype), np.zeros(len(codes), values.dtype)
            by_code[present] = values
            by_row[mask] = by_code[codes[mask]]
            return by_row

        return [distinct[code] for code in present.tolist()], spread

    def cell(self, position: int, row: int) -> Cell:
        """Give one cell, by the row's place from 0."""
        return self.distinct[position][self.codes[position][row]]

    def texts(self, position: int, among: np.ndarray | None = None) -> list[str]:
        """List the distinct texts of a column's kept rows, or of those `among`."""
        return list(dict.fromkeys(map(to_text, self.cells(position, self.kept if among is None else among)[0])))

    def sample(self, position: int) -> list[Cell]:
        """Give a column's first few distinct cells that are not blank."""
        return [cell for cell in self.distinct[position][:SAMPLE_ROWS] if fold(cell) not in BLANKS]

    def holds(self, position: int, check: Callable[[Cell], object]) -> bool:
        """Tell whether at least half of a column's first filled cells pass `check`."""
        codes = self.codes[position]
        counts = np.bincount(codes[codes < SAMPLE_ROWS])
        cells = zip(self.distinct[position], counts.tolist(), strict=False)
        votes = [times if check(cell) else -times for cell, times in cells if fold(cell) not in BLANKS]
        return bool(votes) and sum(votes) >= 0

    def test(self, position: int, check: Callable[[Cell], object], among: np.ndarray | None = None) -> np.ndarray:
        """Mark the kept rows (or those `among`) whose cell passes `check`, which runs once a distinct cell."""
        cells, spread = self.cells(position, self.kept if among is None else among)
        return spread(np.array([bool(check(cell)) for cell in cells], dtype=bool))

    def blank(self, positions: Sequence[int], among: np.ndarray | None = None) -> np.ndarray:
        """Mark the kept rows (or those `among`) that are empty in all these columns."""
        mask = self.kept.copy() if among is None else among
        for position in positions:
            if mask.any():
                mask = self.test(position, lambda cell: isinstance(cell, str) and not cell.strip(), mask)
        return mask

    def rough(self, position: int, among: np.ndarray | None = None) -> np.ndarray:
        """Give a column's likeliest numbers, with NaN for text and outside the kept rows (or those `among`)."""
        cells, spread = self.cells(position, mask := self.kept if among is None else among)
        return np.where(mask, spread(np.array(rough_numbers(cells, self.options.decimal), dtype=float)), np.nan)

    def derive(self, positions: Sequence[int], join: Callable[..., Cell]) -> int:
        """Add a column that is worked out from others, once for each distinct set of their cells."""
        groups = np.zeros(len(self.kept), dtype=np.int64)
        for position in positions:
            groups = pd.factorize(groups * len(self.distinct[position]) + self.codes[position])[0]
        firsts = np.unique(groups, return_index=True)[1].tolist()
        distinct: dict[Cell, int] = defaultdict(count().__next__)
        codes = [distinct[join(*(self.cell(position, row) for position in positions))] for row in firsts]
        self.names.append(" + ".join(self.names[position] for position in positions))
        self.distinct.append(list(distinct))
        self.codes.append(np.array(codes, dtype=np.int32)[groups])
        return len(self.names) - 1

    def leave_out(self, mask: np.ndarray | np.bool, reason: str) -> None:
        """Drop rows, on the record."""
        if (mask := mask & self.kept).any():
            earlier = self.account.left_out.get(reason, self.numbers[:0])
            self.account.left_out[reason] = np.sort(np.concatenate([earlier, self.numbers[mask]]))
            self.kept &= ~mask

    def refuse(self, mask: np.ndarray, positions: Sequence[int], problem: str) -> None:
        """Raise for the first kept row under `mask`, if there is one."""
        if len(rows := np.flatnonzero(mask & self.kept)):
            names = " + ".join(self.names[i] for i in positions)
            cells = " + ".join(show(self.cell(i, rows[0])) for i in positions)
            raise InputError(f"{self.place(rows[0])}, column {names}: {cells} {problem}")

    def place(self, row: int | np.integer) -> str:
        """Say where a row is."""
        sheet = f", sheet {self.grid.sheet!r}" if self.grid.sheet else ""
        return f"{self.grid.source}{sheet}, row {self.numbers[row]}"

    @contextmanager
    def placing_errors(self, position: int) -> Iterator[None]:
        """Turn a fault in one of this column's cells into an error that names its row."""
        try:
            yield
        except CellError as error:
            cell, problem = error.cell, str(error)
        else:
            return
        holding = self.codes[position] == self.distinct[position].index(cell)
        self.refuse(holding, [position], problem)
        raise InputError(f"{self.place(holding.argmax())}, column {self.names[position]}: {show(cell)} {problem}")
