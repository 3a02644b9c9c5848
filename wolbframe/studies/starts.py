"""When to start: problems that differ in their start date alone, by the campaign's length and by the date it ends."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.results.result import Result
from wolbframe.sites.site import MONTHS
from wolbframe.studies.effects import amount, varying
from wolbframe.studies.indicators import points

KEY = "site.start_date"
_TIE = 0.005  # Starts that wait for the same season differ by the search's noise, which is less than this.
_LENGTHS = (30, 60, 120, 240, 365, 730, 1825)


def twelve_months(first: datetime.date) -> list[datetime.date]:
    """A date, and the first of each of the next eleven months."""
    later = (divmod(12 * first.year + first.month + ahead, 12) for ahead in range(11))
    return [first, *(datetime.date(year, month + 1, 1) for year, month in later)]


def starts(effects: pd.DataFrame, best: pd.DataFrame, runs: pd.DataFrame, results: Sequence[Result]) -> pd.DataFrame:
    """Each best-known plan with its `start`, the `date` of its last day and that of its `first_release`.

    It is empty unless the start date is all that varies.
    """
    if varying(effects) != [KEY] or best.empty or effects[KEY].duplicated().any():
        return pd.DataFrame()
    try:
        start = dict(zip(effects["problem"], map(datetime.date.fromisoformat, effects[KEY]), strict=True))
    except (TypeError, ValueError):  # A failed job's date stands as it was typed.
        return pd.DataFrame()
    first_days: dict[tuple[str, float, float], Any] = {}
    for problem, run in zip(runs["problem"], results, strict=True):
        firsts = run.schedules.groupby("days")["day"].min()
        first_days |= {(problem, days, spent): firsts.get(days) for days, spent in points(run.front, "days")}

    def date(problem: str, day: Any) -> datetime.date | None:
        return None if day is None else start[problem] + datetime.timedelta(int(day) - 1)

    plans = list(zip(best["problem"], best["days"], points(best)[:, 0], strict=True))
    table = best.drop(columns="found_by").assign(
        date=[date(problem, days) for problem, days, _ in plans],
        first_release=[date(plan[0], first_days[plan]) for plan in plans],
    )
    table.insert(1, "start", table["problem"].map(start))
    return table.sort_values(["start", "days"], ignore_index=True)


def advised(starts: pd.DataFrame, objective: str) -> pd.Series:
    """The cheapest plan of all. Of starts that are as cheap, it is the one that waits least for the same season."""
    cheapest = starts.groupby("start").tail(1)
    near = cheapest[cheapest[objective] <= (1 + _TIE) * cheapest[objective].min()]
    return near.sort_values(["days", objective], kind="stable").iloc[0]


def by_length(starts: pd.DataFrame, objective: str) -> pd.DataFrame:
    """The least with which each start (a row) arrives within so many days (a column); NaN if it cannot."""
    shortest, longest = starts["days"].min(), int(starts["days"].max())
    lengths = [*[days for days in _LENGTHS if shortest <= days < 0.9 * longest][-3:], longest]
    least = {days: starts[starts["days"] <= days].groupby("start")[objective].min() for days in lengths}
    return pd.DataFrame(least, dtype=float).sort_index()


def aim(results: Sequence[Result]) -> str:
    """What these runs' plans bring, as a noun."""
    target = results[0].config.get("target")
    return "protection" if (target.get("name") if isinstance(target, dict) else target) == "protected" else "the target"


def finding(starts: pd.DataFrame, objective: str, unit: str, aim: str) -> str:
    """When to start, in one sentence."""

    def spent(plan: pd.Series) -> str:
        return f"{amount(plan[objective])} {unit}".strip()

    def length(plan: pd.Series) -> str:
        return f"{plan['days']:,} day{'s' * int(plan['days'] > 1)}"

    best, cheapest = advised(starts, objective), starts.groupby("start").tail(1)
    if not best["released"]:
        return f"A start on {spoken(best['start'])} needs no release."
    dearest = cheapest.iloc[int(np.argmax(cheapest[objective]))]
    shortest, earliest = (starts.sort_values([key, objective]).iloc[0] for key in ("days", "date"))
    first = best["first_release"] or best["start"]
    waits = (first - best["start"]).days >= 14
    opening = f"Start on {spoken(best['start'])}" + f", with no release until {spoken(first)}" * waits
    verb = "costs" if objective == "cost" else "takes"
    against = f"against {amount(dearest[objective])} from {spoken(dearest['start'])}"
    if dearest[objective] <= (1 + _TIE) * best[objective]:
        against = "much as from any other start with a plan"
    return (
        f"{opening}: {aim} then comes in {length(best)}, on {spoken(best['date'])}, and {verb} {spent(best)}, "
        f"{against}; the shortest campaign is {length(shortest)} from {spoken(shortest['start'])}, and the "
        f"earliest date is {spoken(earliest['date'])}, for {spent(earliest)} from {spoken(earliest['start'])}."
    )


def spoken(date: datetime.date) -> str:
    """A date as a sentence has it, whatever the locale."""
    return f"{date.day} {MONTHS[date.month - 1]} {date.year}"
