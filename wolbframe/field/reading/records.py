"""Release and trap records, from a file or a DataFrame."""

import shlex
import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading.claims import Names, claims
from wolbframe.field.reading.columns import Counts, ask_for_product, choose_count, choose_results
from wolbframe.field.reading.entries import Entries, check_any, has_percent_signs, is_share, read_entries
from wolbframe.field.reading.filters import Where
from wolbframe.field.reading.grid import FileFormat, fold
from wolbframe.field.reading.groups import labelled_totals, only_rises
from wolbframe.field.reading.header import find_header
from wolbframe.field.reading.places import Columns, Places
from wolbframe.field.reading.rows import Account, Rows, list_rows
from wolbframe.field.reading.shares import as_shares, ask_for_share, choose_share
from wolbframe.field.reading.sources import PathOrFrame, open_grids
from wolbframe.field.reading.times import read_days
from wolbframe.field.reading.words import heading

_DETECT = FileFormat()
Results = dict[str, tuple[list[int], np.ndarray]]  # for each column of a table, the file's columns and its values


class ReadingWarning(UserWarning):
    """A file was read, but the reading rests on a guess."""


@dataclass(frozen=True, eq=False)
class Records:
    """A clean table, and the account of how it was read."""

    table: pd.DataFrame
    account: Account
    unit: str = "adults"
    """What a release log counts, by its column's name: `adults`, `eggs`, `larvae` or `cups`."""
    shift: int = 0
    """What was added to the day numbers of a release log that counts from 0. Its traps' days need the same."""
    weekly: bool = False
    """Whether the file gives weeks."""
    rows: np.ndarray | None = None
    """For traps, the number in the file of each row of the table."""
    places: Places | None = field(default=None, repr=False)
    """For a map, where each row of the file lies."""

    def describe(self) -> list[str]:
        """Say what was read, as lines of plain text."""
        account, table = self.account, self.table
        columns = "; ".join(f"{role} from {' + '.join(names)}" for role, names in account.columns.items())
        lines = [f"Read {account.source} ({account.layout})", f"Columns: {columns}"]
        lines += [f"Date order: {account.date_order}"] if account.date_order else []
        lines += [f"Rows used: {account.used:,}"]
        lines += [f"Left out: {len(rows):,}, {why} ({list_rows(rows)})" for why, rows in account.left_out.items()]
        lines += [f"Note: {note}" for note in account.notes]
        lines += [f"Warning: {warning}" for warning in account.warnings]
        words = {"count": self.unit.replace("adults", "mosquitoes"), "tested": "tested", "positive": "positive"}
        totals = ", ".join(f"{table[role].sum():,.0f} {word}" for role, word in words.items() if role in table)
        if "share" in table:
            totals = f"shares of {table['share'].min():.1%} to {table['share'].max():.1%}"
        unit, times = ("date", table["date"].dt.date) if "date" in table else ("day", table["day"])
        span = f"{times.nunique():,} {unit}{'s' * (times.nunique() > 1)}, from {times.min()} to {times.max()}"
        return [*lines, f"Total: {totals} on {span}"]


def read_releases(
    source: PathOrFrame,
    *,
    date: Names = None,
    count: Names = None,
    plan: int | None = None,
    lat: Columns = None,
    lon: Columns = None,
    zone: Columns = None,
    where: Where = (),
    options: FileFormat = _DETECT,
) -> Records:
    """Read a log of releases, or one plan of a run's `schedules.csv`, which `plan` picks by its days.

    `where`, `lat`, `lon` and `zone` are as for `read_traps`. The table has `date` or `day` (from 1) or both, and
    `count` (float): one row a date, sorted.
    """
    rows = Rows(find_header(open_grids(source, options), {"--date": date, "--count": count}), options)
    names = [fold(name) for name in rows.names]
    if {"days", "day", "count"} <= set(names):
        _choose_plan(rows, names.index("days"), plan)
        date = date or ("date" if "date" in names else "day")
    elif plan is not None:
        raise InputError(f"--plan={plan} needs a run's schedules.csv, which {rows.grid.source} is not. Leave it out.")
    check_any(rows)
    totals = labelled_totals(rows)
    numeric = Counts(rows, totals)
    counts = choose_count(numeric, count, rows.find("--date", date) if date else [])
    _check_apart(rows, counts)
    entries = read_entries(rows, totals, "--date", date, counts, where)
    values = np.nansum(list(entries.values.values()), axis=0)
    _check_rate(numeric, counts[0], entries, named=bool(count))
    units = [_check_count(rows, position, entries) for position in counts]
    _check_rise(rows, "--count", counts[0], entries, named=bool(count))

    if shift := entries.clock.shift * (entries.times.dtype.kind == "i"):
        first = "week" if shift > 1 else "day"
        rows.account.notes.append(f"the log counts from {first} 0, which is {first} 1 here and in all results")
    table = _table(rows, entries, {"count": (counts, values)}, shift)
    places = Places.of(rows, table, {"lat": lat, "lon": lon, "zone": zone})
    table = table.groupby(list(table.columns[:-1]), as_index=False).sum()
    unit = next((unit for unit in units if unit != "adults"), "adults")
    return _announced(Records(table, rows.account, unit, shift, entries.clock.weekly, places=places))


def read_traps(
    source: PathOrFrame,
    *,
    trap_date: Names = None,
    tested: Names = None,
    positive: Names = None,
    share: str | None = None,
    lat: Columns = None,
    lon: Columns = None,
    zone: Columns = None,
    where: Where = (),
    options: FileFormat = _DETECT,
) -> Records:
    """Read trap results. `tested` and `positive` may name several columns to add up.

    `where` holds conditions such as `Zone=A` or `Date<2013-06-01`. A row must meet one `=` of each column named, and
    every other condition. The table has `date` or `day` or both, `tested` and `positive` (integers): one row a trap
    row, sorted by date. For traps with no counts, `share` names the column of shares or percentages, and the table has
    `share`, from 0 to 1, in their place. `lat` and `lon`, or `zone`, name the columns that put a row on `site.map`.
    """
    placing = {"lat": lat, "lon": lon, "zone": zone}
    if share is not None:
        if tested or positive:
            raise InputError(
                "--share is for traps with no counts. Give it alone, or give --tested and the shares as --positive."
            )
        return _announced(_traps(*_read_shares(source, trap_date, share, where, options), placing))
    wanted = {"--trap-date": trap_date, "--tested": tested, "--positive": positive}
    rows = Rows(find_header(open_grids(source, options), wanted), options)
    check_any(rows)
    totals = labelled_totals(rows)
    ask_for_share(rows, tested)
    tests, results = choose_results(Counts(rows, totals), tested, positive)
    _check_apart(rows, tests)
    _check_apart(rows, results if set(results) < set(tests) else tests + results)
    if shares := [position for position in tests if is_share(rows, position)]:
        raise InputError(f"{rows.grid.source}: {rows.names[shares[0]]} holds shares. Name the counts with --tested.")
    entries = read_entries(rows, totals, "--trap-date", trap_date, list(dict.fromkeys(tests + results)), where)
    _check_rise(rows, "--tested", tests[0], entries, named=bool(tested))
    cells = entries.values
    trials = np.nansum([cells[position] for position in tests], axis=0)
    hits = _positives(rows, results, cells, trials, tests)
    rows.leave_out(trials == 0, "nothing tested")
    blank = np.isnan([cells[position] for position in results]).all(axis=0)
    rows.leave_out(blank, "tested, but positives blank (write 0 for none)")
    if set(results) < set(tests):
        blank = np.isnan([cells[position] for position in tests if position not in results]).all(axis=0)
        rows.leave_out(blank, "negatives blank (write 0 for none)")
    if len(gaps := rows.numbers[rows.kept & np.isnan(list(cells.values())).any(axis=0)]):
        rows.account.notes.append(f"a blank among the columns added up counts as 0 ({list_rows(gaps)})")
    check_any(rows)
    counts = {"tested": (tests, trials.astype(np.int64)), "positive": (results, hits.astype(np.int64))}
    return _announced(_traps(rows, entries, counts, placing))


def _read_shares(
    source: PathOrFrame, trap_date: Names, share: str, where: Where, options: FileFormat
) -> tuple[Rows, Entries, Results]:
    rows = Rows(find_header(open_grids(source, options), {"--trap-date": trap_date, "--share": share}), options)
    check_any(rows)
    position = choose_share(rows, share)
    entries = read_entries(rows, labelled_totals(rows), "--trap-date", trap_date, [position], where, alone=True)
    return rows, entries, {"share": ([position], as_shares(rows, position, entries.values[position]))}


def _traps(rows: Rows, entries: Entries, results: Results, placing: dict[str, Columns]) -> Records:
    table = _table(rows, entries, results, 0)
    numbers, places = rows.numbers[table.index], Places.of(rows, table, placing)
    return Records(table.reset_index(drop=True), rows.account, weekly=entries.clock.weekly, rows=numbers, places=places)


def _announced(records: Records) -> Records:
    for warning in records.account.warnings:
        warnings.warn(f"{records.account.source}: {warning}", ReadingWarning, stacklevel=3)
    return records


def _check_apart(rows: Rows, positions: list[int]) -> None:
    if twice := [rows.names[position] for position in positions if positions.count(position) > 1]:
        raise InputError(f"{rows.grid.source}: column {twice[0]} is used twice. Give each flag its own columns.")


def _choose_plan(rows: Rows, position: int, plan: int | None) -> None:
    plans = [text for text in rows.texts(position) if text[:1].isdigit()]
    advice = f"Choose one by its days with --plan: {', '.join(plans)}."
    if plan is None and len(plans) > 1:
        raise InputError(f"{rows.grid.source} holds {len(plans)} plans. {advice}")
    if plan is not None and plans:
        if not (chosen := rows.rough(position) == plan).any():
            raise InputError(f"{rows.grid.source} has no plan for --plan={plan}. {advice}")
        rows.leave_out(~chosen, f"not the plan of {plan} days")


def _check_count(rows: Rows, position: int, entries: Entries) -> str:
    """Warn where a column of releases may not give the adults on the whole site, and say what it counts."""
    name, warn = rows.names[position], rows.account.warnings.append
    title = heading(name)
    if title.unit != "adults":
        then = (
            "Each is taken for one adult released" if title.unit == "cups" else "release.survival says how many mature"
        )
        warn(f"Column {name} counts {title.unit}, which are not adults. {then}.")
    elif not title.says("adults"):
        for other in (i for i in range(rows.width) if len(rows.distinct[i]) <= 10):  # such as Stage, or Unit
            said = [heading(text) for text in rows.texts(other)]
            if units := [each.unit for each in said if each.unit != "adults" and each.meanings == {each.unit}]:
                warn(f"Column {rows.names[other]} speaks of {units[0]}, but {name} is read as adults on every row.")
    if title.says("hectare"):
        rows.account.notes.append(f"{name}: read as counts for the whole site, although it names an area")
    return title.unit


def _check_rate(numeric: Counts, position: int, entries: Entries, *, named: bool) -> None:
    """Name a count per something on a date's only row, since that row can hardly be one place of many."""
    rows, name = numeric.rows, numeric.rows.names[position]
    rate = heading(name).says("each") or (heading(name).says("per") and heading(name).says("unknown"))
    if rate and len(np.unique(entries.times[rows.kept])) == rows.kept.sum():
        others = [i for i in numeric.others(position, *entries.clock.parts) if not numeric.numbers_rows(i)]
        if others and not named:
            ask_for_product(rows, position, others[0])
        rows.account.warnings.append(
            f"Column {name} is read as all that was released on its date, though it is given for each place or cup."
        )


def _check_rise(rows: Rows, flag: str, position: int, entries: Entries, *, named: bool) -> None:
    """Name a column that only ever rises, if its name leaves room for a running total."""
    name, title = rows.names[position], heading(rows.names[position])
    open_name = title.says("unknown") or (title.says("total") and flag == "--count")
    if open_name and not title.says("cumulative") and only_rises(rows, entries.values[position], entries.times):
        advice = "If it is one, add (cumulative) to its name."
        if title.says("unknown") and not named:
            problem = "has a column whose name is not understood, and that only ever rises as a running total would"
            rows.ask(problem, flag, [position], f"{advice} If each row stands alone, give:")
        rows.account.warnings.append(f"Column {name} only ever rises, but is not read as a running total. {advice}")


def _positives(
    rows: Rows, results: list[int], cells: dict[int, np.ndarray], trials: np.ndarray, tests: list[int]
) -> np.ndarray:
    """Work out the positives from columns of positives or negatives, as counts or as shares of the tested."""
    kinds = {(heading(rows.names[i]).says("negative"), is_share(rows, i)) for i in results}
    name = " + ".join(rows.names[position] for position in results)
    if len(kinds) > 1:
        raise InputError(f"--positive {shlex.quote(name)} mixes positives with negatives or shares. Give one kind.")
    (negative, share), found = kinds.pop(), np.nansum([cells[position] for position in results], axis=0)
    if share:
        found = _from_shares(rows, results, found, trials)
    if len(over := np.flatnonzero(rows.kept & (found > trials))):
        names = " + ".join(rows.names[position] for position in tests)
        rows.refuse(found > trials, results, f"is more than the {trials[over[0]]:.0f} tested in {names}. Correct one.")
    if negative:
        rows.account.notes.append(f"{name}: read as the negatives, so the positives are the rest of the tested")
    return trials - found if negative else found


def _from_shares(rows: Rows, results: list[int], shares: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """Turn shares into counts. A spreadsheet keeps 5% as 0.05, so the counts that come out whole tell the scale."""
    name, seen, tested = rows.names[results[0]], shares[rows.kept], trials[rows.kept]
    rows.refuse(shares > 100, results, "is more than 100%. Correct it.")
    digits = next((n for n in range(6) if np.allclose(seen, seen.round(n), rtol=0, atol=1e-9)), 6)

    def whole(scale: int) -> bool:
        slack = np.abs(np.rint(seen * tested / scale) * scale - seen * tested)
        return bool((slack <= tested * 0.51 * 10.0**-digits).all())

    scale = 100
    if seen.max() <= 1 and not has_percent_signs(rows, results[0]):
        says_percent = heading(name).says("percent")
        scale = 100 if says_percent and whole(100) else 1
        if seen.any() and says_percent and whole(100) == whole(1):
            rows.account.warnings.append(
                f"Column {name} never passes 1, and {seen.max():g} is read as {seen.max() / scale:.4g} of the tested. "
                "If that is wrong, write its cells with a % sign, or give counts."
            )
    if not whole(scale):
        rows.account.warnings.append(f"Column {name} holds shares that no whole number of the tested gives.")
    rows.account.notes.append(f"{name}: read as {'percentages' if scale > 1 else 'shares'} of the tested")
    return np.rint(shares * trials / scale)


def _table(rows: Rows, entries: Entries, counts: Results, shift: int) -> pd.DataFrame:
    """Join the kept rows' times and counts, in order of time, under their places among all rows."""
    account, clock, times = rows.account, entries.clock, entries.times
    if times.dtype.kind == "i":
        rows.refuse(times + clock.shift < 1, [clock.position], "is not a day of the campaign. Count days from 1 or 0.")
        columns = {"day": (clock.parts, times + shift)}
    else:
        columns = {"date": (clock.parts, times.astype("datetime64[ns]"))}
        beside = [c.position for c in claims(rows.names[: rows.width], "--date") if c.readable]
        beside = [i for i in beside if i not in (*clock.parts, *entries.values) and heading(rows.names[i]).says("day")]
        for position in [i for i in beside if fold(rows.names[i]) != "days" or len(beside) == 1][:1]:
            days = read_days(rows, position)
            in_step = days is not None and np.ptp((times.astype(np.int64) - days)[rows.kept]) == 0
            if days is not None and in_step and days[rows.kept].min() >= 1:
                columns["day"] = ([position], days)
            else:
                account.notes.append(f"{rows.names[position]} is not used: it does not count the dates' days from 1")
    columns |= counts
    account.columns = {role: [rows.names[i] for i in positions] for role, (positions, _) in columns.items()}
    account.used = int(rows.kept.sum())
    table = pd.DataFrame({role: values[rows.kept] for role, (_, values) in columns.items()}, np.flatnonzero(rows.kept))
    return table.sort_values(table.columns[0], kind="stable")
