"""The reference front: gradients for the release sizes, local search for the days, and careful rounding."""

from dataclasses import dataclass, replace

import numpy as np

from wolbframe import ReleaseProblem, Search, Strategy
from wolbframe.errors import check_number
from wolbframe.strategies.direct.sizing import OUT_OF_REACH, Drafts, leeway, optimize

WINDOW = 96  # deadlines solved together
ROUNDING = 4  # evaluations set aside for each deadline, so that a budget never runs out with nothing to show


@dataclass(frozen=True)
class Direct(Strategy):
    """Gradient-based optimization for each deadline: the reference front."""

    iterations: int = 300
    """The most for one deadline and one choice of release days."""
    tolerance: float = 2e-6
    """A saving of less than this share is not pursued."""

    default_budget = None

    def __post_init__(self) -> None:
        check_number("strategy.iterations", self.iterations, 1, whole=True)
        check_number("strategy.tolerance", self.tolerance, 0, 1)

    def prepare(self, problem: ReleaseProblem) -> None:
        problem.compile(gradients=True)

    def run(self, search: Search) -> None:
        rules = search.problem.rules
        ladder = np.vstack([rules.ladder(), np.zeros(rules.max_days, np.int64)])
        scores = search.evaluate(ladder)
        fastest = np.lexsort((scores.shortfall, scores.days))[0]
        # Uneven releases can beat the fastest equal ones, and once none are needed, waiting longer saves nothing.
        earliest = max(int(0.7 * scores.days[fastest]) - rules.period + 1, 1)
        deadlines = np.arange(earliest, min(scores.days[-1], rules.max_days + 1))
        costs = np.full(rules.max_days + 1, np.inf)  # by deadline
        for first in range(0, len(deadlines), WINDOW):
            window = deadlines[first : first + WINDOW]
            if search.remaining < 30 * len(window):  # A few deadlines done well beat many left half-done.
                window = window[np.linspace(len(window) - 1, 0, int(search.remaining // 30) + 1).astype(int)[::-1]]
            in_time = scores.days <= window[:, None]
            rungs = np.where(in_time.any(axis=1), len(ladder) - 1 - in_time[:, ::-1].argmax(axis=1), fastest)
            sizes, offsets = replace(rules, max_days=window[-1]).blocks(1.0 * ladder[rungs, : window[-1]])
            drafts = self._solve(search, Drafts(window, sizes, offsets, np.zeros(len(window))))
            _round(search, drafts[drafts.costs < OUT_OF_REACH])

            # The front flattens, and then the rest of a long horizon has nothing to add.
            costs[drafts.deadlines] = np.where(drafts.costs < OUT_OF_REACH, drafts.costs, np.inf)
            flat = costs < costs.min() * (1 + self.tolerance) + 0.2
            if flat.any() and window[-1] - flat.argmax() > WINDOW // 2 + 2 * rules.period:
                break

    def _solve(self, search: Search, starts: Drafts) -> Drafts:
        rules, spare = search.problem.rules, ROUNDING * len(starts)
        period, best = rules.period, optimize(search, starts, self.iterations, self.tolerance, spare)
        rough = min(self.iterations, 25) if period > 1 else self.iterations, 10 * self.tolerance, spare

        # The problem is not convex, so try other starts: a last-minute flood, and later days in every period.
        ahead = (starts.deadlines[:, None] - 1) // period - np.arange(starts.sizes.shape[1])  # blocks to the last
        flood = replace(starts, sizes=np.where(ahead < 2, rules.limit, starts.sizes / 2))
        lates = [ahead < 2, ahead == 1, ahead == 0] if period > 1 else [ahead < 2]
        others = [replace(flood, offsets=period * late) for late in lates]
        others += [replace(best, offsets=0 * best.offsets + offset) for offset in {period // 2, period - 1} - {0}]
        for other in others:
            best = (best + optimize(search, other, *rough)).best()

        for stride in [2**power for power in range(max(period.bit_length() - 4, 0), -1, -1)]:
            changed = best
            while len(changed) and search.remaining > spare:
                trials = optimize(search, _moves(changed, period, stride), 0, 0, spare).best(3)
                trials = optimize(search, trials + _hand_on(changed, best.deadlines, period), *rough).best()
                before = best.costs[np.searchsorted(best.deadlines, trials.deadlines)]
                changed, best = trials[trials.costs < before * (1 - 20 * self.tolerance)], (best + trials).best()
                changed = changed[changed.costs < 1.1 * OUT_OF_REACH]
        return (best + optimize(search, best, self.iterations, self.tolerance, spare)).best()


def _moves(drafts: Drafts, period: int, stride: int) -> Drafts:
    """Each draft with one release moved by `stride` days, or with all those up to it, or all those from it."""
    rows: list[int] = []
    moved: list[np.ndarray] = []
    for row, (deadline, sizes, offsets) in enumerate(zip(drafts.deadlines, drafts.sizes, drafts.offsets, strict=True)):
        blocks, used = np.arange(len(sizes)), np.flatnonzero(sizes)[:, None]
        runs = np.vstack([blocks == used, blocks <= used, blocks >= used]) * stride
        latest = (deadline - period * blocks).clip(1, period) - 1
        options = (offsets + np.vstack([runs, -runs])).clip(0, latest)
        distinct = {option[used].tobytes(): option for option in options}
        distinct.pop(offsets[used].tobytes(), None)
        rows += [row] * len(distinct)
        moved += distinct.values()
    return replace(drafts[np.array(rows, int)], offsets=np.array(moved, int).reshape(-1, drafts.sizes.shape[1]))


def _hand_on(drafts: Drafts, deadlines: np.ndarray, period: int) -> Drafts:
    """Each draft as a start for the deadlines on either side: as it is, and moved along with the deadline."""
    handed = drafts[:0]
    for step in (-1, 1):
        near = replace(drafts, deadlines=drafts.deadlines + step)[np.isin(drafts.deadlines + step, deadlines)]
        handed += near + replace(near, offsets=near.offsets + step) if period > 1 else near
    return handed


def _round(search: Search, drafts: Drafts) -> None:
    """Submit each draft as whole mosquitoes: step out from its estimated total, then bisect to the least that works."""
    rules = search.problem.rules
    later = len(rules.firsts) - drafts.sizes.shape[1]
    shares, totals = leeway(drafts.sizes, rules.limit), drafts.sizes.sum(axis=1)
    low, high = np.full(len(drafts), -np.inf), np.full(len(drafts), np.inf)  # totals that miss, and that arrive
    unit = np.ceil(1e-7 * totals).clip(min=1)
    trial, reach, rows = np.ceil(drafts.costs.clip(0, 2 * totals)), unit.copy(), np.arange(len(drafts))
    while len(rows):
        sizes = (drafts.sizes[rows] + (trial[rows] - totals[rows])[:, None] * shares[rows]).clip(0, rules.limit)
        # Rounding the running total keeps each release within one mosquito, and the whole exact.
        whole = np.diff(np.rint(sizes.cumsum(axis=1)), axis=1, prepend=0).clip(0, rules.limit)
        blocks = (np.pad(each, ((0, 0), (0, later))) for each in (whole, drafts.offsets[rows]))
        arrived = search.evaluate(rules.schedules(*blocks)).days <= drafts.deadlines[rows]
        high[rows[arrived]], low[rows[~arrived]] = trial[rows[arrived]], trial[rows[~arrived]]
        rows = np.flatnonzero((high - low > unit) & (high > 0) & (low < 2 * totals + 2))
        below, above, far = low[rows], high[rows], reach[rows]
        trial[rows] = np.select(
            [above == np.inf, below == -np.inf], [below + far, above - far], np.floor((below + above) / 2)
        )
        reach *= 3
