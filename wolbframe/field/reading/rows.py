"""The rows under a header: which of them are records, their values, and the account of both."""

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.dates import date_readings, day_number, read_dates
from wolbframe.field.reading.grid import Cell, CellError, FileFormat, fold, show, to_text
from wolbframe.field.reading.header import Header
from wolbframe.field.reading.numbers import MARK_NAMES, number_readings, read_numbers

BLANKS = frozenset(["", "na", "null", "-", "--", "–", "—"])
_TOTAL = re.compile(
    r"\x1f\W{0,3}(?:\w{1,12}\W{1,3}){0,2}(?:(?:grand|gran|sub|sous)[ -]?)?"
    r"(?:tota(?:l|ls|les|is|ux)|sum|suma|soma|somme|summe|gesamt\w*|insgesamt|jumlah|overall|итого|合计|合計)\b",
    re.IGNORECASE,
)
_REMARK = re.compile(r"[#*†]\D|(?:source|note|nota|fuente|fonte|mean|average|promedio|media|exported|generated)s?\b")
_PER_AREA = re.compile(r"(?:/|\b(?:per|por|par)[ _])\s*(?:ha|hect\w+|km|acre)")
_SCALES = {1e3: r"thousands?|miles|milhares|mil|[x×] ?1[,. ]?000|'000s?|1?,?000s", 1e6: "millions?|millones|milhoes"}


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


def list_rows(numbers: np.ndarray) -> str:
    """Name the first few rows."""
    more = ", ..." if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"


class Rows:
    """Some columns of a grid, each held as its distinct cells and a code a row. Masks span all rows."""

    def __init__(self, header: Header, labels: Sequence[int], counts: Sequence[int], options: FileFormat) -> None:
        """Read the columns at `labels` (dates and filters) and `counts`, and leave out blank and header rows."""
        self.names, self.grid, self.options = header.names, header.grid, options
        self.account = Account(self.grid.source, self.grid.layout)
        columns: dict[int, tuple[dict[Cell, int], array[int]]] = {i: ({}, array("i")) for i in [*labels, *counts]}
        numbers, marks, width = array("q"), array("b"), len(self.names)
        for number, cells in islice(self.grid.rows(), header.skip, None):
            line = "\x1f" + "\x1f".join(map(str, cells))
            numbers.append(number)
            extra = len(cells) - width
            marks.extend((line.isspace(), _TOTAL.search(line) is not None, extra > 0 and self._spills(cells, counts)))
            for position, (distinct, codes) in columns.items():
                codes.append(distinct.setdefault(cells[position] if position < len(cells) else "", len(distinct)))
        self.numbers = np.asarray(numbers)
        blank, self._says_total, self._spilled = np.asarray(marks, dtype=bool).reshape(-1, 3).T
        self._distinct = {position: list(distinct) for position, (distinct, _) in columns.items()}
        self._codes = {position: np.asarray(codes) for position, (_, codes) in columns.items()}
        for position, top, bottom in self.grid.merged:
            start, end = np.searchsorted(self.numbers, [top, bottom + 1])
            if position in labels and start < end and self.numbers[start] == top:
                self._codes[position][start:end] = self._codes[position][start]
        self.kept = np.ones(len(self.numbers), dtype=bool)
        self.leave_out(blank, "blank")
        repeated = self.kept
        for position in columns:
            repeated = self._repeats_name(position, repeated)
        self.leave_out(repeated, "the header again")

    def _spills(self, cells: Sequence[Cell], counts: Sequence[int]) -> bool:
        """Tell whether a row longer than the header has shifted cells, rather than idle separators at its end."""
        if self.grid.separator is None:
            return False
        last = len(self.names) - 1  # An unquoted 1,200 may also push only a blank last cell over the edge.
        split = self.grid.separator == "," and last - 1 in counts and re.fullmatch(r"\d{3}", str(cells[last]))
        return bool(split) or any(map(to_text, cells[last + 1 :]))

    def _repeats_name(self, position: int, among: np.ndarray) -> np.ndarray:
        name = fold(self.names[position])
        return self.test(position, lambda cell: fold(cell) == name, among)

    def test(self, position: int, check: Callable[[Cell], object], among: np.ndarray | None = None) -> np.ndarray:
        """Mark the kept rows (or those `among`) whose cell passes `check`, which runs once a distinct cell."""
        cells, spread = self._cells(position, self.kept if among is None else among)
        return spread(np.array([bool(check(cell)) for cell in cells], dtype=bool))

    def _cells(self, position: int, mask: np.ndarray) -> tuple[list[Cell], Callable[[np.ndarray], np.ndarray]]:
        """Give the distinct cells under `mask`, and a function that spreads a value for each over its rows."""
        codes, distinct = self._codes[position], self._distinct[position]
        present = np.flatnonzero(np.bincount(codes[mask], minlength=len(distinct)))
        mask = mask.copy()

        def spread(values: np.ndarray) -> np.ndarray:
            by_code, by_row = np.zeros(len(distinct), values.dtype), np.zeros(len(codes), values.dtype)
            by_code[present] = values
            by_row[mask] = by_code[codes[mask]]
            return by_row

        return [distinct[code] for code in present.tolist()], spread

    def distinct(self, position: int) -> list[str]:
        """List the distinct texts of a column's kept rows."""
        return list(dict.fromkeys(map(to_text, self._cells(position, self.kept)[0])))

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
            cells = " + ".join(show(self._distinct[i][self._codes[i][rows[0]]]) for i in positions)
            raise InputError(f"{self._place(rows[0])}, column {names}: {cells} {problem}")

    def _place(self, row: int) -> str:
        sheet = f", sheet {self.grid.sheet!r}" if self.grid.sheet else ""
        return f"{self.grid.source}{sheet}, row {self.numbers[row]}"

    @contextmanager
    def _placing_errors(self, position: int) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            cell, problem = error.cell, str(error)
        else:
            return
        self.refuse(self._codes[position] == self._distinct[position].index(cell), [position], problem)

    def equals(self, position: int, wanted: Sequence[Cell]) -> np.ndarray:
        """Mark the rows whose cell is one of `wanted`: numbers as numbers, text without regard to case."""
        texts = {fold(value).removesuffix(".") for value in wanted}
        targets = {next(iter(readings.values())) for value in wanted if (readings := number_readings(value))}
        cells, spread = self._cells(position, self.kept)
        readings_by_cell = [number_readings(cell) for cell in cells]
        marks = [mark for mark in MARK_NAMES if self.options.decimal in (None, mark)]
        marks = [mark for mark in marks if all(mark in r for r in readings_by_cell if r)] or marks
        same = []
        with self._placing_errors(position):
            for cell, readings in zip(cells, readings_by_cell, strict=True):
                same_text = fold(cell).removesuffix(".") in texts
                verdicts = {readings[mark] in targets for mark in marks if mark in readings}
                if len(verdicts) > 1 and not same_text:
                    raise CellError(
                        cell, "matches --where or not, by its decimal mark. Give --decimal . or --decimal ,"
                    )
                same.append(same_text or any(verdicts))
        return spread(np.array(same, dtype=bool))

    def records(self, time: int, counts: Sequence[int], *, whole: bool, blanks: frozenset[str]) -> list[np.ndarray]:
        """Keep only the rows with a date and a count, and give each count column, with NaN for a blank."""
        dated = self.test(time, lambda cell: day_number(cell) is not None or date_readings(cell))
        undated = self.kept & ~dated
        self.leave_out(undated & self._says_total, "a total")
        self.leave_out(self.test(time, lambda cell: _REMARK.match(fold(cell)), undated), "a note")
        # Between records, "about 500" is a count gone wrong. Above or below them it is a unit or a footnote.
        inside = np.maximum.accumulate(dated) & np.maximum.accumulate(dated[::-1])[::-1]
        numeric = np.any([self.test(i, number_readings, undated) for i in counts], axis=0)
        digits = np.any([self.test(i, lambda c: re.search(r"\d", fold(c)), undated & inside) for i in counts], axis=0)
        self.leave_out(undated & ~numeric & ~digits, "no date and no count")
        if len(spilled := np.flatnonzero(self._spilled & self.kept)):
            problem = f"it has more cells than the header's {len(self.names)}"
            advice = f"Put quotes round any cell that holds {self.grid.separator!r}, or name every column."
            raise InputError(f"{self._place(spilled[0])}: {problem}. {advice}")
        values = [self._count(position, whole, blanks) for position in counts]
        self.leave_out(np.isnan(values).all(axis=0), "nothing tested" if whole else "no count")
        self._leave_out_sums(time, dated, np.nan_to_num(values))
        self.refuse(~dated, [time], "is not a date or a day, but the row has a count. Give one, such as 2013-01-31.")
        return values

    def _count(self, position: int, whole: bool, blanks: frozenset[str]) -> np.ndarray:
        filled = self.test(position, lambda cell: fold(cell) not in blanks)
        cells, spread = self._cells(position, filled)
        with self._placing_errors(position):
            numbers, note = read_numbers(cells, self.options.decimal, self.grid.separator, whole=whole)
        name = self.names[position]
        scale = next(
            (s for s, unit in _SCALES.items() if re.search(rf"[(\[](?:in |en |em )?(?:{unit})[)\]]", fold(name))), 1
        )
        per_area = _PER_AREA.search(fold(name)) and "read as counts for the whole site, although it names an area"
        notes = note, scale > 1 and f"multiplied by {scale:,.0f}", per_area
        self.account.notes += [f"{name}: {text}" for text in notes if text]
        values = np.where(filled, spread(np.array(numbers, dtype=float)), np.nan)
        self.refuse(values > 1e12 / scale, [position], "is too large for a count. Check the column.")
        return values * scale

    def _leave_out_sums(self, time: int, dated: np.ndarray, values: np.ndarray) -> None:
        """Find the totals that only their value gives away. `values` is (columns, rows)."""
        plain = self.kept & dated & ~self._says_total
        if self.kept.sum() == plain.sum():
            return
        rounded = bool((values % 1).any())  # Fractions are shown rounded, but were added up in full.

        def match(sums: np.ndarray) -> np.ndarray:
            return np.isclose(values, sums, rtol=1e-4 * rounded, atol=0.5 * rounded).all(axis=0)

        grand = match(values[:, plain].sum(axis=1, keepdims=True)) & (plain.sum() > 1)
        wordy = self.test(time, lambda cell: not re.search(r"\d", fold(cell)), self.kept & ~dated)
        codes = self._codes[time]
        daily = match(np.array([np.bincount(codes, column * plain)[codes] for column in values]))
        self.leave_out((wordy & grand) | (self._says_total & (grand | daily)), "a total")
        if len(doubtful := self.numbers[self.kept & self._says_total]):
            self.account.notes.append(f"used, though marked as a total, as it is not the sum: {list_rows(doubtful)}")

    def days(self, position: int) -> np.ndarray | None:
        """Give a column as day numbers, or None if it holds something else."""
        cells, spread = self._cells(position, self.kept)
        if any(day_number(cell) is None for cell in cells):
            return None
        return spread(np.array([day_number(cell) for cell in cells], dtype=np.int64))

    def dates(self, position: int) -> np.ndarray:
        """Give a column as dates."""
        cells, spread = self._cells(position, self.kept)
        with self._placing_errors(position):
            dates, self.account.date_order = read_dates(cells, self.options.date_order, self.names[position])
        return spread(pd.to_datetime(dates).to_numpy("datetime64[D]"))
