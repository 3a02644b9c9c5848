"""Works out what to change when a search ends with no plan."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wolbframe.errors import InputError
from wolbframe.options import saved
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.borders import too_small
from wolbframe.problem.rules import Rules
from wolbframe.problem.testbed import Testbed
from wolbframe.sites import MOST_DAYS, MOST_MOSQUITOES


def why_no_plan(problem: ReleaseProblem, evaluations: int, budget: int | None) -> str:
    """A few lines that say what to raise, and to how much. Each figure comes from a schedule that arrives."""
    rules, words = problem.rules.one_zone, problem.target_words
    arrivals = problem.testbed.simulator.arrivals(np.vstack([rules.ladder(), _simple(problem, rules)]))[0]
    if (day := np.sort(arrivals, axis=1)[:, problem.needed - 1].min()) <= rules.max_days:
        more = (
            f"Raise the budget to {max(10 * evaluations, 1000):,} or more, or use" if evaluations == budget else "Use"
        )
        return (
            f"No plan was found in {evaluations:,} evaluations, but there is one: a simple schedule reaches {words} on "
            f"day {day}.\n{more} strategy=direct."
        )

    lines = [f"No plan reaches {words} within release.max_days={rules.max_days}."]
    if problem.uncertainty:
        best = math.floor(1000 * (arrivals <= rules.max_days).mean(axis=1).max()) / 1000
        lines = [f"{lines[0][:-1]} at uncertainty.reliability={problem.uncertainty.reliability:g}."]
        lower = f": lower uncertainty.reliability to {best:g}" if best else ""
        lines.append(f"The best possible with these release rules is about {best:.1%} of scenarios{lower}.")
        persists = problem.testbed.scenarios.persists
        if persists.sum() < problem.needed and problem.nominal.persists[0]:
            ceiling = f"The infection can persist in only {persists.mean():.1%} of them, however many are released."
            return "\n".join([*lines, f"{ceiling} Narrow uncertainty.spread or uncertainty.ranges to do better."])

    if small := too_small(problem):
        lines.append(small)
    later, capacity = _least(problem, rules, "max_days", MOST_DAYS), _capacity_needed(problem, rules)
    if later:
        also = f", or release.capacity to {capacity}." if capacity else ". No larger release.capacity was seen to help."
        lines.append(f"Releasing up to {problem.capacity:,g} a day gets there on day {later}.")
        lines.append(f"Raise release.max_days to {later}{also}")
    elif capacity:
        lines.append(f"At {problem.capacity:,g} a day no wait is long enough. Raise release.capacity to {capacity}.")
    elif capacity := _capacity_needed(problem, longer := replace(rules, max_days=max(rules.max_days, 365))):
        lines.append(f"Raise both release.max_days to {longer.max_days} and release.capacity to {capacity}.")
    else:
        suspects = "the model's parameters" + " and the target's" * bool(saved(problem.goal))
        lines.append(f"Nor do {MOST_DAYS:,} days, or a far larger release.capacity. Check {suspects}.")
    return "\n".join([*lines, *_about_the_calendar(problem)])


def _about_the_calendar(problem: ReleaseProblem) -> list[str]:
    """What is reared for a closed day is lost, which is easy to overlook."""
    rules = problem.rules.one_zone
    if not rules.calendar:
        return []
    weekly = replace(rules, period=7, limit=int(7 * problem.capacity))
    if problem.release.weekdays and rules.period < 7 and _arrives(problem, weekly):
        return ["Or give release.period=7: a release then holds all that is reared in its week."]
    if _arrives(problem, replace(rules, calendar=b"")):
        keys = [f"release.{name}" for name in ("weekdays", "closed") if getattr(problem.release, name)]
        return [f"Or open more days in {' and '.join(keys)}: with every day open, there is a plan."]
    return []


def _arrives(problem: ReleaseProblem, rules: Rules, testbed: Testbed | None = None) -> bool:
    """Whether a simple schedule arrives under other rules. The steps of `testbed` must suit them."""
    simulator = (testbed or replace(problem.testbed, rules=rules)).simulator
    return bool((simulator.arrivals(_simple(problem, rules))[0] <= rules.max_days).sum(axis=1).max() >= problem.needed)


def _simple(problem: ReleaseProblem, rules: Rules) -> np.ndarray:
    """Schedules that come close to the fastest there is, whatever the model."""
    if rules.max_days > 200 or problem.site.open:  # There the details hardly matter and cost the most.
        return rules.ladder()[:3]
    blocks = np.arange(len(rules.firsts))
    # Carriers have some wild offspring, so it can pay to release less after the first, or to stop early.
    shapes = [np.where(blocks > 0, share, 1.0) for share in (1, 0.5, 0.25, 0.1, 0)] + [0.5 + 0 * blocks]
    # So can doubling a release across the end of a period, or spacing them out to the very last day.
    spaced = np.linspace(0, rules.max_days - 1, len(blocks)).astype(int) - rules.firsts
    days = [0 * blocks, blocks % 2 * rules.period, spaced.clip(0), (blocks > 0) * rules.period // 2]
    days = days if rules.period > 1 else days[:1]
    schedules = np.vstack([rules.schedules(np.floor(np.multiply(shapes, rules.limit)), offsets) for offsets in days])
    stops = np.arange(rules.max_days) < rules.max_days * np.linspace(0.3, 1, 8)[:, None]
    return np.unique(np.vstack(list(schedules[:, None] * stops)), axis=0)


def _capacity_needed(problem: ReleaseProblem, rules: Rules) -> int | None:
    """The least capacity, to three figures, with which a plan arrives in time."""
    usual = problem.model.capacity * problem.site.hectares * rules.period
    most = min(1000 * max(usual, rules.limit), MOST_MOSQUITOES / (rules.period + rules.max_days))
    if not (limit := _least(problem, rules, "limit", int(most))):
        return None
    unit = 10 ** max(len(str(limit // rules.period)) - 3, 0)
    return unit * math.ceil(limit / rules.period / unit)


def _least(problem: ReleaseProblem, rules: Rules, name: str, most: int) -> int | None:
    """The least value of one rule, up to `most`, with which a simple schedule arrives: double it, then bisect."""

    def changed(value: int) -> Rules:
        return replace(rules, limit=value) if name == "limit" else replace(rules, max_days=value)

    low = getattr(rules, name)
    with suppress(InputError):  # too many mosquitoes to integrate
        while low < most:
            high = min(2 * low, most)
            testbed = replace(problem.testbed, rules=changed(high))
            if _arrives(problem, changed(high), testbed):
                while high - low > max(1, high // (100 if problem.site.open else 4000)):
                    middle = (low + high) // 2
                    low, high = (low, middle) if _arrives(problem, changed(middle), testbed) else (middle, high)
                return high
            low = high
    return None
