"""Release and trap records, from a file or a DataFrame."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.grid import MAX_BYTES, Cell, FileFormat, Grid, fold, frame_grid, to_cell, to_text
from wolbframe.field.reading.header import Header, Wanted, find_header
from wolbframe.field.reading.rows import BLANKS, Account, Rows, list_rows
from wolbframe.field.reading.text import text_grids
from wolbframe.field.reading.workbook import XLS, XLSX, workbook_grids

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Columns = str | Sequence[str] | None

# A trap may well go untested, whereas a release of unknown size must not pass for none.
_NOT_TESTED = BLANKS | {"nan", "n/a", "#n/a", "nd", "n/d", "nt"}
_MAY_NUMBER_ROWS = {"n", "number", "numero", "nombre", "releases", "liberaciones", "liberacoes"}
_DETECT = FileFormat()


@dataclass(frozen=True, eq=False)
class Records:
    """A clean table, and the account of how it was read."""

    table: pd.DataFrame
    account: Account

    def describe(self) -> list[str]:
        """Say what was read, as lines of plain text."""
        account, table = self.account, self.table
        columns = "; ".join(f"{role} from {' + '.join(names)}" for role, names in account.columns.items())
        lines = [f"Read {account.source} ({account.layout})", f"Columns: {columns}"]
        lines += [f"Date order: {account.date_order}"] if account.date_order else []
        lines += [f"Rows used: {account.used:,}"]
        lines += [f"Left out: {len(rows):,}, {why} ({list_rows(rows)})" for why, rows in account.left_out.items()]
        lines += [f"Note: {note}" for note in account.notes]
        words = {"count": "mosquitoes", "tested": "tested", "positive": "positive"}
        totals = ", ".join(f"{table[role].sum():,.0f} {word}" for role, word in words.items() if role in table)
        unit, times = ("date", table["date"].dt.date) if "date" in table else ("day", table["day"])
        span = f"{times.nunique():,} {unit}{'s' * (times.nunique() > 1)}, from {times.min()} to {times.max()}"
        return [*lines, f"Total: {totals} on {span}"]


def read_releases(
    source: Source,
    *,
    date: str | None = None,
    count: Columns = None,
    plan: int | None = None,
    options: FileFormat = _DETECT,
) -> Records:
    """Read a log of releases, or one plan of a run's `schedules.csv`, which `plan` picks by its days.

    The table has `date` or `day` (from 1) or both, and `count` (float): one row a date, sorted.
    """
    wanted: Wanted = {"--date": date, "--count": count}
    header = find_header(_grids(source, options), wanted)
    names = [fold(name) for name in header.names]
    plans = [names.index("days")] if {"days", "day", "count"} <= set(names) else []
    if plans and not date and "date" not in names:
        wanted["--date"] = "day"
    if plan is not None and not plans:
        raise InputError(f"--plan={plan} needs a run's schedules.csv, which {header.grid.source} is not. Leave it out.")
    (time,), counts = _find_columns(header, wanted)
    days = [i for i in header.matches("day")[0][1] if i not in [time, *counts, *plans]][:1]
    rows = Rows(header, [time, *days, *plans], counts, options)
    if plans:
        _choose_plan(rows, plans[0], plan)
    values = np.nansum(rows.records(time, counts, whole=False, blanks=BLANKS), axis=0)
    name, numbered = header.names[counts[0]], (values[rows.kept] == np.arange(rows.kept.sum()) + 1).all()
    if not count and numbered and rows.kept.sum() > 1 and fold(name).strip(".") in _MAY_NUMBER_ROWS:
        raise InputError(f"{header.grid.source}: column {name} just numbers the rows. Name the counts with --count.")
    table = _table(rows, time, days, {"count": (counts, values)})
    return Records(table.groupby(list(table.columns[:-1]), as_index=False).sum(), rows.account)


def read_traps(
    source: Source,
    *,
    trap_date: str | None = None,
    tested: Columns = None,
    positive: Columns = None,
    where: Iterable[str] | Mapping[str, object] = (),
    options: FileFormat = _DETECT,
) -> Records:
    """Read trap results. `tested` and `positive` may name several columns to add up.

    `where` holds `COLUMN=VALUE` filters. A row must meet one value of each column named.
    The table has `date` or `day` or both, `tested` and `positive` (integers): one row a trap row, sorted by date.
    """
    wanted: Wanted = {"--trap-date": trap_date, "--tested": tested, "--positive": positive}
    header = find_header(_grids(source, options), wanted)
    (time,), tests, positives = _find_columns(header, wanted)
    filters = _filters(header, where)
    days = [i for i in header.matches("day")[0][1] if i not in [time, *tests, *positives]][:1]
    rows = Rows(header, [time, *days, *filters], tests + positives, options)
    for position, values in filters.items():
        name, choices = header.names[position], " or ".join(to_text(value) or "blank" for value in values)
        if not (matching := rows.equals(position, values)).any() and rows.kept.any():
            held = ", ".join(map(repr, rows.distinct(position)[:20]))
            raise InputError(f"{header.grid.source}: --where {name}={choices} leaves no row. The column holds {held}.")
        rows.leave_out(~matching, f"{name} is not {choices}")
    cells = rows.records(time, tests + positives, whole=True, blanks=_NOT_TESTED)
    trials, hits = np.nansum(cells[: len(tests)], axis=0), np.nansum(cells[len(tests) :], axis=0)
    if len(over := np.flatnonzero(rows.kept & (hits > trials))):
        names = " + ".join(header.names[position] for position in tests)
        rows.refuse(hits > trials, positives, f"is more than the {trials[over[0]]:.0f} tested in {names}. Correct one.")
    rows.leave_out(trials == 0, "nothing tested")
    rows.leave_out(np.isnan(cells[len(tests) :]).all(axis=0), "tested, but positives blank (write 0 for none)")
    if len(gaps := rows.numbers[rows.kept & np.isnan(cells).any(axis=0)]):
        rows.account.notes.append(f"a blank among the columns added up counts as 0 ({list_rows(gaps)})")
    counts = {"tested": (tests, trials.astype(np.int64)), "positive": (positives, hits.astype(np.int64))}
    return Records(_table(rows, time, days, counts), rows.account)


def _grids(source: Source, options: FileFormat) -> list[Grid]:
    """Open a source by its content, whatever its extension."""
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
    if data.startswith((XLSX, XLS)):
        if grids := workbook_grids(name, data, options.sheet):
            return grids
        raise InputError(f"{name} has no visible sheet. Name a hidden one with --sheet.")
    return text_grids(name, data, options.encoding)


def _find_columns(header: Header, wanted: Wanted) -> list[list[int]]:
    found = [header.find(flag, given) for flag, given in wanted.items()]
    source, (date_flag, given), names = header.grid.source, next(iter(wanted.items())), set(map(fold, header.names))
    if len(found[0]) > 1:
        raise InputError(f"{date_flag}={given} names several columns. Give one.")
    positions = [position for columns in found for position in columns]
    if twice := [header.names[position] for position in positions if positions.count(position) > 1]:
        raise InputError(f"{source}: column {twice[0]} is used twice. Give {', '.join(wanted)} different columns.")
    if not given and found[0] == header.matches("day")[0][1] and names & {"month", "mes", "mois", "monat", "bulan"}:
        day = header.names[found[0][0]]
        advice = f"Join them into one date column, or give {date_flag} {day} if it counts days from the start."
        raise InputError(f"{source} has a day and a month column. {advice}")
    return found


def _filters(header: Header, where: Iterable[str] | Mapping[str, object]) -> dict[int, list[Cell]]:
    pairs: list[tuple[str, object]] = []
    if isinstance(where, Mapping):
        for name, value in where.items():
            pairs += [(str(name), one) for one in (value if isinstance(value, list | tuple | set) else [value])]
    else:
        for text in [where] if isinstance(where, str) else where:
            name, equals, value = text.partition("=")
            if not equals or not name.strip() or name.endswith(("!", "<", ">")):
                raise InputError(f"--where {text} is not understood. Write COLUMN=VALUE, such as TrapStatus=OK.")
            pairs.append((name, value))
    filters: dict[int, list[Cell]] = {}
    for name, value in pairs:
        filters.setdefault(header.find("--where", [name])[0], []).append("" if value is None else to_cell(value))
    return filters


def _choose_plan(rows: Rows, position: int, plan: int | None) -> None:
    plans = [text for text in rows.distinct(position) if text[:1].isdigit()]
    advice = f"Choose one by its days with --plan: {', '.join(plans)}."
    if plan is None and len(plans) > 1:
        raise InputError(f"{rows.grid.source} holds {len(plans)} plans. {advice}")
    if plan is not None and plans:
        if not (chosen := rows.equals(position, [to_cell(plan)])).any():
            raise InputError(f"{rows.grid.source} has no plan for --plan={plan}. {advice}")
        rows.leave_out(~chosen, f"not the plan of {plan} days")


def _table(rows: Rows, time: int, days: list[int], counts: dict[str, tuple[list[int], np.ndarray]]) -> pd.DataFrame:
    """Join the kept rows' times and counts, in order of time. `days` is the day column beside a date, if any."""
    account = rows.account
    if not rows.kept.any():
        reasons = "".join(f" Left out: {why} ({list_rows(numbers)})." for why, numbers in account.left_out.items())
        raise InputError(f"{account.source} has no row to use.{reasons} Give at least one row with a date and a count.")
    if (numbers := rows.days(time)) is not None:
        rows.refuse(numbers < 1, [time], "is not a day of the campaign. Count days from 1.")
        columns = {"day": ([time], numbers)}
    else:
        dates = rows.dates(time)
        columns = {"date": ([time], dates.astype("datetime64[ns]"))}
        for position in days:
            numbers = rows.days(position)
            in_step = numbers is not None and np.ptp((dates.astype(np.int64) - numbers)[rows.kept]) == 0
            if numbers is not None and in_step and numbers[rows.kept].min() >= 1:
                columns["day"] = ([position], numbers)
            else:
                account.notes.append(f"{rows.names[position]} is not used: it does not count the dates' days from 1")
    columns |= counts
    account.columns = {role: [rows.names[i] for i in positions] for role, (positions, _) in columns.items()}
    account.used = int(rows.kept.sum())
    table = pd.DataFrame({role: values[rows.kept] for role, (_, values) in columns.items()})
    return table.sort_values(table.columns[0], kind="stable", ignore_index=True)
