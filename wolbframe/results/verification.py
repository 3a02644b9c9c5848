"""Integrates a search's plans again with the adaptive solver, so that nothing is reported unverified."""

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.archive import undominated

CLEARANCE = 1e-7  # A plan must arrive with this share fewer, so that any good solver agrees on its day.


def verify(problem: ReleaseProblem, plans: list[np.ndarray]) -> list[np.ndarray]:
    """The front that these plans make, each cut at the day on which the adaptive solver sees it arrive.

    The best plans lie within one mosquito of the boundary, where the kernel's small error can decide. One that
    misses its day gets the few more mosquitoes that it lacks.
    """
    verified, late = [], plans
    for attempt in range(8):
        if not late:
            break
        days = _arrivals(problem, late, max(map(len, late)))
        verified += [plan[:day] for plan, day in zip(late, days, strict=True) if day <= len(plan)]
        late = [plan for plan, day in zip(late, days, strict=True) if day > len(plan)]
        late = [_top_up(plan, CLEARANCE * 3**attempt * plan.sum(), problem.rules.limit) for plan in late]
    if late:  # There was no room for more, but they may still arrive on a later day.
        days = _arrivals(problem, late, problem.max_days)
        verified += [stack([plan], max(day, len(plan)))[0, :day] for plan, day in zip(late, days, strict=True)]
    return undominated([plan for plan in verified if len(plan) <= problem.max_days])


def stack(plans: list[np.ndarray], days: int) -> np.ndarray:
    """Plans of any lengths as schedules of `days` days."""
    schedules = np.zeros((len(plans), days), np.int64)
    for schedule, plan in zip(schedules, plans, strict=True):
        schedule[: len(plan)] = plan
    return schedules


def _arrivals(problem: ReleaseProblem, plans: list[np.ndarray], days: int) -> np.ndarray:
    return problem.testbed.verify(stack(plans, days) * (1 - CLEARANCE), problem.needed)


def _top_up(plan: np.ndarray, extra: float, limit: int) -> np.ndarray:
    """Add to the largest release that has room: at an optimum, any release under the limit does as much good."""
    plan = plan.copy()
    day = np.argmax(plan * (plan < limit))
    if plan[day]:
        plan[day] = min(plan[day] + int(np.ceil(extra)), limit)
    return plan
