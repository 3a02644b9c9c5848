"""Dynamic programming over the two states. It has no local optima, so it checks the other strategies."""

from dataclasses import dataclass

import numpy as np

from wolbframe import Declined, ReleaseProblem, Search
from wolbframe.errors import check_number
from wolbframe.strategies.deadlines import ByDeadline

SMALLEST_GRID, LARGEST_GRID = 16, 640
UNSTEADY_DEADLINES = 6  # that are solved by default where each needs a pass of its own
MOST_PASS_DAYS = 40_000  # in all the passes on one grid, which then take about ten minutes


@dataclass(frozen=True)
class Dynamic(ByDeadline):
    """Dynamic programming for two-state models: the front with no local optima, and the optimum with an error bar."""

    grid: int = 256
    """The nodes along each state on the finer of the two grids. The other has half as many."""

    default_budget = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("strategy.grid", self.grid, SMALLEST_GRID, LARGEST_GRID, whole=True)

    def prepare(self, problem: ReleaseProblem) -> None:
        # Every command loads this class for its options, and must not wait for numba.
        from wolbframe.strategies.dynamic.front import compile_step

        if getattr(problem.site, "dispersal", None) is not None:
            raise Declined(
                "strategy=dynamic needs a closed site: with site.dispersal, each cell has a state of its own. "
                "Use strategy=direct."
            )
        if (states := len(problem.model.states)) != 2:
            raise Declined(
                f"strategy=dynamic lays a grid over two states, and this model has {states}. Use strategy=direct."
            )
        if problem.uncertainty:
            raise Declined(
                "strategy=dynamic needs known parameters: under uncertainty each scenario has a state of its own. "
                "Use strategy=direct, or uncertainty=none."
            )
        self._check_work(problem)
        problem.compile(gradients=True)
        compile_step()

    def run(self, search: Search) -> None:
        from wolbframe.strategies.dynamic.front import find_front

        find_front(search, self._listed(search.problem), self.grid, every_day=self.days == "all")

    def _check_work(self, problem: ReleaseProblem) -> None:
        from wolbframe.strategies.dynamic.passes import sharing

        days, steady = self.listed_days(problem), not problem.scenarios.ensemble.clocked
        if days is None and not steady:
            return
        lengths = (np.arange(1, problem.max_days + 1) if days is None else days) - problem.rules.delay
        lengths, work = lengths[lengths > 0], 0
        for group in sharing(lengths, problem.rules, steady):
            if (work := work + lengths[group[-1]]) > MOST_PASS_DAYS:
                raise Declined(
                    f"strategy=dynamic would pass over more than {MOST_PASS_DAYS:,} days, since these deadlines "
                    f"cannot share their passes. List fewer, as in strategy.days=[{problem.max_days}]."
                )

    def _listed(self, problem: ReleaseProblem) -> np.ndarray | None:
        """The user's deadlines, or an even spread where each needs a pass of its own; `None` for every day."""
        if (days := self.listed_days(problem)) is None and problem.scenarios.ensemble.clocked:
            return np.unique(np.ceil(np.linspace(0, problem.max_days, UNSTEADY_DEADLINES + 1)[1:]).astype(int))
        return days
