"""A run's front as a short table for the terminal."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from wolbframe.report.run import Outlook

ROWS = 9


def show_front(outlook: Outlook) -> None:
    """Print the marked plans and a few between them, the knee's releases, and how risky the plans are."""
    result, risk, site = outlook.result, outlook.risk, outlook.problem.site
    front, on_time = result.front, risk.on_time.mean(axis=1)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    name = result.config["model"]["name"]
    console.print(
        f"{name}, {result.strategy}: {len(front)} verified plan{'s' * (len(front) > 1)}", style="bold", end=" "
    )
    console.print(
        f"into {outlook.problem.testbed.target.words} ({result.evaluations:,} evaluations, {result.seconds:.1f} s)"
    )

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    dated = ["By"] * bool(site.start_date)
    for header in (
        "Days",
        *dated,
        "Mosquitoes",
        "Releases",
        "Reliability" if outlook.uncertain else "On time in the field",
    ):
        table.add_column(header, justify="right")
    table.add_column()
    spaced = np.linspace(0, 1, ROWS) ** 2 * (len(front) - 1)  # The front bends most among the fast plans.
    for row in (
        range(len(front))
        if len(front) <= ROWS + 1
        else np.union1d(spaced.round().astype(int), [*outlook.marks.values()])
    ):
        days, released, releases = front.loc[row, ["days", "released", "releases"]]
        cells = [
            str(days),
            *[str(site.date(days)) for _ in dated],
            f"{released:,}",
            str(releases),
            f"{on_time[row]:.1%}",
        ]
        table.add_row(*cells, outlook.labels(row), style="bold" if outlook.labels(row) else None)
    console.print(table)

    if not front["released"].iloc[0]:
        console.print(result.message)
    elif not outlook.uncertain:
        knee = on_time[outlook.marks["knee"]]
        console.print(
            f"If the rates are off by up to {risk.uncertainty.spread:.0%}, the knee is on time in {knee:.0%} of cases."
        )
        console.print(f"For plans that are on time in {risk.uncertainty.reliability:.0%}, add uncertainty=field.")
