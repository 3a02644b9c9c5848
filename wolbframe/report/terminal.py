"""A run's front as a short table for the terminal."""

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Column, Table

from wolbframe.results.follow_on import FollowOn

ROWS = 9


def show_front(follow_on: FollowOn) -> None:
    """Print the marked plans and a few between them, and how risky they are."""
    result, field = follow_on.result, follow_on.risk.uncertainty
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    plans = f"{len(result.front)} verified plan{'s' * (len(result.front) > 1)}"
    effort = f"{result.evaluations:,} evaluations, {result.seconds:.1f} s"
    console.print(f"{result.config['model']['name']}, {result.strategy}: {plans}", style="bold", end=" ")
    console.print(f"into {follow_on.problem.target_words} ({effort})")
    console.print(_table(follow_on))
    if not result.front["released"].iloc[0]:
        console.print(result.message)
    elif not follow_on.uncertain:
        knee = follow_on.risk.on_time[follow_on.marks["knee"]].mean()
        console.print(f"If the rates are off by up to {field.spread:.0%}, the knee is on time in {knee:.0%} of cases.")
        console.print(f"For plans that are on time in {field.reliability:.0%}, add uncertainty=field.")


def _table(follow_on: FollowOn) -> Table:
    front = follow_on.result.front
    columns = {"Days": front["days"].map(str)} | ({"By": front["date"]} if "date" in front else {})
    columns |= {"Mosquitoes": front["released"].map("{:,}".format), "Releases": front["releases"].map(str)}
    risk = "Reliability" if follow_on.uncertain else "On time in the field"
    columns[risk] = [f"{share:.1%}" for share in follow_on.risk.on_time.mean(axis=1)]
    table = Table(*(Column(header, justify="right") for header in columns), "", box=box.SIMPLE_HEAD, pad_edge=False)

    spaced = np.linspace(0, 1, ROWS) ** 2 * (len(front) - 1)  # The front bends most among the fast plans.
    rows = sorted({*spaced.round().astype(int), *follow_on.marks.values()}) if len(front) > ROWS else range(len(front))
    for row in rows:
        marks = follow_on.labels(row)
        table.add_row(*(cells[row] for cells in columns.values()), marks, style="bold" if marks else None)
    return table
