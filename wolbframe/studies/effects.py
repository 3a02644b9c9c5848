"""What the settings that vary between problems do to their best-known plans."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from wolbframe.results.result import MARKS, marks
from wolbframe.studies.labels import FlatConfig, text

_MEASURES = ("days", "released", "cost")


def key_columns(settings: Sequence[FlatConfig], without: Iterable[str] = ()) -> pd.DataFrame:
    """A column for each key, and a row for each of `settings`. Lists are spelled as they are typed."""
    columns = {}
    for key in (key for key in settings[0] if key not in without):
        cells = [
            text(value, whole=True) if isinstance(value := each[key], tuple | list) else value for each in settings
        ]
        whole = all(cell is None or (type(cell) is int and abs(cell) < 2**53) for cell in cells)
        columns[key] = pd.Series(cells, dtype="Int64" if whole else None)
    return pd.DataFrame(columns, range(len(settings)))


def effects(problems: dict[str, FlatConfig], runs: pd.DataFrame, best: pd.DataFrame, objective: str) -> pd.DataFrame:
    """A row a problem: its keys that vary, its status, its marked plans and, where there is no plan, the reason."""
    measures = [name for name in _MEASURES if name in best]
    fronts, outcomes, rows = dict(list(best.groupby("problem"))), dict(list(runs.groupby("problem"))), []
    for problem in problems:
        if problem in fronts:
            front = fronts[problem]
            marked = marks(front["days"].to_numpy(), front[objective].to_numpy())
            plans = {f"{mark}_{name}": front[name].iloc[row] for mark, row in marked.items() for name in measures}
            rows.append({"status": "found", **plans, "message": ""})
        else:
            ended = outcomes[problem].sort_values("status", ascending=False, kind="stable").iloc[0]  # failed last
            rows.append({"status": ended["status"], "message": ended["message"]})
    columns = [f"{mark}_{name}" for mark in MARKS for name in measures]
    table = pd.DataFrame(rows, columns=["status", *columns, "message"])
    table = table.astype({name: float if name.endswith("_cost") else "Int64" for name in columns})
    return pd.concat([pd.Series(list(problems), name="problem"), key_columns(list(problems.values())), table], axis=1)


def varying(effects: pd.DataFrame) -> list[str]:
    """The problem's keys that vary."""
    return list(effects.columns[1 : effects.columns.get_loc("status")])


def cell(value: Any) -> str:
    """A key's value in a table of effects, short enough for a label."""
    words = "none" if pd.isna(value) else text(value.item() if hasattr(value, "item") else value)
    return words if len(words) <= 42 else f"{words[:41]}…"


def amount(value: float) -> str:
    """A number of mosquitoes, or a price with the decimals that it needs."""
    return (
        f"{value:,.0f}" if value >= 1000 or value == round(value) else f"{value:,.2f}" if value >= 1 else f"{value:.3g}"
    )


def finding(effects: pd.DataFrame, objective: str, unit: str, advice: str = "") -> str:
    """What the keys do to the plan, or else the `advice`, and where there is no plan. It is empty for one problem."""
    keys, found = varying(effects), effects[effects["status"] == "found"]
    if len(effects) < 2:
        return ""

    def where(row: pd.Series) -> str:
        return ", ".join(f"{key}={cell(row[key])}" for key in keys) if 0 < len(keys) <= 3 else row["problem"]

    def span(mark: str, measure: str, verb: str, unit: str) -> str:
        values = found[f"{mark}_{measure}"].astype(float)
        most, least = (f"{amount(value)} {unit}".strip() for value in (values.max(), values.min()))
        if most == least:
            return f"The {mark} plan {verb} {most} wherever there is one."
        ends = where(found.loc[values.idxmax()]), where(found.loc[values.idxmin()])
        return f"The {mark} plan {verb} from {most} ({ends[0]}) down to {least} ({ends[1]})."

    sentences = [advice] if advice else []
    if len(found) and not advice:
        verb = "costs" if objective == "cost" else "releases"
        sentences += [span("cheapest", objective, verb, unit), span("fastest", "days", "takes", "days")]
    for status, words in (("infeasible", "No plan was found"), ("failed", "Every run failed")):
        if places := [where(row) for _, row in effects[effects["status"] == status].iterrows()]:
            listed = "; ".join(places) if len(places) <= 3 else f"{len(places)} of the {len(effects)} problems"
            sentences.append(f"{words} for {listed}.")
    return " ".join(sentences)
