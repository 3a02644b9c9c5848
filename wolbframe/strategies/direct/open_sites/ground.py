"""The grid and the scenarios on which sketches are tried, at one evaluation each."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from wolbframe import Search
from wolbframe.errors import InputError
from wolbframe.problem import Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.sites.cells import Cells, usual_side
from wolbframe.strategies.direct.open_sites.sketch import Sketch
from wolbframe.strategies.direct.visits import visit_fee

COARSER = 1.8  # times the usual side. Beyond about twice, a front sticks to the cells.
FEW_CELLS = 300  # A coarser grid than this saves nothing.
NO_SAVING = 3e-4  # A smaller share is far below the grid's own error.
EASY = 2000  # A site on which the default budget is at least this gets the full effort.


class AllowanceSpent(Exception):
    """Ends a stage of the search, which keeps the best that it has."""


@dataclass
class Ground:
    """The problem itself, or a quicker likeness of it."""

    search: Search
    testbed: Testbed
    needed: int
    fee: float  # the price of a release, in mosquitoes
    iterations: int
    tolerance: float
    stop: float = np.inf  # the search's evaluations at which the present stage ends

    @classmethod
    def of(cls, search: Search, iterations: int, tolerance: float) -> Self:
        """The search's own problem."""
        problem = search.problem
        visits = 1 if problem.rules.zones else np.count_nonzero(problem.site.evenly)  # that one release takes
        fee = visits * visit_fee(problem)
        return cls(search, problem.testbed, problem.needed, fee, iterations, max(tolerance, NO_SAVING))

    def coarser(self) -> Self:
        """The same on a grid that is about three times as quick, if there is one."""
        problem, site = self.search.problem, self.search.problem.site
        side = COARSER * usual_side(site.hectares, site.dispersal or 0, disc=site.map is None)
        if len(site.cells) > FEW_CELLS and side > 1.2 * site.side:
            with suppress(InputError):  # A narrow site may have no such grid.
                return replace(self, testbed=problem.on_cells(side).testbed)
        return replace(self)

    def deciding(self, sketch: Sketch) -> Self:
        """The same with one scenario: that which decides whether enough of them arrive with this sketch."""
        testbed = self.testbed
        if len(testbed.scenarios) == 1 or self.left < 1:
            return self
        chosen = np.argsort(self._margins(sketch))[[-self.needed]]
        alone = replace(testbed, scenarios=testbed.scenarios.take(chosen), region=testbed.region.take(chosen))
        return replace(self, testbed=alone, needed=1)

    @property
    def rules(self) -> Rules:
        return self.testbed.rules

    @property
    def cells(self) -> Cells:
        return self.search.problem.site.cells

    @property
    def shares(self) -> np.ndarray:
        """Each zone's part of a release that is spread evenly."""
        return self.search.problem.site.evenly if self.rules.zones else np.ones(1)

    @property
    def usual_release(self) -> float:
        """A first guess at a period's total: a third of the capacity that the model takes as usual."""
        problem = self.search.problem
        return min(self.rules.limit, problem.model.capacity * problem.site.hectares * self.rules.period / 3)

    @cached_property
    def ease(self) -> float:
        """1 where the problem's own evaluations are cheap, and down to a third where they are dear."""
        return max((self.search.problem.budget(EASY) or EASY) / EASY, 1 / 3)

    @property
    def left(self) -> float:
        """The evaluations that the present stage still has."""
        return self.stop - self.search.evaluations

    @contextmanager
    def allowing(self, evaluations: float) -> Iterator[None]:
        """A stage, which ends quietly once it has spent so many, or all that the stage around it has."""
        outer, self.stop = self.stop, min(self.stop, self.search.evaluations + evaluations)
        try:
            yield
        except AllowanceSpent:
            pass
        finally:
            self.stop = outer

    def cost(self, sizes: np.ndarray) -> float:
        """In mosquitoes, with the visits."""
        return float(sizes.sum() + self.fee * np.count_nonzero(sizes))

    def margin(self, sketch: Sketch) -> float:
        """Above 0 if the sketch meets its deadline."""
        return float(np.sort(self._margins(sketch))[-self.needed])

    def sloped(self, sketch: Sketch) -> Sketch:
        """The sketch with its slopes."""
        self._charge()
        slopes = self.testbed.gradients(sketch.schedule(self.rules), np.array([sketch.deadline]), self.needed)[1]
        return replace(sketch, slopes=np.nan_to_num(slopes).reshape(sketch.deadline, -1))

    def _margins(self, sketch: Sketch) -> np.ndarray:
        self._charge()
        return self.testbed.margins(sketch.schedule(self.rules), np.array([sketch.deadline]))[0]

    def _charge(self) -> None:
        if self.left < 1:
            raise AllowanceSpent
        self.search.spend(1)
