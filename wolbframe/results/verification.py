"""Integrates a search's plans again with the adaptive solver, so that nothing is reported unverified."""

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.archive import undominated

CLEARANCE = 1e-7  # A plan must keep its day with this share more or fewer, so that any good solver agrees on it.


def verify(problem: ReleaseProblem, plans: list[np.ndarray]) -> list[np.ndarray]:
    """The front that these plans make, each cut at the day on which the adaptive solver sees it arrive.

    The best plans lie within one mosquito of the boundary, where the kernel's small error can decide. One that
    misses its day gets the few more mosquitoes that it lacks.
    """
    verified, unsure = [], [problem.rules.cut(plan, np.array(len(plan))) for plan in plans]
    for attempt in range(9):
        if not unsure:
            break
        # One that still misses after some top-ups has no room for more, but it may arrive on a later day.
        days = max(map(len, unsure)) if attempt < 8 else problem.max_days
        schedules = stack(unsure, days)
        both = np.vstack([schedules * (1 + CLEARANCE), schedules * (1 - CLEARANCE)])
        earliest, latest = problem.verify(both).reshape(2, -1)
        aims = np.minimum(earliest, [len(plan) for plan in unsure] if attempt < 8 else days)
        cut = [schedule[:day] for schedule, day in zip(problem.rules.cut(schedules, aims), aims, strict=True)]
        verified += [plan for plan, day in zip(cut, latest, strict=True) if day == len(plan)]
        unsure = [
            _top_up(plan, CLEARANCE * 3**attempt * plan.sum(), problem.rules.limit)
            for plan, day in zip(cut, latest, strict=True)
            if day > len(plan)
        ]
    return undominated(verified, problem.cost.of)


def stack(plans: list[np.ndarray], days: int) -> np.ndarray:
    """Plans of any lengths as schedules of `days` days."""
    schedules = np.zeros((len(plans), days, *(plans[0].shape[1:] if len(plans) else ())), np.int64)
    for schedule, plan in zip(schedules, plans, strict=True):
        schedule[: len(plan)] = plan
    return schedules


def _top_up(plan: np.ndarray, extra: float, limit: int) -> np.ndarray:
    """Add to the largest release that has room: at an optimum, any release under the limit does as much good."""
    plan = plan.copy()
    day = np.argmax(plan * (plan < limit))
    if plan[day]:
        plan[day] = min(plan[day] + int(np.ceil(extra)), limit)
    return plan
