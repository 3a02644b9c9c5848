"""The manual's first plugin, as it was when the release wrote `plugin_sweep`."""

from dataclasses import dataclass

from wolbframe import Search, Strategy


@dataclass(frozen=True)
class Lottery(Strategy):
    """Draw schedules at random."""

    tries: int = 2000

    def run(self, search: Search) -> None:
        search.evaluate(search.problem.sample(search.rng, self.tries))
