"""The two simple ways to release that the paper mentions: the same number each period, and all at once."""

from dataclasses import dataclass

import numpy as np

from wolbframe import NoAnswer, Search, Strategy

BATCH = 256  # schedules, so that a horizon of years needs little memory


@dataclass(frozen=True)
class Constant(Strategy):
    """Equal releases, one each period: the least that meets each deadline."""

    default_budget = None

    def run(self, search: Search) -> None:
        _least_sizes(search, search.problem.rules.period)


@dataclass(frozen=True)
class Single(Strategy):
    """One release: the least that meets each deadline."""

    default_budget = None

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
    """
    max_days = search.problem.max_days
    least, nearest = np.full(max_days + 2, np.inf), np.inf  # the cost of meeting each deadline; the least shortfall
    for first in range(min(gap, max_days)):
        pattern = np.zeros(max_days, np.int64)
        pattern[first::gap] = 1
        before = least.copy()
        shortfall = _staircase(search, pattern, least)
        if not ((least < before)[:-1].any() or shortfall < nearest * (1 - 1e-6)):
            break
        nearest = shortfall
    return bool(np.isfinite(least[max_days]))


def _staircase(search: Search, pattern: np.ndarray, least: np.ndarray) -> float:
    """Bisect for each multiple of `pattern` at which the day of arrival drops, and lower `least` to what they cost.

    Returns the least shortfall. The first grid is wide because too many carriers can delay arrival, as too few do.
    """
    limit, releases = search.problem.rules.limit, np.r_[0, pattern.cumsum(), 0]
    price = np.inf  # the least that a mosquito was seen to cost, visits included
    arrivals: dict[int, int] = {}
    nearest = np.inf
    untried = np.unique(np.r_[0, np.geomspace(1, limit, 24).round().clip(max=limit)].astype(np.int64))[::-1]
    while len(untried):
        for batch in np.array_split(untried, 1 + len(untried) // BATCH):
            scores = search.evaluate(np.outer(batch, pattern))
            arrivals.update(zip(batch.tolist(), scores.days.tolist(), strict=True))
            np.minimum.at(least, scores.days, scores.cost)
            paid = scores.released > 0
            price = min(price, (scores.cost[paid] / scores.released[paid]).min(initial=np.inf))
            nearest = min(nearest, scores.shortfall.min())
        np.minimum.accumulate(least, out=least)
        sizes, days = np.array(sorted(arrivals.items())).T
        may_gain = (sizes[:-1] + 1) * releases[days[1:]] < least[days[1:]] / price
        untried = ((sizes[:-1] + sizes[1:]) // 2)[(days[1:] < days[:-1]) & (np.diff(sizes) > 1) & may_gain]
    return nearest
