"""The page for a user's own schedule."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from wolbframe.field.evaluation import Evaluation
from wolbframe.report.figures import INFECTED, INK, WILD, colours, embed, figure
from wolbframe.report.page import write_page


def write_report(evaluation: Evaluation, path: Path) -> None:
    """Write the verdict, the figure and the best plan as one HTML file."""
    write_page("evaluation.html", path, findings=evaluation, figure=embed(draw(evaluation)))


def draw(evaluation: Evaluation) -> Figure:
    """The populations and the infected share, and the releases beside those of the best plan."""
    drawn = figure(2, 2)
    adults, share, releases, totals = drawn.axes
    model, table, best = evaluation.problem.model, evaluation.trajectory, evaluation.best_plan
    best = best.groupby("day", as_index=False)[["count"]].sum()
    days, schedule, arrival = table["day"], evaluation.schedule, evaluation.details["days"]

    for names, colour, label in ((model.wild, WILD, "wild"), (model.infected, INFECTED, "infected")):
        adults.plot(days, table[list(names)].sum(axis=1), color=colour, label=label)
    adults.set(title="Adults under this schedule", ylabel="adults on the site")
    share.plot(days, table["infected_share"], color=INFECTED)
    share.set(title="Infected share under this schedule", ylabel="infected share", ylim=(0, 1))

    released = np.flatnonzero(schedule)
    releases.vlines(released + 1, 0, schedule[released], color=INK, linewidth=2, label="this schedule")
    releases.set(title="Releases", ylabel="mosquitoes released on the day")
    totals.step(np.r_[0, days], np.r_[0, schedule.cumsum()], where="post", color=INK, label="this schedule")
    totals.set(title="Releases, added up", ylabel="mosquitoes released so far")
    if len(best):
        deadline = evaluation.details["deadline"]
        colour, label = colours(["direct"])["direct"], f"best plan for day {deadline:,}"
        releases.plot(best["day"], best["count"], "o", color=colour, markersize=3.5, label=label)
        so_far = np.bincount(best["day"], best["count"], deadline + 1).cumsum()
        totals.step(np.arange(deadline + 1), so_far, where="post", color=colour, label=label)

    start = evaluation.problem.site.start_date
    for axes in drawn.axes:
        if arrival:
            axes.axvline(arrival, color="#888888", linestyle=":", label=f"arrives on day {arrival:,}")
        axes.set(xlabel=f"day (1 is {start})" if start else "day", xlim=(0, 1.02 * len(days)))
        axes.set_ylim(0, max(axes.get_ylim()[1], 1))
        axes.yaxis.set_major_formatter(PercentFormatter(1) if axes is share else "{x:,.10g}")
        if axes is not share:
            axes.legend(frameon=False)
    return drawn
