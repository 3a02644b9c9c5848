"""Plan releases of Wolbachia-carrying mosquitoes: the whole trade-off between days and mosquitoes.

Each name is imported when it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wolbframe.errors import Declined as Declined
    from wolbframe.errors import InputError as InputError
    from wolbframe.field.evaluation import evaluate as evaluate
    from wolbframe.field.fitting import fit as fit
    from wolbframe.models import Equilibria as Equilibria
    from wolbframe.models import Model as Model
    from wolbframe.problem import Cost as Cost
    from wolbframe.problem import KnownProblem as KnownProblem
    from wolbframe.problem import Release as Release
    from wolbframe.problem import ReleaseProblem as ReleaseProblem
    from wolbframe.problem import Scores as Scores
    from wolbframe.problem import Site as Site
    from wolbframe.problem import UncertainProblem as UncertainProblem
    from wolbframe.problem import Uncertainty as Uncertainty
    from wolbframe.report.sweep import suite as suite
    from wolbframe.report.sweep import sweep as sweep
    from wolbframe.results.result import Result as Result
    from wolbframe.results.solve import solve as solve
    from wolbframe.strategies import NoAnswer as NoAnswer
    from wolbframe.strategies import Search as Search
    from wolbframe.strategies import Strategy as Strategy
    from wolbframe.strategies.epsilon import EpsilonConstraint as EpsilonConstraint
    from wolbframe.studies.comparison import Comparison as Comparison
    from wolbframe.studies.comparison import compare as compare
    from wolbframe.targets import Target as Target

_MODULES = {
    "errors": ("Declined", "InputError"),
    "models": ("Equilibria", "Model"),
    "problem": (
        "Cost",
        "KnownProblem",
        "Release",
        "ReleaseProblem",
        "Scores",
        "Site",
        "UncertainProblem",
        "Uncertainty",
    ),
    "targets": ("Target",),
    "strategies": ("NoAnswer", "Search", "Strategy"),
    "strategies.epsilon": ("EpsilonConstraint",),
    "studies.comparison": ("Comparison", "compare"),
    "report.sweep": ("suite", "sweep"),
    "results.result": ("Result",),
    "results.solve": ("solve",),
    "field.evaluation": ("evaluate",),
    "field.fitting": ("fit",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wolbframe")
    if name not in _HOMES:
        raise AttributeError(f"module 'wolbframe' has no attribute {name!r}")
    return getattr(import_module(f"wolbframe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
