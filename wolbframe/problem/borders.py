"""What open borders cost a site, in words for its planner."""

from dataclasses import replace

import numpy as np

from wolbframe.problem.base import ReleaseProblem
from wolbframe.simulation.scenarios import LONG_RUN, TRACE
from wolbframe.sites import Site

MANY_TIMES = 4  # what a closed site needs
ADVICE = "A larger or a more compact site needs fewer a hectare. If nothing flies in, give site.surroundings=0."


def too_small(problem: ReleaseProblem) -> str | None:
    """A sentence if the infection would be lost even from a site that it had taken over."""
    from wolbframe.simulation.grid.batch import GridSimulator

    scenario = problem.nominal
    if not (scenario.landscape and scenario.persists[0]):
        return None
    wild, infected = scenario.ensemble.start, np.where(scenario.infected >= 0, scenario.infected, scenario.floods)
    taken = scenario.landscape.later(wild[:, None] + problem.site.cells.inside[:, None] * (infected - wild)[:, None], 0)
    idle = np.zeros((1, 10))
    end = GridSimulator(taken, None, idle).snapshots(idle, np.array([LONG_RUN]))[0, :, 0]
    if scenario.shares(taken.totals(end) / problem.site.hectares)[0] > TRACE:
        return None
    return (
        "The site is too small or too narrow to hold the infection: even if that had taken it over, the wild "
        f"mosquitoes that fly in would win it back. Only a flood that spills far over the border can last. {ADVICE}"
    )


def dear_border(problem: ReleaseProblem, plan: np.ndarray) -> str | None:
    """A sentence if the same days of release would do on a closed site with a small part of the mosquitoes."""
    site, totals = problem.site, problem.by_zone(plan).sum(axis=1)
    if not (totals.any() and site.surroundings):
        return None
    past = np.reshape(site.past_releases, (len(site.past_releases), -1)).sum(axis=1) if site.past_releases else ()
    kept = {
        name: getattr(site, name) for name in ("wild", "infected", "start_date", "abundance", "season", "temperature")
    }
    closed = Site(hectares=site.cells.room @ site.cells.inside, past_releases=tuple(past), **kept)
    testbed = problem.testbed_for([problem.model], problem.scenarios_for([problem.model], closed))
    if problem.uncertainty:
        testbed = replace(problem.testbed, scenarios=problem.scenarios_for(problem.variants(), closed))
    testbed = replace(testbed, rules=replace(problem.rules.one_zone, max_days=len(plan)))
    times = np.geomspace(MANY_TIMES, 100, 32)
    enough = (testbed.simulator.arrivals(totals / times[:, None])[0] <= len(plan)).sum(axis=1) >= problem.needed
    # What was released before counts on both sides, or any top-up would look dear beside a closed site that is done.
    before = np.sum(past) + site.infected
    times *= (before + totals.sum()) / (before * times + totals.sum())
    if not (enough[0] and times[enough][-1] >= MANY_TIMES):
        return None
    over = "over " * bool(enough[-1] and not before)
    return (
        f"The site is small or narrow for how far adults move: the plan for day {len(plan):,} takes "
        f"{over}{times[enough][-1]:.0f} times the mosquitoes that a closed site would. {ADVICE}"
    )
