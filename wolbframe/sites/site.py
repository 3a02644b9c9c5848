"""The keys under `site`. Each refuses what cannot be meant."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

from wolbframe.errors import InputError, check_number

MOST_DAYS = 3650
MOST_MOSQUITOES = 10**15  # not far beyond this, floating point cannot tell one count from the next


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


def _date(value: datetime.date | str) -> datetime.date:
    try:
        padded = re.sub(r"\b(\d)\b", r"0\1", re.sub("[/.]", "-", str(value).partition(" ")[0]))
        date = datetime.date.fromisoformat(padded)
    except ValueError:
        date = None
    if date is None or not 1900 <= date.year <= 9000:
        raise InputError(f"site.start_date={value} is not a date. Give year, month and day, such as 2027-03-01.")
    return date
