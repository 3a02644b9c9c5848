"""A run's front as a short table for the terminal."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from wolbframe.report.run import Outlook

ROWS = 9


def show_front(outlook: Outlook) -> None:
    """Print the marked plans and a few between them, and how risky they are."""
    result, field = outlook.result, outlook.risk.uncertainty
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    plans = f"{len(result.front)} verified plan{'s' * (len(result.front) > 1)}"
    effort = f"{result.evaluations:,} evaluations, {result.seconds:.1f} s"
    console.print(f"{result.config['model']['name']}, {result.strategy}: {plans}", style="bold", end=" ")
    console.print(f"into {outlook.problem.testbed.target.words} ({effort})")
    console.print(_table(outlook))
    if not result.front["released"].iloc[0]:
        console.print(result.message)
    elif not outlook.uncertain:
        knee = outlook.risk.on_time[outlook.marks["knee"]].mean()
        console.print(f"If the rates are off by up to {field.spread:.0%}, the knee is on time in {knee:.0%} of cases.")
        console.print(f"For plans that are on time in {field.reliability:.0%}, add uncertainty=field.")


def _table(outlook: Outlook) -> Table:
    front = outlook.result.front
    columns = {"Days": front["days"].map(str)} | ({"By": front["date"]} if "date" in front else {})
    columns |= {"Mosquitoes": front["released"].map("{:,}".format), "Releases": front["releases"].map(str)}
    risk = "Reliability" if outlook.uncertain else "On time in the field"
    columns[risk] = [f"{share:.1%}" for share in outlook.risk.on_time.mean(axis=1)]
    table = Table(*(Column(header, justify="right") for header in columns), "", box=box.SIMPLE_HEAD, pad_edge=False)

    spaced = np.linspace(0, 1, ROWS) ** 2 * (len(front) - 1)  # The front bends most among the fast plans.
    rows = sorted({*spaced.round().astype(int), *outlook.marks.values()}) if len(front) > ROWS else range(len(front))
    for row in rows:
        marks = outlook.labels(row)
        table.add_row(*(cells[row] for cells in columns.values()), marks, style="bold" if marks else None)
    return table
