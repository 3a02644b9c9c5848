"""The benchmark suite: fixed problems, their best-known fronts, and the scores of the built-in strategies."""

from wolbframe.studies.suite.problems import PROBLEMS, SuiteProblem

__all__ = ["PROBLEMS", "SuiteProblem"]
