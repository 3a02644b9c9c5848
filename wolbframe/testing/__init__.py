"""The checks that every strategy, model and target passes.

`wolbframe check` runs them, and so does `check`. For a strategy pytest does too, given this:

    from wolbframe.testing import StrategyChecks

    class TestLottery(StrategyChecks):
        strategy = Lottery()
"""

from collections.abc import Iterator

from wolbframe.models import Model, WMel
from wolbframe.strategies import Strategy
from wolbframe.targets import Target
from wolbframe.testing.equations import check_equations
from wolbframe.testing.result import CheckResult
from wolbframe.testing.strategies import CHECKS, PATIENCE, StrategyChecks, check_strategy

__all__ = ["CHECKS", "CheckResult", "Outcome", "StrategyChecks", "check"]

Outcome = CheckResult  # its first name


def check(
    strategy: Strategy | Model | Target | str, patience: float = PATIENCE, *, model: Model | None = None
) -> Iterator[CheckResult]:
    """Check a strategy, a model, or a target on `model`, with no need for pytest. It conforms if none has `failed`."""
    if isinstance(strategy, Model):
        return check_equations(strategy)
    if isinstance(strategy, Target):
        return check_equations(model or WMel(), strategy)
    return check_strategy(strategy, patience)
