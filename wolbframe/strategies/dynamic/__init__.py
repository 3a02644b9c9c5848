"""Dynamic programming over the two states. It has no local optima, so it checks the other strategies."""

from dataclasses import dataclass

import numpy as np

from wolbframe import Declined, ReleaseProblem, Search
from wolbframe.errors import check_number
from wolbframe.problem.flow import Flow
from wolbframe.strategies.deadlines import ByDeadline
from wolbframe.strategies.dynamic.bellman import Prices, choose
from wolbframe.strategies.dynamic.estimate import estimates
from wolbframe.strategies.dynamic.grid import Grid
from wolbframe.strategies.dynamic.passes import NO_RELEASE, Programme
from wolbframe.strategies.dynamic.polishing import polish
from wolbframe.strategies.dynamic.survey import Survey

SMALLEST_GRID, LARGEST_GRID = 16, 640
UNSTEADY_DEADLINES = 6  # that are solved by default where each needs a pass of its own
BATCH = 128  # schedules polished together: enough to fill the kernel, and few enough for a horizon of years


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
        if (states := len(problem.model.states)) != 2:
            raise Declined(
                f"strategy=dynamic lays a grid over two states, and this model has {states}. Use strategy=direct."
            )
        if problem.uncertainty:
            raise Declined(
                "strategy=dynamic needs known parameters: under uncertainty each scenario has a state of its own. "
                "Use strategy=direct, or uncertainty=none."
            )
        super().prepare(problem)
        problem.compile(gradients=True)
        choose(np.zeros((2, 2, 3), np.float32), np.zeros((1, 1, 2), np.float32), NO_RELEASE, Prices(1.0, 0.0, 1.0))

    def run(self, search: Search) -> None:
        problem, flow = search.problem, Flow(search.problem, search.spend)
        survey = Survey.of(search, flow)
        deadlines = self._deadlines(problem, flow, survey)
        if not len(deadlines):
            return
        found, least = np.full(problem.max_days + 1, np.inf), []
        for size in (self.grid // 2, self.grid):
            programme = Programme(search, flow, survey, Grid(survey, size, problem.rules.limit))
            costs, schedules = programme.solve(deadlines - problem.rules.delay)
            least.append(costs)
            for first in range(0, len(deadlines), BATCH):
                rows = slice(first, first + BATCH)
                found = np.minimum(found, polish(search, schedules[rows], deadlines[rows]))
        found = np.minimum.accumulate(found)[deadlines]
        table = search.tables["optimum"] = estimates(deadlines, least[0], least[1], found, problem.cost.mosquito)
        search.details["optimum"] = {name: table[name].tolist() for name in ("days", "optimum", "error")}

    def _deadlines(self, problem: ReleaseProblem, flow: Flow, survey: Survey) -> np.ndarray:
        """Those that a release can bear on."""
        days = self.listed_days(problem)
        if days is None and flow.steady:
            days = np.arange(1, problem.max_days + 1)
        elif days is None:
            days = np.unique(np.linspace(problem.max_days, survey.fastest, UNSTEADY_DEADLINES).round().astype(int))
        return days[(days > problem.rules.delay) & (days < survey.unaided)]
