"""Scenarios, a target and release rules, ready to try schedules on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wolbframe.problem.rules import Rules
from wolbframe.simulation.ensemble import Region
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.targets.basin import with_border

if TYPE_CHECKING:
    from wolbframe.simulation.batch import Simulator
    from wolbframe.simulation.grid.batch import GridSimulator

NEIGHBOURS = 15  # in rank, on each side of the scenario that decides, whose gradients are averaged with its own


@dataclass(frozen=True)
class Testbed:
    """Tries schedules quickly with the kernel, or surely with `verify`."""

    scenarios: Scenarios
    region: Region
    lasting: bool
    """Whether a state must also lie in the basin."""
    rules: Rules
    tally: Callable[[int], None] = lambda _: None
    """Is told how many schedules are simulated."""

    def watched(self, tally: Callable[[int], None]) -> "Testbed":
        """The same testbed, with the same compiled kernel, and another `tally`."""
        twin = replace(self, tally=tally)
        vars(twin)["simulator"] = self.simulator
        return twin

    @cached_property
    def simulator(self) -> "Simulator | GridSimulator":
        """The compiled kernel, at a step that suits the fullest, the roughest and the lightest schedules."""
        from wolbframe.simulation.batch import Simulator

        rules = replace(self.rules.one_zone, calendar=b"")
        blocks = np.arange(len(rules.firsts))
        steady = [rules.schedules(np.full((1, len(blocks)), share * rules.limit)) for share in (1, 0.3, 0.03)]
        # A release out of the blue is the hardest to follow, above all while the start is still calming down.
        sudden = [
            rules.schedules(share * rules.limit * (blocks[None] % 5 == day // rules.period), day % rules.period)
            for share, day in ((1.0, 1), (0.4, 2), (1.0, min(rules.period + 2, rules.max_days - 1)))
        ]
        probes = np.vstack(steady + sudden)
        if self.scenarios.landscape:
            from wolbframe.simulation.grid.batch import GridSimulator

            return GridSimulator(self.scenarios.landscape, self.region, probes)
        region = with_border(self.region, self.scenarios, probes) if self.lasting else self.region
        return Simulator(self.scenarios.ensemble, region, probes)

    def arrivals(self, schedules: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first day in the target (`days + 1` for never) and the best margin, each (schedules, scenarios)."""
        self.tally(len(schedules))
        return self.simulator.arrivals(schedules)

    def margins(self, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
        """The smooth margin on each schedule's deadline, shaped (schedules, scenarios)."""
        self.tally(len(schedules))
        return self.simulator.margins(schedules, deadlines)

    def gradients(self, schedules: np.ndarray, deadlines: np.ndarray, needed: int) -> tuple[np.ndarray, np.ndarray]:
        """The margin that decides whether `needed` scenarios arrive, and its slope in each day's release."""
        self.tally(len(schedules))
        if len(self.scenarios) == 1:
            margins, gradients = self.simulator.gradients(schedules, deadlines)
            return margins[:, 0], gradients[:, 0]
        # The one scenario that decides changes with every step, so its neighbours are averaged in, but no hopeless one.
        hopeful = self.scenarios.persists.sum() or len(self.scenarios)
        rank, reach = needed - 1, int(np.clip(hopeful - needed, 0, min(needed - 1, NEIGHBOURS)))
        ranked = np.argsort(-self.simulator.margins(schedules, deadlines), axis=1)
        weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
        margins, gradients = self.simulator.gradients(schedules, deadlines, ranked[:, rank - reach : rank + reach + 1])
        return np.average(margins, 1, weights), np.average(gradients, 1, weights)

    def verify(self, schedules: np.ndarray, needed: int = 1) -> np.ndarray:
        """By the adaptive solver, the first day by which `needed` scenarios have arrived, or `days + 1`."""
        from wolbframe.targets.confirmation import Confirmation
        from wolbframe.targets.coverage import Coverage

        self.tally(len(schedules))
        if self.scenarios.landscape:
            return Coverage(self.scenarios.landscape, self.region, needed).first_days(schedules)
        parts = min(1 + schedules.size * self.scenarios.wild.size // 2_000_000, len(schedules))
        return np.concatenate(
            [
                Confirmation(self.scenarios, self.region, self.lasting, part, needed).first_days()
                for part in np.array_split(schedules, parts)
            ]
        )
