"""Numbers as people write them. The decimal mark is decided for a whole column."""

import math
import re
from collections.abc import Sequence

from wolbframe.field.reading.grid import Cell, CellError, fold, show

MARK_NAMES = {".": "decimal point", ",": "decimal comma"}
# Groups of two are the Indian way: 1,20,000.
_NUMBER = r"[+-]?(?:\d+|[1-9]\d{0,2}(?:[G ']\d{3})+|[1-9]\d?(?:[G]\d\d)+[G]\d{3}|(?=[M]\d))(?:[M]\d*)?(?:e[+-]?\d+)?"
_PATTERNS = {mark: re.compile(_NUMBER.replace("M", mark).replace("G", group)) for mark, group in (".,", ",.")}
_PLAIN = re.compile(r"[0-9]{1,15}(\.(?:[0-9]{1,2}|[0-9]{4,20}))?")


def number_readings(cell: Cell) -> dict[str, float]:
    """Give a cell's value under each decimal mark that fits it: none if it is not a number."""
    if isinstance(cell, float):
        return dict.fromkeys(MARK_NAMES, cell) if math.isfinite(cell) else {}
    if isinstance(cell, str) and (plain := _PLAIN.fullmatch(cell)):  # Most cells, and far quicker.
        return dict.fromkeys("." if plain[1] else MARK_NAMES, float(cell))
    text = fold(cell).replace("’", "'").replace("−", "-").removeprefix("'")
    readings = {}
    for mark, group in (".,", ",."):
        if _PATTERNS[mark].fullmatch(text) and not (group in text and "e" in text):  # 3.100E+03 has no thousands
            value = float(text.replace(group, "").replace(" ", "").replace("'", "").replace(mark, "."))
            if math.isfinite(value):
                readings[mark] = value
    return readings


def rough_numbers(cells: Sequence[Cell], decimal: str | None) -> list[float]:
    """Give a column's likeliest values, and NaN for text. They serve to compare rows and columns, never as counts."""
    readings = [number_readings(without_percent(cell)) for cell in cells]
    marks = [mark for mark in decimal or MARK_NAMES if all(mark in each for each in readings if each)]
    if len(marks) == 1:
        return [each.get(marks[0], math.nan) for each in readings]
    return [max(each.values(), default=math.nan) for each in readings]


def without_percent(cell: Cell) -> Cell:
    """Take the sign off `12.5%`."""
    return cell.rstrip().removesuffix("%") if isinstance(cell, str) else cell


def read_numbers(
    cells: Sequence[Cell], decimal: str | None, separator: str | None, *, whole: bool, share: bool = False
) -> tuple[list[float], str | None]:
    """Read a column's distinct cells as counts or shares. Also name the decimal mark, if the values depend on it."""
    values: dict[str, list[float]] = {mark: [] for mark in ([decimal] if decimal else MARK_NAMES)}
    witness = "--decimal"
    for cell in cells:
        readings = number_readings(without_percent(cell) if share else cell)
        if share:  # 12.500 is no 12,500%.
            readings = {mark: value for mark, value in readings.items() if value <= 100} or readings
        if not readings:
            raise CellError(cell, "is not a number. Write the count alone, or leave the cell blank.")
        if min(readings.values()) < 0:
            raise CellError(cell, "is negative. Give a count of 0 or more.")
        if whole and not (readings := {mark: value for mark, value in readings.items() if value.is_integer()}):
            raise CellError(cell, "is not a whole number. Give a number of mosquitoes, not a share.")
        if values.keys().isdisjoint(readings):
            needed = MARK_NAMES[next(iter(values))]
            raise CellError(cell, f"does not fit the {needed} that {witness} calls for. Write all numbers one way.")
        for mark in list(values):
            if mark in readings:
                values[mark].append(readings[mark])
            else:
                del values[mark]
                witness = show(cell)
    if len(values) == 1:
        ((mark, numbers),) = values.items()
        return numbers, MARK_NAMES[mark]
    open_cells = [row for row in zip(cells, values["."], values[","], strict=True) if row[1] != row[2]]
    if not open_cells:
        return values["."], None
    cell, with_point, with_comma = open_cells[0]
    group, mark = (",", ".") if with_point > with_comma else (".", ",")
    texts = [fold(cell) for cell, _, _ in open_cells]
    # Three fixed decimals would show in every cell, and free decimals would not end in 0.
    uneven = any(text.endswith("0") for text in texts) and any(fold(cell).isdigit() for cell in cells)
    usual_for_separator = (separator, group) in [(",", ","), (";", ".")]
    if (uneven or usual_for_separator) and all(group in text for text in texts):
        other, taken = sorted((with_point, with_comma))
        return values[mark], f"{show(cell)} read as {taken:.0f}, not {other:g}; --decimal {group} changes that"
    raise CellError(
        cell, f"is {with_point:g} with --decimal . and {with_comma:g} with --decimal , Give one of the two."
    )
