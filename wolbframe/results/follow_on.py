"""What becomes of each plan of a result."""

from functools import cached_property

import numpy as np

from wolbframe.problem import ReleaseProblem, UncertainProblem
from wolbframe.problem.risk import Risk
from wolbframe.results.result import Result
from wolbframe.results.verification import stack


class FollowOn:
    """What follows from each plan of a result that has some."""

    def __init__(self, problem: ReleaseProblem, result: Result) -> None:
        self.problem, self.result = problem, result
        self.uncertain = isinstance(problem, UncertainProblem)
        self.days = result.front["days"].to_numpy()
        self.schedules = stack([result.plan(days) for days in self.days], self.days[-1])
        self.risk = Risk(problem, self.schedules, self.days)

    @cached_property
    def marks(self) -> dict[str, int]:
        """The rows of the fastest plan, the knee and the cheapest.

        The knee lies furthest below the line between the other two: past it, a day of waiting saves less than average.
        """
        released = self.result.front["released"].to_numpy()
        below = np.interp(self.days, self.days[[0, -1]], released[[0, -1]]) - released
        knee = int(below[1:-1].argmax()) + 1 if len(below) > 2 else 0
        return {"fastest": 0, "knee": knee, "cheapest": len(released) - 1}

    def labels(self, row: int) -> str:
        """The marks that a plan has."""
        return ", ".join(name for name, marked in self.marks.items() if marked == row)
