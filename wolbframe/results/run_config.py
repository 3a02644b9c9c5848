"""What identifies a run."""

from typing import Any

from wolbframe.errors import check_kind, check_number
from wolbframe.options import defaults, plain, saved
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.config import to_config
from wolbframe.strategies import STRATEGIES, Strategy


def run_config(problem: ReleaseProblem, strategy: Strategy, seed: int, budget: int | None) -> dict[str, Any]:
    """Every setting of a run as plain data, with the defaults filled in."""
    check_kind("problem", problem, ReleaseProblem, "wolbframe.KnownProblem()")
    check_kind("strategy", strategy, Strategy, "Lottery(), or a name")
    check_number("seed", seed, whole=True)
    if budget is not None:
        check_number("budget", budget, 1, whole=True)
    options = saved(strategy)
    if "__dataclass_fields__" not in vars(type(strategy)):  # Its own __init__ may have set options.
        own = vars(strategy).keys() - defaults(type(strategy))
        options |= {name: value for name, value in vars(strategy).items() if name in own and not name.startswith("_")}
    run = {"strategy": {**options, "name": STRATEGIES.name(strategy)}, "budget": budget or strategy.default_budget}
    return plain(to_config(problem) | run | {"seed": seed}, spell=True)
