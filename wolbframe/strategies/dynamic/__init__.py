"""Dynamic programming over the two states. It has no local optima, so it checks the other strategies."""

from dataclasses import dataclass

import numpy as np

from wolbframe import Declined, ReleaseProblem, Search
from wolbframe.errors import check_number
from wolbframe.problem import Rules
from wolbframe.problem.flow import Flow
from wolbframe.strategies.deadlines import ByDeadline
from wolbframe.strategies.dynamic.bellman import Prices, choose
from wolbframe.strategies.dynamic.estimate import estimates, sentence
from wolbframe.strategies.dynamic.grid import Grid
from wolbframe.strategies.dynamic.passes import NO_RELEASE, Programme, sharing
from wolbframe.strategies.dynamic.polishing import polish
from wolbframe.strategies.dynamic.survey import Survey
from wolbframe.strategies.entries import Entries

SMALLEST_GRID, LARGEST_GRID = 16, 640
UNSTEADY_DEADLINES = 6  # that are solved by default where each needs a pass of its own
MOST_PASS_DAYS = 40_000  # in all the passes on one grid, which then take about ten minutes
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
        choose(np.zeros((2, 2, 3), np.float32), np.zeros((1, 1, 2), np.float32), NO_RELEASE, Prices(1.0, 0.0, 1.0))

    def run(self, search: Search) -> None:
        problem, entries = search.problem, Entries(search, self._listed(search.problem))
        flow = Flow(problem, entries.spend)
        survey = Survey.of(entries, flow)
        deadlines = self._deadlines(problem, survey)
        found, least = np.full(problem.max_days + 2, np.inf), []  # the cheapest plan that arrives on each day
        np.minimum.at(found, survey.scores.days, survey.scores.cost)
        for size in (self.grid // 2, self.grid) if len(deadlines) else ():
            programme = Programme(search, flow, survey, Grid(survey, size, problem.rules.limit))
            costs, schedules = programme.solve(deadlines - problem.rules.delay)
            least.append(costs)
            schedules, aims = _aimed(flow, schedules, deadlines, problem.rules)
            for first in range(0, len(aims), BATCH):
                rows = slice(first, first + BATCH)
                found = np.minimum(found, polish(entries, schedules[rows], aims[rows]))
            entries.hand_over()
        entries.hand_over()
        entries.check_any_met(survey.scores.days.min())
        if not least:
            return
        table = estimates(deadlines, least[0], least[1], np.minimum.accumulate(found)[deadlines], problem.cost.mosquito)
        if len(table):
            search.tables["optimum"] = table
            search.details["optimum"] = {name: table[name].tolist() for name in ("days", "optimum", "error")}
            search.details["note"] = sentence(table, problem, sampled=self.days == "all" and not flow.steady)

    def _check_work(self, problem: ReleaseProblem) -> None:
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

    def _deadlines(self, problem: ReleaseProblem, survey: Survey) -> np.ndarray:
        """Those that a release can bear on."""
        days, last = self._listed(problem), min(problem.max_days, survey.unaided - 1)
        if days is None:
            days = np.arange(1, last + 1)
        return days[(days > problem.rules.delay) & (days <= last)]


def _aimed(flow: Flow, schedules: np.ndarray, deadlines: np.ndarray, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """Each schedule with its deadline and, if it is deepest in the target on an earlier day, with that day too."""
    # A day that is a deadline itself has its own schedule.
    if not flow.can_lapse or len(deadlines) == deadlines[-1] - rules.delay:
        return schedules, deadlines
    peaks = flow.deepest_days(schedules, deadlines)
    early = ~np.isin(peaks, deadlines) & (peaks > rules.delay)
    return np.vstack([schedules, rules.cut(schedules[early], peaks[early])]), np.r_[deadlines, peaks[early]]
