"""Scenarios, a target and release rules, ready to try schedules on."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wolbframe.problem.rules import Rules
from wolbframe.simulation.scenarios import Scenarios
from wolbframe.targets import Target

if TYPE_CHECKING:
    from wolbframe.simulation.batch import Simulator


@dataclass(frozen=True)
class Testbed:
    """Tries schedules quickly with its `simulator`, or surely with `verify`."""

    scenarios: Scenarios
    target: Target
    rules: Rules
    tally: Callable[[int], None] = lambda _: None
    """Is told how many schedules are simulated."""

    def watched(self, tally: Callable[[int], None]) -> "Testbed":
        """The same testbed, with the same compiled kernel, and another `tally`."""
        twin = replace(self, tally=tally)
        vars(twin)["simulator"] = self.simulator
        return twin

    @cached_property
    def simulator(self) -> "Simulator":
        """The compiled kernel, at a step that suits the fullest, the roughest and the lightest schedules."""
        from wolbframe.simulation.batch import Simulator

        rules = self.rules
        blocks = np.arange(len(rules.firsts))
        steady = [rules.schedules(np.full((1, len(blocks)), share * rules.limit)) for share in (1, 0.3, 0.03)]
        # A release out of the blue is the hardest to follow, above all while the start is still calming down.
        sudden = [
            rules.schedules(share * rules.limit * (blocks[None] % 5 == day // rules.period), day % rules.period)
            for share, day in ((1.0, 1), (0.4, 2), (1.0, min(rules.period + 2, rules.max_days - 1)))
        ]
        probes = np.vstack(steady + sudden)
        return Simulator(self.scenarios.ensemble, self.target.region(self.scenarios, probes), probes)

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
        # The one scenario that decides changes with every step, so its neighbours in rank are averaged in.
        rank, reach = needed - 1, int(np.clip(self.scenarios.persists.sum() - needed, 0, min(needed - 1, 15)))
        ranked = np.argsort(-self.simulator.margins(schedules, deadlines), axis=1)
        weights = reach + 1.0 - np.abs(np.arange(-reach, reach + 1))
        margins, gradients = self.simulator.gradients(schedules, deadlines, ranked[:, rank - reach : rank + reach + 1])
        return np.average(margins, 1, weights), np.average(gradients, 1, weights)

    def verify(self, schedules: np.ndarray, needed: int = 1) -> np.ndarray:
        """By the adaptive solver, the first day by which `needed` scenarios have arrived, or `days + 1`."""
        from wolbframe.simulation import adaptive

        self.tally(len(schedules))
        count, size = self.scenarios.ensemble.start.shape
        days = []
        for part in np.array_split(schedules, min(1 + schedules.size * count * size // 2_000_000, len(schedules))):
            lanes = self.scenarios.ensemble.take(np.tile(np.arange(count), len(part)))
            states = np.stack(list(adaptive.days(lanes, part.repeat(count, axis=0))), axis=1)
            days.append(
                self.target.first_days(self.scenarios, part, states.reshape(len(part), count, -1, size), needed)
            )
        return np.concatenate(days)
