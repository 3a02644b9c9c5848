"""`wolbframe compare`, and the comparison that ends a sweep."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.table import Table

    from wolbframe.studies.comparison import Comparison

_MOST_LINES = 12  # of any one list; the report has the rest


def main(arguments: list[str]) -> int:
    """Compare the runs in some folders."""
    parser = argparse.ArgumentParser(
        prog="wolbframe compare",
        usage="%(prog)s DIR... [out=DIR]",
        description="Compare finished runs, problem by problem, with the best that any of them found. "
        "Writes comparison.csv, report.html, figures/ and tables/.",
        epilog="out=DIR is where to write, by default a new dated folder under runs/. "
        "An earlier comparison there is replaced.",
    )
    parser.add_argument("folders", nargs="+", metavar="DIR", help="a run's folder, or one that holds runs at any depth")
    given = parser.parse_args(arguments).folders

    from wolbframe.cli.arguments import take_out
    from wolbframe.results.files import comparison_page
    from wolbframe.studies.comparison import compare

    out, folders = take_out(given)
    comparison_page(out)  # refuses before the work is done
    publish(compare(*folders), out)
    return 0


def publish(comparison: "Comparison", out: Path, page: str | None = None) -> None:
    """Write a comparison into `out`, in place of any earlier one, and print its gist."""
    from wolbframe.report.comparison import messages, shared_cautions, write_comparison
    from wolbframe.report.console import console

    report = write_comparison(comparison, out, page)
    console().print(_table(comparison))
    failed = messages(comparison.runs[comparison.runs["status"] == "failed"])
    sections = [
        [f"{problem}: {verdict}" for problem, verdict in comparison.verdicts.items()],
        [comparison.verdict] * (len(comparison.verdicts) > 1),
        shared_cautions(comparison),
        [f"Failed: {run['strategy']} on {run['problem']}, seed {run['seeds']}: {run['message']}" for run in failed],
        [f"Left out {folder}: {reason}" for folder, reason in comparison.left_out.items()],
        [f"Report: {report}"],
    ]
    for lines in filter(None, sections):
        more = [f"... and {len(lines) - _MOST_LINES:,} more in the report."] * (len(lines) > _MOST_LINES)
        console().print("", *lines[:_MOST_LINES], *more, sep="\n", soft_wrap=True)


def _table(comparison: "Comparison") -> "Table":
    from rich import box
    from rich.table import Table

    from wolbframe.report.comparison import number
    from wolbframe.studies.verdicts import percent

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("Problem, strategy", overflow="fold")
    for heading in ("With\na plan", "Hyper-\nvolume", "Median\nexcess", "Worst\nexcess", "Evaluations"):
        table.add_column(heading, justify="right", no_wrap=True)
    for problem, rows in list(comparison.summary.groupby("problem", sort=False))[:_MOST_LINES]:
        table.add_row(problem, style="bold")
        for row in rows.itertuples():
            shares = map(percent, (row.hypervolume, row.median_excess, row.worst_excess))
            table.add_row(f"  {row.strategy}", f"{row.found}/{row.runs}", *shares, number(row.evaluations))
    return table
