"""Turns the policy's schedules into plans: the sizes are refined, releases are nudged a day, and all is made whole."""

from dataclasses import dataclass, replace

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules

STEPS = 30  # The policy is close to the optimum, so few are needed.
FIRST_STEP = 0.3  # times the mean release
HALVINGS = 48  # of the range in which the margin's price is sought
SETTLED = 1e-3  # A schedule whose step has shrunk to this share of the first is left as it is.
MOST_GROWTH = 3  # A schedule that misses with so many times its total is given up.
RESOLUTION = 1e-7  # of the total: on a huge site, the kernel cannot tell one mosquito more or less
NUDGES = 4  # tried at once for each schedule
NUDGE_ROUNDS = 12
LEAST_GAIN = 1e-5  # of the total, for which a release is moved
ROUNDING = 12  # evaluations that a budget keeps back for each schedule


@dataclass
class Draft:
    """Schedules with fractional sizes, each with its margin on its deadline and that margin's slopes."""

    sizes: np.ndarray
    margins: np.ndarray
    slopes: np.ndarray

    def take(self, rows: np.ndarray) -> "Draft":
        return Draft(self.sizes[rows], self.margins[rows], self.slopes[rows])

    def put(self, rows: np.ndarray, other: "Draft") -> None:
        self.sizes[rows], self.margins[rows], self.slopes[rows] = other.sizes, other.margins, other.slopes


def polish(search: Search, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
    """Hand the search a plan for each schedule. Returns, by the day of arrival, the least cost that was scored."""
    rules = replace(search.problem.rules, max_days=int(deadlines.max()))
    sizes = np.zeros((len(schedules), rules.max_days))
    sizes[:, : schedules.shape[1]] = schedules[:, : rules.max_days].clip(0, rules.limit)
    draft, rows = Draft(sizes, *search.gradient(sizes, deadlines)), np.arange(len(sizes))
    for _ in range(NUDGE_ROUNDS):
        some = draft.take(rows)
        usable = _usable_days(rules, some, deadlines[rows], free_visits=not search.problem.cost.visit)
        _descend(search, some, deadlines[rows], rules.limit * usable)
        moved = _nudge(search, rules, some, deadlines[rows])
        draft.put(rows, some)
        if not len(rows := rows[moved]):
            break
    return _round(search, draft, deadlines)


def _usable_days(rules: Rules, draft: Draft, deadlines: np.ndarray, free_visits: bool) -> np.ndarray:
    """The policy's days and, if a visit costs nothing, the best day of each period that it leaves empty."""
    usable = draft.sizes > 0
    if free_visits:
        allowed = rules.cut(np.broadcast_to(rules.open, usable.shape), deadlines)
        best_days = rules.blocks(np.where(allowed, draft.slopes, 0).clip(min=0))[1]
        usable |= allowed & rules.schedules(rules.blocks(draft.sizes)[0] == 0, best_days)
    return usable


def _descend(search: Search, draft: Draft, deadlines: np.ndarray, upper: np.ndarray) -> None:
    """Projected gradient descent along the target's border. A step that gains is doubled, and any other is undone."""
    first = FIRST_STEP * (draft.sizes.sum(axis=1) / np.count_nonzero(draft.sizes, axis=1).clip(min=1) + 1)
    steps, trust = first.copy(), np.ones(len(first))
    for _ in range(STEPS):
        rows = np.flatnonzero(steps > SETTLED * first)
        if not 0 < len(rows) <= search.remaining - ROUNDING * len(first):
            break
        now = draft.take(rows)
        sizes, price = _step(now, upper[rows], steps[rows], -trust[rows] * now.margins)
        trial = Draft(sizes, *search.gradient(sizes, deadlines[rows]))
        gained = _merit(trial, price) < _merit(now, price)
        draft.put(rows[gained], trial.take(gained))
        steps[rows] *= np.where(gained, 2, 1 / 4)
        trust[rows] = np.where(gained, 1, trust[rows] / 2)


def _nudge(search: Search, rules: Rules, draft: Draft, deadlines: np.ndarray) -> np.ndarray:
    """Move one release of each schedule to the next open day on either side, where that gains. Returns which moved.

    The grid can hardly tell two neighbouring days apart, above all where few schedules meet the deadline.
    """
    days, moved = np.flatnonzero(rules.open), np.zeros(len(deadlines), bool)
    old, new = np.r_[days[:-1], days[1:]], np.r_[days[1:], days[:-1]]
    taken = rules.blocks(draft.sizes)[0][:, new // rules.period] > 0
    allowed = (draft.sizes[:, old] > 0) & (~taken | (old // rules.period == new // rules.period))
    allowed &= new < deadlines[:, None] - rules.delay
    hopes = np.where(allowed, draft.sizes[:, old] * (draft.slopes[:, new] - draft.slopes[:, old]), -np.inf)
    worth = LEAST_GAIN * (draft.sizes * draft.slopes).sum(axis=1)
    before = draft.take(np.arange(len(deadlines)))
    for move in np.argsort(-hopes, axis=1)[:, :NUDGES].T:
        rows = np.flatnonzero(allowed[np.arange(len(move)), move])
        if not 0 < len(rows) <= search.remaining - ROUNDING * len(move):
            break
        sizes, each, source, to = before.sizes[rows], np.arange(len(rows)), old[move[rows]], new[move[rows]]
        sizes[each, to], sizes[each, source] = sizes[each, source], 0
        trial = Draft(sizes, *search.gradient(sizes, deadlines[rows]))
        gained = trial.margins > draft.margins[rows] + np.abs(worth[rows])
        draft.put(rows[gained], trial.take(gained))
        moved[rows[gained]] = True
    return moved


def _merit(draft: Draft, price: np.ndarray) -> np.ndarray:
    """The total at which the margin would be 0, with a doubt of that correction."""
    return draft.sizes.sum(axis=1) - price * (draft.margins - 0.02 * np.abs(draft.margins))


def _step(draft: Draft, upper: np.ndarray, steps: np.ndarray, gain: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Move towards the days that do most good, at the price of margin which adds `gain` to first order."""

    def moved(price: np.ndarray) -> np.ndarray:
        return (draft.sizes + steps[:, None] * (price[:, None] * draft.slopes - 1)).clip(0, upper)

    usual = 1 / np.abs(draft.slopes * (upper > 0)).max(axis=1).clip(min=1e-100)
    low, high = 1e-3 * usual, 1e4 * usual
    for _ in range(HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        enough = ((moved(middle) - draft.sizes) * draft.slopes).sum(axis=1) >= gain
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return moved(high), high


def _round(search: Search, draft: Draft, deadlines: np.ndarray) -> np.ndarray:
    """Find the least whole total of each schedule's shape that arrives: step out from the estimate, then bisect."""
    rules, totals = search.problem.rules, draft.sizes.sum(axis=1)
    # Full releases stay full, and empty ones empty.
    shares = draft.sizes * (1 + 1e-9 - draft.sizes / rules.limit)
    shares /= shares.sum(axis=1, keepdims=True).clip(min=1e-300)
    lacking = np.nan_to_num(-draft.margins / (shares * draft.slopes).sum(axis=1).clip(min=1e-100))
    trial, unit = np.ceil(totals + lacking.clip(-totals / 2, totals)), np.ceil(RESOLUTION * totals).clip(min=1)
    misses, arrives, reach = np.full(len(totals), -np.inf), np.full(len(totals), np.inf), unit.copy()
    costs, rows = np.full(rules.max_days + 2, np.inf), np.arange(len(totals))
    while len(rows):
        sizes = (draft.sizes[rows] + (trial - totals)[rows, None] * shares[rows]).clip(0, rules.limit)
        # Rounding the running total keeps each release within one mosquito, and the whole exact.
        whole = np.diff(np.rint(sizes.cumsum(axis=1)), axis=1, prepend=0).clip(0, rules.limit)
        scores = search.evaluate(np.pad(whole, ((0, 0), (0, rules.max_days - whole.shape[1]))))
        np.minimum.at(costs, scores.days, scores.cost)
        arrived = scores.days <= deadlines[rows]
        arrives[rows[arrived]], misses[rows[~arrived]] = trial[rows[arrived]], trial[rows[~arrived]]
        rows = np.flatnonzero((arrives - misses > unit) & (arrives > 0) & (misses < MOST_GROWTH * (totals + 1)))
        trial[rows] = _next_total(misses[rows], arrives[rows], reach[rows])
        reach[rows] *= 4
    return costs


def _next_total(misses: np.ndarray, arrives: np.ndarray, reach: np.ndarray) -> np.ndarray:
    unknown = [arrives == np.inf, misses == -np.inf]
    return np.select(unknown, [misses + reach, arrives - reach], np.floor((misses + arrives) / 2))
