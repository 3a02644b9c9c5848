"""The settings under `site`, `release` and `uncertainty`. Each refuses what cannot be meant."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wolbframe.errors import InputError, check_choice, check_number
from wolbframe.simulation.ensemble import TIMINGS

MOST_DAYS = 3650
MOST_MOSQUITOES = 10**15  # not far beyond this, floating point cannot tell one count from the next
MOST_SCENARIOS = 65_536


@dataclass(frozen=True)
class Site:
    """The place. Counts are for the whole of it."""

    hectares: float = 1.0
    wild: float | None = None
    """Wild adults at the start; by default, the wild equilibrium."""
    infected: float = 0.0
    """Infected adults at the start."""
    start_date: datetime.date | str | None = None
    """The date of day 1."""
    past_releases: Sequence[float] = ()
    """What was released on each of the days before day 1. `wild` and `infected` are then the counts before those."""

    def __post_init__(self) -> None:
        check_number("site.hectares", self.hectares, 1e-4, 1e9)
        check_number("site.infected", self.infected, 0, MOST_MOSQUITOES)
        if self.wild is not None:
            check_number("site.wild", self.wild, 0, MOST_MOSQUITOES, above=not self.infected)
        if len(self.past_releases) > MOST_DAYS:
            raise InputError(f"site.past_releases has {len(self.past_releases):,} days. Give at most {MOST_DAYS:,}.")
        for count in self.past_releases:
            check_number("site.past_releases", count, 0, MOST_MOSQUITOES)
        object.__setattr__(self, "past_releases", tuple(float(count) for count in self.past_releases))
        if self.start_date is not None:
            object.__setattr__(self, "start_date", _date(self.start_date))

    def date(self, day: int) -> datetime.date:
        """The date of a day, counted from 1. The site must have a `start_date`."""
        if not isinstance(self.start_date, datetime.date):
            raise InputError("site.start_date is not set. Give the date of day 1, such as 2027-03-01.")
        return self.start_date + datetime.timedelta(int(day) - 1)


@dataclass(frozen=True)
class Release:
    """How mosquitoes may be released. `None` stands for the model's default."""

    period: int = 1
    """Days are cut into blocks of this many, and a block holds at most one release."""
    capacity: float | None = None
    """Mosquitoes reared a day: a release holds at most `period` times this."""
    timing: str = "start"
    """When in its day a release acts: `start`, `end` or `spread`."""
    max_days: int | None = None
    """The longest deadline considered."""

    def __post_init__(self) -> None:
        check_number("release.period", self.period, 1, MOST_DAYS, whole=True)
        check_choice("release.timing", self.timing, TIMINGS)
        if self.capacity is not None:
            check_number("release.capacity", self.capacity, above=True)
        if self.max_days is not None:
            check_number("release.max_days", self.max_days, 1, MOST_DAYS, whole=True)


@dataclass(frozen=True)
class Uncertainty:
    """How far the true parameters may be from the model's, and how sure a plan must be."""

    spread: float = 0.1
    """Each of the model's `uncertain` parameters is uniform within this share of its value."""
    reliability: float = 0.95
    """The share of scenarios that must arrive."""
    ranges: Mapping[str, Any] = field(default_factory=dict)
    """The least and the most of any parameter, in place of `spread`."""
    scenarios: int = 1024
    """How many the search sees. Four times as many others measure the reported reliability."""
    seed: int = 0
    """Of the scenarios, so that runs with different seeds still solve one problem."""

    def __post_init__(self) -> None:
        check_number("uncertainty.spread", self.spread, 0, 0.99)
        check_number("uncertainty.reliability", self.reliability, 0, 1, above=True)
        check_number("uncertainty.scenarios", self.scenarios, 1, MOST_SCENARIOS, whole=True)
        check_number("uncertainty.seed", self.seed, whole=True)
        for name, ends in self.ranges.items():
            key = f"uncertainty.ranges.{name}"
            if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
                raise InputError(f"{key}={ends} is not a range. Give the least and the most, such as [0.9,1].")
            for end in ends:
                check_number(key, end, -1e300)
            if ends[0] > ends[1]:
                raise InputError(f"{key}={list(ends)} runs backwards. Give the least first.")
        ranges = {name: (float(low), float(high)) for name, (low, high) in sorted(self.ranges.items())}
        object.__setattr__(self, "ranges", ranges)


def _date(value: datetime.date | str) -> datetime.date:
    try:
        padded = re.sub(r"\b(\d)\b", r"0\1", re.sub("[/.]", "-", str(value).partition(" ")[0]))
        date = datetime.date.fromisoformat(padded)
    except ValueError:
        date = None
    if date is None or not 1900 <= date.year <= 9000:
        raise InputError(f"site.start_date={value} is not a date. Give year, month and day, such as 2027-03-01.")
    return date
