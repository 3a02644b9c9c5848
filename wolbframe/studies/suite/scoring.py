"""Scores one run against a best-known front, by targets as in COCO (Hansen and others, 2021).

A target is a deadline and a margin: it is reached by a plan that meets the deadline, and costs no more than the
best known plus that margin. Each day from the fastest best-known plan's to `release.max_days` is a deadline.
"""

from typing import Any

import numpy as np

from wolbframe.results.result import Result
from wolbframe.studies.indicators import Yardstick, needed, points

MARGINS = np.array([0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001])
_ROUNDING = 1e-12  # A plan that is exactly 10% dearer is within 10%.


def checkpoints(budget: int) -> np.ndarray:
    """The evaluations after which targets are counted: ten to each factor of ten, and then the budget."""
    steps = np.unique((10 ** (np.arange(10 * len(str(budget))) / 10)).round())
    return np.array([*map(int, steps[steps < budget]), budget])


def targets(yardstick: Yardstick) -> int:
    """How many a problem has."""
    return len(yardstick.deadlines) * len(MARGINS)


def reached(yardstick: Yardstick, result: Result, budget: int) -> list[int]:
    """How many targets a run has reached at each of its `checkpoints`. One that did not finish reaches none.

    The history says when, but it is unverified: a target counts only if the verified front reaches it too.
    """
    marks = checkpoints(budget)
    if not result.finished:
        return [0] * len(marks)
    verified = needed(points(result.front, "days"), yardstick.deadlines)
    history, counts = points(result.history, "evaluations", "days"), []
    for mark in marks:
        seen = needed(history[history[:, 0] <= mark, 1:], yardstick.deadlines)
        spent = np.maximum(seen, verified) if mark < result.evaluations else verified
        counts.append(int((yardstick.excess(spent)[:, None] <= MARGINS + _ROUNDING).sum()))
    return counts


def score(yardstick: Yardstick, result: Result, budget: int) -> dict[str, Any]:
    """A run's figures, as they are stored. `excess` is the median over the deadlines; a missed one is infinite."""
    front = points(result.front, "days")[: None if result.finished else 0]
    declined = result.status == "infeasible" and not result.seconds
    return {
        "status": "declined" if declined else result.status,
        "evaluations": result.evaluations,
        "uncharged": result.uncharged,
        "hypervolume": round(yardstick.hypervolume(front), 6),
        "excess": round(float(np.median(yardstick.excess(needed(front, yardstick.deadlines)))), 6),
        "curve": reached(yardstick, result, budget),
    }


def records(yardstick: Yardstick, result: Result) -> list[dict[str, Any]]:
    """A run's plans that cost less than the best known for their day, which is infinite if none is that fast."""
    front = points(result.front, "days")
    known = needed(yardstick.best, front[:, 0])
    return [
        {"days": int(days), "cost": cost, "best_known": best, "saving": 1 - cost / best if best < np.inf else np.nan}
        for (days, cost), best in zip(front.tolist(), known.tolist(), strict=True)
        if cost < best
    ]
