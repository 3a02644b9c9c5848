"""Scenarios, a target and release rules, ready to try schedules on."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wolbframe.problem.rules import Rules
from wolbframe.problem.scenarios import Scenarios
from wolbframe.problem.targets import Target

if TYPE_CHECKING:
    from wolbframe.simulation.batch import Simulator


@dataclass(frozen=True)
class Testbed:
    """Tries schedules quickly with its `simulator`, or surely with `verify`."""

    scenarios: Scenarios
    target: Target
    rules: Rules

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

    def verify(self, schedules: np.ndarray, needed: int = 1) -> np.ndarray:
        """By the adaptive solver, the first day by which `needed` scenarios have arrived, or `days + 1`."""
        from wolbframe.simulation import adaptive

        count, size = self.scenarios.ensemble.start.shape
        days = []
        for part in np.array_split(schedules, min(1 + schedules.size * count * size // 2_000_000, len(schedules))):
            lanes = self.scenarios.ensemble.take(np.tile(np.arange(count), len(part)))
            states = np.stack(list(adaptive.days(lanes, part.repeat(count, axis=0))), axis=1)
            days.append(
                self.target.first_days(self.scenarios, part, states.reshape(len(part), count, -1, size), needed)
            )
        return np.concatenate(days)
