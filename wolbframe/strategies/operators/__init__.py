"""The sets of genetic operators that `strategy.operators` names. Each runs under `ga`, `nsga2` and `smsemoa` alike."""

from wolbframe import Search
from wolbframe.strategies.operators.base import Operators, WholeNumberOperators
from wolbframe.strategies.operators.ours import Ours
from wolbframe.strategies.operators.ours_on_cells import OursOnCells

__all__ = ["SETS", "Operators", "WholeNumberOperators", "operator_set"]

SETS = ("ours", "stock")


def operator_set(name: str, search: Search, last_day: int) -> WholeNumberOperators:
    """One of `SETS`, for schedules that end by `last_day`."""
    if name == "ours":
        return (OursOnCells if search.problem.site.open else Ours)(search, last_day)
    from wolbframe.strategies.operators.stock import Stock  # pymoo is slow to load.

    return Stock(search, last_day)
