"""A comparison's gist, for the terminal."""

from pathlib import Path

import pandas as pd
from rich import box
from rich.table import Table

from wolbframe.report.comparison import effect_rows, messages, number, shared_cautions
from wolbframe.report.console import console
from wolbframe.report.effect_starts import start_rows
from wolbframe.results.result import MARKS
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.verdicts import percent

_MOST_LINES = 12  # of any one list; the report has the rest
_MOST_ROWS = 30


def show_comparison(comparison: Comparison, report: Path) -> None:
    """Print what the problem's keys do to the plan, if any vary; then who won, if any strategy has a rival."""
    terminal, runs, several = console(), comparison.runs, len(comparison.effects) > 1

    def paragraph(lines: list[str]) -> None:
        more = [f"... and {len(lines) - _MOST_LINES:,} more in the report."] * (len(lines) > _MOST_LINES)
        if lines:
            terminal.print("", *lines[:_MOST_LINES], *more, sep="\n", soft_wrap=True)

    if several or not comparison.contested:
        terminal.print(_starts(comparison) if len(comparison.starts) else _effects(comparison))
        paragraph([comparison.effect] * several)
        unsolved = comparison.effects[comparison.effects["status"] == "infeasible"]
        reasons = unsolved["problem"].groupby(unsolved["message"].map(lambda each: each.partition("\n")[0]), sort=False)
        paragraph([f"{_some(list(problems))}: {reason}" for reason, problems in reasons] if len(unsolved) else [])
    if comparison.contested:
        terminal.print(*[""] * several, _standings(comparison.summary))
        paragraph([f"{problem}: {verdict}" for problem, verdict in comparison.verdicts.items()])
        paragraph([comparison.verdict] * several)
    paragraph(shared_cautions(comparison))
    failed = messages(runs[runs["status"] == "failed"])
    paragraph(
        [f"Failed: {run['strategy']} on {run['problem']}, seed {run['seeds']}: {run['message']}" for run in failed]
    )
    paragraph([f"Left out {folder}: {reason}" for folder, reason in comparison.left_out.items()])
    paragraph([f"Report: {report}"])


def table(text: list[str], figures: list[str]) -> Table:
    """An empty table with these columns. Those of figures are never cut short."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in text:
        made.add_column(heading, overflow="fold")
    for heading in figures:
        made.add_column(heading, justify="right", no_wrap=True)
    return made


def _some(problems: list[str]) -> str:
    return "; ".join(problems) if len(problems) <= 3 else f"{problems[0]} and {len(problems) - 1} more"


def _effects(comparison: Comparison) -> Table:
    headings, rows = effect_rows(comparison)
    headings = [key.replace(".", ".\n", len(headings) > 1) for key in headings]  # They must share 80 columns.
    spent = comparison.unit or comparison.objective
    made = table(headings, [heading for mark in MARKS for heading in (f"{mark.capitalize()}\ndays", f"\n{spent}")])
    for row in rows[:_MOST_ROWS]:
        plans = [plan[name] for plan in row["plans"] for name in ("days", comparison.objective)]
        made.add_row(*row["keys"], *(plans or [row["outcome"]]))
    if len(rows) > _MOST_ROWS:
        made.caption = f"... and {len(rows) - _MOST_ROWS:,} more in effects.csv."
    return made


def _starts(comparison: Comparison) -> Table:
    headings, rows = start_rows(comparison)
    made = table(headings[:1], headings[1:])
    made.title = f"The least {'cost' if comparison.objective == 'cost' else 'release'} from each start"
    for row in rows[:_MOST_ROWS]:
        made.add_row(*row)
    if len(rows) > _MOST_ROWS:
        made.caption = f"... and {len(rows) - _MOST_ROWS:,} more in the report."
    return made


def _standings(summary: pd.DataFrame) -> Table:
    made = table(
        ["Problem, strategy"], ["With\na plan", "Hyper-\nvolume", "Median\nexcess", "Worst\nexcess", "Evaluations"]
    )
    for problem, rows in list(summary.groupby("problem", sort=False))[:_MOST_LINES]:
        made.add_row(problem, style="bold")
        for row in rows.itertuples():
            shares = map(percent, (row.hypervolume, row.median_excess, row.worst_excess))
            made.add_row(f"  {row.strategy}", f"{row.found}/{row.runs}", *shares, number(row.evaluations))
    return made
