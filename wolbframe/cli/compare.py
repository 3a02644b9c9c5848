"""`wolbframe compare`, and the comparison that ends a sweep."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wolbframe.studies.comparison import Comparison


def main(arguments: list[str]) -> int:
    """Compare the runs in some folders."""
    parser = argparse.ArgumentParser(
        prog="wolbframe compare",
        usage="%(prog)s DIR... [out=DIR]",
        description="Compare finished runs, problem by problem, with the best that any of them found. "
        "Writes comparison.csv, effects.csv, report.html, figures/ and tables/.",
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


def publish(comparison: "Comparison", out: Path, page: str | None = None, description: str = "") -> None:
    """Write a comparison into `out`, in place of any earlier one, and print its gist."""
    from wolbframe.report.comparison import write_comparison
    from wolbframe.report.comparison_terminal import show_comparison

    show_comparison(comparison, write_comparison(comparison, out, page, description=description))
