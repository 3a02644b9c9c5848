"""Finds the cheapest release sizes for fixed release days, for many deadlines at once.

Each problem is: least Σu with margin(u) ≥ 0 and 0 ≤ u ≤ limit. With one constraint and a box, a step of sequential
quadratic programming has a closed form if the Hessian is a multiple of the identity, here Barzilai and Borwein's.
So a whole batch of problems advances on one call of the kernel, in time linear in the horizon.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from wolbframe import Search

OUT_OF_REACH = 1e30  # times 1 + the margin lacking, it is the cost of a draft that clearly misses its deadline


@dataclass
class Drafts:
    """Schedules with fractional sizes, one to a row, each made for its own deadline."""

    deadlines: np.ndarray
    sizes: np.ndarray  # (drafts, blocks); the blocks after the latest deadline may be left out
    offsets: np.ndarray  # (drafts, blocks): the day within each block
    costs: np.ndarray  # the estimated total that just meets the deadline

    def __len__(self) -> int:
        return len(self.deadlines)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.concatenate([getattr(d, each.name) for d in (self, other)]) for each in fields(self)))

    def best(self, count: int = 1) -> Self:
        """The `count` cheapest for each deadline, by rising deadline. Of equals, the earlier row wins."""
        ranked = self[np.lexsort((self.costs, self.deadlines))]
        return ranked[np.arange(len(self)) - np.searchsorted(ranked.deadlines, ranked.deadlines) < count]


def leeway(sizes: np.ndarray, limit: int) -> np.ndarray:
    """Shares, adding up to 1, by which each release takes up a small change in the total."""
    weights = sizes * (1 + 1e-9 - sizes / limit)
    return weights / weights.sum(axis=1, keepdims=True).clip(min=1e-300)


def optimize(search: Search, drafts: Drafts, iterations: int, tolerance: float, spare: int = 0) -> Drafts:
    """Improve each draft until its cost stops falling by `tolerance` of itself. Leave `spare` evaluations unspent."""
    drafts = drafts[: int(np.clip(search.remaining - spare, 0, len(drafts)))]
    period, (count, blocks) = search.problem.rules.period, drafts.sizes.shape
    rules = replace(search.problem.rules, max_days=min(blocks * period, search.problem.max_days))
    latest = np.minimum(drafts.deadlines[:, None] - rules.firsts, rules.lengths) - 1
    offsets, upper = np.minimum(drafts.offsets, latest).clip(min=0), rules.limit * (latest >= 0)
    rows, sizes = np.arange(count), drafts.sizes.clip(0, upper)
    margins, slopes = search.gradient(rules.schedules(sizes, offsets), drafts.deadlines)
    # A block with no release is best opened on the day when a mosquito does most good.
    offsets = np.where(sizes > 0, offsets, np.minimum(rules.blocks(slopes)[1], latest).clip(min=0))
    slopes = np.take_along_axis(slopes, rules.firsts + offsets, axis=1)
    best = Drafts(drafts.deadlines, sizes.copy(), offsets, _costs(sizes, margins, slopes, upper))
    steps, trust, idle = sizes.max(axis=1, initial=1), np.ones(len(rows)), np.zeros(len(rows))
    for _ in range(iterations):
        room = _room(sizes, slopes, upper[rows])
        patience = 3 + np.sqrt(np.count_nonzero(sizes, axis=1))
        going = (idle < patience) & (room > -0.3 * margins)
        if not 0 < going.sum() <= search.remaining - spare:
            break
        rows, sizes, margins, slopes, steps, trust, idle, room = (
            each[going] for each in (rows, sizes, margins, slopes, steps, trust, idle, room)
        )
        trial, price = _step(sizes, slopes, upper[rows], steps, trust * np.minimum(-margins, 0.99 * room))
        new_margins, new_slopes = search.gradient(rules.schedules(trial, offsets[rows]), drafts.deadlines[rows])
        new_slopes = np.take_along_axis(new_slopes, rules.firsts + offsets[rows], axis=1)

        costs = _costs(trial, new_margins, new_slopes, upper[rows])
        # Only a trial on the boundary tells much about whether the cost can still fall.
        telling = np.abs(costs - trial.sum(axis=1)) < 0.01 * costs
        idle = np.where(costs < best.costs[rows] * (1 - tolerance), 0, idle + np.where(telling, 1, 0.2))
        better = costs < best.costs[rows]
        best.costs[rows[better]], best.sizes[rows[better]] = costs[better], trial[better]

        # These steps need not descend each time, so only a clear loss is undone.
        moved, total = trial - sizes, sizes.sum(axis=1)
        kept = moved.sum(axis=1) - price * (new_margins - margins) <= 3e-3 * total
        kept &= new_margins >= np.minimum(margins, 0) - 0.1 * np.abs(sizes * slopes).sum(axis=1)
        curvature = price * (moved * (slopes - new_slopes)).sum(axis=1)
        spectral = np.divide((moved**2).sum(axis=1), curvature, out=4 * steps, where=curvature > 0)
        steps = np.where(kept, spectral, steps / 4).clip(1e-4 * total + 1e-6, 100 * total + 1)
        trust = np.where(kept, np.minimum(2 * trust, 1), trust / 2)
        sizes[kept], margins[kept], slopes[kept] = trial[kept], new_margins[kept], new_slopes[kept]
    return best


def _room(sizes: np.ndarray, slopes: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The most that the margin could gain, were it linear."""
    return (slopes * (upper * (slopes > 0) - sizes)).sum(axis=1)


def _costs(sizes: np.ndarray, margins: np.ndarray, slopes: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The total at which the margin would be 0. The estimate is trusted only close to that, and for a surplus."""
    total = sizes.sum(axis=1)
    worth = (leeway(sizes, upper.max(initial=1)) * slopes).sum(axis=1)
    lacking = -margins / worth.clip(min=1e-100)
    costs = total + lacking + 20 * lacking**2 / total.clip(min=1e-9)
    close = (lacking < 0.003 * total) & (_room(sizes, slopes, upper) > -margins)
    return np.where(margins > 0, np.minimum(costs, total), np.where(close, costs, OUT_OF_REACH * (1 - margins)))


def _step(
    sizes: np.ndarray, slopes: np.ndarray, upper: np.ndarray, steps: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Move to clip(sizes + step × (price × slopes − 1)), at the least price that adds `gain` to the linear margin.

    The margin is piecewise linear in the price, with a kink wherever a release leaves or meets a bound.
    """
    base, push = sizes - steps[:, None], slopes * steps[:, None]
    safe = np.where(np.abs(push) > 1e-100, push, np.inf)
    kinks = np.concatenate([-base / safe, (upper - base) / safe], axis=1).clip(min=0)
    bends = np.abs(slopes) * push
    rows, order = np.arange(len(sizes)), np.argsort(kinks, axis=1)
    kinks = kinks[rows[:, None], order]
    rises = np.concatenate([bends, -bends], axis=1)[rows[:, None], order].cumsum(axis=1)[:, :-1].clip(min=0)
    gains = (rises * np.diff(kinks, axis=1)).cumsum(axis=1)
    wanted = gain - (slopes * (base.clip(0, upper) - sizes)).sum(axis=1)
    piece = np.minimum((gains < wanted[:, None]).sum(axis=1), gains.shape[1] - 1)
    surplus = (gains[rows, piece] - wanted).clip(min=0) / rises[rows, piece].clip(min=1e-200)
    price = np.where(wanted > 0, kinks[rows, piece + 1] - surplus, 0).clip(min=0)
    return (base + price[:, None] * push).clip(0, upper), price
