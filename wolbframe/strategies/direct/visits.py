"""Where a visit has a price: starts with few visits, and which counts of visits are worth pursuing."""

from dataclasses import replace
from functools import partial

import numpy as np

from wolbframe import ReleaseProblem, Search
from wolbframe.strategies.direct.drafts import OUT_OF_REACH, Drafts
from wolbframe.strategies.direct.moves import regrouped, varied
from wolbframe.strategies.direct.sizing import Effort, size_releases

GROWTH = 1.3  # from one count of visits that is tried to the next; the local search fills in between
CATCH_UP = 1.03  # Better days seldom save more than this, so a count that is further behind is dropped.


def visit_fee(problem: ReleaseProblem) -> float:
    """A visit's price in mosquitoes. Beyond all that could be released, a higher price changes no choice."""
    cost, everything = problem.cost, problem.rules.limit * len(problem.rules.firsts)
    return cost.visit / cost.mosquito if cost.visit < cost.mosquito * everything else float(everything)


def with_fewer_visits(search: Search, free: Drafts, fee: float, effort: Effort) -> Drafts:
    """Drafts sized as if visits were free, and the same regrouped into 1, 2, 3… visits for as long as that may pay."""
    rules, free = search.problem.rules, replace(free, fees=np.full(len(free), fee))
    best, count = free.best(), 1
    while (count < free.visits).any():
        # No regrouping needs fewer mosquitoes than its source.
        hopeful = (free.totals + fee * count < _winner_for(free, best).costs) & (free.totals <= count * rules.limit)
        starts = varied(rules, free[hopeful & (count < free.visits)], partial(regrouped, count=count))
        best = (best + size_releases(search, starts, effort)).best()
        count = max(count + 1, int(GROWTH * count))
    return best


def contenders(drafts: Drafts, best: Drafts) -> np.ndarray:
    """Which drafts may yet win their deadlines. A count of visits shows its worth only once its days are tuned."""
    winners = _winner_for(drafts, best)
    extra = drafts.visits - winners.visits
    rescuable = (extra < 0) & (drafts.totals >= OUT_OF_REACH)
    return (np.abs(extra) <= 1) & ((drafts.costs <= winners.costs + (CATCH_UP - 1) * winners.totals) | rescuable)


def _winner_for(drafts: Drafts, best: Drafts) -> Drafts:
    winners = best.winners()
    return winners[np.searchsorted(winners.deadlines, drafts.deadlines)]
