"""The days on which no release may be made: `release.weekdays` and `release.closed`."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from wolbframe.errors import InputError, suggest
from wolbframe.sites import MOST_DAYS, Site
from wolbframe.sites.site import read_date

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}"


def read_weekdays(given: Any) -> tuple[str, ...] | None:
    """Three letters for each day, from Monday on; `None` for all seven. A range is given as `mon-fri`."""
    chosen = set()
    for name in _listed(given):
        ends = [_weekday(word, name) for word in re.split(r"\.\.+|[-–:]| to ", str(name), maxsplit=1)]
        chosen |= {(ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1)}
    if not chosen:
        raise InputError("release.weekdays=[] leaves no open day. Give some, such as [tue,fri].")
    return tuple(WEEKDAYS[day][:3] for day in sorted(chosen)) if len(chosen) < 7 else None


def _weekday(word: str, given: Any) -> int:
    """Monday is 0."""
    word = word.strip().lower().rstrip(".")
    if len(found := [number for number, day in enumerate(WEEKDAYS) if day.startswith(word)]) != 1:
        choices = suggest(word, [day[:3] for day in WEEKDAYS])
        raise InputError(f"release.weekdays has {given}, which is no weekday. {choices}")
    return found[0]


def read_closed(given: Any) -> tuple[str, ...]:
    """Dates and ranges, as `2027-12-24` and `2027-12-24..2027-12-31`, in order and with no overlap."""
    joined: list[list[datetime.date]] = []
    for first, last in sorted(map(_span, _listed(given))):
        if joined and (first - joined[-1][1]).days <= 1:
            joined[-1][1] = max(joined[-1][1], last)
        else:
            joined.append([first, last])
    return tuple(str(first) if first == last else f"{first}..{last}" for first, last in joined)


def open_days(weekdays: Sequence[str] | None, closed: Sequence[str], site: Site) -> bytes:
    """A byte for each day that a plan could have, 1 if it is open; empty if there is no calendar."""
    if not (weekdays or closed):
        return b""
    if site.start_date is None:
        key = "release.weekdays" if weekdays else "release.closed"
        raise InputError(f"{key} needs site.start_date, to know the date of day 1. Give one, such as 2027-03-01.")
    start = site.date(1)
    allowed = np.array([not weekdays or day[:3] in weekdays for day in WEEKDAYS])
    days = allowed[(start.weekday() + np.arange(MOST_DAYS)) % 7]
    for first, last in map(_span, closed):
        days[max((first - start).days, 0) : max((last - start).days + 1, 0)] = False
    return days.tobytes()


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Sequence | set | frozenset) and not isinstance(given, str) else [given]


def _span(given: Any) -> tuple[datetime.date, datetime.date]:
    """The first and the last day of a date, of a pair, or of two dates with `..`, `/`, `:`, a dash or `to` between."""
    between = re.fullmatch(rf"\s*({_DATE})\s*(?:\.\.+|/|:|-+|–|to)\s*({_DATE})\s*", str(given))
    ends = between.groups() if between else _listed(given)
    if len(ends) not in (1, 2) or (len(ends) == 1 and len(re.findall(_DATE, str(ends[0]))) > 1):
        raise InputError(f"release.closed has {given}, which is no date or range. Give one as 2027-12-24..2027-12-31.")
    first, last = (read_date("release.closed", each) for each in (ends[0], ends[-1]))
    if first > last:
        raise InputError(f"release.closed has {first}..{last}, which runs backwards. Give {last}..{first}.")
    return first, last
