"""Runs a strategy on a problem and verifies what it found."""

import sys
import time
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import check_number
from wolbframe.problem import KnownProblem, ReleaseProblem, UncertainProblem
from wolbframe.problem.config import to_config
from wolbframe.problem.diagnosis import why_no_plan
from wolbframe.problem.risk import Risk
from wolbframe.results.attention import interrupts, progress_bar
from wolbframe.results.files import plain
from wolbframe.results.result import COLUMNS, Result
from wolbframe.results.verification import stack, verify
from wolbframe.strategies import STRATEGIES, NoAnswer, Search, Strategy
from wolbframe.strategies.search import BudgetSpent

UNFINISHED = "Unfinished: interrupted"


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
    problem = problem or KnownProblem()
    strategy = STRATEGIES.load(strategy)() if isinstance(strategy, str) else strategy
    assert isinstance(strategy, Strategy)
    config = run_config(problem, strategy, seed, budget)
    name, budget = config["strategy"]["name"], config["budget"]
    with progress_bar(budget, progress and sys.stderr.isatty()) as show:
        show(description="Compiling")
        strategy.prepare(problem)
        problem.score(problem.rules.ladder()[:1])  # so that compiling is not part of the search's time

        show(description=name)
        refusal, finished = None, True
        with interrupts(stop=True) as interrupted:

            def on_progress(evaluations: int) -> None:
                show(completed=evaluations)
                if interrupted.is_set():
                    raise KeyboardInterrupt

            search, started = Search(problem, seed, budget, on_progress), time.perf_counter()
            try:
                strategy.run(search)
            except BudgetSpent:
                pass
            except NoAnswer as error:
                refusal = str(error)
            except BaseException as error:
                if not (isinstance(error, KeyboardInterrupt) or interrupted.is_set()):
                    raise
                finished = False
            seconds = time.perf_counter() - started

        show(description="Verifying")
        with interrupts(stop=False) as interrupted:
            plans = [] if refusal else verify(problem, search._archive.plans())
            tables = _tables(problem, plans, search._archive.history())
        if not finished or interrupted.is_set():
            status, message = "failed", f"{UNFINISHED} after {search.evaluations:,} evaluations."
            message += f" The plans found so far are kept: {len(plans)}."
        elif plans:
            status, message = "found", _summary(plans)
        else:
            status, message = "infeasible", refusal or why_no_plan(problem, search.evaluations, budget)
    return Result(
        status,
        message,
        name,
        seed,
        config,
        evaluations=search.evaluations,
        seconds=seconds,
        finished=status != "failed",
        details=plain(search.details),
        tables=dict(search.tables),
        **tables,
    )


def run_config(problem: ReleaseProblem, strategy: Strategy, seed: int, budget: int | None) -> dict[str, Any]:
    """Every setting of a run as plain data, with the defaults filled in."""
    check_number("seed", seed, whole=True)
    if budget is not None:
        check_number("budget", budget, 1, whole=True)
    options = {each.name: getattr(strategy, each.name) for each in fields(strategy)}
    run = {"strategy": {**options, "name": STRATEGIES.name(strategy)}, "budget": budget or strategy.default_budget}
    return plain(to_config(problem) | run | {"seed": seed})


def _summary(plans: list[np.ndarray]) -> str:
    fastest, cheapest = (
        f"{plan.sum():,} mosquito{'es' * (int(plan.sum()) != 1)} in {len(plan)} day{'s' * (len(plan) > 1)}"
        for plan in (plans[0], plans[-1])
    )
    if not plans[0].any():
        return "The site is in the target already: no release is needed."
    return f"One plan: {fastest}." if len(plans) == 1 else f"{len(plans)} plans, from {fastest} to {cheapest}."


def _tables(problem: ReleaseProblem, plans: list[np.ndarray], history: np.ndarray) -> dict[str, pd.DataFrame]:
    rows = {
        "front": [(len(plan), plan.sum(), np.count_nonzero(plan)) for plan in plans],
        "schedules": [(len(plan), day + 1, plan[day]) for plan in plans for day in np.flatnonzero(plan)],
        "history": history,
    }
    tables = {name: pd.DataFrame(rows[name], columns=columns, dtype="int64") for name, columns in COLUMNS.items()}
    if isinstance(problem, UncertainProblem):
        days = tables["front"]["days"].to_numpy()
        tables["front"]["reliability"] = Risk(problem, stack(plans, days[-1]), days).on_time.mean(1) if plans else 0.0
    if problem.site.start_date:
        for name, table in tables.items():
            table["date"] = [str(problem.site.date(day)) for day in table["day" if name == "schedules" else "days"]]
    return tables
