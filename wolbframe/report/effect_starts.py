"""The picture and the table that say when to start."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from wolbframe.report.figures import INK, distinct, figure, legend
from wolbframe.sites.site import MONTHS
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.effects import amount
from wolbframe.studies.starts import advised, aim, by_length, spoken

_STAR: dict[str, Any] = {"color": INK, "marker": "*", "markersize": 14, "linestyle": "none", "zorder": 5}
_MOST_NAMED = 14
_FIRSTS = ["", "%b\n%Y", "%b", "%b %d", "%H:%M", "%H:%M"]  # matplotlib's, but January keeps its name above its year


def start_rows(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """Headings, and for each start that has a plan: what each length of campaign takes, and two dates of arrival."""
    least = by_length(comparison.starts, comparison.objective)
    headings = ["Start", *(f"Within\n{days} days" for days in least), "Fastest plan\narrives", "Cheapest plan\narrives"]
    rows = []
    for (start, amounts), (_, arrivals) in zip(
        least.iterrows(), comparison.starts.groupby("start")["date"], strict=True
    ):
        cells = ["–" if np.isnan(each) else amount(each) for each in amounts]
        rows.append([str(start), *cells, str(arrivals.iloc[0]), str(arrivals.iloc[-1])])
    return headings, rows


def draw_starts(comparison: Comparison, spent_label: str) -> Figure:
    """What each start takes: on the left by the length of the campaign, and on the right by the date of arrival."""
    table, objective, noun = comparison.starts, comparison.objective, aim(comparison.results)
    drawn = figure(1, 2, width=5.5, height=4.6)
    (lengths, arrivals), best = drawn.axes, advised(table, objective)
    least, keys = by_length(table, objective), {}
    for days, style in zip(least, distinct(len(least.columns)), strict=True):
        (keys[f"within {days} days"],) = lengths.plot(least.index, least[days], marker="o", markersize=4, **style)
    lengths.set(title="By the length of the campaign", xlabel="Start", ylabel=spent_label)
    _by_date(arrivals, table, objective, best)
    arrivals.set(title=f"By the date of {noun}", xlabel=f"Date of {noun} (a line for each start)")
    arrivals.sharey(lengths)
    for axes, when in ((lengths, "start"), (arrivals, "date")):
        axes.plot(best[when], best[objective], **_STAR)
        locator = dates.AutoDateLocator(minticks=4, maxticks=13)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zero_formats=_FIRSTS, show_offset=False))
        axes.tick_params(labelsize=9)
    _amount_axis(lengths, table[objective])
    keys[f"advised: {spoken(best['start'])}"] = Line2D([], [], **_STAR)
    legend(drawn, keys, loc="outside lower center", ncols=len(keys))
    return drawn


def _by_date(axes: Axes, table: pd.DataFrame, objective: str, best: pd.Series) -> None:
    fronts = [front for _, front in table.groupby("start")]
    for index, front in enumerate(fronts):
        start, first = front["start"].iloc[0], front.iloc[0]
        chosen = start == best["start"]
        colour = INK if chosen else ("#6f6f6f", "#a8a8a8")[index % 2]
        axes.plot(front["date"], front[objective], ".-" if len(front) < 20 else "-", color=colour, linewidth=1 + chosen)
        if chosen or index % (len(fronts) // _MOST_NAMED + 1) == 0:
            name = f"{start.day} " * (start.day > 1) + MONTHS[start.month - 1][:3]
            place: dict[str, Any] = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
            place["bbox"] = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 0.5}
            axes.annotate(name, (first["date"], first[objective]), size=8, weight="bold" if chosen else None, **place)


def _amount_axis(axes: Axes, values: pd.Series) -> None:
    if 0 < 4 * values.min() < values.max():  # The fastest plans would flatten the cheap ones, which decide.
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(0, 1.1 * values.max() or 1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
