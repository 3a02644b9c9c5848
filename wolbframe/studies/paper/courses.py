"""The populations that the paper's figures show. Counts are for the whole site."""

import numpy as np

from wolbframe.problem import ReleaseProblem
from wolbframe.results.result import Result
from wolbframe.simulation import adaptive

SETTLED = 400  # days, as in the paper's figures


def under_control(problem: ReleaseProblem, run: Result) -> tuple[np.ndarray, np.ndarray]:
    """Times and states during a run's optimal control, and after it."""
    table, time, hectares = run.tables["control"], run.details["final_time"], problem.site.hectares
    states, after = table[["x", "y"]].to_numpy(), np.linspace(0, max(SETTLED - time, time), 400)
    coasting = adaptive.coast(problem.nominal.ensemble.later(states[-1:] / hectares, time), after)[0] * hectares
    return np.r_[table["time"], time + after], np.vstack([states, coasting])


def under_plan(problem: ReleaseProblem, plan: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
    """Times and states just inside both ends of each day, so that a release shows as a jump."""
    ensemble, schedule = problem.nominal.ensemble, np.pad(plan, (0, days - len(plan)))[None]
    ends, added = adaptive.trajectories(ensemble, schedule)[0], np.outer(ensemble.acting(schedule), ensemble.release)
    morning, evening = ends[:-1] + added * (ensemble.timing == "start"), ends[1:] - added * (ensemble.timing == "end")
    states = np.stack([ends[:-1], morning, evening], axis=1).reshape(-1, ends.shape[1])
    return (np.arange(days)[:, None] + [0, 0, 1]).ravel(), states * problem.site.hectares
