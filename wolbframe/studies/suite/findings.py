"""A scorecard in sentences."""

import pandas as pd

from wolbframe.studies.suite.problems import PROBLEMS, SEEDS
from wolbframe.studies.verdicts import percent

OVERALL = "overall"


def verdicts(summary: pd.DataFrame) -> list[str]:
    """For each strategy that was run, its share of the targets, and where a stored one does better."""
    overall, count = summary[summary["problem"] == OVERALL], summary["problem"].nunique() - 1
    scope = "" if count == len(PROBLEMS) else f" on {count} of the suite's {len(PROBLEMS)} problems"
    rivals, sentences = overall[overall["stored"] & overall["rank"].notna()], []
    for row in overall[~overall["stored"]].itertuples():
        words = f"{row.strategy} reaches {row.reached:.1%} of the targets{scope}."
        if row.failed:
            words += f" {row.failed} of its {row.runs} runs failed."
        if len(rivals) and pd.notna(row.rank):
            best = rivals.iloc[0]
            words += f" The best stored strategy, {best['strategy']}, reaches {best['reached']:.1%}."
            words += _standing(summary, row.strategy)
        sentences.append(words)
    return sentences


def beaten(records: pd.DataFrame) -> list[str]:
    """For each strategy and problem, how the best-known front is beaten."""
    sentences = []
    for (strategy, problem), plans in records.groupby(["strategy", "problem"], sort=False):
        ways, cheaper, faster = [], plans[plans["saving"].notna()], plans[plans["saving"].isna()]
        if len(faster):
            plan = faster.loc[faster["days"].idxmin()]
            ways.append(f"it arrives on day {plan['days']}, before any known plan (seed {plan['seed']})")
        if len(cheaper):
            plan, count = cheaper.loc[cheaper["saving"].idxmax()], cheaper["days"].nunique()
            ways.append(
                f"it is cheaper for {count} deadline{'s' * (count > 1)}, by up to {percent(plan['saving'])} "
                f"(day {plan['days']}, seed {plan['seed']})"
            )
        sentences.append(f"{strategy} beats the best-known front of {problem}: {', and '.join(ways)}.")
    return sentences


def cautions(runs: pd.DataFrame) -> list[str]:
    """What keeps the runs from being like for like, and each run that scores nothing for want of an answer."""
    own, notes = runs[~runs["stored"]], []
    if len(other := own[own["budget"] != [PROBLEMS[name].budget for name in own["problem"]]]):
        where = "" if len(other) == len(own) else f" on {_names(other['problem'])}"
        notes.append(
            f"The stored scores had other budgets than budget={other['budget'].iloc[0]}{where}, so they are shown but "
            "not ranked: a strategy paces itself by its budget. To rank one, run it too: strategy=mine,nsga2."
        )
    if not set(own["seed"]) <= set(SEEDS):
        notes.append(f"The stored scores are of seeds {SEEDS[0]} to {SEEDS[-1]}, and these runs had others.")
    for strategy, rows in own[own["uncharged"] > 0].groupby("strategy", sort=False):
        notes.append(
            f"{strategy} simulated up to {rows['uncharged'].max():,} schedules a run that were never charged to its "
            f"budget, so it has no rank on {_names(rows['problem'])}. It should call search.evaluate or search.spend."
        )
    for status, verb in (("declined", "declined"), ("failed", "failed on"), ("infeasible", "found no plan for")):
        for strategy, rows in own[own["status"] == status].groupby("strategy", sort=False):
            first, count = rows.iloc[0], len(rows)
            reason = f"On {first['problem']}: " * (rows["problem"].nunique() > 1) + first["message"].partition("\n")[0]
            outcome = f"{count} runs count" if count > 1 else "1 run counts"
            notes.append(f"{strategy} {verb} {_names(rows['problem'])}, so {outcome} as reaching no target. {reason}")
    return notes


def _standing(summary: pd.DataFrame, strategy: str) -> str:
    """Where it is ahead of every stored strategy, or behind one. Where their seeds overlap, neither is claimed."""
    places: dict[str, list[str]] = {"ahead of them all": [], "level with the best": [], "behind the best": []}
    for problem, rows in summary[summary["problem"] != OVERALL].groupby("problem", sort=False):
        own = rows[~rows["stored"] & (rows["strategy"] == strategy)].iloc[0]
        rivals = rows[rows["stored"] & rows["rank"].notna()]
        ahead, behind = own["worst_seed"] > rivals["best_seed"].max(), own["best_seed"] < rivals["worst_seed"].max()
        places[list(places)[0 if ahead else 2 if behind else 1]].append(problem)
    return f" {strategy} is {'; '.join(f'{place} on {_names(names)}' for place, names in places.items() if names)}."


def _names(problems: "pd.Series | list[str]") -> str:
    *others, last = dict.fromkeys(problems)
    return f"{', '.join(others)} and {last}" if others else last
