"""Runs a strategy on a problem and verifies what it found."""

import re
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import Declined, InputError, describe
from wolbframe.options import plain
from wolbframe.plugins import PluginWarning
from wolbframe.problem import KnownProblem, ReleaseProblem
from wolbframe.problem.borders import dear_border, too_small
from wolbframe.problem.diagnosis import why_no_plan
from wolbframe.problem.risk import Risk
from wolbframe.results.follow_on import follow, followed
from wolbframe.results.interrupts import interrupts
from wolbframe.results.progress import progress_bar
from wolbframe.results.result import COLUMNS, Result
from wolbframe.results.run_config import run_config
from wolbframe.results.verification import stack, verify
from wolbframe.strategies import STRATEGIES, NoAnswer, Search, Strategy
from wolbframe.strategies.archive import Archive
from wolbframe.strategies.search import BudgetSpent

UNCONFIRMED = (
    "The search saw schedules reach the target, but the adaptive solver confirms none of the {}, so there is no plan.\n"
    "The model may have a third stable state, or change faster than the kernel's steps. `wolbframe check` may say more."
)
UNCONFIRMED_ON_CELLS = (
    "The search saw schedules reach the target, but none of the {} holds on cells of half the side and under the "
    "adaptive solver, even when topped up.\nRaise release.capacity or release.max_days, or give a smaller site.cell."
)


class PlanWarning(UserWarning):
    """A plan reaches its target, but does not last or is far dearer than it need be."""


def solve(
    problem: ReleaseProblem | None = None,
    strategy: Strategy | str = "nsga2",
    *,
    seed: int = 0,
    budget: int | None = None,
    progress: bool = True,
) -> Result:
    """Search for plans, and return the front of those that the adaptive solver confirms.

    `problem` is the paper's wMel problem by default, and `strategy` may be a name. `budget` caps the evaluations,
    in place of the strategy's own cap. `progress` shows a bar if there is a terminal. After Ctrl-C the result holds
    the plans found so far, and its `finished` is false.
    """
    strategy = STRATEGIES.load(strategy)() if isinstance(strategy, str) else strategy
    result, error = attempt(problem or KnownProblem(), strategy, seed, budget, progress)
    if error and not isinstance(error, KeyboardInterrupt):
        raise error
    for warning in result.warnings:
        warnings.warn(warning, PlanWarning, stacklevel=2)
    return result


def attempt(
    problem: ReleaseProblem, strategy: Strategy, seed: int, budget: int | None, progress: bool
) -> tuple[Result, BaseException | None]:
    """As `solve`, but what cuts the search short is returned, beside the plans found until then."""
    config = run_config(problem, strategy, seed, budget)
    name, budget = config["strategy"]["name"], config["budget"]
    with progress_bar(budget, progress and sys.stderr.isatty()) as show:
        show(description="Compiling")
        strategy.prepare(problem)
        problem.compile()

        show(description=name)
        started, used = time.perf_counter(), time.process_time()
        search, error = _search(problem, strategy, seed, budget, show)
        seconds, used = time.perf_counter() - started, time.process_time() - used

        show(description="Verifying")
        with interrupts(stop=False) as interrupted:
            proposed = [] if isinstance(error, NoAnswer) else search._archive.plans()
            plans, notes = _verified(problem, proposed)
            findings = _tables(problem, plans, search._archive) | _lasting(problem, plans) | _map(problem, notes)
        if interrupted.is_set():
            error = KeyboardInterrupt()

        if isinstance(error, NoAnswer):
            status, message, error = "infeasible", str(error), None
        elif isinstance(error, KeyboardInterrupt):
            status, message = "failed", f"Unfinished: interrupted after {search.evaluations:,} evaluations."
            message += f" The plans found so far are kept: {len(plans)}."
        elif error:
            status, message = "failed", describe(error)
        elif plans:
            status, message = "found", _summary(problem, plans)
        elif proposed:
            status, message = (
                "infeasible",
                (UNCONFIRMED_ON_CELLS if problem.site.open else UNCONFIRMED).format(len(proposed)),
            )
        else:
            status, message = "infeasible", why_no_plan(problem, search.evaluations, budget)
    own = {"details": plain(search.details), "tables": _own_tables(search), "uncharged": search._uncharged}
    own |= findings | {"processor_seconds": used}
    return Result(status, message, name, seed, config, search.evaluations, seconds, **own), error


def _search(
    problem: ReleaseProblem, strategy: Strategy, seed: int, budget: int | None, show: Callable[..., None]
) -> tuple[Search, BaseException | None]:
    with interrupts(stop=True) as interrupted:

        def on_progress(evaluations: int) -> None:
            show(completed=evaluations)
            if interrupted.is_set():
                raise KeyboardInterrupt

        search = Search(problem, seed, budget, on_progress)
        try:
            strategy.run(search)
        except BudgetSpent:
            pass
        except BaseException as error:
            return search, KeyboardInterrupt() if interrupted.is_set() else _explained(error, problem, strategy)
    return search, None


def _explained(error: BaseException, problem: ReleaseProblem, strategy: Strategy) -> BaseException:
    """An outside strategy that trips over a map's zones has declined them. Ours plan zones, so theirs is a crash."""
    zones, ours = problem.rules.zones, type(strategy).run.__module__.startswith("wolbframe.")
    if ours or not zones or isinstance(error, InputError) or not isinstance(error, ValueError | IndexError | TypeError):
        return error
    declined = Declined(
        f"This strategy stopped on a map of {len(zones)} zones, where a schedule has a last axis for them and they "
        f"share one capacity. It raised {type(error).__name__}: {str(error).strip().rstrip('.')}. If it plans one "
        "schedule, add release.evenly=true to spread that over them all, or use strategy=direct."
    )
    declined.__cause__ = error
    return declined


def _verified(problem: ReleaseProblem, proposed: list[np.ndarray]) -> tuple[list[np.ndarray], list[str]]:
    if not problem.site.open:
        return verify(problem, proposed), []
    from wolbframe.results.grid_verification import GridVerification

    verification = GridVerification(problem)
    return verification.run(proposed), verification.notes


def _map(problem: ReleaseProblem, notes: list[str]) -> dict[str, Any]:
    if not (found := problem.site.boundaries):
        return {"notes": notes}
    zones = pd.DataFrame({"zone": found.names, "hectares": found.hectares.round(4)})
    return {"notes": [*found.notes, *notes], "zones": zones, "map": found.geojson()}


def _own_tables(search: Search) -> dict[str, pd.DataFrame]:
    """Those of the strategy's tables that can be saved. One that cannot must not cost the run its plans."""
    tables, taken = {}, [*COLUMNS, *["zones"] * bool(search.problem.site.map)]
    for name, table in search.tables.items():
        if not (isinstance(table, pd.DataFrame) and re.fullmatch(r"[\w-]{1,99}", str(name))) or name in taken:
            rule = f"It must be a DataFrame, under a one-word name other than {', '.join(taken)}."
            warnings.warn(f"The strategy's table {name!r} is left out. {rule}", PluginWarning, stacklevel=1)
        elif len(table.columns):
            tables[str(name)] = table
    return tables


def _summary(problem: ReleaseProblem, plans: list[np.ndarray]) -> str:
    def words(plan: np.ndarray) -> str:
        cost = f" at a cost of {problem.cost.words(float(problem.price(plan)))}" if problem.priced else ""
        return f"{plan.sum():,} mosquito{'es' * (int(plan.sum()) != 1)} in {len(plan)} day{'s' * (len(plan) > 1)}{cost}"

    if not plans[0].any():
        return "The site is in the target already: no release is needed."
    if len(plans) == 1:
        return f"One plan: {words(plans[0])}."
    return f"{len(plans)} plans, from {words(plans[0])} to {words(plans[-1])}."


def _tables(problem: ReleaseProblem, plans: list[np.ndarray], archive: Archive) -> dict[str, Any]:
    zoned = [problem.by_zone(plan) for plan in plans]
    rows = {
        "front": [(len(plan), plan.sum(), np.count_nonzero(plan)) for plan in zoned],
        "schedules": [(len(plan), day + 1, plan[day, zone]) for plan in zoned for day, zone in np.argwhere(plan)],
        "history": archive.history(),
    }
    tables = {name: pd.DataFrame(rows[name], columns=columns, dtype="int64") for name, columns in COLUMNS.items()}
    if found := problem.site.boundaries:
        tables["schedules"]["zone"] = [found.names[zone] for plan in zoned for zone in plan.nonzero()[1]]
    if problem.priced:
        for name, costs in (("front", map(problem.price, plans)), ("history", archive.costs())):
            tables[name]["cost"] = np.array([float(f"{cost:.15g}") for cost in costs])  # 0.1 × 3 is 0.3
    if problem.uncertainty:
        days = tables["front"]["days"].to_numpy()
        tables["front"]["reliability"] = Risk(problem, stack(plans, days[-1]), days).on_time.mean(1) if plans else 0.0
    if problem.site.start_date:
        for name, table in tables.items():
            table["date"] = [str(problem.site.date(day)) for day in table["day" if name == "schedules" else "days"]]
    return tables


def _lasting(problem: ReleaseProblem, plans: list[np.ndarray]) -> dict[str, Any]:
    if not plans:
        return {}
    onward = follow(problem, [plans[row] for row in followed(problem, plans)])
    dear = [too_small(problem) or dear_border(problem, plans[-1])] if problem.site.open else []
    return {"dies_out": onward.days[onward.dies_out].tolist(), "warnings": onward.warnings() + list(filter(None, dear))}
