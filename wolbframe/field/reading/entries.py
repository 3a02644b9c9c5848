"""Tell the records from the other rows, and read their times and counts."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wolbframe.errors import InputError
from wolbframe.field.reading import groups
from wolbframe.field.reading.claims import Names
from wolbframe.field.reading.dates import date_readings, day_number
from wolbframe.field.reading.filters import Filter, Where, conditions
from wolbframe.field.reading.grid import BLANKS, fold
from wolbframe.field.reading.numbers import number_readings, read_numbers
from wolbframe.field.reading.rows import Rows, list_rows
from wolbframe.field.reading.times import Clock, find_clock, read_times
from wolbframe.field.reading.words import heading

# A trap may well go untested, whereas a release of unknown size must not pass for none.
_NOT_TESTED = BLANKS | {"nan", "n/a", "#n/a", "nd", "n/d", "nt"}
_REMARK = re.compile(r"[#*†]\D|(?:source|note|nota|fuente|fonte|mean|average|promedio|media|exported|generated)s?\b")


@dataclass(frozen=True)
class Entries:
    """The times and counts of all rows. Only those of the kept rows mean anything."""

    clock: Clock
    times: np.ndarray
    """Day numbers or dates."""
    values: dict[int, np.ndarray]
    """By column, with NaN for a blank."""


def is_share(rows: Rows, position: int) -> bool:
    """Tell whether a column gives shares of the tested, by its name or by its cells' signs."""
    return heading(rows.names[position]).says("percent", "share") or has_percent_signs(rows, position)


def has_percent_signs(rows: Rows, position: int) -> bool:
    """Tell whether a column's cells are written as `12%`."""
    return rows.holds(position, lambda cell: str(cell).rstrip().endswith("%"))


def read_entries(
    rows: Rows, totals: np.ndarray, flag: str, given: Names, counts: list[int], where: Where, *, alone: bool = False
) -> Entries:
    """Keep the rows with a time and a count that meet `where`. `totals` marks those labelled as totals.

    With `alone`, the columns hold shares, and there are no counts.
    """
    traps = flag == "--trap-date"
    rough = np.array([rows.rough(position) for position in counts])
    counted = ~np.isnan(rough).all(axis=0)
    shares = [position for position in counts if alone or (traps and is_share(rows, position))]
    sizes = np.nan_to_num(rough[[position not in shares for position in counts]]).clip(-1e15, 1e15)
    if alone:  # Shares do not add up, so no row is the sum of others.
        sizes = np.full(rough.shape, np.nan)
    # A last row that is the sum of all others, with nothing else written on it, must not take the date above it.
    bare = rows.blank([i for i in range(rows.width) if i not in counts])
    totals = totals | (bare & groups.grand_totals(sizes, counted & ~totals))

    clock = find_clock(rows, flag, given, counts, counted & ~totals)
    rows.leave_out(groups.repeats_header(rows, [*counts, *clock.parts]), "the header again")
    dated = rows.test(clock.position, lambda cell: day_number(cell) is not None or date_readings(cell))
    found = conditions(rows, where, clock)
    on_time = any(each.position in (clock.position, *clock.parts) for each in found)
    chosen = Filter(rows, found, clock, counted & ~totals & (dated | on_time))

    # Totals are told by all the rows, since a filter may take away some of their parts.
    dates, plain = rows.codes[clock.position], dated & counted & ~totals
    proven = groups.proven_totals(sizes, dates, plain, totals & dated)
    suspects = groups.unlabelled_totals(sizes, dates, plain, bare)
    if alone:  # Then the label must do, on a date that has other rows.
        proven = totals & dated & (np.bincount(dates, plain)[dates] > 0)
    for position, asked in chosen.asked.items():
        proven &= ~(asked & rows.test(position, groups.is_total))
    # A running total needs the rows before it, so then the filter comes last.
    running = [position for position in counts if heading(rows.names[position]).says("cumulative")]
    if not running:
        chosen.apply()

    rows.leave_out(proven | (totals & ~dated), "a total")
    _leave_out_remarks(rows, clock.position, dated, counts)
    values = {i: _read_count(rows, i, traps, share=i in shares) for i in counts}
    rows.leave_out(np.isnan(list(values.values())).all(axis=0), "nothing tested" if traps else "no count")
    if (undated := rows.kept & ~dated).any():
        wordy = rows.test(clock.position, lambda cell: not re.search(r"\d", fold(cell)), undated)
        grand = groups.grand_totals(sizes, plain) | groups.grand_totals(sizes, plain & rows.kept)
        rows.leave_out(wordy & grand, "a total")
    rows.refuse(
        ~dated, [clock.position], "is not a date or a day, but the row has a count. Give one, such as 2013-01-31."
    )
    check_any(rows)

    times = read_times(rows, clock, last=traps)
    for position in running:
        values[position] = groups.increments(rows, position, values[position], times)
    if running:
        chosen.apply()
    suspects |= groups.unlabelled_totals(sizes, dates, plain & rows.kept, bare) if found else False
    _check_totals(rows, chosen, suspects, totals, clock, counts)
    return Entries(clock, times, values)


def check_any(rows: Rows) -> None:
    """Refuse a table with no row left."""
    if not rows.kept.any():
        account = rows.account
        reasons = "".join(f" Left out: {why} ({list_rows(numbers)})." for why, numbers in account.left_out.items())
        raise InputError(f"{account.source} has no row to use.{reasons} Give at least one row with a date and a count.")


def _leave_out_remarks(rows: Rows, time: int, dated: np.ndarray, counts: Sequence[int]) -> None:
    undated = rows.kept & ~dated
    rows.leave_out(rows.test(time, lambda cell: _REMARK.match(fold(cell)), undated), "a note")
    # Between records, "about 500" is a count gone wrong. Above or below them it is a unit or a footnote.
    inside = np.maximum.accumulate(dated & rows.kept) & np.maximum.accumulate((dated & rows.kept)[::-1])[::-1]
    numeric = np.any([rows.test(i, number_readings, undated) for i in counts], axis=0)
    digits = np.any([rows.test(i, lambda c: re.search(r"\d", fold(c)), undated & inside) for i in counts], axis=0)
    rows.leave_out(undated & ~numeric & ~digits, "no date and no count")

    spilled = rows.spilled
    if rows.grid.separator == "," and rows.width - 2 in counts:  # An unquoted 1,200 may push out only a blank cell.
        spilled = spilled | rows.test(rows.width - 1, lambda cell: re.fullmatch(r"\d{3}", str(cell)), rows.longer)
    if len(first := np.flatnonzero(spilled & rows.kept)):
        advice = f"Put quotes round any cell that holds {rows.grid.separator!r}, or name every column."
        raise InputError(f"{rows.place(first[0])}: it has more cells than the header's {rows.width}. {advice}")


def _read_count(rows: Rows, position: int, traps: bool, *, share: bool) -> np.ndarray:
    name, blanks = rows.names[position], _NOT_TESTED if traps else BLANKS
    filled, scale = rows.test(position, lambda cell: fold(cell) not in blanks), heading(name).scale
    cells, spread = rows.cells(position, filled)
    with rows.placing_errors(position):
        whole = traps and not share and scale == 1
        numbers, note = read_numbers(cells, rows.options.decimal, rows.grid.separator, whole=whole, share=share)
    rows.account.notes += [f"{name}: {text}" for text in (note, scale > 1 and f"multiplied by {scale:,.0f}") if text]
    values = np.where(filled, spread(np.array(numbers, dtype=float)), np.nan)
    rows.refuse(values > 1e12 / scale, [position], "is too large for a count. Check the column.")
    return (values * scale).round(0 if traps else 6) if scale > 1 else values


def _check_totals(
    rows: Rows, chosen: Filter, suspects: np.ndarray, totals: np.ndarray, clock: Clock, counts: list[int]
) -> None:
    """Name the rows that may be totals and would be added to other rows of their date."""
    dates = rows.codes[clock.position]
    shared = rows.kept & (np.bincount(dates, rows.kept)[dates] > 1)
    for position, asked in chosen.asked.items():  # Whoever asks for such a row by its own label wants it.
        labels = rows.codes[position]
        suspects = suspects & ~(asked & ~np.isin(labels, labels[rows.kept & ~suspects]))
    if (suspects & shared).any():
        groups.name_totals(rows, suspects & rows.kept, clock.position, counts)
    if (unproven := rows.kept & totals).any():
        which = list_rows(rows.numbers[unproven])
        for position in (i for i in range(rows.width) if i not in chosen.asked):
            problem = "marks a total, but the row is not the sum of its date's other rows. Correct or remove it."
            rows.refuse(rows.test(position, groups.is_only_total, unproven & shared), [position], problem)
        if (unproven & shared).any():
            rows.account.warnings.append(f"Marked as a total, but used, as it is not the sum of other rows: {which}.")
        else:
            rows.account.notes.append(f"used, though marked as a total, as it stands alone on its date: {which}")
