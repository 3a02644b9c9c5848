"""Writes a scorecard of the suite: its tables, its figures, its page, and its gist for the terminal."""

import math
from pathlib import Path
from typing import Any

from wolbframe.report.comparison_terminal import table
from wolbframe.report.console import console
from wolbframe.report.figures import embed, save
from wolbframe.report.page import write_page
from wolbframe.report.suite_figures import each_problem, name, overall
from wolbframe.results.files import make_folder, write_table
from wolbframe.studies.suite import stored
from wolbframe.studies.suite.findings import OVERALL
from wolbframe.studies.suite.scorecard import Scorecard
from wolbframe.studies.suite.scoring import MARGINS
from wolbframe.studies.verdicts import percent


def write_suite(card: Scorecard, out: Path) -> Path:
    """Write `suite.csv`, `tables/suite_*.csv`, `figures/suite_*` and the page, which is returned."""
    write_table(card.summary, out / "suite.csv")
    for part in ("runs", "curves", "records"):
        write_table(getattr(card, part), make_folder(out / "tables") / f"suite_{part}.csv")
    figures = {}
    for part, draw in (("overall", overall), ("problems", each_problem)):
        save(drawn := draw(card), out / "figures" / f"suite_{part}")
        figures[part] = embed(drawn)
    write_page(
        "suite.html",
        out / "report.html",
        card=card,
        figures=figures,
        rows={problem: rows.to_dict("records") for problem, rows in card.summary.groupby("problem")},
        cells=_cells(card),
        margins=", ".join(f"{100 * margin:g}%" for margin in MARGINS),
        machines=sorted({stored.scores(each)["machine"] for each in card.problems}),
        name=name,
        outcome=_outcome,
        rank=_rank,
        seconds=_seconds,
        share=percent,
    )
    return out / "report.html"


def show_suite(card: Scorecard, report: Path) -> None:
    """Print each problem's score beside the best stored one, then the overall table and the verdicts."""
    terminal = console()
    problems = table(["Problem, strategy"], ["Targets\nreached", "Budget", "Evalu-\nations", "Processor\nseconds"])
    totals = table(["Overall"], ["Rank", "Targets\nreached", "Budget", "Evalu-\nations", "Processor\nseconds"])
    for problem, rows in card.summary.groupby("problem", sort=False):
        if problem == OVERALL:
            for row in rows.to_dict("records"):
                totals.add_row(name(row), _rank(row), *_figures(row), style="" if row["stored"] else "bold")
            continue
        problems.add_row(problem, style="bold")
        best = rows[rows["stored"]].head(1)
        for row in [*rows[~rows["stored"]].to_dict("records"), *best.to_dict("records")]:
            problems.add_row(f"  {name(row)}", *_figures(row))
    terminal.print(problems, "", totals)
    for lines in filter(None, (card.verdicts, card.cautions, [f"Report: {report}"])):
        terminal.print("", *lines, sep="\n", soft_wrap=True)


def _cells(card: Scorecard) -> dict[tuple[str, str, bool], str]:
    return {(row["problem"], row["strategy"], row["stored"]): _outcome(row) for row in card.summary.to_dict("records")}


def _figures(row: dict[str, Any]) -> list[str]:
    return [_outcome(row), f"{row['budget']:,}", f"{row['evaluations']:,.0f}", _seconds(row)]


def _outcome(row: dict[str, Any]) -> str:
    return next((status for status in ("declined", "failed") if row[status] == row["runs"]), f"{row['reached']:.1%}")


def _rank(row: dict[str, Any]) -> str:
    return str(row["rank"]) if isinstance(row["rank"], int) else "–"


def _seconds(row: dict[str, Any]) -> str:
    return "–" if math.isnan(row["processor_seconds"]) else f"{row['processor_seconds']:,.2f}"
