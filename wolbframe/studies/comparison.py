"""Compares runs, problem by problem, with the best that any of them found."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.results.result import Result
from wolbframe.sites import MOST_DAYS
from wolbframe.studies import significance, verdicts
from wolbframe.studies.gathering import ResultOrFolder, gather
from wolbframe.studies.indicators import Yardstick, attainment, needed
from wolbframe.studies.labels import natural, problem_labels, strategy_labels

_INDICATORS = ["hypervolume", "igd_plus", "median_excess", "worst_excess", "missed_deadlines", "worst_met_excess"]
_LEVELS = {"best": 0, "q25": 0.25, "median": 0.5, "q75": 0.75, "worst": 1}
_COUNTS = ["runs", "found", "failed", "seeds", "deterministic", "budget"]
_MEDIANS = ["evaluations", "seconds", *_INDICATORS]
_COLUMNS = {
    "runs": ["strategy", "seed", "status", *_MEDIANS, "plans", "budget", "message", "folder"],
    "summary": ["strategy", "rank", *_COUNTS, *_MEDIANS],
    "best_known": ["days", "released", "found_by"],
    "scales": ["days_origin", "days_span", "released_origin", "released_span"],
    "attainment": ["strategy", "deadline", "best_known", *_LEVELS],
    "excess": ["strategy", "deadline", "met", *_LEVELS],
    "progress": ["strategy", "evaluations", "q25", "median", "q75"],
    "tests": ["indicator", *significance.COLUMNS],
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Runs measured against the best-known front of their problem. Every table's first column is `problem`."""

    runs: pd.DataFrame
    """A row a run: this is `comparison.csv`."""
    summary: pd.DataFrame
    """A row a strategy, the best first, with the medians over its seeds."""
    best_known: pd.DataFrame
    """The pooled front, and the strategies that found each plan."""
    scales: pd.DataFrame
    """The scale on which hypervolume and IGD+ are measured: (value − origin) / span."""
    attainment: pd.DataFrame
    """A row a strategy and deadline: the release with which its best run, a quarter of its runs ... all, meet it."""
    excess: pd.DataFrame
    """A row a strategy and deadline: the share of its runs that `met` it, and the quartiles of their excess."""
    progress: pd.DataFrame
    """The quartiles of a strategy's hypervolume after so many evaluations."""
    tests: pd.DataFrame
    """A row an indicator and pair of strategies, the higher ranked first."""
    verdict: str
    """The outcome over all problems."""
    verdicts: dict[str, str]
    """For each problem, who won and by how much."""
    cautions: dict[str, list[str]]
    """For each problem, what weakens its verdict, such as unequal budgets."""
    left_out: dict[str, str]
    """Each folder that is not compared, and why."""
    results: list[Result]
    """The runs themselves, in the order of `runs`."""

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.results):,} runs. {self.verdict}>"

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every table, by name."""
        return {name: getattr(self, name) for name in _COLUMNS}


def compare(*sources: ResultOrFolder) -> Comparison:
    """Compare `Result`s, run folders, and the runs at any depth within other folders.

    Only runs of the same problem are measured against each other. A damaged or unfinished folder is left out.
    """
    folders, left_out = gather(sources)
    if not folders:
        reasons = [f"{folder}: {reason}" for folder, reason in left_out.items()]
        advice = "There is no run to compare. Give the folder of a sweep, or of some runs."
        raise InputError("\n".join([advice, *reasons[:10], *["..."] * (len(reasons) > 10)]))

    found = list(folders)
    groups: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result, problem, strategy in zip(found, problem_labels(found), strategy_labels(found), strict=True):
        groups[problem][strategy].append(result)

    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    results, sentences, cautions = [], {}, {}
    for problem in sorted(groups, key=natural):
        strategies = {
            label: sorted(groups[problem][label], key=lambda result: result.seed)
            for label in sorted(groups[problem], key=natural)
        }
        results += [result for runs in strategies.values() for result in runs]
        tables = _Contest(strategies, folders).tables()
        sentences[problem] = verdicts.verdict(tables["summary"], tables["tests"])
        cautions[problem] = verdicts.cautions(tables["summary"]) + verdicts.faults(strategies)
        for name, table in tables.items():
            parts[name].append(table.assign(problem=problem))
    tables = {name: _joined(parts[name], ["problem", *columns]) for name, columns in _COLUMNS.items()}
    overall = verdicts.overall(tables["summary"])
    return Comparison(
        **tables, verdict=overall, verdicts=sentences, cautions=cautions, left_out=left_out, results=results
    )


class _Contest:
    """The runs of one problem, by strategy."""

    def __init__(self, strategies: dict[str, list[Result]], folders: dict[Result, str]) -> None:
        self.strategies, self.folders = strategies, folders
        self.fronts = {run: _array(run.front, "days", "released") for runs in strategies.values() for run in runs}
        solved = [run for run, front in self.fronts.items() if len(front)]
        self.yardstick = Yardstick.pooled(self.fronts.values(), _max_days(solved[0])) if solved else None
        self.rows = {run: self._row(label, run) for label, runs in strategies.items() for run in runs}
        self.samples = {label: self._sample(runs) for label, runs in strategies.items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The problem's part of each table that it has any rows for."""
        summary = self._summary()
        tables = {
            "runs": pd.DataFrame(self.rows.values()).astype({"budget": "Int64"}),
            "summary": summary,
            "tests": self._tests(summary),
        }
        if yardstick := self.yardstick:
            (days, released), (days_span, released_span) = yardstick.origin, yardstick.span
            scale = [[days, days_span, released, released_span]]
            tables["scales"] = pd.DataFrame(scale, columns=_COLUMNS["scales"]).astype("int64")
            tables["best_known"] = self._best_known(yardstick)
            curves = [self._curves(label, runs, yardstick) for label, runs in self.samples.items() if runs]
            for name in ("attainment", "excess", "progress"):
                tables[name] = _joined([each[name] for each in curves], _COLUMNS[name])
        return tables

    def _row(self, label: str, run: Result) -> dict[str, Any]:
        front, budget, scores = self.fronts[run], run.config.get("budget"), [np.nan] * len(_INDICATORS)
        if (yardstick := self.yardstick) and run.finished:
            excess = yardstick.excess(needed(front, yardstick.deadlines))
            met = excess[excess < np.inf]
            scores = [yardstick.hypervolume(front), yardstick.igd_plus(front), float(np.median(excess)), excess.max()]
            scores += [len(excess) - len(met), met.max() if len(met) else np.inf]
        return {
            "strategy": label,
            "seed": run.seed,
            "status": run.status,
            "evaluations": run.evaluations,
            "seconds": run.seconds,
            **dict(zip(_INDICATORS, scores, strict=True)),
            "plans": len(front),
            "budget": budget if isinstance(budget, int) and abs(budget) < 2**53 else None,
            "message": run.message,
            "folder": self.folders[run],
        }

    def _sample(self, runs: list[Result]) -> list[Result]:
        """The runs that count as observations: a copy of a run is no new evidence."""
        return list({(run.seed, self.fronts[run].tobytes()): run for run in runs if run.finished}.values())

    def _values(self, label: str, column: str) -> np.ndarray:
        return np.array([self.rows[run][column] for run in self.samples[label]], float)

    def _deterministic(self, sample: list[Result]) -> bool:
        """Whether several seeds took the same path to the same plans."""
        same = (run.history.equals(sample[0].history) and run.front.equals(sample[0].front) for run in sample)
        return len(sample) > 1 and len(sample[0].front) > 0 and all(same)

    def _summary(self) -> pd.DataFrame:
        rows = []
        for label, runs in self.strategies.items():
            sample, statuses = self.samples[label], [self.rows[run]["status"] for run in runs]
            counts = len(runs), statuses.count("found"), statuses.count("failed"), len(sample)
            medians = [np.median(self._values(label, name)) if sample else np.nan for name in _MEDIANS]
            budget = self.rows[(sample or runs)[0]]["budget"]
            rows.append((label, *counts, self._deterministic(sample), budget, *medians))
        summary = pd.DataFrame(rows, columns=["strategy", *_COUNTS, *_MEDIANS]).astype({"budget": "Int64"})
        # Beyond the reference point every hypervolume is 0, and with most runs empty so is every median.
        merits = zip(-summary["hypervolume"], summary["igd_plus"], summary["found"] == 0, strict=True)
        scored = pd.Series(list(merits))[summary["hypervolume"].notna()]
        summary["rank"] = pd.Series([1 + sum(other < merit for other in scored) for merit in scored], scored.index)
        return summary.astype({"rank": "Int64"}).sort_values("rank", kind="stable")

    def _tests(self, summary: pd.DataFrame) -> pd.DataFrame:
        ranked, fixed = summary["strategy"][summary["rank"].notna()], set(summary["strategy"][summary["deterministic"]])
        tests = [
            significance.pairwise({label: sign * self._values(label, name) for label in ranked}, fixed).assign(
                indicator=name
            )
            for name, sign in (("hypervolume", -1), ("igd_plus", 1), ("median_excess", 1))
        ]
        return _joined(tests, _COLUMNS["tests"])

    def _best_known(self, yardstick: Yardstick) -> pd.DataFrame:
        plans = {
            label: {tuple(plan) for run in runs for plan in self.fronts[run].tolist()}
            for label, runs in self.strategies.items()
        }
        rows = [
            (days, released, "; ".join(label for label in plans if (days, released) in plans[label]))
            for days, released in yardstick.best.astype(np.int64).tolist()
        ]
        return pd.DataFrame(rows, columns=_COLUMNS["best_known"])

    def _curves(self, label: str, runs: list[Result], yardstick: Yardstick) -> dict[str, pd.DataFrame]:
        released = np.array([needed(self.fronts[run], yardstick.deadlines) for run in runs])
        surfaces = dict(zip(_LEVELS, attainment(released, _LEVELS.values()), strict=True))
        excess = {level: yardstick.excess(surface) for level, surface in surfaces.items()}
        # A surface takes the better of two middle runs, where the summary takes their mean.
        excess["median"] = yardstick.excess(np.median(released, axis=0))
        keys = {"strategy": label, "deadline": yardstick.deadlines}

        checkpoints = np.unique(np.geomspace(1, max(1, *(run.evaluations for run in runs)), 48).round().astype(int))
        shares = []
        for run in runs:
            # The history is unverified, and may be a mosquito better than the front that the run ended with.
            final = self.rows[run]["hypervolume"]
            seen = yardstick.progress(_array(run.history, "evaluations", "days", "released"), checkpoints)
            shares.append(np.where(checkpoints < run.evaluations, seen.clip(max=final), final))
        quartiles = dict(zip(("q25", "median", "q75"), np.quantile(shares, [0.25, 0.5, 0.75], axis=0), strict=True))
        return {
            "attainment": pd.DataFrame(keys | {"best_known": yardstick.least.astype(np.int64)} | surfaces),
            "excess": pd.DataFrame(keys | {"met": (released < np.inf).mean(axis=0)} | excess),
            "progress": pd.DataFrame({"strategy": label, "evaluations": checkpoints} | quartiles),
        }


def _max_days(run: Result) -> int:
    release = run.config.get("release")
    days = release.get("max_days") if isinstance(release, dict) else None
    return min(days, MOST_DAYS) if isinstance(days, int) else 0


def _array(table: pd.DataFrame, *columns: str) -> np.ndarray:
    return np.column_stack([table[name].to_numpy(np.int64) for name in columns])


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True)[columns] if filled else pd.DataFrame(columns=columns)
