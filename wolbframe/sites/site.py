"""The keys under `site`. Each refuses what cannot be meant."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wolbframe.errors import InputError, check_number
from wolbframe.options import ADDED
from wolbframe.sites.cells import Cells, rings, usual_side
from wolbframe.sites.points import checked_points

if TYPE_CHECKING:
    from wolbframe.sites.maps import SiteMap

MOST_DAYS = 3650
MOST_MOSQUITOES = 10**15  # not far beyond this, floating point cannot tell one count from the next
FINEST = 8  # cells to a day's dispersal. The steps a day grow as its square.
USUAL_DISPERSAL = 17.0  # as the traps of Cairns show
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
    past_releases: Sequence[Any] = ()
    """What was released on each of the days before day 1. `wild` and `infected` are then the counts before those.

    With several zones, each day has a count for each.
    """
    abundance: Sequence[float] | None = field(default=None, metadata=ADDED)
    """How many mosquitoes there are in each month, January first, in any unit."""
    season: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False, metadata=ADDED)
    """Each month's factor on any of the model's parameters."""
    temperature: Sequence[float] | None = field(default=None, metadata=ADDED)
    """Each month's mean in °C."""
    dispersal: float | None = field(default=None, metadata=ADDED)
    """How far adults move, in metres a √day along one axis. With none and no map, the site is closed."""
    surroundings: float = field(default=700.0, metadata=ADDED)
    """Metres of wild habitat around an open site, with nothing beyond."""
    map: str | Path | None = field(default=None, metadata=ADDED)
    """A file of polygons. With none, an open site is a disc."""
    zones_by: str = field(default="name", metadata=ADDED)
    """The property of the map's polygons that names their zones."""
    zones: Any = field(default=None, metadata=ADDED)
    """The zones to plan; by default, all."""
    cell: float | None = field(default=None, metadata=ADDED)
    """The side of the grid's cells in metres, or the width of a disc's rings."""
    past_points: Sequence[Any] = field(default=(), repr=False, metadata=ADDED)
    """Where some of `past_releases` were made, each as [day, zone's number, latitude, longitude, count]."""

    def __post_init__(self) -> None:
        check_number("site.hectares", self.hectares, 1e-4, 1e9)
        check_number("site.infected", self.infected, 0, MOST_MOSQUITOES)
        if self.wild is not None:
            check_number("site.wild", self.wild, 0, MOST_MOSQUITOES, above=not self.infected)
        if len(self.past_releases) > MOST_DAYS:
            raise InputError(f"site.past_releases has {len(self.past_releases):,} days. Give at most {MOST_DAYS:,}.")
        self._open()
        object.__setattr__(self, "past_releases", self._past())
        object.__setattr__(self, "past_points", checked_points(self))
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

    @property
    def open(self) -> bool:
        """Whether adults move, so that the site has cells."""
        return self.dispersal is not None

    @cached_property
    def boundaries(self) -> "SiteMap | None":
        """The chosen zones of the map, if there is one."""
        if self.map is None:
            return None
        from wolbframe.sites.maps import read_map

        return read_map(self.map, None if self.zones_by == "name" else self.zones_by, self.zones, self.surroundings)

    @cached_property
    def evenly(self) -> np.ndarray:
        """Each zone's share of a release that is spread evenly. A site with no map is one zone."""
        areas = self.boundaries.hectares * self.boundaries.releasable if self.boundaries else np.ones(1)
        return areas / areas.sum()

    @property
    def side(self) -> float:
        """`cell`, or else a size at which a plan's need is within 5% of the continuous problem's."""
        return self.cell or usual_side(self.hectares, self.dispersal or 0, disc=self.map is None)

    @cached_property
    def cells(self) -> Cells:
        """The grid of an open site."""
        if self.boundaries:
            return self.boundaries.cut(self.side, self.surroundings)
        return rings(self.hectares, self.surroundings, self.side)

    def date(self, day: int) -> datetime.date:
        """The date of a day, counted from 1. The site must have a `start_date`."""
        if not isinstance(self.start_date, datetime.date):
            raise InputError("site.start_date is not set. Give the date of day 1, such as 2027-03-01.")
        return self.start_date + datetime.timedelta(int(day) - 1)

    def _open(self) -> None:
        """Check the keys of an open site, and take the area from its map."""
        if self.map is not None:
            object.__setattr__(self, "map", str(Path(self.map).expanduser().absolute()))
            object.__setattr__(self, "dispersal", USUAL_DISPERSAL if self.dispersal is None else self.dispersal)
        object.__setattr__(self, "zones", _names(self.zones))
        needs = {"zones_by": "map", "zones": "map", "surroundings": "dispersal", "cell": "dispersal"}
        for name, needed in needs.items():
            if getattr(self, name) != getattr(Site, name) and getattr(self, needed) is None:
                example = "site.map=FILE" if needed == "map" else "site.dispersal=17, or site.map=FILE"
                raise InputError(f"site.{name} has no effect without site.{needed}. Add {example}.")
        for name, least, most in (("dispersal", 0, 1000), ("surroundings", 0, 20_000), ("cell", 0.1, 100_000)):
            if getattr(self, name) is not None or name == "surroundings":
                check_number(f"site.{name}", getattr(self, name), least, most)
                object.__setattr__(self, name, float(getattr(self, name)))
        if self.cell and self.cell < (finest := (self.dispersal or 0) / FINEST):
            raise InputError(
                f"site.cell={self.cell:g} is far less than adults move in a day, so it would add time and no accuracy. "
                f"Give {finest:g} or more."
            )
        if self.boundaries:
            area = float(self.boundaries.hectares.sum())
            if self.hectares != Site.hectares:
                self.boundaries.check_hectares(self.hectares)
            if not self.boundaries.releasable.any():
                raise InputError("No chosen zone of site.map can be released in: each has release=false or density=0.")
            object.__setattr__(self, "hectares", round(area, 4))

    def _past(self) -> tuple[Any, ...]:
        """A count for each day, which is spread evenly, or one for each day and zone."""
        zones = len(self.evenly)
        days: list[Any] = [list(day) if np.ndim(day) else day for day in self.past_releases]
        by_zone = any(isinstance(day, list) for day in days)
        for number, day in enumerate(days, 1):
            if by_zone and not (isinstance(day, list) and len(day) == zones):
                wanted = f"a list of {zones} counts, one for each zone" if zones > 1 else "one count"
                raise InputError(f"Day {number} of site.past_releases is {day}. Give each day {wanted}.")
            for count in day if by_zone else [day]:
                check_number("site.past_releases", count, 0, MOST_MOSQUITOES)
        if by_zone and zones > 1:
            return tuple(tuple(map(float, day)) for day in days)
        return tuple(float(day[0] if by_zone else day) for day in days)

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


def _names(zones: Any) -> tuple[str, ...] | None:
    """`site.zones` as text; `None` for all."""
    if zones is None or (isinstance(zones, str) and zones == "all"):
        return None
    return tuple(map(str, zones if isinstance(zones, Iterable) and not isinstance(zones, str) else [zones]))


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
