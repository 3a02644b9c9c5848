"""Sets the runs of the suite beside the stored scores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.results.result import Result
from wolbframe.studies.indicators import Yardstick
from wolbframe.studies.jobs import Placed, processor_seconds
from wolbframe.studies.suite import findings, scoring, stored
from wolbframe.studies.suite.entries import Entry, entries
from wolbframe.studies.suite.findings import OVERALL
from wolbframe.studies.suite.problems import SuiteProblem, chosen

_WHO = ["strategy", "stored"]
_RUNS = ["problem", "version", *_WHO, "seed", "budget", "status", "reached", "area", "hypervolume", "excess"]
_RUNS += ["evaluations", "processor_seconds", "uncharged", "message", "folder"]
_RECORDS = ["problem", "strategy", "seed", "days", "cost", "best_known", "saving", "folder"]


@dataclass(frozen=True, eq=False, repr=False)
class Scorecard:
    """The suite's outcome. In each table, `stored` tells the built-in scores from those of the runs just made."""

    summary: pd.DataFrame
    """A row a problem and strategy, the best first, and then those of the problem `overall`: this is `suite.csv`."""
    runs: pd.DataFrame
    """A row a run."""
    curves: pd.DataFrame
    """The share of targets that each row of the summary has `reached` after so many `evaluations`."""
    records: pd.DataFrame
    """Each plan that beats the best known."""
    verdicts: list[str]
    """How each strategy did, and whether it beats a best-known front."""
    cautions: list[str]
    """What weakens the verdicts."""

    def __repr__(self) -> str:
        return f"<Scorecard. {' '.join(self.verdicts)}>"

    @property
    def problems(self) -> list[SuiteProblem]:
        """Those that were run."""
        return chosen(self.runs["problem"].unique())


def scorecard(jobs: Sequence[Placed]) -> Scorecard:
    """Score the folders of a sweep over the suite. A job that has no result has failed."""
    entered = entries([each.job for each in jobs])
    rows: list[dict[str, Any]] = []
    records: list[dict[str, Any]] = []
    for problem in chosen(entry.problem.name for entry in entered):
        yardstick = stored.yardstick(problem)
        own = [(entry, job) for entry, job in zip(entered, jobs, strict=True) if entry.problem is problem]
        runs = []
        for entry, job in own:
            result = _result(job)
            keys = {"problem": problem.name, "strategy": entry.strategy, "seed": entry.seed, "folder": str(job.folder)}
            records += [keys | record for record in scoring.records(yardstick, result)]
            figures = {"budget": entry.budget, "processor_seconds": processor_seconds(job.folder), "stored": False}
            runs.append(keys | figures | scoring.score(yardstick, result, entry.budget) | {"message": result.message})
        rows += [_shares(problem, yardstick, run) for run in runs + _stored(problem, [entry for entry, _ in own])]
    table = pd.DataFrame(rows, columns=[*_RUNS, "curve"]).astype({"seed": "Int64", "processor_seconds": float})
    summary, beaten = _summary(table), pd.DataFrame(records, columns=_RECORDS)
    verdicts = findings.verdicts(summary) + findings.beaten(beaten)
    return Scorecard(summary, table[_RUNS], _curves(table), beaten, verdicts, findings.cautions(table))


def _result(placed: Placed) -> Result:
    try:
        return Result.load(placed.folder)
    except InputError:
        return Result.blank("failed", "It has not run to its end.", placed.job.config)


def _stored(problem: SuiteProblem, own: list[Entry]) -> list[dict[str, Any]]:
    """The stored runs: those of the same seeds if there are such, and otherwise all."""
    runs, seeds = stored.scores(problem)["runs"], {entry.seed for entry in own}
    if seeds <= {run["seed"] for run in runs}:
        runs = [run for run in runs if run["seed"] in {*seeds, None}]
    return [run | {"budget": problem.budget, "stored": True, "message": "", "folder": ""} for run in runs]


def _shares(problem: SuiteProblem, yardstick: Yardstick, run: dict[str, Any]) -> dict[str, Any]:
    """With counts of targets as shares. `area` is the curve's mean height over the logarithm of the evaluations."""
    curve, marks = np.array(run["curve"]) / scoring.targets(yardstick), scoring.checkpoints(run["budget"])
    area = np.average(curve[:-1], weights=np.diff(np.log(marks.astype(float)))) if len(marks) > 1 else curve[0]
    shares = {"curve": curve, "reached": curve[-1], "area": area}
    return run | shares | {"problem": problem.name, "version": problem.version}


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    statuses = {name: runs["status"] == name for name in ("found", "declined", "failed")}
    counts = {name: (name, "sum") for name in statuses}
    by_problem = (
        runs.assign(**statuses)
        .groupby(["problem", *_WHO], sort=False, as_index=False)
        .agg(
            reached=("reached", "mean"),
            worst_seed=("reached", "min"),
            best_seed=("reached", "max"),
            area=("area", "mean"),
            hypervolume=("hypervolume", "median"),
            excess=("excess", "median"),
            budget=("budget", "first"),
            evaluations=("evaluations", "mean"),
            processor_seconds=("processor_seconds", "mean"),
            runs=("status", "size"),
            **counts,
            uncharged=("uncharged", "max"),
        )
    )
    budgets = by_problem[~by_problem["stored"]].groupby("problem")["budget"].first()
    by_problem["comparable"] = by_problem["budget"].eq(by_problem["problem"].map(budgets)) & ~(
        by_problem["uncharged"] > 0
    )
    totals = dict.fromkeys(["budget", "evaluations", "processor_seconds", "runs", *statuses], "sum")
    groups = by_problem.groupby(_WHO, sort=False, as_index=False)
    overall = groups.agg({"reached": "mean", "area": "mean", **totals, "uncharged": "max", "comparable": "all"})
    overall["comparable"] &= groups.size()["size"] == len(budgets)
    parts = [rows for _, rows in by_problem.groupby("problem", sort=False)] + [overall.assign(problem=OVERALL)]
    return pd.concat(map(_ranked, parts), ignore_index=True).drop(columns="comparable")


def _ranked(rows: pd.DataFrame) -> pd.DataFrame:
    """The best first. A row has no rank if it had another budget, or went round its own."""
    shares = rows["reached"].round(12)
    ranks = shares.where(rows["comparable"]).rank(method="min", ascending=False).astype("Int64")
    order = rows.assign(reached=shares).sort_values(["comparable", "reached", "area"], ascending=False).index
    return rows.assign(rank=ranks).loc[order]


def _curves(runs: pd.DataFrame) -> pd.DataFrame:
    """In the overall curve each problem weighs the same, and stays where it ended once its budget is spent."""
    tables = []
    for (strategy, is_stored), own in runs.groupby(_WHO, sort=False):
        keys, marks, held = {"strategy": strategy, "stored": is_stored}, scoring.checkpoints(own["budget"].max()), []
        for problem, seeds in own.groupby("problem", sort=False):
            steps, curve = scoring.checkpoints(seeds["budget"].iloc[0]), np.mean(list(seeds["curve"]), axis=0)
            tables.append(pd.DataFrame({"problem": problem, **keys, "evaluations": steps, "reached": curve}))
            held.append(curve[steps.searchsorted(marks, side="right") - 1])
        tables.append(pd.DataFrame({"problem": OVERALL, **keys, "evaluations": marks, "reached": np.mean(held, 0)}))
    return pd.concat(tables, ignore_index=True)
