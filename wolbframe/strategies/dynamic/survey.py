"""Simple schedules, tried first. They show where the states can go, and the scale of a plan and of its cost."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe import Scores
from wolbframe.problem import Rules
from wolbframe.problem.flow import Flow
from wolbframe.strategies.dynamic.bellman import Prices
from wolbframe.strategies.entries import Entries

PADDING = 0.08  # of each bound, since other schedules go a little further than these
EVEN_SHARE = 0.4  # Nodes are evenly spaced up to this share of a light plan's own counts, and by ratios beyond.
MISS = 30  # To end as far from the target as the start is costs so many times the fastest simple plan.


@dataclass(frozen=True)
class Survey:
    """What the grids and the passes need to know beforehand. The arrays have an entry for each state."""

    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    scale: np.ndarray
    """The size below which a state needs no finer steps."""
    small_release: float
    """The same for a release."""
    distance: float
    """The margin that the start lacks."""
    prices: Prices
    unaided: int
    """The day of arrival with no release; past the last day if there is none."""
    scores: Scores
    """What the simple schedules achieve."""

    @classmethod
    def of(cls, entries: Entries, flow: Flow) -> Self:
        """The survey of the search's problem, at two evaluations a schedule."""
        rules, cost = entries.search.problem.rules, entries.search.problem.cost
        schedules = _simple(rules)
        scores, paths = entries.score(schedules), flow.paths(schedules)
        fastest = np.lexsort((scores.cost, scores.shortfall, scores.days))[0]
        lightest = np.lexsort((scores.released, scores.shortfall))[0]

        low, high = np.nanmin(paths, axis=(0, 1)), np.nanmax(paths, axis=(0, 1))
        # Within its day, a release takes the state further than it is at the day's end.
        high = np.maximum(flow.released(high[None], np.array([rules.limit]))[0, 0], 1e-6 * high.max())
        light = paths[lightest, : max(scores.days[lightest] - rules.delay, 0) + 1]
        scale = np.maximum(EVEN_SHARE * light.mean(axis=0), 1e-6 * high)
        distance = float(np.nan_to_num(np.abs(flow.depth(paths[0, :1], 0)[0]), nan=1).clip(min=1e-3))
        miss = MISS * max(scores.cost[fastest], cost.mosquito + cost.visit) / distance
        return cls(
            start=paths[0, 0],
            low=low - PADDING * np.abs(low),
            high=high * (1 + PADDING),
            scale=scale,
            small_release=min(max(scores.released[lightest] / 16, 1), rules.limit / 4),
            distance=distance,
            prices=Prices(cost.mosquito, cost.visit, float(miss)),
            unaided=int(scores.days[0]),
            scores=scores,
        )


def _simple(rules: Rules) -> np.ndarray:
    """No release; equal ones; and full ones that begin late, end early, or pair up across the ends of periods."""
    blocks = np.arange(len(rules.firsts))
    late = blocks >= len(blocks) * np.array([[0.25], [0.5], [0.75]])
    bursts = rules.schedules(rules.limit * np.vstack([late, ~late, blocks >= 0]), blocks % 2 * rules.period)
    return np.vstack([np.zeros(rules.max_days, np.int64), rules.ladder()[::2], bursts])
