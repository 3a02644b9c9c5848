"""What rows mean together: a label written once for a group, a total among its parts, a running total."""

import re
import shlex

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.grid import Cell, fold, show
from wolbframe.field.reading.rows import Rows, list_rows
from wolbframe.field.reading.words import heading, words_for

_SUMS = (
    r"tota(?:l|ls|les|is|ux)|sum|suma|soma|somme|summe|gesamt\w*|insgesamt|jumlah|overall|t[oổ]ng|tất cả|"
    "итого|合计|合計"
)
_TOTAL = re.compile(rf"\W{{0,3}}(?:\w{{1,12}}\W{{1,3}}){{0,2}}(?:(?:grand|gran|sub|sous)[ -]?)?(?:{_SUMS})\b", re.I)
_ALL = re.compile(rf"\W{{0,3}}(?:{'|'.join(words_for('all'))})\b", re.IGNORECASE)
_STEMS = ["tota", "sum", "som", "gesamt", "jumlah", "tong", "tổng", "tất", "итого", "合", *words_for("all")]


def is_total(cell: Cell) -> bool:
    """Tell whether a label may mark a total."""
    if not isinstance(cell, str):
        return False
    if _ALL.match(cell):  # "All zones" is a total, and "All Saints" a ward.
        return heading(cell).meanings <= {"all", "total", "place", "places", "trap"}
    return _TOTAL.match(cell) is not None


def is_only_total(cell: Cell) -> bool:
    """Tell whether a label can mean nothing else, as `Total` and `All zones` cannot, and `Total garage` can."""
    said = heading(str(cell))
    return is_total(cell) and not said.says("unknown") and said.says("total", "place", "places")


def labelled_totals(rows: Rows) -> np.ndarray:
    """Mark the rows in which any cell says "total", or the like."""
    marks = np.zeros(len(rows.kept), dtype=bool)
    for position in range(rows.width):
        text = "\n".join([cell for cell in rows.distinct[position] if isinstance(cell, str)]).lower()
        if any(stem in text for stem in _STEMS):  # Far quicker than a look at each cell.
            found = rows.test(position, is_total)
            if 2 * rows.blank([position]).sum() >= rows.kept.sum():  # Among remarks, a lone "all" is no total.
                found = rows.test(position, lambda cell: fold(cell) not in words_for("all"), found)
            if (found != rows.kept).any():  # Nor is a word that stands on every row.
                marks |= found
    return marks


def fill_down(rows: Rows, position: int, counted: np.ndarray, dates: int | None = None) -> None:
    """Repeat a cell over the blanks beneath it, where it is merged over them or the column is plainly written so.

    `counted` marks the rows that hold a count. For a column of labels, `dates` is the column of their dates.
    """
    codes = rows.codes[position]
    for column, top, bottom in rows.grid.merged:
        start, end = np.searchsorted(rows.numbers, [top, bottom + 1]) if column == position else (0, 0)
        if start < end and rows.numbers[start] == top:
            codes[start:end] = codes[start]
    blank = rows.blank([position])
    if not (blank & counted).any():
        return
    members = np.flatnonzero(rows.kept & (counted | ~blank))
    if blank[members[0]]:
        return
    group = np.cumsum(~blank[members]) - 1
    heads, sizes = members[~blank[members]], np.bincount(group)
    real = counted[heads] | (sizes > 1)  # A footnote heads no group.
    written, sizes = codes[heads[real]], sizes[real]

    # One blank may be a slip. Only a place, a month or a year is expected to hold for a lone run of rows.
    enough = 1 if heading(rows.names[position]).says("place", "month", "year") else 2
    regular = (sizes > 1).sum() >= max(enough, len(sizes) / 2)
    if dates is None:  # Whoever writes a date on two rows running does not mean a blank as "the same".
        regular &= (np.diff(written) != 0).all()
    elif len(np.unique(written)) < len(written):  # Then each date must start the labels afresh.
        when = rows.codes[dates]
        regular &= (when[members] == when[heads[group]]).all()
        regular &= not pd.MultiIndex.from_arrays([written, when[heads[real]]]).has_duplicates
    if regular:
        codes[members] = codes[heads[group]]
        filled = list_rows(rows.numbers[blank & counted])
        rows.account.notes.append(f"{rows.names[position]}: a blank takes the cell above it ({filled})")


def _equal(values: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Mark the rows whose `values`, shaped (columns, rows), are these sums."""
    rounded = bool((values % 1).any())  # Fractions are shown rounded, but were added up in full.
    return np.isclose(values, sums, rtol=1e-4 * rounded, atol=0.5 * rounded).all(axis=0)


def _sums(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Give each row the sums of its group."""
    return np.array([np.bincount(groups, column)[groups] for column in values])


def proven_totals(values: np.ndarray, dates: np.ndarray, plain: np.ndarray, labelled: np.ndarray) -> np.ndarray:
    """Mark the `labelled` rows that are the sum of the `plain` rows: all, their date's, or the run beside them."""
    if not labelled.any():
        return labelled
    parts, above = values * plain, np.cumsum(labelled)
    found = _equal(values, parts.sum(axis=1, keepdims=True)) & (plain.sum() > 1)
    found |= _equal(values, _sums(parts, dates))
    for run in (above, above - labelled):
        found |= _equal(values, _sums(parts, run)) & (np.bincount(run, plain)[run] > 1)
    return labelled & found


def grand_totals(values: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """Mark the rows that are the sum of all the other `plain` rows."""
    parts = values * plain
    return _equal(values, parts.sum(axis=1, keepdims=True) - parts) & (plain.sum() - plain > 1)


def unlabelled_totals(values: np.ndarray, dates: np.ndarray, plain: np.ndarray, bare: np.ndarray) -> np.ndarray:
    """Mark the `plain` rows that are the sum of their date's other rows, if every date with several rows has one.

    `bare` marks the rows on which nothing but counts is written.
    """
    sizes = np.bincount(dates, plain)[dates]
    several = plain & (sizes > 1)
    found = several & _equal(values, _sums(values * plain, dates) - values)
    everywhere = (np.bincount(dates, found)[dates] > 0)[several].all()
    everywhere &= 2 * len(np.unique(dates[several])) >= len(np.unique(dates[plain]))  # A few such dates may be chance.
    # Two equal rows are each the sum of the other, and so is a row of zeros among zeros. That alone says nothing.
    parts = np.bincount(dates, plain & values.any(axis=0))[dates]
    return found & ((parts > 2) | bare) & everywhere


def name_totals(rows: Rows, suspects: np.ndarray, time: int, counts: list[int]) -> None:
    """Stop at rows that may be subtotals: only their writer can tell them from a ward as large as all the others."""
    which, others = list_rows(rows.numbers[suspects]), rows.kept & ~suspects
    problem = f"{rows.grid.source}: on every date, one row is the sum of the others ({which})"
    for position in (i for i in range(rows.width) if i not in (time, *counts) and rows.names[i]):
        own, rest = rows.texts(position, suspects), rows.texts(position, others)
        if len(own) == 1 and own[0] not in rest:
            name = rows.names[position]
            keep = " ".join(f"--where {shlex.quote(f'{name}={label}')}" for label in [*rest[:8], *own])
            raise InputError(
                f"{problem}. Its {name} is {show(own[0])}.\n"
                f"  If that is a subtotal, leave it out with --where {shlex.quote(f'{name}!={own[0]}')}\n"
                f"  If it is not, name every {name}: {keep}{' ...' * (len(rest) > 8)}"
            )
    if len(np.unique(rows.codes[time][suspects])) > 1:  # On one date, and with no label of its own, it is chance.
        raise InputError(
            f"{problem}. If those are subtotals, take them out or label them Total. "
            "If they are not, add up each date's rows into one."
        )


def increments(rows: Rows, position: int, values: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Turn running totals into each row's own count. They run down the whole table, or within each zone."""
    order = np.flatnonzero(rows.kept & ~np.isnan(values))
    order = order[np.argsort(times[order], kind="stable")]
    totals, when = pd.Series(values[order]), times[order]
    series = [np.zeros(len(order))]
    if len(np.unique(when)) < len(order):
        labels = (rows.codes[i][order] for i in range(rows.width) if i != position)
        series += [
            codes
            for codes in labels
            if 1 < len(np.unique(codes)) <= len(order) / 2 + 1
            and not pd.MultiIndex.from_arrays([codes, when]).has_duplicates
        ]
    steps = [totals.groupby(codes).diff().fillna(totals).to_numpy() for codes in series]
    rising = [each for each in steps if (each >= 0).all()]
    if not rising:
        falls = np.isin(np.arange(len(values)), order[min(steps, key=lambda each: (each < 0).sum()) < 0])
        rows.refuse(falls, [position], "is less than the running total before it. Correct it, or give plain counts.")
    if any((each != rising[0]).any() for each in rising):
        raise InputError(
            f"{rows.grid.source}: {rows.names[position]} may run down the whole table, or within each place. "
            "Give a column of each row's own count."
        )
    rows.account.notes.append(f"{rows.names[position]}: a running total, so each row counts for its rise")
    own = values.copy()
    own[order] = rising[0]
    return own


def only_rises(rows: Rows, values: np.ndarray, times: np.ndarray) -> bool:
    """Tell whether each date's sum rises as a running total would: never falling, and more often than not."""
    steps = np.diff(pd.Series(values[rows.kept]).groupby(times[rows.kept]).sum())
    return bool((steps >= 0).all() and (steps > 0).sum() >= max(2, len(steps) / 2))


def repeats_header(rows: Rows, positions: list[int]) -> np.ndarray:
    """Mark the rows that hold the names of these columns."""
    marks = rows.kept
    for position in positions:
        name = fold(rows.names[position])
        marks = rows.test(position, lambda cell, name=name: fold(cell) == name, marks)  # type: ignore[misc]
    return marks
