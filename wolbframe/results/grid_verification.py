"""Verifies the plans of a site with cells: all by the adaptive solver, and the marked ones on a finer grid too."""

from dataclasses import dataclass, field

import numpy as np

from wolbframe.errors import InputError
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.rules import Rules
from wolbframe.results.result import marks
from wolbframe.results.verification import stack
from wolbframe.strategies.archive import undominated
from wolbframe.targets.coverage import Coverage

LEAST_TOP_UP, MOST_TOP_UP = 1e-4, 0.5  # shares of a plan
ATTEMPTS = 5  # by the adaptive solver, each with four times the last one's top-up


@dataclass(eq=False)
class Candidate:
    """A plan, and how far its checks have got."""

    plan: np.ndarray
    proposed: int  # its mosquitoes before any top-up
    fine: bool = False
    confirmed: bool = False
    failures: int = 0


@dataclass
class GridVerification:
    """A top-up can move a mark or drop a plan from the front, so the checks go round until none is left to make."""

    problem: ReleaseProblem
    pool: list[Candidate] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def run(self, plans: list[np.ndarray]) -> list[np.ndarray]:
        """The front that these plans make."""
        cut = [self.problem.rules.cut(plan, np.array(len(plan))) for plan in plans]
        self.pool, finer = [Candidate(plan, plan.sum()) for plan in cut], self._finer() if plans else None
        while front := self._front():
            if finer and (unchecked := [each for each in self._marked(front) if not each.fine]):
                for each in unchecked:
                    each.fine = True
                    self._mend(each, finer, 0)
            elif unconfirmed := [each for each in front if not each.confirmed]:
                self._confirm(unconfirmed)
            else:
                break
        self._note_top_ups(front)
        return [each.plan for each in front]

    def _finer(self) -> ReleaseProblem | None:
        try:
            return self.problem.on_cells(self.problem.site.side / 2)
        except InputError:
            self.notes.append("No plan was checked on cells of half the side: they would be too many.")
            return None

    def _front(self) -> list[Candidate]:
        owners = {id(each.plan): each for each in self.pool}
        return [owners[id(plan)] for plan in undominated([each.plan for each in self.pool], self.problem.price)]

    def _marked(self, front: list[Candidate]) -> list[Candidate]:
        days, costs = np.array([(len(each.plan), self.problem.price(each.plan)) for each in front]).T
        return [front[row] for row in set(marks(days, costs).values())]

    def _confirm(self, candidates: list[Candidate]) -> None:
        testbed, days = self.problem.testbed, np.array([len(each.plan) for each in candidates])
        assert testbed.scenarios.landscape
        plans = stack([each.plan for each in candidates], days.max())
        held = Coverage(testbed.scenarios.landscape, testbed.region, self.problem.needed).holds(plans, days)
        for each, holds in zip(candidates, held, strict=True):
            each.confirmed, each.failures = holds, each.failures + (not holds)
            if each.failures >= ATTEMPTS:
                self.pool.remove(each)
            elif not holds:
                self._mend(each, self.problem, LEAST_TOP_UP * 4**each.failures)

    def _mend(self, candidate: Candidate, problem: ReleaseProblem, least: float) -> None:
        """Give a plan the least more with which it is in time on this grid. With no room for that, it takes longer."""
        plan, rules = candidate.plan, problem.rules

        def days(tried: np.ndarray, horizon: int = len(plan)) -> int:
            return np.sort(problem.testbed.simulator.arrivals(stack([tried], horizon))[0][0])[problem.needed - 1]

        low, high = least, least
        while high <= MOST_TOP_UP and days(topped_up(rules, plan, high)) > len(plan):
            low, high = high, max(4 * high, 20 * LEAST_TOP_UP)
        if high <= MOST_TOP_UP:
            while high - low > 5 * LEAST_TOP_UP:
                middle = (low + high) / 2
                low, high = (low, middle) if days(topped_up(rules, plan, middle)) <= len(plan) else (middle, high)
            mended = topped_up(rules, plan, high)
        elif (later := days(plan, rules.max_days)) <= rules.max_days:
            mended = stack([plan], later)[0]
        else:
            self.pool.remove(candidate)
            return
        if not np.array_equal(mended, plan):
            candidate.plan, candidate.confirmed = mended, False

    def _note_top_ups(self, front: list[Candidate]) -> None:
        more = [each.plan.sum() / max(each.proposed, 1) - 1 for each in front if each.fine]
        if (most := max(more, default=0)) >= 0.001:
            self.notes.append(
                f"Plans that fell short on cells of half the side were topped up, by at most {most:.1%}."
                + f" That is much: give site.cell={self.problem.site.side / 2:g}." * bool(most > 0.05)
            )


def topped_up(rules: Rules, plan: np.ndarray, share: float) -> np.ndarray:
    """A plan with this share more, in the periods that have room. What they cannot hold goes into the next."""
    if not (share and plan.any()):
        return plan
    sizes, offsets = rules.blocks(stack([plan], rules.max_days))
    by_zone = sizes.reshape(len(rules.firsts), -1)
    totals = by_zone.sum(axis=1)
    last, roomy = np.flatnonzero(totals)[-1], totals * (totals < 0.99 * rules.limit)
    added = np.minimum(share * totals.sum() * roomy / max(roomy.sum(), 1), rules.limit - totals)
    mix = by_zone / totals.clip(min=1)[:, None]
    if last + 1 < len(totals) and (left := share * totals.sum() - added.sum()) > 1:
        added[last + 1], mix[last + 1] = min(left, rules.limit), mix[last]
    raised = by_zone + np.ceil(added[:, None] * mix).astype(np.int64)
    schedule = rules.zoned(raised.clip(max=rules.limit).reshape(sizes.shape), offsets)[0]
    return rules.cut(schedule[: len(plan)], np.array(len(plan)))
