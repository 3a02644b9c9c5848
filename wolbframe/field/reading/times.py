"""Find when each row happened: in one column, or spread over day, week, month and year."""

import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import Claim, Names, claims
from wolbframe.field.reading.columns import ROLES, settle
from wolbframe.field.reading.dates import (
    SERIALS,
    date_readings,
    day_number,
    is_time,
    month_number,
    read_dates,
    week_number,
    weekday_number,
    year_number,
)
from wolbframe.field.reading.grid import Cell, CellError, to_text
from wolbframe.field.reading.groups import fill_down
from wolbframe.field.reading.numbers import number_readings
from wolbframe.field.reading.rows import Rows
from wolbframe.field.reading.words import heading

Parts = dict[str, int]
"""The columns of a time, by `day`, `week`, `month` and `year`."""

_READERS: dict[str, Callable[[Cell], object]] = {
    "day": weekday_number,
    "week": lambda cell: week_number(cell, bare=True),
    "month": month_number,
    "year": year_number,
}
RECENT = range(2001, 2070)  # With no name to say so, only these numbers are taken for years: 2000 is a count.
UNCLAIMED = 6  # The rank of a column that holds dates under an unknown name: that of "Date xyz".


@dataclass(frozen=True)
class Clock:
    """Where a table's times are."""

    position: int
    """A column of dates or day numbers, which may be worked out from the `parts`."""
    parts: list[int]
    weekly: bool
    shift: int
    """If it counts days or weeks from 0, the days to add so that it counts from 1."""


def find_clock(rows: Rows, flag: str, given: Names, counts: Sequence[int], counted: np.ndarray) -> Clock:
    """Find the times among the columns that are no `counts`. `counted` marks the rows that need one."""
    positions = rows.find(flag, given) if given else [_choose(rows, flag, counts)]
    if twice := [rows.names[position] for position in positions if position in counts]:
        raise InputError(f"{rows.grid.source}: column {twice[0]} is used twice. Give {flag} a column of its own.")
    if len(positions) > 1:
        parts = _named_parts(rows, flag, positions)
    else:
        parts = _parts_beside(rows, flag, positions[0], counts, bool(given))
    for position in parts.values():
        fill_down(rows, position, counted)
    # A 0 is looked for in all rows, so that no filter moves the others.
    shift = int("day" in parts and 0 in map(day_number, rows.distinct[parts["day"]][: SERIALS.start]))
    shift += 7 * ("week" in parts and (None, 0) in map(_READERS["week"], rows.distinct[parts["week"]]))
    if list(parts) == ["day"]:
        return Clock(parts["day"], positions, False, shift)
    position = rows.derive(list(parts.values()), lambda *cells: _join(dict(zip(parts, cells, strict=True))))
    if "week" in parts:
        _explain_weeks(rows, parts, position)
    return Clock(position, sorted(parts.values()), "week" in parts, shift)


def _holds_dates(rows: Rows, position: int) -> bool:
    return rows.holds(position, lambda cell: not number_readings(cell) and date_readings(cell))


def _holds_weeks(rows: Rows, position: int) -> bool:
    return rows.holds(position, _READERS["week"] if _part(rows.names[position]) == "week" else week_number)


def _holds_times(rows: Rows, position: int) -> bool:
    return rows.holds(position, is_time) or _holds_weeks(rows, position)


def _choose(rows: Rows, flag: str, counts: Sequence[int]) -> int:
    found = [claim for claim in claims(rows.names, flag) if claim.position not in counts]
    dated = [claim for claim in found if rows.holds(claim.position, date_readings)]
    if not any(claim.readable for claim in dated):
        dated += [c for c in found if c not in dated and _is_part(rows, c.position) and _holds_times(rows, c.position)]
    if not any(claim.readable for claim in dated):  # Reading it will name the first bad cell.
        dated += [claim for claim in found if claim not in dated and claim.readable and _is_part(rows, claim.position)]
    known = {claim.position for claim in dated} | set(counts)
    dated += [Claim(i, UNCLAIMED, (), False) for i in range(rows.width) if i not in known and _holds_dates(rows, i)]

    contenders: list[Claim] = []
    for claim in sorted(dated, key=lambda claim: (not claim.readable, claim.rank)):
        if not any(_same_dates(rows, claim.position, other.position) for other in contenders):
            contenders.append(claim)
    if contenders and contenders[0].readable:
        best, *others = contenders
        second = [claim for claim in others if rows.holds(claim.position, date_readings)]
        if best.unknown:  # Nothing then says that it is the right one of two dates.
            contenders = [best, *(replace(c, rank=best.rank) if c in second else c for c in others)]
        contenders = [claim for claim in contenders if claim.readable or rows.holds(claim.position, date_readings)]
        if not best.unknown:
            contenders = [claim for claim in contenders if claim.readable]
        title, name = heading(rows.names[best.position]), rows.names[best.position]
        for other in (rows.names[claim.position] for claim in second):
            sure = title.says("collected", "release", "released") or (heading(other).says("set") and "trap" in flag)
            (rows.account.notes if sure else rows.account.warnings).append(
                f"{other} holds dates too. {name} is read as {ROLES[flag]}; {flag} {shlex.quote(other)} changes that."
            )
    return settle(rows, flag, contenders).position


def _is_part(rows: Rows, position: int) -> bool:
    """Tell whether a name speaks of a time, and not merely of what was released or collected."""
    return heading(rows.names[position]).says("date", "day", "week")


def _same_dates(rows: Rows, one: int, other: int) -> bool:
    pairs = rows.codes[one].astype(np.int64) * len(rows.distinct[other]) + rows.codes[other]
    cells = ((rows.cell(one, row), rows.cell(other, row)) for row in np.unique(pairs, return_index=True)[1].tolist())
    return all(a == b or _same_date(a, b) for a, b in cells)


def _same_date(one: Cell, other: Cell) -> bool:
    return not set(date_readings(one).values()).isdisjoint(date_readings(other).values())


def _part(name: str) -> str | None:
    """Say which part of a time a name speaks of. "Day of month" is a day."""
    return next((part for part in _READERS if heading(name).says(part, "date" if part == "day" else part)), None)


def _named_parts(rows: Rows, flag: str, positions: list[int]) -> Parts:
    """Tell named columns apart by their names, then by a year's values, then as day, month, year."""
    parts = {part: i for i in positions if (part := _part(rows.names[i]))}
    rest = [i for i in positions if i not in parts.values()]
    if "year" not in parts and (years := [i for i in rest if _holds_years(rows, i)]):
        parts["year"] = years[0]
        rest = [i for i in (rest[::-1] if years[0] == positions[0] else rest) if i != years[0]]
    missing = ["week", "day"] if len(positions) == 2 else ["day", "month", "year"]
    parts |= dict(zip([part for part in missing if part not in parts], rest, strict=False))
    if len(parts) < len(positions) or ("week" in parts) == ({"day", "month"} <= parts.keys()):
        names = ", ".join(rows.names[i] for i in positions)
        raise InputError(f"{flag} {names}: these make no date. Give one column, or DAY,MONTH,YEAR, or WEEK,DAY.")
    return parts


def _holds_years(rows: Rows, position: int) -> bool:
    return rows.holds(position, lambda cell: day_number(cell) in RECENT)


def _parts_beside(rows: Rows, flag: str, lead: int, counts: Sequence[int], given: bool) -> Parts:
    """Find the columns that complete the one that was chosen or `given`."""
    name, free = rows.names[lead], [i for i in range(rows.width) if i != lead and i not in counts]

    def beside(*parts: str) -> Parts:
        return {part: position for part in parts if (position := _beside(rows, flag, lead, free, part)) is not None}

    if _holds_weeks(rows, lead):
        return {"week": lead} | beside("day", "year")
    if not rows.holds(lead, lambda cell: day_number(cell) is not None):
        yearless = not rows.holds(lead, date_readings) and rows.holds(lead, lambda c: date_readings(f"{c} 2000"))
        return {"day": lead} | (beside("year") if yearless else {})
    if _part(name) in ("month", "year"):
        raise InputError(f"{flag} {name} gives no day. Name the columns of the date as {flag} DAY,MONTH,YEAR.")

    days, parts = _whole(rows, lead, day_number), {"day": lead} | beside("month", "year")
    if np.nanmax(days) <= 31 and (split := _split_date(rows, flag, parts, free, given)):
        return split
    if np.nanmax(days) <= 7 and (weeks := beside("week")):
        return weeks | {part: parts[part] for part in ("day", "year") if part in parts}
    for part, position in beside("week", "year").items():
        coarse = _whole(rows, position, year_number if part == "year" else _week_alone)
        if not given and not _in_order(days[np.lexsort((days, coarse))][: (~np.isnan(coarse)).sum()]):
            problem = f"has a column {name} that starts afresh with each {part}"
            rows.ask(problem, flag, [lead], "Give whole dates or, if it counts days from the start:")
    if not given and heading(name).says("month", "week"):
        rows.ask(f"has only a part of a date in {name}", flag, [lead], "Add the rest or, if it counts days:")
    if not given and heading(name).says("date") and np.nanmax(days) <= 31 and not _in_order(days):
        rows.account.warnings.append(f"{name} is read as days from the start, though it may give days of the month.")
    if _part(name) is None:
        rows.account.notes.append(f"{name}: its numbers are read as days. If they are weeks, put Week in its name")
    return {"day": lead}


def _beside(rows: Rows, flag: str, lead: int, free: Sequence[int], part: str) -> int | None:
    """Find the column for one part of a time. Of `set_month` and `pickup_month`, the second goes with `pickup_day`."""

    def rest(position: int, *meanings: str) -> set[str]:
        words = heading(rows.names[position]).words
        return {w.text.lower() for w in words if (w.meaning in meanings if meanings else w.meaning not in times)}

    times = ("date", "filler", *_READERS)
    found = [i for i in free if _part(rows.names[i]) == part and rest(i, "unknown") <= rest(lead, "unknown")]
    found = [i for i in found if rows.sample(i)]  # One that cannot be read is refused later, and not passed over.
    found = [i for i in found if rest(i) == rest(lead)] or found
    if len(found) > 1 and not all(_same_dates(rows, found[0], i) for i in found[1:]):
        names = ", ".join(rows.names[i] for i in found)
        raise InputError(f"{rows.grid.source} has several {part}s: {names}. Choose with {flag} DAY,MONTH,YEAR.")
    return found[0] if found else None


def _split_date(rows: Rows, flag: str, named: Parts, free: Sequence[int], given: bool) -> Parts | None:
    """Complete a column that only runs to 31 with a month and a year, found by their names or else by their values."""
    lead, parts = named["day"], dict(named)
    unknown = [i for i in free if heading(rows.names[i]).meanings <= {"unknown"}]
    if "year" not in parts and (years := [i for i in unknown if _holds_years(rows, i)]):
        parts["year"] = years[0]
    months = [i for i in unknown if i not in parts.values() and rows.holds(i, month_number)]
    # Small numbers are months only beside a year, whereas the months' names speak for themselves.
    near = [parts["year"] - 1, parts["year"] + 1, lead - 1, lead + 1] if "year" in parts else []
    months = [i for i in months if i in near or not rows.holds(i, number_readings)]
    if "month" not in parts and months:
        parts["month"] = min(months, key=lambda i: abs(i - lead) + abs(i - parts.get("year", lead)))
    if "month" not in parts:
        return None
    days = _whole(rows, lead, day_number)
    month = _whole(rows, parts["month"], lambda cell: (found := month_number(cell)) and found[1])
    if "year" not in parts and not rows.holds(parts["month"], lambda c: (found := month_number(c)) and found[0]):
        if not given:
            advice = "Add a column for the year or, if it counts days from the start, give:"
            rows.ask("has a day and a month, but no year", flag, [lead], advice)
        if not _in_order(days):
            rows.account.warnings.append(f"{rows.names[lead]} is read as days from the start, without its month.")
        return None
    year = _whole(rows, parts["year"], year_number) if "year" in parts else 0
    in_order, columns = _in_order((year * 12 + month) * 32 + days), [parts[p] for p in _READERS if p in parts]
    paste = f"{flag} {shlex.quote(','.join(rows.names[i] for i in columns))}"
    if "month" not in named and not in_order:
        if given or _in_order(days):
            return None
        rows.ask(f"may split its dates over columns. If so, give {paste}", flag, [lead], "If it counts days, give:")
    # Days of the campaign go on rising when the month changes.
    runs_on = (np.diff(days)[np.diff(month) > 0] > 0).tolist()
    if given and runs_on and all(runs_on):
        rows.account.warnings.append(f"{rows.names[lead]} is read as days from the start. For dates, give {paste}.")
        return None
    if parts != named:
        rows.account.warnings.append(f"By their values, these columns are read as day, month and year: {paste}.")
    return parts


def _week_alone(cell: Cell) -> int | None:
    year, week = week_number(cell, bare=True) or (None, None)
    return week and (year or 0) * 53 + week


def _whole(rows: Rows, position: int, read: Callable[[Cell], int | None]) -> np.ndarray:
    """Give the kept rows' cells as `read` makes them, with NaN where it makes nothing."""
    cells, spread = rows.cells(position, rows.kept)
    return spread(np.array([read(cell) for cell in cells], dtype=float))[rows.kept]


def _in_order(values: np.ndarray) -> bool:
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _join(cells: dict[str, Cell]) -> Cell:
    """Make a date or a day number of its parts. What makes none stays text, for the message that refuses it."""
    year = year_number(cells.get("year", ""))
    with suppress(ValueError, TypeError):  # TypeError: a part that could not be read is None.
        if "week" in cells:
            own, week = week_number(cells["week"], bare=True)  # type: ignore[misc]
            weekday: int = weekday_number(cells.get("day", 1.0))  # type: ignore[assignment]
            if own or "year" in cells:
                return date.fromisocalendar(own or year, week, weekday)  # type: ignore[arg-type]
            return float(7 * (week - 1) + weekday)
        if "month" in cells:
            own, month = month_number(cells["month"])  # type: ignore[misc]
            return date(own or year, month, day_number(cells["day"]))  # type: ignore[arg-type]
        return f"{to_text(cells['day'])} {year:d}"
    texts = {part: to_text(cell) for part, cell in cells.items()}
    if not any(map(str.isdigit, "".join(texts.values()))):
        return " ".join(texts.values()).strip()
    return ", ".join(f"{part}: {text or 'blank'}" for part, text in texts.items())


def _explain_weeks(rows: Rows, parts: Parts, position: int) -> None:
    name, dated = rows.names[parts["week"]], rows.holds(position, lambda cell: isinstance(cell, date))
    start = "ISO weeks, which start on Monday" if dated else "weeks of the campaign, of which week 1 starts on day 1"
    rows.account.notes.append(
        f"{name}: read as {start}" + "; a row falls on its week's first day" * ("day" not in parts)
    )
    days = _whole(rows, position, day_number)
    days = days[~np.isnan(days)]
    if len(days) and days[0] > days.min() and 49 * 7 < days.max() <= 53 * 7 and np.diff(days).min() < -26 * 7:
        raise InputError(f"{rows.grid.source}: {name} starts afresh in a new year. Add a column for the year.")


def read_times(rows: Rows, clock: Clock, *, last: bool) -> np.ndarray:
    """Give the kept rows' day numbers or, if they are not all such, their dates. A range gives its first or `last`."""
    if (days := read_days(rows, clock.position)) is not None:
        return days
    cells, spread = rows.cells(clock.position, rows.kept)
    name = rows.names[clock.position]
    with rows.placing_errors(clock.position):
        try:
            dates, order = read_dates(cells, rows.options.date_order, name, last=last)
        except CellError:  # The date that settles the order may be in a row that was left out.
            others = [cell for cell in rows.cells(clock.position, ~rows.kept)[0] if date_readings(cell)]
            dates, order = read_dates(cells + others, rows.options.date_order, name, last=last)
    dates, rows.account.date_order = dates[: len(cells)], order
    if any(date_readings(cell) != date_readings(cell, last=True) for cell in cells[:1000]):
        rows.account.notes.append(f"{name}: a range of dates is read as its {'last' if last else 'first'}")
    return spread(pd.to_datetime(dates).to_numpy("datetime64[D]"))


def read_days(rows: Rows, position: int) -> np.ndarray | None:
    """Give a column as day numbers, or None if it holds something else."""
    cells, spread = rows.cells(position, rows.kept)
    if any(day_number(cell) is None for cell in cells):
        return None
    return spread(np.array([day_number(cell) for cell in cells], dtype=np.int64))
