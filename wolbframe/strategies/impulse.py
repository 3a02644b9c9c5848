"""The paper's conversion of its optimal control into releases (its section 3.2)."""

from dataclasses import dataclass

import numpy as np

from wolbframe import Search
from wolbframe.errors import check_choice
from wolbframe.strategies.pontryagin import Pontryagin, on_first_days
from wolbframe.strategies.pontryagin.control import Control, round_up


@dataclass(frozen=True)
class Impulse(Pontryagin):
    """The paper's impulses: its optimal control, turned into one release a period."""

    daily: str = "paper"
    """A day's release: `paper` for the printed rule, or `integral` for the day's integral, rounded up."""
    rule: str = "auto"
    """A period's release: the `sum` of its days, its length times the control's `max`, or `auto`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("strategy.daily", self.daily, ("paper", "integral"))
        check_choice("strategy.rule", self.rule, ("auto", "sum", "max"))

    def sizes(self, search: Search, control: Control) -> np.ndarray:
        problem, period = search.problem, search.problem.rules.period
        daily = printed_rule(control) if self.daily == "paper" else round_up(control.integrals(1))
        sums = np.add.reduceat(daily, np.arange(0, control.days, period))
        rule = "max" if self.rule == "max" else "sum"
        if self.rule == "auto" and control.days:
            search.spend(1)  # but not kept: a sum that comes late is not this strategy's plan
            if problem.verify(on_first_days(problem, sums, control.days))[0] > control.days:
                rule = "max"
        search.details["rule"] = rule
        return sums if rule == "sum" else period * round_up(control.peaks(period))


def printed_rule(control: Control) -> np.ndarray:
    """Each day's trapezoid where that covers the day's integral, and otherwise the day's maximum, rounded up."""
    ends = control.at(np.arange(control.days + 1))
    trapezoids = (ends[:-1] + ends[1:]) / 2
    return round_up(np.where(control.integrals(1) <= trapezoids, trapezoids, control.peaks(1)))
