"""A first look at a problem: simple plans that show which deadlines can be met, and give each a start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wolbframe.problem import Scores
from wolbframe.strategies.epsilon.layout import Layout
from wolbframe.strategies.search import Search

LEVELS = 0.7 ** np.arange(24)  # of equal releases from the first day, as shares of a full one
WAITS = 8  # In a poor season it pays to wait, so releases also begin after each such part of the horizon.
LATE_LEVELS = LEVELS[:12:3]
CAMPAIGNS = (28, 84)  # days of release. On an open site the infection then needs long to spread, and no more help.


@dataclass(frozen=True)
class Survey:
    """Shapes of equal releases, the last of which is empty, and what they achieve."""

    shapes: np.ndarray
    scores: Scores

    @classmethod
    def of(cls, search: Search, layout: Layout) -> Self:
        """Score the shapes, at one evaluation each."""
        problem = search.problem
        horizon, begins = problem.max_days, np.unique(np.arange(1, WAITS) * problem.max_days // WAITS)
        if problem.site.open:
            windows = [(0, end, level) for end in (horizon, *CAMPAIGNS) if end <= horizon for level in LEVELS[::2]]
            windows += [
                (day, day + CAMPAIGNS[-1], level) for day in begins for level in LATE_LEVELS
            ] * problem.site.seasonal
        else:
            windows = [(0, horizon, level) for level in LEVELS]
            windows += [(day, horizon, level) for day in begins for level in LATE_LEVELS]
        sizes, first = layout.sizes, layout.first
        shapes = np.array([level * (sizes & (first >= a) & (first < b)) for a, b, level in [*windows, (0, 0, 0.0)]])
        shapes[:, layout.weights] = 1
        return cls(shapes, search.evaluate(layout.decode(shapes, shapes, horizon)))

    @property
    def soonest(self) -> int:
        """The first day on which one of them arrives; past the horizon if none does."""
        return int(self.scores.days.min())

    @property
    def unaided(self) -> int:
        """The day on which the target is reached with no release; past the horizon if it is not."""
        return int(self.scores.days[-1])

    def start(self, deadline: int) -> np.ndarray:
        """The cheapest shape that meets a deadline; failing that the fastest, or the nearest miss."""
        scores = self.scores
        late = np.maximum(scores.days - deadline, 0)
        return self.shapes[np.lexsort((scores.cost, scores.shortfall, late))[0]]
