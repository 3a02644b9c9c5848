"""The method from end to end: survey the states, solve on two grids, polish the plans and estimate the optimum."""

import numpy as np

from wolbframe import ReleaseProblem, Search
from wolbframe.problem import Rules
from wolbframe.problem.flow import Flow
from wolbframe.strategies.dynamic.bellman import Prices, choose
from wolbframe.strategies.dynamic.estimate import estimates, sentence
from wolbframe.strategies.dynamic.grid import Grid
from wolbframe.strategies.dynamic.passes import NO_RELEASE, Programme
from wolbframe.strategies.dynamic.polishing import polish
from wolbframe.strategies.dynamic.survey import Survey
from wolbframe.strategies.entries import Entries

BATCH = 128  # schedules polished together: enough to fill the kernel, and few enough for a horizon of years


def compile_step() -> None:
    """Compile a pass's inner loop, so that the search is not timed with it."""
    choose(np.zeros((2, 2, 3), np.float32), np.zeros((1, 1, 2), np.float32), NO_RELEASE, Prices(1.0, 0.0, 1.0))


def find_front(search: Search, listed: np.ndarray | None, grid: int, every_day: bool) -> None:
    """Solve the `listed` deadlines, or all if `None`. `every_day` says that the user asked for them all."""
    problem, entries = search.problem, Entries(search, listed)
    flow = Flow(problem, entries.spend)
    survey = Survey.of(entries, flow)
    deadlines = _deadlines(problem, listed, survey)
    found, least = np.full(problem.max_days + 2, np.inf), []  # the cheapest plan that arrives on each day
    np.minimum.at(found, survey.scores.days, survey.scores.cost)
    for size in (grid // 2, grid) if len(deadlines) else ():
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
        search.details["note"] = sentence(table, problem, sampled=every_day and not flow.steady)


def _deadlines(problem: ReleaseProblem, listed: np.ndarray | None, survey: Survey) -> np.ndarray:
    """Those that a release can bear on."""
    last = min(problem.max_days, survey.unaided - 1)
    days = np.arange(1, last + 1) if listed is None else listed
    return days[(days > problem.rules.delay) & (days <= last)]


def _aimed(flow: Flow, schedules: np.ndarray, deadlines: np.ndarray, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """Each schedule with its deadline and, if it is deepest in the target on an earlier day, with that day too."""
    # A day that is a deadline itself has its own schedule.
    if not flow.can_lapse or len(deadlines) == deadlines[-1] - rules.delay:
        return schedules, deadlines
    peaks = flow.deepest_days(schedules, deadlines)
    early = ~np.isin(peaks, deadlines) & (peaks > rules.delay)
    return np.vstack([schedules, rules.cut(schedules[early], peaks[early])]), np.r_[deadlines, peaks[early]]
