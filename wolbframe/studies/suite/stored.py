"""What is stored for each problem: NAME.csv has the best-known schedules, and NAME.json the built-in scores.

Only scoring reads these, once the runs are over.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wolbframe.options import plain
from wolbframe.results.files import write_table, write_text
from wolbframe.studies.indicators import Yardstick
from wolbframe.studies.suite.problems import DATA, SuiteProblem


def plans(each: SuiteProblem) -> list[np.ndarray]:
    """The best-known plans by rising days. Each is as long as its days, with a last axis if there are zones."""
    found = []
    for days, rows in pd.read_csv(_path(each, "csv")).groupby("days"):
        plan = np.zeros((days, len(each.problem.site.evenly)), np.int64)
        plan[rows["day"] - 1, rows.get("zone", 0)] = rows["count"]
        found.append(plan if each.problem.rules.zones else plan[:, 0])
    return found


def yardstick(each: SuiteProblem) -> Yardstick:
    """The best-known front, which is worked out from its schedules."""
    front = np.array([(len(plan), each.problem.price(plan)) for plan in plans(each)], float).round(9)
    return Yardstick(front, each.problem.max_days)


def scores(each: SuiteProblem) -> dict[str, Any]:
    """The `runs` of the built-in strategies, and what they were run on. A run with no seed stands for every seed."""
    data = json.loads(_path(each, "json").read_text(encoding="utf-8"))
    return data | {"runs": [run | {"excess": float(run["excess"])} for run in data["runs"]]}


def write_plans(each: SuiteProblem, front: Sequence[np.ndarray]) -> None:
    """Replace the best-known plans. Zones are numbered from 0, in the map's order."""
    rows = [(len(plan), at[0] + 1, *at[1:], plan[tuple(at)]) for plan in front for at in np.argwhere(plan)]
    columns = ["days", "day", *["zone"] * (front[0].ndim - 1), "count"]
    write_table(pd.DataFrame(rows, columns=columns), _path(each, "csv"))


def write_scores(each: SuiteProblem, runs: Sequence[dict[str, Any]], machine: str) -> None:
    """Replace the scores, with a line for each run. They must be against the plans that are stored now."""
    about = {"version": each.version, "budget": each.budget, "best_known": yardstick(each).best, "machine": machine}
    head = "".join(f'"{key}": {json.dumps(plain(value))},\n' for key, value in about.items())
    lines = ",\n".join(json.dumps(plain(run, spell=True), separators=(",", ":")) for run in runs)
    write_text(f'{{\n{head}"runs": [\n{lines}\n]}}\n', _path(each, "json"))


def _path(each: SuiteProblem, suffix: str) -> Path:
    return DATA / f"{each.name}.{suffix}"
