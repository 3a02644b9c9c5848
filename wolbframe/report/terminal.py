"""A run's front as a short table for the terminal."""

from typing import Any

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
    console.print(f"for {follow_on.problem.target_words} ({effort})")
    console.print(_table(follow_on), soft_wrap=False)
    console.print(f"A plan protects once the infected share stays above {follow_on.onward.protection.share:.0%}.")
    for warning in result.warnings:
        console.print(f"Warning: {warning}", style="bold")
    if not result.front["released"].iloc[0]:
        console.print(result.message)
    elif not follow_on.problem.uncertainty:
        knee = follow_on.risk.on_time[follow_on.marks["knee"]].mean()
        console.print(f"If the rates are off by up to {field.spread:.0%}, the knee is on time in {knee:.0%} of cases.")
        console.print(f"For plans that are on time in {field.reliability:.0%}, add uncertainty=field.")


def _table(follow_on: FollowOn) -> Table:
    front = follow_on.result.front
    columns: dict[str, Any] = {"Days": front["days"].map(str)} | ({"By": front["date"]} if "date" in front else {})
    columns |= {"Mosquitoes": front["released"].map("{:,}".format), "Releases": front["releases"].map(str)}
    if follow_on.problem.priced:
        columns["Cost"] = [follow_on.problem.cost.words(cost) for cost in follow_on.costs]
    onward = follow_on.onward
    columns["Protects from"] = ["never" if day is None else f"day {day:,}" for day in onward.protects_from]
    risk = "Reliability" if follow_on.problem.uncertainty else "On time in the field"
    columns[risk] = [f"{share:.1%}" for share in follow_on.risk.on_time.mean(axis=1)]
    # On a narrow terminal a heading may wrap, but no figure may be cut short.
    widths = {header: max(map(len, [*header.split(), *cells])) for header, cells in columns.items()}
    headings = (Column(header, justify="right", min_width=width, overflow="fold") for header, width in widths.items())
    table = Table(
        *headings, Column(min_width=8), box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=len(columns) > 5
    )

    spaced = np.linspace(0, 1, ROWS) ** 2 * (len(front) - 1)  # The front bends most among the fast plans.
    rows = sorted({*spaced.round().astype(int), *follow_on.marks.values()}) if len(front) > ROWS else range(len(front))
    for row in rows:
        marks = follow_on.labels(row)
        flag = "dies out" if onward.dies_out[row] else "fades" if onward.fades_on[row] else ""
        notes = ", ".join(filter(None, [marks, flag]))
        table.add_row(*(cells[row] for cells in columns.values()), notes, style="bold" if marks else None)
    return table
