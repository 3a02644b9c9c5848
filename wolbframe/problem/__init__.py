"""What is to be planned: the release rules, the prices and the uncertainty."""

from wolbframe.problem.base import ReleaseProblem, Scores
from wolbframe.problem.known import KnownProblem
from wolbframe.problem.prices import Cost
from wolbframe.problem.rules import Release, RuleError, Rules
from wolbframe.problem.uncertain import UncertainProblem
from wolbframe.problem.uncertainty import Uncertainty
from wolbframe.sites import Site

__all__ = [
    "Cost",
    "KnownProblem",
    "Release",
    "ReleaseProblem",
    "RuleError",
    "Rules",
    "Scores",
    "Site",
    "UncertainProblem",
    "Uncertainty",
]
