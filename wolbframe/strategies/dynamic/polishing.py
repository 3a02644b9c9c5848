"""Turns the policy's schedules into plans: the sizes are refined, releases are nudged a day, and all is made whole."""

from dataclasses import dataclass, replace

import numpy as np

from wolbframe import Search
from wolbframe.problem import Rules
from wolbframe.strategies.entries import Entries

STEPS = 30  # The policy is close to the optimum, so few are needed.
FIRST_STEP = 0.3  # times the mean release
HALVINGS = 48  # of the range in which the margin's price is sought
SETTLED = 1e-3  # A schedule whose step has shrunk to this share of the first is left as it is.
MOST_GROWTH = 3  # A schedule that misses with so many times its total is given up.
RESOLUTION = 1e-7  # of the total: on a huge site, the kernel cannot tell one mosquito more or less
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


def polish(entries: Entries, schedules: np.ndarray, deadlines: np.ndarray) -> np.ndarray:
    """Enter a plan for each schedule. Returns, by the day of arrival, the least cost that was scored."""
    search, rules = entries.search, replace(entries.search.problem.rules, max_days=int(deadlines.max()))
    if search.remaining < (ROUNDING + 1) * len(deadlines) + entries.reserve:
        entries.hand_over()  # The budget may end before these are whole.
    sizes = np.zeros((len(schedules), rules.max_days))
    sizes[:, : schedules.shape[1]] = schedules[:, : rules.max_days].clip(0, rules.limit)
    draft, prices = _sized(search, rules, sizes, deadlines)
    rows = np.arange(len(sizes))
    for _ in range(NUDGE_ROUNDS):
        parents, sizes = _nudged(rules, draft.take(rows), deadlines[rows])
        parents = rows[parents]
        if not 0 < len(parents) <= search.remaining - ROUNDING * len(deadlines):
            break
        trials, _ = _sized(search, rules, sizes, deadlines[parents])
        gains = _merit(draft.take(parents), prices[parents]) - _merit(trials, prices[parents])
        best = np.argsort(-gains, kind="stable")
        best = best[np.unique(parents[best], return_index=True)[1]]
        best = best[gains[best] > LEAST_GAIN * sizes[best].sum(axis=1)]
        draft.put(rows := parents[best], trials.take(best))
        if not len(rows):
            break
    return _round(entries, draft, deadlines)


def _usable_days(rules: Rules, draft: Draft, deadlines: np.ndarray, free_visits: bool) -> np.ndarray:
    """The policy's days and, if a visit costs nothing, the best day of each period that it leaves empty."""
    usable = draft.sizes > 0
    if free_visits:
        allowed = rules.cut(np.broadcast_to(rules.open, usable.shape), deadlines)
        best_days = rules.blocks(np.where(allowed, draft.slopes, 0).clip(min=0))[1]
        usable |= allowed & rules.schedules(rules.blocks(draft.sizes)[0] == 0, best_days)
    return usable


def _sized(search: Search, rules: Rules, sizes: np.ndarray, deadlines: np.ndarray) -> tuple[Draft, np.ndarray]:
    """The best sizes on each schedule's days, and the price of margin there, in mosquitoes.

    It is projected gradient descent along the target's border. A step that gains is doubled, and any other is undone.
    """
    draft = Draft(sizes.copy(), *search.gradient(sizes, deadlines))
    upper = rules.limit * _usable_days(rules, draft, deadlines, free_visits=not search.problem.cost.visit)
    first = FIRST_STEP * (sizes.sum(axis=1) / np.count_nonzero(sizes, axis=1).clip(min=1) + 1)
    steps, trust, prices = first.copy(), np.ones(len(first)), np.zeros(len(first))
    for _ in range(STEPS):
        rows = np.flatnonzero(steps > SETTLED * first)
        if not 0 < len(rows) <= search.remaining - ROUNDING * len(first):
            break
        now = draft.take(rows)
        sizes, prices[rows] = _step(now, upper[rows], steps[rows], -trust[rows] * now.margins)
        trial = Draft(sizes, *search.gradient(sizes, deadlines[rows]))
        gained = _merit(trial, prices[rows]) < _merit(now, prices[rows])
        draft.put(rows[gained], trial.take(gained))
        steps[rows] *= np.where(gained, 2, 1 / 4)
        trust[rows] = np.where(gained, 1, trust[rows] / 2)
    return draft, prices


def _nudged(rules: Rules, draft: Draft, deadlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of some schedules, and each with a run of its releases moved to the next open day on one side.

    The grid can hardly tell two neighbouring days apart, above all where few schedules meet the deadline. The run
    is the one that the slopes promise most for.
    """
    open_days, parents, nudged = np.flatnonzero(rules.open), [], []
    for row, (sizes, slopes) in enumerate(zip(draft.sizes, draft.slopes, strict=True)):
        days, last = np.flatnonzero(sizes), np.searchsorted(open_days, deadlines[row] - rules.delay) - 1
        for side in (-1, 1) if len(days) else ():
            moved = open_days[(np.searchsorted(open_days, days) + side).clip(0, last)]
            periods = moved // rules.period
            moved = np.where((periods != days // rules.period) & np.isin(periods, days // rules.period), days, moved)
            hopes = np.r_[0, (sizes[days] * (slopes[moved] - slopes[days])).cumsum()]
            end = (hopes - np.minimum.accumulate(hopes)).argmax()
            begin = hopes[: end + 1].argmin()
            if hopes[end] - hopes[begin] > LEAST_GAIN * abs(sizes @ slopes):
                parents.append(row)
                nudged.append(np.bincount(np.r_[days[:begin], moved[begin:end], days[end:]], sizes[days], len(sizes)))
    return np.array(parents, int), np.array(nudged)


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


def _round(entries: Entries, draft: Draft, deadlines: np.ndarray) -> np.ndarray:
    """Find the least whole total of each schedule's shape that arrives: step out from the estimate, then bisect."""
    rules, totals = entries.search.problem.rules, draft.sizes.sum(axis=1)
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
        scores = entries.score(np.pad(whole, ((0, 0), (0, rules.max_days - whole.shape[1]))))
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
