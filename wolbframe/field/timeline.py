"""Puts records on the model's days."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading import Records
from wolbframe.problem import ReleaseProblem, Site
from wolbframe.sites import MOST_DAYS
from wolbframe.sites.site import read_date


def anchor(problem: ReleaseProblem, releases: Records, *others: Records) -> ReleaseProblem:
    """The problem with the date of day 1 filled in: by a table with both days and dates, else by the first release.

    A `site.start_date` that was given stands, and no release may lie before it.
    """
    given = problem.site.start_date
    dated = [records for records in (releases, *others) if "date" in records.table]
    if given and "date" in releases.table and (first := releases.table["date"].min().date()) < problem.site.date(1):
        # Moving the date alone would count the earlier releases twice.
        replace_past = " together with site.past_releases=[]" if problem.site.past_releases else " or earlier"
        raise InputError(
            f"{releases.account.source} starts on {first}, before site.start_date={given}. "
            f"Set site.start_date={first}{replace_past}, or take the earlier rows out."
        )
    if given or not dated:
        return problem
    row = dated[0].table.iloc[0]
    if dated[0] is not releases and "day" not in row:
        raise InputError(
            f"{releases.account.source} counts days, but {dated[0].account.source} has dates. "
            "Give the date of day 1 with site.start_date."
        )
    start = row["date"] - pd.Timedelta(days=row.get("day", 1) - 1)
    return replace(problem, site=replace(problem.site, start_date=start.date()))


def align(traps: Records, releases: Records) -> Records:
    """The traps with their day numbers counted as the log's are, if that counts from 0."""
    if not releases.shift or "date" in traps.table:
        return traps
    if traps.weekly != releases.weekly:
        raise InputError(
            f"{releases.account.source} counts from 0, and only one of it and {traps.account.source} counts in weeks. "
            "Count from 1 in both, or give dates."
        )
    account = replace(traps.account, notes=[*traps.account.notes, "its days count from 0, as those of the releases do"])
    return replace(traps, table=traps.table.assign(day=traps.table["day"] + releases.shift), account=account)


def past_note(site: Site) -> list[str]:
    """A line for the verdict, if the log follows other releases."""
    total = np.sum(site.past_releases)
    return [f"This log comes on top of the {total:,.0f} mosquitoes of site.past_releases."] if total else []


def day_numbers(records: Records, site: Site) -> np.ndarray:
    """The day of each row, counted from 1. It is 0 or less for a date before day 1."""
    table = records.table
    days = (table["date"] - pd.Timestamp(site.date(1))).dt.days + 1 if "date" in table else table["day"]
    if days.max() > MOST_DAYS:
        since = f" Day 1 is {site.start_date}." if site.start_date else ""
        raise InputError(
            f"{records.account.source} runs to {name_day(site, days.max())}, past the limit of {MOST_DAYS:,} days."
            f"{since} Check the first and the last date, or take the later rows out."
        )
    return days.to_numpy(np.int64)


def cutoff(until: datetime.date | str | int, site: Site, releases: Records) -> int:
    """The day that `--until` means: a date, or a day as the release log counts them."""
    if (text := str(until).strip()).isdecimal() and len(text) < 6:
        return int(text) + releases.shift
    date = read_date("--until", text)
    if not site.start_date:
        raise InputError(f"--until={text} is a date, but the records count days. Give a day, or site.start_date.")
    return (date - site.date(1)).days + 1


def daily(releases: Records, site: Site) -> np.ndarray:
    """The mosquitoes released on each day, from day 1 to the log's last row."""
    return np.bincount(day_numbers(releases, site) - 1, releases.table["count"].to_numpy(float))


def lengthen(schedule: np.ndarray, days: int) -> np.ndarray:
    """The schedule, followed by days with no release until it has at least so many."""
    return np.pad(schedule, [(0, max(days - len(schedule), 0)), *[(0, 0)] * (schedule.ndim - 1)])


def name_day(site: Site, day: int) -> str:
    """A day in words, with its date if the site has one."""
    return f"day {day:,}" + (f" ({site.date(day)})" if site.start_date else "")
