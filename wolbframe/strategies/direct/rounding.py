"""Turns drafts into plans: whole mosquitoes, and the fewest of them that still meet the deadline."""

from dataclasses import dataclass

import numpy as np

from wolbframe.problem import Rules
from wolbframe.strategies.direct.drafts import Drafts, Rows, leeway
from wolbframe.strategies.entries import Entries

RESOLUTION = 1e-7  # of the total: on a huge site, the kernel cannot tell one mosquito more or less
WIDENING = 3  # The estimate is seldom off by more than a mosquito, so steps from it start at one and grow by this.
MOST_GROWTH = 2  # A draft that misses with so many times its total is given up.


@dataclass
class Bracket(Rows):
    """For each draft that is not settled, what is known of the least total that arrives."""

    drafts: Drafts
    total: np.ndarray  # the next to try
    misses: np.ndarray  # the highest total that missed, or −∞
    arrives: np.ndarray  # the lowest that arrived, or ∞
    unit: np.ndarray  # a bracket this narrow is closed
    reach: np.ndarray  # the next step, while one end is unknown

    def narrow(self, arrived: np.ndarray) -> "Bracket":
        """Take in how the totals fared. Returns the brackets that are still open, each with its next total."""
        self.arrives[arrived], self.misses[~arrived] = self.total[arrived], self.total[~arrived]
        hopeful = self.misses < MOST_GROWTH * (self.drafts.sizes.sum(axis=1) + 1)
        left = self[(self.arrives - self.misses > self.unit) & (self.arrives > 0) & hopeful]
        left.total = np.select(
            [left.arrives == np.inf, left.misses == -np.inf],
            [left.misses + left.reach, left.arrives - left.reach],
            np.floor((left.misses + left.arrives) / 2),
        )
        left.reach *= WIDENING
        return left


def submit(entries: Entries, drafts: Drafts) -> None:
    """Enter each draft: step out from its estimated total, then bisect to the least that works."""
    totals, unknown = drafts.sizes.sum(axis=1), np.full(len(drafts), np.inf)
    unit = np.ceil(RESOLUTION * totals).clip(min=1)
    estimates = np.ceil(drafts.totals.clip(0, MOST_GROWTH * totals))
    bracket = Bracket(drafts, estimates, -unknown, unknown, unit, reach=unit)
    while len(bracket):
        schedules = _whole(entries.search.problem.rules, bracket.drafts, bracket.total)
        bracket = bracket.narrow(entries.score(schedules).days <= bracket.drafts.deadlines)


def _whole(rules: Rules, drafts: Drafts, totals: np.ndarray) -> np.ndarray:
    """The drafts as schedules of whole mosquitoes that add up to `totals`, as far as the limit allows."""
    change = (totals - drafts.sizes.sum(axis=1))[:, None] * leeway(drafts.sizes, rules.limit)
    sizes = (drafts.sizes + change).clip(0, rules.limit)
    # Rounding the running total keeps each release within one mosquito, and the whole exact.
    whole = np.diff(np.rint(sizes.cumsum(axis=1)), axis=1, prepend=0).clip(0, rules.limit)
    later_blocks = (0, 0), (0, len(rules.firsts) - whole.shape[1])
    return rules.schedules(np.pad(whole, later_blocks), np.pad(drafts.offsets, later_blocks))
