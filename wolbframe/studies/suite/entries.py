"""Tells which of the suite's problems each job of a sweep solves, and under which name its strategy is entered."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from wolbframe.errors import InputError, describe
from wolbframe.options import defaults, plain
from wolbframe.problem.config import to_config
from wolbframe.results.run_config import ORIGINS
from wolbframe.studies.jobs import Job, Run
from wolbframe.studies.labels import text
from wolbframe.studies.suite.problems import PROBLEMS, SuiteProblem


@dataclass(frozen=True)
class Entry:
    """One job of the suite."""

    problem: SuiteProblem
    strategy: str
    """Its name, with each option that is not at its default: `nsga2 (operators=stock)`."""
    seed: int
    budget: int


def entries(jobs: Sequence[Job]) -> list[Entry]:
    """An entry for each job. Jobs that cannot be scored side by side are refused, so call this before they run."""
    configs = {each: plain(to_config(each.problem)) for each in PROBLEMS.values()}
    found, budgets, codes = [], dict[SuiteProblem, int](), defaultdict[str, list[object]](list)
    for job in jobs:
        if not isinstance(run := job.run, Run):
            raise run if isinstance(run, InputError) else InputError(f"The strategy cannot be built. {describe(run)}")
        own = plain(to_config(run.problem))
        if not (problem := next((each for each, config in configs.items() if config == own), None)):
            raise InputError("The suite's problems are fixed, and a config changes them. Leave its problem's keys out.")
        if not run.budget or budgets.setdefault(problem, run.budget) != run.budget:
            raise InputError(
                "The suite takes one budget, or none for each problem's own. Its curves show the smaller ones."
            )
        label, code = _label(job, run), job.config.get(ORIGINS, {}).get("strategy")
        codes[label] += [code] * (code not in codes[label])
        namesake = codes[label].index(code)
        found.append(Entry(problem, f"{label} #{namesake + 1}" if namesake else label, run.seed, run.budget))
    return found


def _label(job: Job, run: Run) -> str:
    options, usual = dict(job.config["strategy"]), defaults(type(run.strategy))
    name = options.pop("name")
    changed = [f"{key}={text(value, whole=True)}" for key, value in options.items() if value != usual.get(key)]
    return f"{name} ({', '.join(changed)})" if changed else name
