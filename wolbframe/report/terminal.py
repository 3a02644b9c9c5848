"""A run's front as a short table for the terminal."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Column, Table

from wolbframe.problem.uncertainty import ranges
from wolbframe.report.console import console
from wolbframe.results.follow_on import FollowOn

ROWS = 9
SHORT = 0.025  # of the reliability asked for. Less is within the noise of the default scenarios on a closed site.


def show_front(follow_on: FollowOn) -> None:
    """Print the marked plans and a few between them, and how risky they are."""
    result, field = follow_on.result, follow_on.risk.uncertainty
    terminal = console()
    terminal.soft_wrap = True
    plans = f"{len(result.front)} verified plan{'s' * (len(result.front) > 1)}"
    effort = f"{result.evaluations:,} evaluations, {result.seconds:.1f} s"
    terminal.print(f"{result.config['model']['name']}, {result.strategy}: {plans}", style="bold", end=" ")
    terminal.print(f"for {follow_on.problem.target_words} ({effort})")
    terminal.print(_table(follow_on, terminal), soft_wrap=False)
    protection = follow_on.onward.protection
    area = f" on {protection.coverage:.0%} of the site" * follow_on.problem.site.open
    terminal.print(f"A plan protects once the infected share stays above {protection.share:.0%}{area}.")
    if note := result.details.get("note"):
        terminal.print(str(note))
    for note in result.notes:
        terminal.print(f"Note: {note}")
    for warning in result.warnings:
        terminal.print(f"Warning: {warning}", style="bold")
    if not result.front["released"].iloc[0]:
        terminal.print(result.message)
    elif asked := follow_on.problem.uncertainty:
        if (least := result.front["reliability"].min()) < asked.reliability - SHORT:
            terminal.print(
                f"A plan is on time in only {least:.0%} of the scenarios that the search never saw, where "
                f"{asked.reliability:.0%} was asked. Raise uncertainty.scenarios or uncertainty.reliability."
            )
    elif _varies(follow_on):
        knee = follow_on.risk.on_time[follow_on.marks["knee"]].mean()
        which = "knee" if len(result.front) > 1 else "plan"
        terminal.print(
            f"If the rates are off by up to {field.spread:.0%}, the {which} is on time in {knee:.0%} of cases."
        )
        if knee < field.reliability:
            terminal.print(f"For plans that are on time in {field.reliability:.0%}, add uncertainty=field.")


def _varies(follow_on: FollowOn) -> bool:
    """Whether the scenarios differ at all. If not, to be on time in all of them says nothing."""
    return bool(ranges(follow_on.problem.model, follow_on.risk.uncertainty))


def _table(follow_on: FollowOn, terminal: Console) -> Table:
    front = follow_on.result.front
    columns: dict[str, Any] = {"Days": front["days"].map(str)} | ({"By": front["date"]} if "date" in front else {})
    columns |= {"Mosquitoes": front["released"].map("{:,}".format), "Releases": front["releases"].map(str)}
    if follow_on.problem.priced:
        unit = follow_on.problem.cost.currency
        bare = replace(follow_on.problem.cost, currency=None)
        columns[f"Cost ({unit})" if unit else "Cost"] = [bare.words(cost) for cost in front["cost"]]
    onward = follow_on.onward

    def by_row(cells: list[str]) -> list[str]:
        """Where there are cells, only the marked plans are followed."""
        known = dict(zip(follow_on.rows, cells, strict=True))
        return [known.get(row, "") for row in range(len(front))]

    columns["Protects from"] = by_row(["never" if day is None else f"day {day:,}" for day in onward.protects_from])
    if follow_on.problem.uncertainty:
        columns["Reliability"] = front["reliability"].map("{:.1%}".format)
    elif _varies(follow_on):
        columns["On time in the field"] = by_row([f"{share:.1%}" for share in follow_on.risk.on_time.mean(axis=1)])
    flags = np.where(onward.dies_out, "dies out", np.where(onward.fades_on > 0, "fades", ""))
    labels = [follow_on.labels(row) * (len(front) > 1) for row in range(len(flags))]  # One plan needs no mark.
    notes = by_row([", ".join(filter(None, both)) for both in zip(labels, flags, strict=True)])
    table = _fitted(columns, max(map(len, " ".join(notes).split()), default=0), terminal)

    spaced = np.linspace(0, 1, ROWS) ** 2 * (len(front) - 1)  # The front bends most among the fast plans.
    marked = {follow_on.rows[place] for place in follow_on.marks.values()}
    rows = sorted({*spaced.round().astype(int), *marked}) if len(front) > ROWS else range(len(front))
    for row in rows:
        cells = (each[row] for each in columns.values())
        table.add_row(*cells, notes[row], style="bold" if row in marked else None)
    return table


def _fitted(columns: dict[str, Any], longest_note: int, terminal: Console) -> Table:
    """An empty table. On a narrow terminal the headings wrap, and then the lines do: nothing is cut short."""
    for most, gap in ((99, 3), (10, 2), (8, 2), (1, 2)):
        lines = {header: textwrap.wrap(header, most, break_long_words=False) for header in columns}
        widths = {header: max(map(cell_len, [*lines[header], *cells])) for header, cells in columns.items()}
        if (needed := sum(widths.values()) + gap * len(widths) + longest_note + 2) <= terminal.width:
            break
    terminal.width = max(terminal.width, needed)
    headings = (Column(header, justify="right", min_width=width, max_width=width) for header, width in widths.items())
    return Table(*headings, Column(), box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, gap - 2))
