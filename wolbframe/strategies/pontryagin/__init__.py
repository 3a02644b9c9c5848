"""The paper's continuous optimal control as a strategy, and what the strategies that build on it share."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from wolbframe import Declined, NoAnswer, ReleaseProblem, Search, Strategy
from wolbframe.errors import check_number
from wolbframe.problem.diagnosis import why_no_plan
from wolbframe.strategies.pontryagin.control import Control, round_up

WEIGHT, SWEEPS = 1e6, 400


@dataclass(frozen=True)
class Pontryagin(Strategy):
    """The paper's optimal control with free final time, by the maximum principle."""

    weight: float = WEIGHT
    """The paper's P, for one hectare: the cost of a day, beside u²/2."""
    sweeps: int = SWEEPS
    """The most forward–backward sweeps."""

    default_budget = None

    def __post_init__(self) -> None:
        check_number("strategy.weight", self.weight, 1e-6, 1e15)
        check_number("strategy.sweeps", self.sweeps, 1, whole=True)

    def prepare(self, problem: ReleaseProblem) -> None:
        require_treatable(problem, "The optimal control")

    def run(self, search: Search) -> None:
        import pandas as pd

        control, names = optimal_control(search, self.weight, self.sweeps), search.problem.model.states
        search.details.update(
            final_time=control.final_time, released=control.released, cost=control.cost, residuals=control.residuals
        )
        search.tables["control"] = pd.DataFrame(
            np.vstack([control.times, control.rate, control.states, control.adjoints]).T,
            columns=["time", "control", *names, *(f"lambda_{name}" for name in names)],
        )
        self._propose(search, control, self.sizes(search, control))

    def sizes(self, search: Search, control: Control) -> np.ndarray:
        """What to release on the first day of each period."""
        return round_up(control.integrals(search.problem.rules.period))

    def _propose(self, search: Search, control: Control, sizes: np.ndarray) -> None:
        problem = search.problem
        sequence = on_first_days(problem, sizes, max(problem.max_days, 2 * control.days + 365))
        search.details.update(total=sequence.sum(), releases=np.count_nonzero(sequence))
        if search.evaluate(sequence[:, : problem.max_days]).days[0] <= problem.max_days:
            return
        search.spend(1)
        day, time = problem.verify(sequence)[0], f"The optimal control takes {control.final_time:.2f} days"
        if day > sequence.shape[1]:
            raise NoAnswer(
                f"{time}, but as releases with release.period={problem.rules.period} and "
                f"release.timing={problem.release.timing} it falls short of the secure region.\n"
                "Try a shorter release.period, strategy=impulse with strategy.rule=max, or strategy=direct."
            )
        raise NoAnswer(
            f"{time}, and its releases arrive on day {day}, past release.max_days={problem.max_days}.\n"
            f"Raise release.max_days to {day}. A larger strategy.weight or release.capacity gives a faster control."
        )


def require_treatable(problem: ReleaseProblem, subject: str) -> None:
    """Decline a problem that the paper's formulation does not cover, and otherwise load the solver."""
    if problem.site.open:
        raise Declined(
            f"{subject} needs a closed site: with site.dispersal or site.map, each cell has a state of its own, even "
            "with release.evenly=true. Use strategy=direct."
        )
    if problem.uncertainty:
        raise Declined(f"{subject} needs known parameters. Use uncertainty=none, or strategy=direct.")
    if problem.target_name != "secure":
        other = "target=secure, or " * problem.allows("secure")
        raise Declined(
            f"{subject} ends on the edge of the secure region, and cannot treat target={problem.target_name}. "
            f"Use {other}strategy=direct."
        )
    if problem.rules.calendar or problem.rules.delay:
        key = "release.delay" if problem.rules.delay else "release.weekdays or release.closed"
        raise Declined(
            f"{subject} releases at every moment and with effect at once, so it cannot keep {key}. Use strategy=direct."
        )
    import_module("wolbframe.strategies.pontryagin.maximum_principle")


def optimal_control(search: Search, weight: float = WEIGHT, sweeps: int = SWEEPS) -> Control:
    """Solve the search's problem at the search's expense, or raise `NoAnswer`."""
    from wolbframe.strategies.pontryagin.maximum_principle import Unreachable, solve
    from wolbframe.strategies.pontryagin.optimality import Conditions

    try:
        return solve(Conditions(search.problem, weight), sweeps, search.spend)
    except Unreachable as error:
        raise NoAnswer(f"{error}\n{why_no_plan(search.problem, search.evaluations, search.budget)}") from error


def on_first_days(problem: ReleaseProblem, sizes: np.ndarray, days: int) -> np.ndarray:
    """A sequence, shaped (1, days), with one of `sizes` on the first day of each period."""
    sequence = np.zeros((1, days), np.int64)
    # Rounding up can pass the limit by a few where the capacity is no whole number.
    sequence[0, problem.rules.period * np.arange(len(sizes))] = np.minimum(sizes, problem.rules.limit)
    return sequence
