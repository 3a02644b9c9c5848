"""What is to be planned: the site, the release rules, the target and the uncertainty."""

from wolbframe.problem.base import ReleaseProblem, Scores
from wolbframe.problem.known import KnownProblem
from wolbframe.problem.rules import Release, RuleError, Rules
from wolbframe.problem.uncertain import UncertainProblem
from wolbframe.problem.uncertainty import Uncertainty
from wolbframe.sites import Site

__all__ = [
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
