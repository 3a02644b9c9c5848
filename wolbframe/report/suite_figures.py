"""The suite's figures: the share of targets reached against evaluations."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullLocator, PercentFormatter

from wolbframe.report.figures import DASHES, INK, colours, figure, legend, wrapped
from wolbframe.studies.suite.findings import OVERALL
from wolbframe.studies.suite.scorecard import Scorecard

_X, _Y = "Evaluations", "Targets reached"


def name(row: Mapping[str, Any]) -> str:
    """A row's strategy, told from a namesake that was just run."""
    return f"{row['strategy']}, stored" if row["stored"] else row["strategy"]


def overall(card: Scorecard) -> Figure:
    """All the problems in one panel."""
    drawn, styles = figure(width=9.5, height=4.6), _styles(card)
    _panel(drawn.axes[0], card, OVERALL, styles)
    drawn.axes[0].set(xlabel=f"{_X} on each problem", ylabel=_Y)
    drawn.axes[0].set_title("Targets reached over all problems", fontsize=12, fontweight="bold")
    legend(drawn, _keys(styles), loc="outside right center")
    return drawn


def each_problem(card: Scorecard) -> Figure:
    """A panel a problem."""
    names, styles = [each.name for each in card.problems], _styles(card)
    columns = min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    drawn = figure(rows, columns, width=max(3.7, 9 / columns), height=2.6 + 1.6 / rows)
    for index, (axes, problem) in enumerate(itertools.zip_longest(drawn.axes, names)):
        if problem is None:
            axes.remove()
            continue
        _panel(axes, card, problem, styles)
        axes.set(title=problem, xlabel=_X * (index + columns >= len(names)), ylabel=_Y * (index % columns == 0))
    drawn.suptitle("Targets reached on each problem", fontsize=12, fontweight="bold")
    legend(drawn, _keys(styles), loc="outside lower center", ncols=3)
    return drawn


def _panel(axes: Axes, card: Scorecard, problem: str, styles: dict[str, dict[str, Any]]) -> None:
    curves = card.curves[card.curves["problem"] == problem]
    for _, curve in curves.groupby(["strategy", "stored"], sort=False):
        axes.step(curve["evaluations"], curve["reached"], where="post", **styles[name(curve.iloc[0])])
    axes.set(xscale="log", ylim=(-0.02, 1.02))
    axes.xaxis.set(major_formatter=FuncFormatter(lambda count, _: f"{count:,.0f}"), minor_locator=NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _styles(card: Scorecard) -> dict[str, dict[str, Any]]:
    """Stored strategies are thin, in their own colours. Those just run are thick, and the first is black."""
    rows = card.summary[card.summary["problem"] == OVERALL].sort_values("stored", kind="stable").to_dict("records")
    palette = colours(sorted(row["strategy"].partition(" ")[0] for row in rows if row["stored"]))
    inks = zip(itertools.cycle([INK, "#AA4499", "#117733"]), itertools.cycle(DASHES))
    styles: dict[str, dict[str, Any]] = {}
    for row in rows:
        if row["stored"]:
            kind, _, options = row["strategy"].partition(" ")
            styles[name(row)] = {"color": palette[kind], "linestyle": DASHES[bool(options)], "linewidth": 1.3}
        else:
            colour, dashes = next(inks)
            styles[name(row)] = {"color": colour, "linestyle": dashes, "linewidth": 2.8, "zorder": 1.9}
    return styles


def _keys(styles: dict[str, dict[str, Any]]) -> dict[str, Line2D]:
    return {wrapped(label, 36): Line2D([], [], **style) for label, style in styles.items()}
