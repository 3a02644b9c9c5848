"""Writes a comparison: its tables, its figures and its page."""

import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from wolbframe.report.comparison_figures import KINDS, day_range, draw
from wolbframe.report.figures import embed, save
from wolbframe.report.page import write_page
from wolbframe.results.files import comparison_page, make_folder, write_table
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.verdicts import p_value, percent

_FIGURE_FILE = re.compile(rf"({'|'.join(KINDS)})(-[0-9]+)?\.(pdf|png)")


def write_comparison(comparison: Comparison, out: str | Path, page: str | None = None) -> Path:
    """Write `comparison.csv`, `tables/`, `figures/` and the page, in place of any earlier ones. Returns the page."""
    page = page or comparison_page(Path(out))
    folder = make_folder(out)
    for name, table in comparison.tables.items():
        write_table(
            table, folder / "comparison.csv" if name == "runs" else make_folder(folder / "tables") / f"{name}.csv"
        )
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
        share=percent,
        p_value=p_value,
        number=number,
    )
    return folder / page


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
        for name, kind in KINDS.items():
            for index, drawn in enumerate(draw(comparison, name), 1):
                stem = name if index == 1 else f"{name}-{index}"
                save(drawn, folder / stem)
                figures.append({"name": name, "kind": kind, "stem": stem, "source": embed(drawn)})
    return figures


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
