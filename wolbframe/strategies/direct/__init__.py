"""The reference front: gradients for the release sizes, local search for the days, and careful rounding."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wolbframe import ReleaseProblem, Search
from wolbframe.errors import check_number
from wolbframe.strategies.deadlines import ByDeadline
from wolbframe.strategies.direct.drafts import OUT_OF_REACH
from wolbframe.strategies.direct.ladder import Ladder, timely_starts
from wolbframe.strategies.direct.open_sites import plan_open_site
from wolbframe.strategies.direct.release_days import choose_days
from wolbframe.strategies.direct.rounding import submit
from wolbframe.strategies.direct.sizing import Effort
from wolbframe.strategies.direct.visits import visit_fee
from wolbframe.strategies.entries import Entries

WINDOW = 96  # deadlines solved together: enough to fill the kernel, and few enough for a horizon of years
LEAST_SHARE = 30  # evaluations, with fewer of which a deadline is left half-done
PRICED_WORK = 20  # times as many, where the visits must be chosen too
ROUNDING = 4  # evaluations set aside for each deadline, so that a budget never runs out with nothing to show
NO_SAVING = 0.2  # mosquitoes: a smaller saving is lost in rounding


@dataclass(frozen=True)
class Direct(ByDeadline):
    """Gradient-based optimization for each deadline: the reference front."""

    iterations: int = 300
    """The most for one deadline and one choice of release days."""
    tolerance: float = 2e-6
    """A saving of less than this share is not pursued."""

    default_budget = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("strategy.iterations", self.iterations, 1, whole=True)
        check_number("strategy.tolerance", self.tolerance, 0, 1)

    def prepare(self, problem: ReleaseProblem) -> None:
        super().prepare(problem)
        problem.compile(gradients=True)

    def run(self, search: Search) -> None:
        problem, listed = search.problem, self.listed_days(search.problem)
        if problem.site.open:
            plan_open_site(search, listed, self.iterations, self.tolerance)
            return
        entries, fee = Entries(search, listed), visit_fee(problem)
        ladder = Ladder.scored(entries)
        deadlines = ladder.deadlines() if listed is None else listed
        clocked = problem.scenarios.ensemble.clocked
        bursts = Ladder.of_bursts(entries, deadlines.max(initial=0)) if clocked else []
        # Waiting for a better season, or for the end of a closure, can pay again after any length of time.
        may_flatten = listed is None and not (clocked or problem.release.closed)
        costs = np.full(problem.max_days + 1, np.inf)  # by deadline
        for first in range(0, len(deadlines), WINDOW):
            window = deadlines[first : first + WINDOW]
            for some in _affordable(window, search, LEAST_SHARE * (PRICED_WORK if fee else 1)):
                effort = Effort(self.iterations, self.tolerance, spare=ROUNDING * len(some) + entries.reserve)
                drafts = choose_days(search, ladder.starts(some), timely_starts(bursts, some), fee, effort)
                drafts = drafts[drafts.totals < OUT_OF_REACH]
                submit(entries, drafts)
                entries.hand_over()
                np.minimum.at(costs, drafts.deadlines, drafts.costs)
            if may_flatten and self._has_flattened(costs, window[-1], problem.rules.period):
                break
        entries.check_any_met(ladder.scores.days.min())

    def _has_flattened(self, costs: np.ndarray, latest: int, period: int) -> bool:
        """Whether the cost stopped falling so long before day `latest` that later deadlines have nothing to add."""
        flat = costs < costs.min() * (1 + self.tolerance) + NO_SAVING
        return bool(flat.any() and latest - flat.argmax() > WINDOW // 2 + 2 * period)


def _affordable(deadlines: np.ndarray, search: Search, share: int) -> Iterator[np.ndarray]:
    """The deadlines in even spreads, each of which the budget then covers: a few done well beat many left half-done."""
    done = np.zeros(len(deadlines), bool)
    while not done.all():
        left = np.flatnonzero(~done)
        count = int(min(len(left), search.remaining / share + 1))
        # The first spread ends with the last deadline. Later ones lie between those that are solved.
        picks = (
            np.linspace(0, len(left) - 1, 2 * count + 1)[1::2] if done.any() else np.linspace(len(left) - 1, 0, count)
        )
        rows = left if count == len(left) else np.unique(left[picks.astype(int)])
        done[rows] = True
        yield deadlines[rows]
        if search.remaining < LEAST_SHARE:
            return
