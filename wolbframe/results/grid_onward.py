"""Follows plans on a site with cells for ten years past their days."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wolbframe.results.onward import Onward
from wolbframe.results.verification import stack
from wolbframe.simulation.grid.batch import GridSimulator
from wolbframe.simulation.scenarios import LONG_RUN, TRACE
from wolbframe.targets.coverage import coverage
from wolbframe.targets.regions import region


class GridOnward(Onward):
    """As on a closed site, but by the kernel. The `states` are the site's mean, without its surroundings."""

    noun = "marked plans"

    def _follow(self, plans: list[np.ndarray]) -> np.ndarray:
        problem, landscape = self.problem, self.problem.nominal.landscape
        assert landscape
        simulator = GridSimulator(landscape, None, problem.by_zone(stack(plans, self.days.max())).sum(axis=2))
        self.protection = replace(self.protection, coverage=problem.goal.coverage)
        targets = [problem.goal] + [self.protection] * (self.protection != problem.goal)
        regions = [region(each, problem.model, [problem.model]) for each in targets]
        means, covered = [], []
        for plan in plans:
            for states in simulator.course(plan, self.days.max() + LONG_RUN):
                means.append(landscape.totals(states) / problem.site.hectares)
                found = [coverage(each, landscape.cells, states[None])[0] for each in regions]
                covered.append([found[0], found[-1]])
        self.coverage, self._protection = np.hstack(covered).reshape(2, len(plans), -1)
        """The share of the site that is in the target, at the start and at the end of each day."""
        return np.concatenate(means).reshape(*self.coverage.shape, -1)

    @property
    def _protected(self) -> np.ndarray:
        return self._protection >= self.protection.coverage

    @property
    def _inside(self) -> np.ndarray:
        return self.coverage >= self.problem.goal.coverage

    @cached_property
    def dies_out(self) -> np.ndarray:
        """Whether the site has lost the infection after ten years, if the model has a way for it to stay."""
        return (self.shares[:, -1] < TRACE) & bool(self.problem.nominal.persists[0])
