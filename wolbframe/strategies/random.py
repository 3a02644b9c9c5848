"""Random search: the floor that any optimizer must beat."""

from dataclasses import dataclass

from wolbframe import Search, Strategy


@dataclass(frozen=True)
class Random(Strategy):
    """Random schedules until the budget is spent: the floor for comparisons."""

    def run(self, search: Search) -> None:
        count = max(256 // (len(search.problem.rules.zones) or 1), 8)  # Many zones take much memory.
        while True:
            search.evaluate(search.problem.sample(search.rng, count))
