"""Which deadlines to solve, in what order, from what start, and with how much of the budget."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from wolbframe.plugins import PluginWarning
from wolbframe.strategies.deadlines import MOST_ON_CELLS
from wolbframe.strategies.epsilon.layout import Layout
from wolbframe.strategies.epsilon.pricing import Pricing, last_release_day
from wolbframe.strategies.epsilon.shapes import Box, moved
from wolbframe.strategies.epsilon.survey import Survey
from wolbframe.strategies.search import Search

Cost = Callable[[np.ndarray], np.ndarray]
Minimize = Callable[[Cost, np.ndarray, np.random.Generator], object]

LEAST_SHARE = 200  # evaluations. With fewer for each, it is better to solve fewer deadlines.
MOST_DEADLINES = 200  # Over years, the front hardly moves from one day to the next.
SEEKING = 0.08  # of the budget that is left: a deadline still missed after so much is taken to be out of reach
FIRST_SHARES = 3  # The first deadline has no solved neighbour to start from, and gets so many shares.
SETTLING = 8  # evaluations held back from the optimizer, so that the budget covers keeping its last plan


class ShareSpent(BaseException):
    """Ends `minimize`. It is no `Exception`, so that an optimizer's own error handling lets it through."""


class Walk:
    """One run of an optimizer over the deadlines."""

    def __init__(self, search: Search, minimize: Minimize) -> None:
        self.search, self.minimize = search, minimize
        self.layout = Layout.of(search.problem)
        self.survey = Survey.of(search, self.layout)
        self.shapes: dict[bool, dict[int, np.ndarray]] = {False: {}, True: {}}
        """The best shape for each deadline tried, or its nearest miss: as it stands, and for gathering."""
        self.idle = False  # whether the optimizer has returned with nothing tried

    def run(self, listed: np.ndarray | None) -> None:
        """Solve the listed deadlines, or else all within reach, and go round again with any budget that is left."""
        search = self.search
        last = min(self.survey.unaided - 1, search.problem.max_days)  # Later ones need no release.
        earliest = min(self.survey.soonest, last + 1)
        while search.remaining and not self.idle:
            before = search.evaluations
            if listed is None:
                earliest = self._hasten(earliest)
                spread = _spread_on_cells if search.problem.site.open else _spread
                self._solve_in_turn(spread(earliest, last, search.remaining), FIRST_SHARES)
            else:
                self._solve_in_turn(listed[listed <= last].tolist(), 1)
            if search.budget is None or search.evaluations == before:
                break

    def _hasten(self, earliest: int) -> int:
        """The earliest deadline that can be met, found by seeking any plan at all for one day sooner at a time."""
        while earliest > 1 and self._solve(earliest - 1, earliest, SEEKING * self.search.remaining, seeking=True):
            earliest -= 1
        return earliest

    def _solve_in_turn(self, deadlines: list[int], first_shares: int) -> None:
        """Share all the budget among rising deadlines. What one overspends comes out of the rest."""
        # Where visits cost, the best plan may be a few large releases with gaps between. No smooth shape gives that.
        ways = (False, True) if self.search.problem.cost.visit else (False,)
        turns = [(place, gather) for place in range(len(deadlines)) for gather in ways]
        shares = np.array([1 if place else first_shares for place, _ in turns])
        for done, (place, gather) in enumerate(turns):
            share = (self.search.remaining - SETTLING) * shares[done] / shares[done:].sum()
            self._solve(deadlines[place], deadlines[max(place - 1, 0)], share, gather=gather)

    def _solve(
        self, deadline: int, previous: int, share: float, *, seeking: bool = False, gather: bool = False
    ) -> bool:
        """Spend `share` evaluations on a deadline or, if `seeking`, stop at its first plan. Says whether it is met."""
        search, until = self.search, self.search.evaluations + share
        starts = self._starts(self.shapes[gather], deadline, previous)
        pricing = Pricing(search, self.layout, deadline, starts, gather)

        def allowance() -> float:
            return 0 if seeking and pricing.met else max(until - search.evaluations, 0)

        with suppress(ShareSpent):
            while allowance() >= 1 and not self.idle:
                self._call_optimizer(pricing, allowance)
                if search.budget is None:  # Then the optimizer stops by itself, and one call is all.
                    break
        self.shapes[gather][deadline] = pricing.best.shape
        return pricing.met

    def _starts(self, known: dict[int, np.ndarray], deadline: int, previous: int) -> list[np.ndarray]:
        """The previous deadline's best, moved and as it is; this one's own from before; and the survey's."""
        starts = [known[day] for day in dict.fromkeys([previous, deadline]) if day in known]
        if previous != deadline and previous in known:
            old, new = (last_release_day(self.search.problem, day) for day in (previous, deadline))
            starts.insert(0, moved(self.layout, known[previous], old, new))
        return [*starts, self.survey.start(deadline)]

    def _call_optimizer(self, pricing: Pricing, allowance: Callable[[], float]) -> None:
        box, before = Box(self.layout, pricing.last_day, pricing.best.shape), self.search.evaluations

        def cost(points: np.ndarray) -> np.ndarray:
            points = box.checked(points)
            covered = points[: int(min(allowance(), len(points)))]
            costs = pricing(box.shapes(covered)) if len(covered) else np.zeros(0)
            if len(covered) < len(points):
                raise ShareSpent
            return costs

        self.minimize(cost, box.start.copy(), self.search.rng)
        if self.search.evaluations == before:
            self.idle = True
            warnings.warn("minimize returned without calling cost, so no plan is its own.", PluginWarning, stacklevel=1)


def _spread_on_cells(first: int, last: int, evaluations: float) -> list[int]:
    """A few days from `first` to `last`, each the same multiple of the one before."""
    count = int(np.clip(evaluations / LEAST_SHARE, 3, MOST_ON_CELLS))
    return np.unique(np.geomspace(first, last, count).round().astype(int)).tolist() if first <= last else []


def _spread(first: int, last: int, evaluations: float) -> list[int]:
    """Every day from `first` to `last` or, if that is too many, fewer and fewer of them as the front flattens."""
    count = int(np.clip(evaluations / LEAST_SHARE, 2, MOST_DEADLINES))
    if last - first < count:
        return list(range(first, last + 1))
    days = first - 1 + np.geomspace(1, last - first + 1, count)
    # Early steps shorter than a day are stretched to one.
    return np.maximum(days.round().astype(int), first + np.arange(count)).tolist()
