"""Stores the suite's best-known fronts and built-in scores again, and prints the tables of docs/suite.md.

    python experiments/suite/store.py [PROBLEM ...] [--out runs/suite] [--workers 2] [--plans FOLDER ...]

Jobs that `--out` holds are not run again, so give a new folder after a strategy has changed. A stored plan stays
until a better one is found or it fails verification. `--plans` adds those of other runs that beat the best known.
"""

import argparse
import os
import platform
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from wolbframe.options import plain
from wolbframe.problem.config import to_config
from wolbframe.results.files import make_folder
from wolbframe.results.result import Result
from wolbframe.results.verification import stack
from wolbframe.strategies import STRATEGIES
from wolbframe.strategies.archive import undominated
from wolbframe.studies.gathering import gather
from wolbframe.studies.jobs import Job, Run, place, processor_seconds
from wolbframe.studies.running import run_here
from wolbframe.studies.suite import PROBLEMS, scoring, stored
from wolbframe.studies.suite.entries import entries
from wolbframe.studies.suite.problems import DATA, SEEDS, chosen

EXAMPLE = Path(__file__).resolve().parents[1] / "cmaes_plugin"
SEEDED = ("nsga2", "smsemoa", "ga", "random")
UNSEEDED = ("direct", "dynamic", "pontryagin", "impulse", "constant", "single")


def strategy(name, **options):
    return STRATEGIES.load(name)(**options)


def entrants(each):
    """The runs whose scores are stored."""
    seeded = [*map(strategy, SEEDED), strategy("nsga2", operators="stock"), strategy("wolbframe_cmaes:CmaEs")]
    runs = [Run(each.problem, one, seed, each.budget) for one in seeded for seed in SEEDS]
    return runs + [Run(each.problem, strategy(name), 0, each.budget) for name in UNSEEDED]


def long_runs(each):
    """Runs with far more than the budget, which only add to the best-known front."""
    problem = each.problem
    if problem.site.open:
        days = list(range(1, problem.max_days + 1))
        return [
            Run(problem, strategy("direct", days=days), 0, None),
            Run(problem, strategy("nsga2"), 5, 5 * each.budget),
        ]
    return [Run(problem, strategy("direct"), 0, None), Run(problem, strategy("nsga2"), 5, 20 * each.budget)]


def performed(runs, out, workers):
    jobs = place([Job(run.config(), run) for run in runs], make_folder(out))
    run_here([job for job in jobs if not job.finished], workers)
    results = [Result.load(job.folder) for job in jobs]
    for job, result in zip(jobs, results, strict=True):
        if not result.finished:
            sys.exit(f"{job.folder} failed: {result.message}")
    return jobs, results


def best_plans(each, plans):
    """The front of those plans that the adaptive solver sees arrive on their last day."""
    while True:
        front = undominated(plans, each.problem.price)
        days = each.problem.verify(stack(front, len(front[-1])))
        wrong = {id(plan) for plan, day in zip(front, days, strict=True) if day != len(plan)}
        if not wrong:
            return front
        plans = [plan for plan in plans if id(plan) not in wrong]


def store(each, out, workers, others):
    jobs, results = performed(entrants(each), out / each.name, workers)
    config = plain(to_config(each.problem))
    others = [result for result in others if config.items() <= result.config.items()]
    pool = results + performed(long_runs(each), out / each.name, workers)[1] + others
    earlier = (DATA / f"{each.name}.json").exists() and stored.scores(each)["version"] == each.version
    plans = stored.plans(each) if earlier else []
    plans += [result.plan(days) for result in pool for days in result.front["days"]]
    stored.write_plans(each, best_plans(each, plans))

    yardstick, runs = stored.yardstick(each), []
    for entry, job, result in zip(entries([job.job for job in jobs]), jobs, results, strict=True):
        label = "cmaes" if "cmaes" in entry.strategy.lower() else entry.strategy
        seconds = processor_seconds(job.folder)
        keys = {"strategy": label, "seed": None if label in UNSEEDED else entry.seed}
        keys["processor_seconds"] = seconds and round(seconds, 3)
        runs.append(keys | scoring.score(yardstick, result, each.budget))
    machine = f"{platform.machine()} {platform.system()} with {os.cpu_count()} cores"
    stored.write_scores(each, runs, machine)


def tables():
    """The share of targets reached, and the processor seconds, as Markdown."""
    runs = pd.DataFrame(
        run | {"problem": name, "reached": run["curve"][-1] / scoring.targets(stored.yardstick(each))}
        for name, each in PROBLEMS.items()
        if (DATA / f"{name}.json").exists()
        for run in stored.scores(each)["runs"]
    )
    groups = runs.assign(declined=runs["status"] == "declined").groupby(["strategy", "problem"], sort=False)
    means = groups[["reached", "processor_seconds", "declined"]].mean().unstack(sort=False)
    overall, seconds = means["reached"].mean(axis=1), means["processor_seconds"].sum(axis=1)
    yield f"| Strategy | Overall | {' | '.join(means['reached'].columns)} | Seconds |"
    yield "|---" * (len(means["reached"].columns) + 3) + "|"
    for label in overall.sort_values(ascending=False).index:
        shares = [f"{100 * share:.0f}" for share in means["reached"].loc[label]]
        cells = " | ".join(np.where(means["declined"].loc[label] == 1, "–", shares))
        yield f"| `{label}` | {100 * overall[label]:.1f} | {cells} | {seconds[label]:.1f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--out", type=Path, default=Path("runs", "suite"))
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--plans", nargs="+", default=[])
    given = parser.parse_args()
    sys.path.append(str(EXAMPLE))
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), str(EXAMPLE)]))
    for each in chosen(given.problems or None):
        store(each, given.out.absolute(), given.workers, list(gather(given.plans)[0]))
        print(f"Stored {each.name}.", flush=True)
    print(*tables(), sep="\n")
