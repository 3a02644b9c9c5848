"""Compares runs, problem by problem, with the best that any of them found."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.results.result import Result
from wolbframe.sites import MOST_DAYS
from wolbframe.studies import effects, optimum, significance, starts, verdicts
from wolbframe.studies.gathering import ResultOrFolder, gather
from wolbframe.studies.indicators import Yardstick, attainment, needed, points
from wolbframe.studies.labels import natural, problem_variants, strategy_variants

_INDICATORS = ["hypervolume", "igd_plus", "median_excess", "worst_excess", "missed_deadlines", "worst_met_excess"]
_LEVELS = {"best": 0, "q25": 0.25, "median": 0.5, "q75": 0.75, "worst": 1}
_COUNTS = ["runs", "found", "failed", "seeds", "deterministic", "budget"]
_MEDIANS = ["evaluations", "seconds", *_INDICATORS]
_COLUMNS = {
    "runs": ["strategy", "seed", "status", *_MEDIANS, "plans", "budget", "message", "folder"],
    "summary": ["strategy", "rank", *_COUNTS, *_MEDIANS],
    "best_known": ["days", "released", "cost", "found_by"],
    "scales": ["days_origin", "days_span", "released_origin", "released_span", "cost_origin", "cost_span"],
    "attainment": ["strategy", "deadline", "best_known", *_LEVELS],
    "excess": ["strategy", "deadline", "met", *_LEVELS],
    "progress": ["strategy", "evaluations", "q25", "median", "q75"],
    "tests": ["indicator", *significance.COLUMNS],
    "optimum": optimum.COLUMNS,
}


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Runs measured against the best-known front of their problem. Every table's first column is `problem`."""

    runs: pd.DataFrame
    """A row a run, with a column for each key that varies: this is `comparison.csv`."""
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
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row a problem: the keys that vary, and its fastest, knee and cheapest best-known plan."""
    effect: str = ""
    """What those keys do to the plan, if there are several problems."""
    objective: str = "released"
    """What is traded against days: `cost` if any run has prices. A mosquito costs 1 in a problem that has none."""
    unit: str = "mosquitoes"
    """That of the objective. A cost has the currency on which the runs agree, if any."""
    starts: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Where the start date alone varies, each best-known plan with its `start`, `first_release` and last `date`."""
    optimum: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Where `dynamic` has run, a row a strategy: its `gap` to the estimated global optimum, with the least and most."""

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.results):,} runs. {self.verdict}>"

    @property
    def contested(self) -> bool:
        """Whether any problem has more than one strategy, so that there is a winner to speak of."""
        return bool(self.summary["problem"].duplicated().any())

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
    problems = dict(zip(found, problem_variants(found), strict=True))
    variants = dict(zip(found, strategy_variants(found), strict=True))
    for result in found:
        groups[problems[result].label][variants[result].label].append(result)
    objective = "cost" if any("cost" in result.front for result in found) else "released"

    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    results, sentences, cautions = [], {}, {}
    for problem in sorted(groups, key=natural):
        strategies = {
            label: sorted(groups[problem][label], key=lambda result: result.seed)
            for label in sorted(groups[problem], key=natural)
        }
        results += [result for runs in strategies.values() for result in runs]
        contest = _Contest(strategies, folders, objective)
        tables = contest.tables()
        sentences[problem] = verdicts.verdict(tables["summary"], tables["tests"], objective)
        cautions[problem] = verdicts.cautions(tables["summary"]) + verdicts.faults(strategies)
        tables["optimum"], doubts = contest.gaps(tables["summary"])
        sentences[problem] = f"{sentences[problem]} {optimum.sentence(tables['optimum'])}".rstrip()
        cautions[problem] += doubts
        for name, table in tables.items():
            parts[name].append(table.assign(problem=problem))
    unused = ("released_origin", "released_span") if objective == "cost" else ("cost", "cost_origin", "cost_span")
    tables = {
        name: _joined(parts[name], ["problem", *(column for column in columns if column not in unused)])
        for name, columns in _COLUMNS.items()
    }
    keys = [problems[result].settings | variants[result].settings for result in results]
    tables["runs"] = tables["runs"].join(effects.key_columns(keys, without=("strategy", "budget")))
    varied = {problems[result].label: problems[result].settings for result in results}
    table = effects.effects(varied, tables["runs"], tables["best_known"], objective)
    unit = _currency(results) if objective == "cost" else "mosquitoes"
    dated = starts.starts(table, tables["best_known"], tables["runs"], results)
    advice = starts.finding(dated, objective, unit, starts.aim(results)) if len(dated) else ""
    effect = effects.finding(table, objective, unit, advice)
    return Comparison(
        **tables,
        verdict=verdicts.overall(tables["summary"]) or effect or next(iter(sentences.values())),
        verdicts=sentences,
        cautions=cautions,
        left_out=left_out,
        results=results,
        effects=table,
        effect=effect,
        objective=objective,
        unit=unit,
        starts=dated,
    )


class _Contest:
    """The runs of one problem, by strategy."""

    def __init__(self, strategies: dict[str, list[Result]], folders: dict[Result, str], objective: str) -> None:
        self.strategies, self.folders, self.objective = strategies, folders, objective
        self.number = float if objective == "cost" else np.int64
        self.fronts = {run: points(run.front, "days") for runs in strategies.values() for run in runs}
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
            (days, spent), (days_span, spent_span) = yardstick.origin, yardstick.span
            scale = {f"{self.objective}_origin": self.number(spent), f"{self.objective}_span": self.number(spent_span)}
            tables["scales"] = pd.DataFrame([{"days_origin": int(days), "days_span": int(days_span), **scale}])
            tables["best_known"] = self._best_known(yardstick)
            curves = [self._curves(label, runs, yardstick) for label, runs in self.samples.items() if runs]
            for name in ("attainment", "excess", "progress"):
                tables[name] = _joined([each[name] for each in curves], _COLUMNS[name])
        return tables

    def gaps(self, summary: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The strategies' distances from the estimated optimum, by rank; or none, with any reason to doubt it."""
        estimate, nothing = optimum.estimate(self.fronts), pd.DataFrame(columns=optimum.COLUMNS, dtype=float)
        if estimate.empty or not self.yardstick:
            return nothing, []
        if doubts := optimum.refuted(estimate, self.yardstick.best):
            return nothing, doubts
        ranked = [label for label in summary["strategy"] if self.samples[label]]
        fronts = {label: [self.fronts[run] for run in self.samples[label]] for label in ranked}
        return optimum.gaps(estimate, self.yardstick.best, fronts), []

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
        finders: dict[tuple[float, ...], dict[str, int]] = defaultdict(dict)  # the least that each released for a plan
        for label, runs in self.strategies.items():
            for run in runs:
                for plan, released in zip(self.fronts[run].tolist(), run.front["released"], strict=True):
                    finders[tuple(plan)][label] = min(released, finders[tuple(plan)].get(label, released))
        rows = [
            (int(days), min(finders[days, spent].values()), spent, "; ".join(finders[days, spent]))
            for days, spent in yardstick.best.tolist()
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
            seen = yardstick.progress(points(run.history, "evaluations", "days"), checkpoints)
            shares.append(np.where(checkpoints < run.evaluations, seen.clip(max=final), final))
        quartiles = dict(zip(("q25", "median", "q75"), np.quantile(shares, [0.25, 0.5, 0.75], axis=0), strict=True))
        return {
            "attainment": pd.DataFrame(keys | {"best_known": yardstick.least.astype(self.number)} | surfaces),
            "excess": pd.DataFrame(keys | {"met": (released < np.inf).mean(axis=0)} | excess),
            "progress": pd.DataFrame({"strategy": label, "evaluations": checkpoints} | quartiles),
        }


def _max_days(run: Result) -> int:
    release = run.config.get("release")
    days = release.get("max_days") if isinstance(release, dict) else None
    return min(days, MOST_DAYS) if isinstance(days, int) else 0


def _currency(results: list[Result]) -> str:
    prices = [result.config.get("cost") for result in results]
    names = {str(each["currency"]) for each in prices if isinstance(each, dict) and each.get("currency")}
    return names.pop() if len(names) == 1 else ""


def _joined(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True)[columns] if filled else pd.DataFrame(columns=columns)
