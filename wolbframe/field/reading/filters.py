"""`--where`: conditions on rows, by text, number or date."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import named
from wolbframe.field.reading.dates import ORDER_NAMES, date_readings, day_number, read_dates, week_number
from wolbframe.field.reading.grid import BLANKS, Cell, CellError, fold, to_cell, to_text
from wolbframe.field.reading.groups import fill_down
from wolbframe.field.reading.numbers import MARK_NAMES, number_readings
from wolbframe.field.reading.rows import Rows, list_rows
from wolbframe.field.reading.times import Clock

Where = Iterable[str] | Mapping[str, object]

_ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_SIGN = re.compile(r"!=|<=|>=|==?|<|>")


class IfPresent(str):
    """A condition that a file without its column may pass over, as it is meant for another file too."""

    @property
    def column(self) -> str:
        return _splits(self)[0][0]


@dataclass(frozen=True)
class Condition:
    """One condition, as it was given and as it applies to a table."""

    text: str
    position: int
    sign: str
    value: Cell


def conditions(rows: Rows, where: Where, clock: Clock) -> list[Condition]:
    """Find each condition's column. A date that is spread over columns goes by any of their names, or by `date`."""
    if isinstance(where, Mapping):
        lists = {str(name): each if isinstance(each, list | tuple | set) else [each] for name, each in where.items()}
        pairs = [(name, "" if one is None else to_cell(one)) for name, values in lists.items() for one in values]
        given = [(f"{name}={to_text(value)}", [(name, "=", value)]) for name, value in pairs]
    else:
        given = [(text, _splits(text)) for text in ([where] if isinstance(where, str) else where)]
    found, names = [], rows.names[: rows.width]
    for text, splits in given:
        name, sign, value = next((split for split in splits if named(names, [split[0]])[0][1]), splits[0])
        derived = clock.position >= rows.width
        if named(names, [name])[0][1] or not (isinstance(text, IfPresent) or (derived and fold(name) == "date")):
            (position,) = rows.find("--where", [name])
        elif derived and fold(name) == "date":
            position = clock.position
        else:
            rows.account.notes.append(f"--where {text} filters only the other file: this one has no column {name}")
            continue
        rows.account.filters[text] = rows.names[position]
        if derived and position in clock.parts and not number_readings(value) and _dates(value):
            position = clock.position
        found.append(Condition(text, position, sign, value))
    return found


def _splits(text: str) -> list[tuple[str, str, Cell]]:
    """List the ways to cut a condition at a sign, since a column's name may hold one too."""
    signs = [sign for sign in _SIGN.finditer(text) if text[: sign.start()].strip()]
    if not signs:
        raise InputError(
            f"--where {text} is not understood. Write COLUMN=VALUE, such as TrapStatus=OK, or use !=, <, <=, > or >=. "
            "A shell needs quotes round those."
        )
    return [(text[: sign.start()].strip(), sign[0].replace("==", "="), text[sign.end() :]) for sign in signs]


class Filter:
    """The rows that meet some conditions: any `=` on a column, and every other."""

    def __init__(self, rows: Rows, found: Sequence[Condition], clock: Clock, counted: np.ndarray) -> None:
        """`counted` marks the rows that hold a count, and are no totals."""
        self._rows, self._counted = rows, counted
        self._steps: list[tuple[list[Condition], np.ndarray, np.ndarray]] = []
        self.passed = rows.kept.copy()
        self.asked: dict[int, np.ndarray] = {}
        """The rows that an `=` asks for, by column."""
        for position in dict.fromkeys(condition.position for condition in found):
            own = [condition for condition in found if condition.position == position]
            if position not in (clock.position, *clock.parts) and all(to_text(each.value) for each in own):
                fill_down(rows, position, counted, clock.position)
            equal = [each for each in own if each.sign == "="]
            for group in [equal] * bool(equal) + [[each] for each in own if each.sign != "="]:
                met, unclear = _meets(rows, group)
                self._steps.append((group, met, unclear & ~met))
                self.passed &= met
                if group is equal:
                    self.asked[position] = met

    def apply(self) -> None:
        """Leave out the rows that fail, and name those that fail only for a blank."""
        rows = self._rows
        doubtful = self._counted & np.all([met | unclear for _, met, unclear in self._steps], axis=0)
        for group, met, unclear in self._steps:
            name, sign = rows.names[group[0].position], group[0].sign
            values = " or ".join(to_text(each.value) or "blank" for each in group)
            if rows.kept.any() and not (met & rows.kept).any():
                held = ", ".join(map(repr, rows.texts(group[0].position)[:20]))
                raise InputError(
                    f"{rows.grid.source}: --where {name}{sign}{values} leaves no row. The column holds {held}."
                )
            if (stray := unclear & doubtful & rows.kept).any():
                lack = "is blank" if sign == "=" else "cannot be compared"
                rows.account.warnings.append(
                    f"{name} {lack} in {list_rows(rows.numbers[stray])}, which --where {name}{sign}{values} leaves out."
                )
            rows.leave_out(~met, f"{name} is " + {"=": "not ", "!=": ""}.get(sign, f"not {sign} ") + values)


def _meets(rows: Rows, group: Sequence[Condition]) -> tuple[np.ndarray, np.ndarray]:
    """Mark the rows that meet any of some conditions with one column and sign, and those that cannot be judged."""
    position, sign = group[0].position, group[0].sign
    cells, spread = rows.cells(position, rows.kept)
    compare = _ORDERINGS.get(sign, operator.eq)
    texts = set() if sign in _ORDERINGS else {fold(each.value).removesuffix(".") for each in group}
    met = np.array([fold(cell).removesuffix(".") in texts for cell in cells], dtype=bool)
    judged = np.array([bool(texts) and fold(cell) not in BLANKS for cell in cells], dtype=bool)
    for each in group:
        with rows.placing_errors(position):
            if number_readings(each.value):
                verdicts = _by_number(rows, cells, compare, each.value, met)
            elif _dates(each.value) and (sign in _ORDERINGS or not met.any()):
                verdicts = _by_date(rows, cells, compare, each)
            elif sign in _ORDERINGS:
                raise InputError(f"--where {each.text}: {sign} needs a number or a date, such as 12 or 2013-01-31.")
            else:
                continue
            met |= np.array([bool(verdict) for verdict in verdicts], dtype=bool)
            judged |= np.array([verdict is not None for verdict in verdicts], dtype=bool)
    return spread(met ^ (sign == "!=")), spread(~judged)


def _by_number(
    rows: Rows, cells: list[Cell], compare: Callable[[Any, Any], Any], value: Cell, settled: np.ndarray
) -> list[bool | None]:
    target = next(iter(number_readings(value).values()))
    readings = [number_readings(cell) or _day_readings(cell) for cell in cells]
    marks = [mark for mark in MARK_NAMES if rows.options.decimal in (None, mark)]
    marks = [mark for mark in marks if all(mark in each for each in readings if each)] or marks
    found: list[bool | None] = []
    for cell, each, same_text in zip(cells, readings, settled, strict=True):
        verdicts = {compare(each[mark], target) for mark in marks if mark in each}
        if len(verdicts) > 1 and not same_text:
            raise CellError(cell, "meets --where or not, by its decimal mark. Give --decimal . or --decimal ,")
        found.append(any(verdicts) if verdicts else None)
    return found


def _day_readings(cell: Cell) -> dict[str, float]:
    return {} if (day := day_number(cell)) is None else dict.fromkeys(MARK_NAMES, float(day))


def _dates(value: Cell) -> dict[str, date]:
    """Give a value's readings as a date. An ISO week stands for its Monday."""
    year, week = week_number(value) or (None, 0)
    return date_readings(f"{year}-W{week:02}-1" if year else value)


def _by_date(rows: Rows, cells: list[Cell], compare: Callable[[Any, Any], Any], each: Condition) -> list[bool | None]:
    dated, order = [cell for cell in cells if date_readings(cell)], rows.options.date_order
    if not dated:
        return [None] * len(cells)
    dates, written = read_dates(dated, order, rows.names[each.position])
    order = order or next((key for key, name in ORDER_NAMES.items() if name == written), None)
    readings = _dates(each.value)
    targets = {readings[order]} if order in readings else {readings[o] for o in readings if o != "ymd"}
    if len(targets) != 1:
        raise InputError(f"--where {each.text} fits several dates. Write it as in 2013-01-31.")
    target, by_cell = targets.pop(), dict(zip(dated, dates, strict=True))
    return [compare(by_cell[cell], target) if cell in by_cell else None for cell in cells]
