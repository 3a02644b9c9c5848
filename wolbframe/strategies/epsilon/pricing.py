"""The cost that an optimizer sees for one deadline: what its shape costs at the least total that arrives.

Finding that total for every shape would take several simulations each. Instead a shape is tried once, at a cost just
below the best plan's, and its margin there is turned into an estimate. The estimate may be off, but never on the one
question that matters: a shape beats the best plan if and only if it arrives. Only then is its least total worked out.
"""

from dataclasses import dataclass, replace

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.strategies.epsilon import shapes as shaping
from wolbframe.strategies.epsilon.layout import Layout
from wolbframe.strategies.search import Search

RESOLUTION = 1e-5  # of the total: on a huge site, a saving of one mosquito is not worth a simulation
FIRST_STEP = 0.03  # of the total, towards the least that arrives, while the margin's slope is not known
LEAST_TRIED = 0.8  # of the best plan's total, for a shape with more visits
GATHERINGS = (2, 4, 8)  # About so many releases are tried as one, in gathering.
MOST_TRIALS = 12  # for one shape's least total. Two or three are usual.
MISS = 1000  # A margin of −1 costs so many times the dearest plan, or an optimizer might take all misses for equal.


@dataclass(frozen=True)
class Trial:
    """A shape at one total."""

    shape: np.ndarray
    lump: float
    """The share of a full release into which smaller ones are gathered; 0 if they are not."""
    schedule: np.ndarray
    total: float
    cost: float
    margin: float


class Pricing:
    """Prices shapes for one deadline, and hands each better plan to the search.

    It begins with the best of `starts`. With `gather`, every shape's releases are gathered into fewer visits.
    """

    def __init__(self, search: Search, layout: Layout, deadline: int, starts: list[np.ndarray], gather: bool) -> None:
        self.search, self.layout, self.deadline = search, layout, deadline
        self.last_day = last_release_day(search.problem, deadline)
        prices = search.problem.cost
        # Free mosquitoes get a token price, all of them less than a visit, or no total would be better than another.
        self.prices = replace(prices, mosquito=prices.mosquito or prices.visit / (layout.full.sum() + 1))
        self.best = Trial(starts[0], 0, np.zeros(0), total=0, cost=np.inf, margin=-np.inf)
        """The cheapest that arrives or, until one does, the nearest miss."""
        self._slope = np.nan  # the margin that a mosquito adds, near the best plan
        self._dearest = self.prices.of(layout.full) * len(search.problem.site.evenly)
        for shape in starts:
            for lump in self._lumps(shape) if gather else [0]:
                self._settle(self._trial(shape, lump))

    @property
    def met(self) -> bool:
        """Whether a plan has been found."""
        return self.best.margin > 0

    def __call__(self, shapes: np.ndarray) -> np.ndarray:
        """The cost of each shape, at one evaluation each and a few more for one that beats the best."""
        if not self.met:
            return self._while_missing(shapes)
        best, price = self.best, self.prices.mosquito
        bid = best.cost - price * _unit(best.total)
        shapes = shaping.scaled(self.layout, shapes, self.last_day, self._affordable(shapes, bid))
        schedules, margins = self._simulate(shapes, best.lump)
        costs = self._costs(schedules)
        # A shape with too few releases to use the whole bid gains nothing by that if it misses.
        costs = np.where(margins > 0, costs, np.maximum(costs, bid))
        estimates = costs - price * margins / self._slope
        row = int(np.where(margins > 0, estimates, np.inf).argmin())
        if margins[row] <= 0 or estimates[row] >= best.cost:
            return estimates
        settled = self._settle(self._record(shapes[row], best.lump, schedules[row], margins[row]))
        estimates[row] = min(settled.cost - price * settled.margin / self._slope, settled.cost)
        return np.where(margins > 0, np.maximum(estimates, estimates[row]), estimates)

    def _while_missing(self, shapes: np.ndarray) -> np.ndarray:
        """With no plan to beat, shapes are tried as they stand, and a miss costs more the wider it is."""
        schedules, margins = self._simulate(shapes, self.best.lump)
        costs = np.where(margins > 0, self._costs(schedules), self._dearest * (2 - MISS * margins))
        row = int(costs.argmin())
        trial = self._record(shapes[row], self.best.lump, schedules[row], margins[row])
        if trial.margin > 0:
            costs[row] = self._settle(trial).cost
        else:
            self._keep(trial)
        return costs

    def _lumps(self, shape: np.ndarray) -> list[float]:
        """The sizes into which a shape's releases are worth gathering, as shares of a full one."""
        sizes = shape[self.layout.sizes & (self.layout.first < self.last_day) & (shape > 0)].clip(max=1)
        usual = max(sizes.mean(), 1e-9) if len(sizes) else 1
        # A whole number of lumps makes a full release, so that gathering never passes the limit.
        return sorted({1 / max(int(1 / (count * usual)), 1) for count in GATHERINGS})

    def _affordable(self, shapes: np.ndarray, bid: float) -> np.ndarray:
        """The mosquitoes that `bid` buys for each shape, once its visits are paid for."""
        if not self.prices.visit:
            return np.full(len(shapes), bid / self.prices.mosquito)
        visits = np.count_nonzero((shapes > 0) & self.layout.sizes & (self.layout.first < self.last_day), axis=1)
        if self.search.problem.site.map:
            alike = shaping.scaled(self.layout, shapes, self.last_day, np.full(len(shapes), self.best.total))
            visits = np.count_nonzero(self._visits(self._schedules(alike, self.best.lump)), axis=1)
        elif self.best.lump:
            visits = np.count_nonzero(self.best.schedule)  # It hangs on the total, and hardly on the shape.
        totals = np.zeros(len(shapes)) + (bid - self.prices.visit * visits) / self.prices.mosquito
        # Far from the best plan's total the margin says little. A shape that the bid cannot pay for is dearer anyway.
        return np.floor(totals.clip(min=LEAST_TRIED * self.best.total))

    def _settle(self, first: Trial) -> Trial:
        """A trial's shape at the least total that arrives, by the secant method; or its nearest miss."""
        trials = [first]
        while len(trials) < MOST_TRIALS and (total := self._next_total(trials)) is not None:
            shape = shaping.scaled(self.layout, first.shape[None], self.last_day, np.array([total]))[0]
            last, trial = trials[-1], self._trial(shape, first.lump)
            if trial.total == last.total:  # Every release is full.
                break
            if (slope := (trial.margin - last.margin) / (trial.total - last.total)) > 0:
                self._slope = slope
            trials.append(trial)
        settled = min(trials, key=_merit)
        if settled.margin > 0 and np.isnan(self._slope):
            self._slope = settled.margin / max(settled.total, 1)
        self._keep(settled)
        return settled

    def _next_total(self, trials: list[Trial]) -> float | None:
        """Where the margin's slope points, between the totals that miss and arrive; `None` if that is no saving."""
        last, unit = trials[-1], _unit(trials[-1].total)
        arrives = min((each.total for each in trials if each.margin > 0), default=np.inf)
        misses = max((each.total for each in trials if each.margin <= 0 and each.total < arrives), default=-1)
        if np.isnan(self._slope):
            change = FIRST_STEP * 2 ** (len(trials) - 1) * last.total * (-1 if last.margin > 0 else 1)
        else:
            change = -last.margin / self._slope
        # Far from the border the margin is anything but linear, so a step at most halves or doubles the total.
        total = np.ceil(last.total + min(max(change, -last.total / 2 if last.margin > 0 else unit), last.total + 1))
        if not misses < total <= arrives:
            total = np.ceil((misses + arrives) / 2)
        return float(total) if misses < total <= arrives - unit else None

    def _keep(self, trial: Trial) -> None:
        if _merit(trial) < _merit(self.best):
            self.best = trial
            if trial.margin > 0:
                self.search.evaluate(trial.schedule[None])

    def _trial(self, shape: np.ndarray, lump: float) -> Trial:
        schedules, margins = self._simulate(shape[None], lump)
        return self._record(shape, lump, schedules[0], margins[0])

    def _record(self, shape: np.ndarray, lump: float, schedule: np.ndarray, margin: float) -> Trial:
        return Trial(shape, lump, schedule, float(schedule.sum()), float(self._costs(schedule[None])[0]), float(margin))

    def _costs(self, schedules: np.ndarray) -> np.ndarray:
        return self.prices.of(self._visits(schedules))

    def _schedules(self, shapes: np.ndarray, lump: float) -> np.ndarray:
        if lump:
            shapes = shaping.gathered(self.layout, shapes, self.last_day, lump)
        return shaping.schedules(self.layout, shapes, self.last_day)

    def _visits(self, schedules: np.ndarray) -> np.ndarray:
        """Each schedule as a row with an entry for each zone and day."""
        problem = self.search.problem
        return (problem.by_zone(schedules) if problem.site.map else schedules).reshape(len(schedules), -1)

    def _simulate(self, shapes: np.ndarray, lump: float) -> tuple[np.ndarray, np.ndarray]:
        schedules = self._schedules(shapes, lump)
        return schedules, self.search.margins(schedules[:, : self.deadline], np.full(len(shapes), self.deadline))


def last_release_day(problem: ReleaseProblem, deadline: int) -> int:
    """The last day on which a release still acts by the deadline; 0 if there is none."""
    return max(deadline - problem.rules.delay, 0)


def _merit(trial: Trial) -> tuple[float, float]:
    """Sorts plans by cost, and after them misses by how wide they are."""
    return (0, trial.cost) if trial.margin > 0 else (1, -trial.margin)


def _unit(total: float) -> float:
    """The least saving that is pursued, in mosquitoes."""
    return float(max(np.floor(RESOLUTION * total), 1))
