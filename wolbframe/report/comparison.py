"""Writes a comparison: its tables, its figures and its page."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from wolbframe.report import effect_figures
from wolbframe.report.comparison_figures import KINDS, MOST_COLOURS, day_range, draw, ranking, worded
from wolbframe.report.effect_starts import start_rows
from wolbframe.report.figures import embed, save
from wolbframe.report.page import write_page
from wolbframe.results.files import comparison_page, make_folder, write_table
from wolbframe.results.result import MARKS
from wolbframe.results.run_config import ORIGINS
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.effects import amount, cell, varying
from wolbframe.studies.verdicts import p_value, percent

_FIGURE_FILE = re.compile(rf"({'|'.join([*KINDS, *effect_figures.NAMES, 'ranking'])})(-[0-9]+)?\.(pdf|png)")


def write_comparison(
    comparison: Comparison, out: str | Path, page: str | None = None, *, description: str = ""
) -> Path:
    """Write the CSV files, `tables/`, `figures/` and the page, in place of any earlier ones. Returns the page."""
    page = page or comparison_page(Path(out))
    folder = make_folder(out)
    earlier = (folder / "comparison.csv").exists()
    for name, table in comparison.tables.items():
        write_table(
            table, folder / "comparison.csv" if name == "runs" else make_folder(folder / "tables") / f"{name}.csv"
        )
    if len(comparison.effects) > 1:
        write_table(comparison.effects.drop(columns=["problem", "message"]), folder / "effects.csv")
    elif earlier:
        (folder / "effects.csv").unlink(missing_ok=True)
    if len(comparison.starts):
        write_table(comparison.starts.drop(columns="problem"), folder / "tables" / "starts.csv")
    elif earlier:
        (folder / "tables" / "starts.csv").unlink(missing_ok=True)
    runs = comparison.runs
    write_page(
        "comparison.html",
        folder / page,
        comparison=comparison,
        figures=_figures(comparison, make_folder(folder / "figures")),
        problems=[_problem(comparison, problem) for problem in comparison.verdicts],
        cautions=shared_cautions(comparison),
        failed=messages(runs[runs["status"] == "failed"]),
        infeasible=messages(runs[runs["status"] == "infeasible"]),
        description=description,
        effects=effect_rows(comparison),
        starts=start_rows(comparison) if len(comparison.starts) else None,
        origins=_origins(comparison),
        amount=amount,
        share=percent,
        p_value=p_value,
        number=number,
    )
    return folder / page


def effect_rows(comparison: Comparison) -> tuple[list[str], list[dict[str, Any]]]:
    """The headings of the keys that vary, and for each problem their values and its marked plans, as text."""
    table, rows = comparison.effects, []
    keys = varying(table) if 0 < len(varying(table)) <= 3 else []
    for _, row in table.iterrows():
        measures = [name for name in ("days", "released", "cost") if f"knee_{name}" in table]
        marks = MARKS if row["status"] == "found" else ()
        rows.append(
            {
                "keys": [cell(row[key]) for key in keys] or [row["problem"]],
                "plans": [{name: amount(row[f"{mark}_{name}"]) for name in measures} for mark in marks],
                "outcome": "failed" if row["status"] == "failed" else "no plan",
                "message": row["message"],
            }
        )
    return keys or ["Problem"], rows


def shared_cautions(comparison: Comparison) -> list[str]:
    """Each caution once, with the problems that it concerns unless those are all."""
    concerned = defaultdict(list)
    for problem, cautions in comparison.cautions.items():
        for caution in cautions:
            concerned[caution].append(problem)
    lines = []
    for caution, problems in concerned.items():
        where = "; ".join(problems) if len(problems) <= 3 else f"{len(problems)} problems"
        lines.append(caution if len(problems) == len(comparison.cautions) else f"{caution} ({where})")
    return lines


def messages(runs: pd.DataFrame) -> list[dict[str, Any]]:
    """The runs' messages, with the seeds and folders of the runs that share each one."""
    return [
        {"problem": problem, "strategy": strategy, "message": message}
        | {"seeds": ", ".join(map(str, rows["seed"])), "folders": [folder for folder in rows["folder"] if folder]}
        for (problem, strategy, message), rows in runs.groupby(["problem", "strategy", "message"], sort=False)
    ]


def number(value: Any, form: str = ",.0f") -> str:
    """A table's cell: a dash for no value, and ∞ for a miss."""
    return "–" if pd.isna(value) else "∞" if value == float("inf") else format(value, form)


def _figures(comparison: Comparison, folder: Path) -> list[dict[str, Any]]:
    for stale in folder.iterdir():
        if _FIGURE_FILE.fullmatch(stale.name):
            stale.unlink()
    figures = []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # The page's tables show such a name in full.
        for stem, title, caption, drawn in _drawings(comparison):
            save(drawn, folder / stem)
            name = stem.partition("-")[0]
            figures.append({"name": name, "stem": stem, "title": title, "caption": caption, "source": embed(drawn)})
    return figures


def _drawings(comparison: Comparison) -> Iterator[tuple[str, str, str, Figure]]:
    yield from effect_figures.draw(comparison)
    if len(comparison.starts) and not comparison.contested:
        return
    if comparison.summary["strategy"].nunique() > MOST_COLOURS and len(comparison.best_known):
        yield "ranking", "Every strategy", "Each dot is a run, and the bar is their median.", ranking(comparison)
    for name, kind in KINDS.items():
        for index, drawn in enumerate(draw(comparison, name), 1):
            yield name if index == 1 else f"{name}-{index}", worded(kind.title, comparison), kind.caption, drawn


def _origins(comparison: Comparison) -> list[tuple[str, ...]]:
    """Each outside plugin's kind, class, package and code."""
    found = (result.config.get(ORIGINS) for result in comparison.results)
    rows = {
        (group, str(each.get("source")), str(each.get("package") or "–"), str(each.get("code"))[:8])
        for origins in found
        if isinstance(origins, dict)
        for group, each in origins.items()
        if isinstance(each, dict) and group != "site"
    }
    return sorted(rows)


def _problem(comparison: Comparison, problem: str) -> dict[str, Any]:
    summary, tests, excess, best, scale = (
        table[table["problem"] == problem]
        for table in (comparison.summary, comparison.tests, comparison.excess, comparison.best_known, comparison.scales)
    )
    pairs: dict[tuple[str, str], list[dict[str, Any]]] = defaultdict(list)
    for test in tests.to_dict("records"):
        pairs[test["strategy"], test["rival"]].append(test)
    medians = excess.pivot(index="deadline", columns="strategy", values="median")
    medians = medians[[label for label in summary["strategy"] if label in medians]]
    least = comparison.attainment[comparison.attainment["problem"] == problem].groupby("deadline")["best_known"].first()
    rows, last = zip(medians.index, least, medians.to_numpy().tolist(), strict=True), day_range(comparison, problem)[1]
    return {
        "name": problem,
        "summary": summary.to_dict("records"),
        "pairs": pairs,
        "strategies": list(medians),
        "deadlines": [row for row in rows if row[0] <= last],
        "best": best.to_dict("records"),
        "scale": next(iter(scale.to_dict("records")), None),
    }
