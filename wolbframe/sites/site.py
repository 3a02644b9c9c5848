"""The keys under `site`. Each refuses what cannot be meant."""

import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from wolbframe.errors import InputError, check_number
from wolbframe.options import ADDED

MOST_DAYS = 3650
MOST_MOSQUITOES = 10**15  # not far beyond this, floating point cannot tell one count from the next
MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905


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
    abundance: Sequence[float] | None = field(default=None, metadata=ADDED)
    """How many mosquitoes there are in each month, January first, in any unit."""
    season: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False, metadata=ADDED)
    """Each month's factor on any of the model's parameters."""
    temperature: Sequence[float] | None = field(default=None, metadata=ADDED)
    """Each month's mean in °C."""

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
            object.__setattr__(self, "start_date", read_date("site.start_date", self.start_date))
        for name in ("abundance", "temperature"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, self._year(name, getattr(self, name)))
        seasons = {name: self._year(f"season.{name}", values) for name, values in sorted(self.season.items())}
        object.__setattr__(self, "season", seasons)

    @property
    def seasonal(self) -> bool:
        """Whether the site has seasons."""
        return bool(self.abundance or self.season or self.temperature)

    def date(self, day: int) -> datetime.date:
        """The date of a day, counted from 1. The site must have a `start_date`."""
        if not isinstance(self.start_date, datetime.date):
            raise InputError("site.start_date is not set. Give the date of day 1, such as 2027-03-01.")
        return self.start_date + datetime.timedelta(int(day) - 1)

    def _year(self, name: str, values: Any) -> tuple[float, ...]:
        key = f"site.{name}"
        if isinstance(values, str | Mapping) or not hasattr(values, "__len__"):
            raise InputError(f"{key}={values} is not a list. Give twelve numbers in brackets, January first.")
        if len(values) != 12:
            fault = f"{MONTHS[len(values)]} has none" if len(values) < 12 else "some follow December's"
            raise InputError(f"{key} has {len(values)} numbers, so {fault}. Give twelve, January first.")
        for month, value in zip(MONTHS, values, strict=True):
            try:
                check_number(key, value, -273 if name == "temperature" else 0, above=name == "abundance")
            except InputError as error:
                raise InputError(f"In {month}, {error}") from None
        if self.start_date is None:
            raise InputError(f"{key} needs site.start_date, to know the month of day 1. Give one, such as 2027-03-01.")
        return tuple(map(float, values))


def read_date(key: str, value: datetime.date | str) -> datetime.date:
    """A date as people type it, year first."""
    try:
        padded = re.sub(r"\b(\d)\b", r"0\1", re.sub("[/.]", "-", str(value).partition(" ")[0]))
        date = datetime.date.fromisoformat(padded)
    except ValueError:
        date = None
    if date is None or not 1900 <= date.year <= 9000:
        raise InputError(f"{key}={value} is not a date. Give year, month and day, such as 2027-03-01.")
    return date
