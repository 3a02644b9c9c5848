"""Works out what to change when a search ends with no plan."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wolbframe.errors import InputError
from wolbframe.problem.base import ReleaseProblem
from wolbframe.problem.rules import Rules
from wolbframe.problem.settings import MOST_DAYS, MOST_MOSQUITOES
from wolbframe.problem.uncertain import UncertainProblem


def why_no_plan(problem: ReleaseProblem, evaluations: int, budget: int | None) -> str:
    """A few lines that say what to raise, and to how much. Each figure comes from trying equal releases."""
    rules, words = problem.rules, problem.testbed.target.words
    # Carriers have some wild offspring, so stopping before the deadline can do better than going on.
    stops = np.arange(rules.max_days) < rules.max_days * np.linspace(0.4, 0.95, 12)[:, None]
    ladder = rules.ladder()
    arrivals = problem.testbed.simulator.arrivals(np.vstack([ladder, *(ladder[:4, None] * stops)]))[0]
    if (day := _soonest(problem, arrivals)) <= rules.max_days:
        more = (
            f"Raise the budget to {max(10 * evaluations, 1000):,} or more, or use" if evaluations == budget else "Use"
        )
        return (
            f"No plan was found in {evaluations:,} evaluations, but there is one: equal releases reach {words} on day "
            f"{day}.\n{more} strategy=direct."
        )

    lines = [f"No plan reaches {words} within release.max_days={rules.max_days}."]
    if isinstance(problem, UncertainProblem):
        best = math.floor(1000 * (arrivals <= rules.max_days).mean(axis=1).max()) / 1000
        lines = [f"{lines[0][:-1]} at uncertainty.reliability={problem.uncertainty.reliability:g}."]
        lower = f": lower uncertainty.reliability to {best:g}" if best else ""
        lines.append(f"The best possible with these release rules is about {best:.1%} of scenarios{lower}.")
        persists = problem.testbed.scenarios.persists
        if persists.sum() < problem.needed:
            ceiling = f"The infection can persist in only {persists.mean():.1%} of them, however many are released."
            return "\n".join([*lines, f"{ceiling} Narrow uncertainty.spread or uncertainty.ranges to do better."])

    later, capacity = _days_needed(problem), _capacity_needed(problem, rules)
    if later:
        lines.append(f"Releasing up to the full {problem.capacity:,g} a day gets there on day {later}.")
        lines[-1] += f" Raise release.max_days to {later}" + (
            f", or release.capacity to {capacity}." if capacity else "."
        )
        if not capacity:
            lines.append("A larger release.capacity alone would not do it in time.")
    elif capacity:
        lines.append(f"At {problem.capacity:,g} a day no wait is long enough. Raise release.capacity to {capacity}.")
    elif capacity := _capacity_needed(problem, longer := replace(rules, max_days=max(rules.max_days, 365))):
        lines.append(f"Raise both release.max_days to {longer.max_days} and release.capacity to {capacity}.")
    else:
        lines.append(f"Nor do {MOST_DAYS:,} days, or a far larger release.capacity. Check the model's parameters.")
    return "\n".join(lines)


def _soonest(problem: ReleaseProblem, arrivals: np.ndarray) -> int:
    return int(np.sort(arrivals, axis=1)[:, problem.needed - 1].min())


def _days_needed(problem: ReleaseProblem) -> int | None:
    rules = problem.rules
    with suppress(InputError):  # too many mosquitoes to integrate
        while rules.max_days < MOST_DAYS:
            rules = replace(rules, max_days=min(4 * rules.max_days, MOST_DAYS))
            day = _soonest(problem, replace(problem.testbed, rules=rules).simulator.arrivals(rules.ladder()[:3])[0])
            if day <= rules.max_days:
                return day
    return None


def _capacity_needed(problem: ReleaseProblem, rules: Rules) -> int | None:
    """The least capacity, to three figures, with which full releases arrive in time."""
    low = rules.limit
    usual = problem.model.capacity * problem.site.hectares * rules.period
    with suppress(InputError):  # too many mosquitoes to integrate
        while rules.limit < min(1000 * max(usual, problem.rules.limit), MOST_MOSQUITOES / 4 / rules.max_days):
            rules = replace(rules, limit=4 * rules.limit)
            simulator = replace(problem.testbed, rules=rules).simulator
            high, full = rules.limit, rules.ladder()[:1] / rules.limit
            if _soonest(problem, simulator.arrivals(high * full)[0]) <= rules.max_days:
                while high - low > max(1, high // 10_000):
                    middle = (low + high) // 2
                    enough = _soonest(problem, simulator.arrivals(middle * full)[0]) <= rules.max_days
                    low, high = (low, middle) if enough else (middle, high)
                unit = 10 ** max(len(str(high // rules.period)) - 3, 0)
                return unit * math.ceil(high / rules.period / unit)
            low = high
    return None
