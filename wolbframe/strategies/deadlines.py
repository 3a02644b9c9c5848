"""`strategy.days`, the option of every strategy that solves one deadline at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from wolbframe.errors import Declined, InputError, check_number
from wolbframe.options import ADDED
from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.base import Strategy

MOST_ON_CELLS = 12  # deadlines that are solved by default on an open site


@dataclass(frozen=True)
class ByDeadline(Strategy):
    """A strategy that finds the cheapest plan for each deadline in turn, so that the user may say which."""

    days: Any = field(default="all", kw_only=True, metadata=ADDED)
    """The deadlines to solve: `all`, a day, or a list of days."""

    def __post_init__(self) -> None:
        # One spelling, so that [28,14] and [14,28] are the same run.
        object.__setattr__(self, "days", _listed(self.days) or "all")

    def prepare(self, problem: ReleaseProblem) -> None:
        self.listed_days(problem)

    def listed_days(self, problem: ReleaseProblem) -> np.ndarray | None:
        """The deadlines that the user asked for, rising; `None` if the choice is the strategy's."""
        if not (days := _listed(self.days)):
            return None
        check_horizon("strategy.days", days[-1], problem)
        return np.array(days)


def check_horizon(key: str, day: int, problem: ReleaseProblem) -> None:
    """Decline a problem whose schedules end before a deadline that `key` asks for."""
    if day > problem.max_days:
        raise Declined(
            f"{key} holds day {day}, which is past release.max_days={problem.max_days}. "
            f"Raise release.max_days to {day}, or give earlier deadlines."
        )


def _listed(value: Any) -> tuple[int, ...]:
    """The days of `strategy.days`, rising and each once; none for `all`."""
    if isinstance(value, str) and value == "all":
        return ()
    days = list(value) if isinstance(value, Iterable) else [value]
    if not days or isinstance(value, str | bytes | Mapping):
        raise InputError(
            f"strategy.days={value} is not allowed. Give all, a day such as 14, or a list of days such as [14,21,28]."
        )
    for day in days:
        check_number("strategy.days", day, 1, whole=True)
    return tuple(sorted({int(day) for day in days}))
