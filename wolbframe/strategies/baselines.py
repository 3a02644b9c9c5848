"""The two simple ways to release that the paper mentions: the same number each period, and all at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wolbframe import NoAnswer, ReleaseProblem, Search, Strategy
from wolbframe.problem import Rules

BATCH = 256  # schedules, so that a horizon of years needs little memory


@dataclass(frozen=True)
class Constant(Strategy):
    """Equal releases, one each period: the least that meets each deadline."""

    default_budget = None

    def prepare(self, problem: ReleaseProblem) -> None:
        problem.rules.need_one_zone()

    def run(self, search: Search) -> None:
        _least_sizes(search, search.problem.rules.period)


@dataclass(frozen=True)
class Single(Strategy):
    """One release: the least that meets each deadline."""

    default_budget = None

    def prepare(self, problem: ReleaseProblem) -> None:
        problem.rules.need_one_zone()

    def run(self, search: Search) -> None:
        problem = search.problem
        if not _least_sizes(search, problem.max_days):
            raise NoAnswer(
                f"No single release of up to {problem.rules.limit:,} reaches {problem.target_words} within "
                f"release.max_days={problem.max_days}.\nA release holds at most release.period times release.capacity: "
                "raise one of the three, or use strategy=constant."
            )


def _least_sizes(search: Search, gap: int) -> bool:
    """Try equal releases `gap` days apart, and say whether any arrived.

    They begin on day 1, and then a day later for as long as waiting helps, as it does where the wild are in decline.
    Under seasons it may help again after it has stopped helping, so every first day is tried.
    """
    problem, max_days = search.problem, search.problem.max_days
    least, nearest = np.full(max_days + 2, np.inf), np.inf  # the cost of meeting each deadline; the least shortfall
    for pattern in _patterns(problem.rules, gap):
        before = least.copy()
        shortfall = _staircase(search, pattern, least)
        if not (problem.site.seasonal or (least < before)[:-1].any() or shortfall < nearest * (1 - 1e-6)):
            break
        nearest = shortfall
    return bool(np.isfinite(least[max_days]))


def _patterns(rules: Rules, gap: int) -> Iterator[np.ndarray]:
    """Schedules of one mosquito every `gap` days, each later than the last. Closed days move it to open ones."""
    spaced, last = replace(rules, period=gap), None
    for first in range(min(gap, rules.max_days)):
        due = (spaced.lengths > first).astype(np.int64)
        pattern = spaced.schedules(due[None], first)[0]
        if last is None or (pattern != last).any():
            yield (last := pattern)


def _staircase(search: Search, pattern: np.ndarray, least: np.ndarray) -> float:
    """Bisect for each multiple of `pattern` at which the day of arrival drops, and lower `least` to what they cost.

    Returns the least shortfall. The first grid is wide because too many carriers can delay arrival, as too few do.
    """
    rules, prices = search.problem.rules, search.problem.cost
    limit, releases = rules.limit, np.r_[np.zeros(rules.delay + 1), pattern.cumsum(), 0]  # that have acted by each day
    arrivals: dict[int, int] = {}
    nearest = np.inf
    untried = np.unique(np.r_[0, np.geomspace(1, limit, 24).round().clip(max=limit)].astype(np.int64))[::-1]
    while len(untried):
        for batch in np.array_split(untried, 1 + len(untried) // BATCH):
            scores = search.evaluate(np.outer(batch, pattern))
            arrivals.update(zip(batch.tolist(), scores.days.tolist(), strict=True))
            np.minimum.at(least, scores.days, scores.cost)
            nearest = min(nearest, scores.shortfall.min())
        np.minimum.accumulate(least, out=least)
        sizes, days = np.array(sorted(arrivals.items())).T
        may_gain = ((sizes[:-1] + 1) * prices.mosquito + prices.visit) * releases[days[1:]] < least[days[1:]]
        untried = ((sizes[:-1] + sizes[1:]) // 2)[(days[1:] < days[:-1]) & (np.diff(sizes) > 1) & may_gain]
    return nearest
