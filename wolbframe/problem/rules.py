"""The keys under `release`, the rules that follow, and the ways to write down a schedule that keeps them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from wolbframe.errors import check_choice, check_number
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

    def __post_init__(self) -> None:
        check_number("release.period", self.period, 1, MOST_DAYS, whole=True)
        check_choice("release.timing", self.timing, TIMINGS)
        if self.capacity is not None:
            check_number("release.capacity", self.capacity, above=True)
        if self.max_days is not None:
            check_number("release.max_days", self.max_days, 1, MOST_DAYS, whole=True)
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
        schedules = sizes
        if self.period > 1:
            days = self.firsts + np.minimum(offsets, self.lengths - 1)
            schedules = np.zeros((len(sizes), self.max_days), sizes.dtype)
            schedules[np.arange(len(sizes))[:, None], self._nearest_open[days] if self.calendar else days] = sizes
        return schedules * self.open if self.calendar else schedules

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
        return schedules * (np.arange(schedules.shape[-1]) < np.asarray(days)[..., None] - self.delay)

    def blocks(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reverse of `schedules`. A block with no release has an offset of 0."""
        padded = np.zeros((len(schedules), len(self.firsts) * self.period), schedules.dtype)
        padded[:, : self.max_days] = schedules
        blocks = padded.reshape(len(schedules), len(self.firsts), self.period)
        return blocks.sum(axis=2), blocks.argmax(axis=2)

    def ladder(self) -> np.ndarray:
        """Schedules of equal releases on the first day of each block, from `limit` down to a few."""
        levels = np.unique(np.ceil(self.limit * 0.7 ** np.arange(24)).astype(np.int64))[::-1]
        return self.schedules(levels[:, None].repeat(len(self.firsts), axis=1))

    def check(self, schedules: np.ndarray, *, whole: bool = True) -> np.ndarray:
        """The schedules as a two-dimensional array, or a `RuleError` that names the first breach."""
        try:
            given = np.atleast_2d(np.asarray(schedules, float))
        except (TypeError, ValueError) as error:
            raise RuleError(f"Schedules must be an array of numbers: {error}") from error
        if given.ndim != 2 or given.shape[1] != self.max_days:
            raise RuleError(f"Schedules must be shaped (any number, {self.max_days}), not {np.shape(schedules)}.")
        kept = (given >= 0) & (given <= self.limit)
        if whole:
            kept &= given == np.rint(given)
        if not kept.all():
            row, day = np.argwhere(~kept)[0]
            allowed = f"{'a whole' if whole else 'a'} number from 0 to {self.limit}"
            raise RuleError(f"Schedule {row} releases {given[row, day]:.15g} on day {day + 1}. It must be {allowed}.")
        if self.calendar and given[:, ~self.open].any():
            row, day = np.argwhere(given * ~self.open)[0]
            raise RuleError(
                f"Schedule {row} releases on day {day + 1}, which release.weekdays or release.closed rules out."
            )
        if self.period > 1 and (crowded := np.add.reduceat(given > 0, self.firsts, axis=1) > 1).any():
            row, block = np.argwhere(crowded)[0]
            first = self.firsts[block]
            span = f"days {first + 1} to {first + self.lengths[block]}"
            raise RuleError(f"Schedule {row} has more than one release in {span}. A period holds at most one.")
        return given
