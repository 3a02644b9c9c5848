"""Says in plain words who won, by how much, and what to be wary of."""

import math
import re
from collections import Counter, defaultdict
from typing import Any

import pandas as pd

from wolbframe.results.result import Result
from wolbframe.studies.labels import natural

ADVISED_SEEDS = 15
_MOST_NAMES = 7  # in one sentence


def percent(share: float) -> str:
    """A share as a percentage, with enough digits that a near miss does not read as 0% or 100%."""
    if not math.isfinite(share):
        return "–" if math.isnan(share) else "∞"
    if 0 < share < 5e-5:
        return "<0.01%"
    if 1 - 5e-5 < share < 1:
        return ">99.99%"
    return f"{share:,.0%}" if share in (0, 1) or share >= 10 else f"{share:.2%}"


def p_value(p: float) -> str:
    """A p-value to two figures."""
    return "–" if math.isnan(p) else f"{p:.2g}"


def leaders(summary: pd.DataFrame) -> list[str]:
    """The strategies that share first place in one problem's ranked summary; none if no run has a plan."""
    ranked = summary[summary["found"] > 0]
    return list(ranked["strategy"][ranked["rank"] == 1])


def verdict(summary: pd.DataFrame, tests: pd.DataFrame, objective: str) -> str:
    """Who won on one problem, from its ranked summary and its tests."""
    ranked = summary[summary["failed"] < summary["runs"]].to_dict("records")
    if not ranked:
        return "Every run failed."
    if not (best := leaders(summary)):
        return "No run found a plan."
    first = ranked[0]
    volume = f"a hypervolume of {percent(first['hypervolume'])}"
    if len(ranked) == 1:
        return f"Only {first['strategy']} has finished runs, so it is measured against its own best: {volume}."
    if len(best) > 1:
        return f"{listed(best)} tie, with {volume}. At the median deadline each {_spends(first, objective)}."

    second = ranked[1]
    pair = (tests["strategy"] == first["strategy"]) & (tests["rival"] == second["strategy"])
    test = tests[pair & (tests["indicator"] == "hypervolume")].to_dict("records")[0]
    sure = test["outcome"] in ("significant", "exact") and test["effect"] > 0.5
    lead = f"{first['strategy']} {'wins' if sure else 'leads'} with {volume}"
    if not second["found"]:
        gap = f"{lead}; no other strategy found a plan."
    else:
        gap = f"{lead}, against {percent(second['hypervolume'])} for {second['strategy']}."
        ours, theirs = _spends(first, objective), _spends(second, objective)
        short = theirs.removesuffix(" than the best known") if "best known" in ours else theirs
        both = f"each {ours}" if ours == theirs else f"it {ours}, and {second['strategy']} {short}"
        gap += f" At the median deadline {both}."
    return f"{gap} {_evidence(test)}"


def overall(summary: pd.DataFrame) -> str:
    """How many problems each strategy comes first on. It is empty with one problem, or if no strategy has a rival."""
    if summary["problem"].nunique() < 2 or not summary["problem"].duplicated().any():
        return ""
    firsts = [leaders(rows) for _, rows in summary.groupby("problem", sort=False)]
    wins = Counter(best[0] for best in firsts if len(best) == 1)
    parts = [f"{name} comes first on {count}" for name, count in wins.most_common()]
    if ties := sum(len(best) > 1 for best in firsts):
        parts.append(f"first place is shared on {ties}")
    if none := sum(not best for best in firsts):
        parts.append(f"there is no plan to compare on {none}")
    return f"Of {len(firsts)} problems, {listed(parts, len(parts))}."


def cautions(summary: pd.DataFrame) -> list[str]:
    """What weakens the comparison on one problem."""
    ranked = summary[summary["failed"] < summary["runs"]].sort_values("strategy", key=lambda names: names.map(natural))
    notes = []
    if ranked["budget"].nunique(dropna=False) > 1:
        caps = [
            f"{'no cap' if pd.isna(budget) else f'{budget:,.0f}'} for {listed(list(rows['strategy']))}"
            for budget, rows in ranked.groupby("budget", dropna=False)
        ]
        notes.append(f"Budgets are unequal: {'; '.join(caps)}. Compare the strategies at equal evaluations too.")
    few = ranked["strategy"][(ranked["seeds"] < ADVISED_SEEDS) & ~ranked["deterministic"]]
    if len(few) and len(ranked) > 1 and ranked["found"].any():
        notes.append(f"Fewer than the advised {ADVISED_SEEDS} seeds: {listed(list(few))}.")
    if len(repeated := ranked["strategy"][ranked["seeds"] < ranked["runs"] - ranked["failed"]]):
        notes.append(f"A seed that was run more than once counts once: {listed(list(repeated))}.")
    if len(failing := ranked["strategy"][ranked["failed"] > 0]):
        notes.append(f"Failed runs are not scored, which may flatter {listed(list(failing))}.")
    return notes


def faults(strategies: dict[str, list[Result]]) -> list[str]:
    """What the runs of one problem record against themselves."""
    notes, codes = [], defaultdict(set)
    for label, runs in strategies.items():
        codes[runs[0].strategy].update(re.findall(r"\bcode=(\w+)", label) or [""])
        if most := max(run.uncharged for run in runs):
            notes.append(
                f"{label} simulated up to {most:,} schedules a run through search.problem that were never charged to "
                "its budget, so its scores are not comparable. It should call search.evaluate or search.spend."
            )
        if days := sorted({day for run in runs for day in run.dies_out}):
            span = f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0]
            notes.append(
                f"The infection dies out later under some plans of {label} ({span} days). They reach the target, "
                "and so are scored, but should not be used."
            )
        if fading := next((each for run in runs for each in run.warnings if "dies out" not in each), None):
            notes.append(f"{label}: {fading}")
    sites = [run.config.get("site") for runs in strategies.values() for run in runs]
    if len({str(site["start_date"]) for site in sites if isinstance(site, dict) and site.get("start_date")}) > 1:
        notes.append("With no seasons and no release calendar, site.start_date changes nothing. Its runs are pooled.")
    for name in (name for name in codes if len(codes[name]) > 1):
        notes.append(f"Different code has run under the name {name}. Its versions are kept apart, by `code`.")
    return notes


def _spends(row: dict[str, Any], objective: str) -> str:
    if math.isinf(excess := row["median_excess"]):
        return "has no plan"
    verb = "costs" if objective == "cost" else "releases"
    return f"{verb} {percent(excess)} more than the best known" if excess else "matches the best known"


def _evidence(test: dict[str, Any]) -> str:
    if test["outcome"] == "exact":
        return "Neither depends on the seed."
    if test["outcome"] == "too few seeds":
        return "There are too few seeds to tell the lead from chance."
    figures = f"{test['test']} test, p = {p_value(test['p_holm'])} after Holm's correction, A = {test['effect']:.2f}"
    if test["outcome"] == "significant" and test["effect"] < 0.5:
        return f"Run against run, though, {test['rival']} is more often ahead ({figures})."
    return f"The lead is {test['outcome']} ({figures})."


def listed(names: list[str], most: int = _MOST_NAMES) -> str:
    """Names as a sentence has them, or the first few if there are more than `most`."""
    if len(names) > most:
        names = [*names[: most // 2], f"{len(names) - most // 2} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
