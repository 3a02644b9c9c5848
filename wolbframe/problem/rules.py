"""The keys under `release`, the rules that follow, and the ways to write down a schedule that keeps them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from wolbframe.errors import Declined, InputError, check_choice, check_number
from wolbframe.options import ADDED
from wolbframe.problem.calendar import read_closed, read_weekdays
from wolbframe.simulation.ensemble import TIMINGS
from wolbframe.sites import MOST_DAYS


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
    weekdays: Any = field(default=None, metadata=ADDED)
    """The days of the week on which releases may be made, such as `["tue", "fri"]`; by default, all."""
    closed: Any = field(default=(), metadata=ADDED)
    """Dates on which none may be made, and ranges such as `2027-12-24..2027-12-31`."""
    survival: float = field(default=1.0, metadata=ADDED)
    """The share of a release that becomes adults."""
    delay: int = field(default=0, metadata=ADDED)
    """The days until it does."""
    evenly: bool = field(default=False, metadata=ADDED)
    """Whether a map's zones share one schedule, in proportion to their areas."""

    def __post_init__(self) -> None:
        check_number("release.period", self.period, 1, MOST_DAYS, whole=True)
        check_choice("release.timing", self.timing, TIMINGS)
        if self.capacity is not None:
            check_number("release.capacity", self.capacity, above=True)
        if self.max_days is not None:
            check_number("release.max_days", self.max_days, 1, MOST_DAYS, whole=True)
        if not isinstance(self.evenly, bool | np.bool_):
            raise InputError(f"release.evenly={self.evenly} is not allowed. Give true or false.")
        check_number("release.survival", self.survival, 0, 1, above=True)
        check_number("release.delay", self.delay, 0, MOST_DAYS - 1, whole=True)
        object.__setattr__(self, "weekdays", None if self.weekdays in (None, "all") else read_weekdays(self.weekdays))
        object.__setattr__(self, "closed", read_closed(() if self.closed in (None, "none") else self.closed))


class RuleError(ValueError):
    """A strategy proposed a schedule that breaks the release rules."""


@dataclass(frozen=True)
class Rules:
    """Days 1 to `max_days` are cut into blocks of `period`. A block holds at most one release, of at most `limit`."""

    period: int
    limit: int
    max_days: int
    delay: int = 0
    """A release acts so many days late, so a plan has none in its last so many days."""
    calendar: bytes = field(default=b"", repr=False)
    """For `open`: a byte for each day, or empty if all are."""
    zones: tuple[bool, ...] = ()
    """If there are several, whether each has access. Each has its own release in a block, and they share the limit."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one schedule."""
        return (self.max_days, len(self.zones)) if self.zones else (self.max_days,)

    @cached_property
    def one_zone(self) -> "Rules":
        """The rules that each zone keeps by itself."""
        return replace(self, zones=())

    @cached_property
    def open(self) -> np.ndarray:
        """Whether a release may be made on each day."""
        return np.frombuffer(self.calendar[: self.max_days].ljust(self.max_days, b"\1"), bool)

    @cached_property
    def firsts(self) -> np.ndarray:
        """Each block's first day, counted from 0."""
        return np.arange(0, self.max_days, self.period)

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each block's number of days; the last may be cut short."""
        return np.minimum(self.period, self.max_days - self.firsts)

    def schedules(self, sizes: np.ndarray, offsets: np.ndarray | int = 0) -> np.ndarray:
        """Schedules from each block's release size and its day within the block, both shaped (schedules, blocks).

        A release on a closed day moves to the nearest open day of its block, and is dropped if that has none.
        """
        self.need_one_zone()
        schedules = sizes
        if self.period > 1:
            days = self.firsts + np.minimum(offsets, self.lengths - 1)
            schedules = np.zeros((len(sizes), self.max_days), sizes.dtype)
            schedules[np.arange(len(sizes))[:, None], self._nearest_open[days] if self.calendar else days] = sizes
        return schedules * self.open if self.calendar else schedules

    def zoned(self, sizes: np.ndarray, offsets: np.ndarray | int = 0) -> np.ndarray:
        """As `schedules` for any site: with several zones, all three arrays have a last axis for them.

        A zone with no access gets nothing, and a block's releases are scaled down to the limit that they share.
        """
        if not self.zones:
            return self.schedules(sizes, offsets)
        sizes = sizes * np.array(self.zones)
        totals = sizes.sum(axis=2, keepdims=True)
        sizes = np.where(totals > self.limit, sizes * (self.limit / totals.clip(min=1)), sizes).astype(sizes.dtype)
        rows = self.one_zone.schedules(_rows(sizes), _rows(np.broadcast_to(offsets, sizes.shape)))
        return _zones_last(rows, len(self.zones))

    def need_one_zone(self) -> None:
        """Decline a site with several, on behalf of a method that knows only one."""
        if self.zones:
            raise Declined(
                f"This strategy plans one schedule, and the map has {len(self.zones)} zones. Add release.evenly=true "
                "to spread one schedule over them all, or use strategy=direct, which also decides where to release."
            )

    @cached_property
    def _nearest_open(self) -> np.ndarray:
        days, far = np.arange(self.max_days), 3 * self.max_days + self.period
        before = np.maximum.accumulate(np.where(self.open, days, -far))
        after = np.minimum.accumulate(np.where(self.open, days, far)[::-1])[::-1]
        options = np.array([before, after, days])
        distances = np.where(options // self.period == days // self.period, np.abs(options - days), far)
        distances[-1] = far - 1  # A block with no open day keeps its own.
        return options[distances.argmin(axis=0), days]

    def cut(self, schedules: np.ndarray, days: np.ndarray) -> np.ndarray:
        """The schedules with no release that acts after each one's day."""
        kept = np.arange(schedules.shape[-len(self.shape)]) < np.asarray(days)[..., None] - self.delay
        return schedules * (kept[..., None] if self.zones else kept)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum over each schedule's days and zones."""
        return values.sum(axis=(-2, -1) if self.zones else -1)

    def blocks(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse of `zoned`. A block with no release has an offset of 0."""
        if self.zones:
            sizes, offsets = (_zones_last(each, len(self.zones)) for each in self.one_zone.blocks(_rows(schedules)))
            return sizes, offsets
        padded = np.zeros((len(schedules), len(self.firsts) * self.period), schedules.dtype)
        padded[:, : self.max_days] = schedules
        blocks = padded.reshape(len(schedules), len(self.firsts), self.period)
        return blocks.sum(axis=2), blocks.argmax(axis=2)

    def ladder(self) -> np.ndarray:
        """Schedules of equal releases on the first day of each block, from `limit` down to a few."""
        levels = np.unique(np.ceil(self.limit * 0.7 ** np.arange(24)).astype(np.int64))[::-1]
        return self.schedules(levels[:, None].repeat(len(self.firsts), axis=1))

    def batch(self, schedules: np.ndarray) -> np.ndarray:
        """One schedule or many, as an array of many."""
        given = np.atleast_2d(schedules)
        if self.zones and given.ndim == 2:
            if given.shape[1] != len(self.zones):
                self.need_one_zone()
            return given[None]
        return given

    def check(self, schedules: np.ndarray, *, whole: bool = True) -> np.ndarray:
        """The schedules as a `batch`, or a `RuleError` that names the first breach."""
        try:
            given = np.asarray(schedules, float)
        except (TypeError, ValueError) as error:
            raise RuleError(f"Schedules must be an array of numbers: {error}") from error
        if (given := self.batch(given)).shape[1:] != self.shape:
            shape = ", ".join(map(str, self.shape))
            raise RuleError(f"Schedules must be shaped (any number, {shape}), not {np.shape(schedules)}.")
        kept = (given >= 0) & (given <= self.limit)
        if whole:
            kept &= given == np.rint(given)
        if not kept.all():
            row, day, *_ = place = tuple(np.argwhere(~kept)[0])
            allowed = f"{'a whole' if whole else 'a'} number from 0 to {self.limit}"
            raise RuleError(f"Schedule {row} releases {given[place]:.15g} on day {day + 1}. It must be {allowed}.")
        if self.calendar and given[:, ~self.open].any():
            row, day = np.argwhere(given.reshape(*given.shape[:2], -1).any(axis=2) & ~self.open)[0]
            raise RuleError(
                f"Schedule {row} releases on day {day + 1}, which release.weekdays or release.closed rules out."
            )
        if self.period > 1 and (crowded := np.add.reduceat(given > 0, self.firsts, axis=1) > 1).any():
            row, block, *_ = np.argwhere(crowded)[0]
            first = self.firsts[block]
            span = f"days {first + 1} to {first + self.lengths[block]}"
            raise RuleError(f"Schedule {row} has more than one release in {span}. A period holds at most one.")
        if self.zones:
            self._check_zones(given)
        return given

    def _check_zones(self, given: np.ndarray) -> None:
        for row, zone in np.argwhere(given.any(axis=1) & ~np.array(self.zones))[:1]:
            raise RuleError(f"Schedule {row} releases in zone {zone}, to which the map gives no access.")
        totals = np.add.reduceat(given.sum(axis=2), self.firsts, axis=1)
        for row, block in np.argwhere(totals > self.limit * (1 + 1e-12))[:1]:
            raise RuleError(
                f"Schedule {row} releases {totals[row, block]:.15g} in the period from day {self.firsts[block] + 1}. "
                f"The zones share {self.limit}."
            )


def _rows(zoned: np.ndarray) -> np.ndarray:
    """A row for each schedule and zone."""
    return zoned.swapaxes(1, 2).reshape(-1, zoned.shape[1])


def _zones_last(rows: np.ndarray, zones: int) -> np.ndarray:
    return np.ascontiguousarray(rows.reshape(-1, zones, rows.shape[1]).swapaxes(1, 2))
