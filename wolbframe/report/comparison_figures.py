"""The figures of a comparison. Each has one panel a problem."""

import itertools
import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from wolbframe.report.figures import INK, colours, figure, literal
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.labels import natural

PANELS = 12  # More would not be legible on a page, so further problems go into further figures.
_DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_BEST: dict[str, Any] = {"color": INK, "alpha": 0.22, "linewidth": 5, "zorder": 1.5}  # wide, to show under a match
_RING: dict[str, Any] = {"marker": "o", "markersize": 5, "markerfacecolor": "white", "linestyle": "none"}
_FINE = 1e-3  # Shares are drawn on a logarithmic axis above this and a linear one below, so that 0 has a place.

Styles = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Kind:
    """One kind of figure."""

    title: str
    caption: str
    x: str
    y: str
    draw: Callable[[Axes, Comparison, str, Styles], None]
    keys: Styles = field(default_factory=dict)
    """What the legend shows besides the strategies."""


def draw(comparison: Comparison, name: str) -> Iterator[Figure]:
    """The figures of one of `KINDS`, for the problems that have a plan: one, unless there are over `PANELS`."""
    kind, styles = KINDS[name], _styles(comparison)
    problems = list(comparison.excess["problem"].unique())
    for first in range(0, len(problems), PANELS):
        yield _sheet(comparison, kind, problems[first : first + PANELS], styles)


def day_range(comparison: Comparison, problem: str) -> tuple[int, int]:
    """The days of a problem's fastest and slowest plans. No later deadline shows anything new."""
    runs = comparison.runs.index[comparison.runs["problem"] == problem]
    days = np.concatenate([comparison.results[run].front["days"] for run in runs])
    return (days.min(), days.max()) if len(days) else (0, 0)


def _sheet(comparison: Comparison, kind: Kind, problems: list[str], styles: Styles) -> Figure:
    columns = 2 if len(problems) == 4 else min(len(problems), 3)
    rows, width = math.ceil(len(problems) / columns), (7.2, 4.8, 3.7)[columns - 1]
    shown = set(comparison.excess["strategy"][comparison.excess["problem"].isin(problems)])
    keys = {_wrapped(label, 60): {"linewidth": 2, **style} for label, style in styles.items() if label in shown}
    keys |= kind.keys
    longest = max(len(line) for label in keys for line in label.split("\n"))
    across = len(keys) if sum(len(label) + 8 for label in keys) < 12 * width * columns else 0
    across = across or max(1, int(12 * width * columns / (longest + 8)))
    margins = 0.8 + 0.24 * math.ceil(len(keys) / across)
    drawn = figure(rows, columns, width=width, height=(3.9, 3.1, 2.6)[columns - 1] + margins / rows)

    for index, (axes, problem) in enumerate(itertools.zip_longest(drawn.axes, problems)):
        if problem is None:
            axes.remove()
            continue
        kind.draw(axes, comparison, problem, styles)
        axes.set_title(_wrapped(problem, int(10 * width)), fontsize=10.5, y=1)
        axes.tick_params(labelsize=9)
        axes.set(xlabel=kind.x * (index + columns >= len(problems)), ylabel=kind.y * (index % columns == 0))
    drawn.suptitle(textwrap.fill(kind.title, int(8 * width * columns)), fontsize=12, fontweight="bold")
    handles = [Line2D([], [], **style) for style in keys.values()]
    legend = drawn.legend(handles, ["-"] * len(keys), loc="outside lower center", ncols=across, frameon=False)
    for text, label in zip(legend.get_texts(), keys, strict=True):
        text.set_text(label)  # Given at once, a label that starts with an underscore may be dropped.

    # Laid out once here, and not again for each format.
    ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07).execute(drawn)
    drawn.set_layout_engine(None)
    return drawn


def _styles(comparison: Comparison) -> Styles:
    """A strategy keeps its colour, and its second setting is darker. Further settings take colours of their own."""
    names = dict(zip(comparison.runs["strategy"], (result.strategy for result in comparison.results), strict=True))
    turns, met = {}, Counter[str]()
    for label in sorted(names, key=natural):
        turns[label] = met[names[label]]
        met[names[label]] += 1
    owners = {label: names[label] if turn < 2 else label for label, turn in turns.items()}
    palette = colours(owners.values())
    return {
        label: {
            "color": tuple(np.array(to_rgb(palette[owners[label]])) * (0.6 if turn == 1 else 1)),
            "linestyle": _DASHES[turn % len(_DASHES)],
        }
        for label, turn in turns.items()
    }


def _excess(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, rows in _by_strategy(comparison.excess, problem):
        deadlines, median = rows["deadline"].to_numpy(), rows["median"].to_numpy()
        met = np.isfinite(median)
        _band(axes, deadlines, rows["q25"], rows["q75"], styles[label])
        axes.plot(deadlines[met], median[met], linewidth=1.6, marker="." if met.sum() == 1 else "", **styles[label])
        if met.any() and not met[0]:
            axes.plot(deadlines[met][0], median[met][0], color=styles[label]["color"], **_RING)
    _share_axis(axes, max(0.01, _highest(comparison.excess[["median", "q75"]])))  # the same in every panel
    _day_axis(axes, comparison, problem)


def _fronts(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, runs in _by_strategy(comparison.runs[comparison.runs["status"] == "found"], problem):
        middle = runs.sort_values(["hypervolume", "igd_plus"], ascending=[False, True]).index[(len(runs) - 1) // 2]
        front = comparison.results[middle].front
        axes.plot(front["days"], front["released"], marker="o", markersize=2.5, linewidth=0.9, **styles[label])
    best = comparison.best_known[comparison.best_known["problem"] == problem]
    axes.plot(best["days"], best["released"], marker="o" if len(best) == 1 else "", markersize=10, **_BEST)
    _count_axis(axes)
    _day_axis(axes, comparison, problem)


def _attainment(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, rows in _by_strategy(comparison.attainment, problem):
        rows = pd.concat([rows, rows[-1:].assign(deadline=rows["deadline"].max() + 1)])  # The last step has a width.
        _band(axes, rows["deadline"], rows["best"], rows["worst"], styles[label], step="post")
        axes.step(rows["deadline"], _gaps(rows["median"]), where="post", linewidth=1.4, **styles[label])
    axes.step(rows["deadline"], rows["best_known"], where="post", **_BEST)
    _count_axis(axes)
    _day_axis(axes, comparison, problem)


def _progress(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    most = 10
    for label, rows in _by_strategy(comparison.progress, problem):
        spent = rows["evaluations"]
        _band(axes, spent, 1 - rows["q75"], 1 - rows["q25"], styles[label])
        axes.plot(spent, 1 - rows["median"], linewidth=1.6, marker="o", markersize=4, markevery=[-1], **styles[label])
        most = max(most, spent.max())
    _share_axis(axes, 1)
    axes.set(xscale="log", xlim=(0.8, 1.5 * most))
    axes.xaxis.set_major_locator(FixedLocator([10**power for power in range(len(str(most)))], nbins=8))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: _short(count)))
    axes.xaxis.set_minor_locator(NullLocator())


KINDS = {
    "excess": Kind(
        "Mosquitoes released beyond the best-known plan: median and middle half of the seeds",
        "Lines are the median over seeds, and bands the middle half. There is no line where most runs miss the "
        "deadline. The axis is logarithmic above 0.1%.",
        "Deadline (days)",
        "Excess over the best known",
        _excess,
        {"earlier deadlines missed": {"color": INK, **_RING}},
    ),
    "fronts": Kind(
        "Each strategy's front, over the best known",
        "Each dot is a plan. Of a strategy's runs that found a plan, the one with the median hypervolume is shown.",
        "Days to the target",
        "Released (mosquitoes)",
        _fronts,
        {"best known": _BEST},
    ),
    "attainment": Kind(
        "The release with which half of the runs meet each deadline",
        "Lines are the median attainment surface. Bands run from the best run to the worst, at the deadlines that "
        "every run meets.",
        "Deadline (days)",
        "Released (mosquitoes)",
        _attainment,
        {"best known": _BEST},
    ),
    "progress": Kind(
        "Hypervolume still missing, as evaluations are spent",
        "Lines are the median over seeds, and bands the middle half. A dot marks where a strategy's longest run "
        "ended. The axis is logarithmic above 0.1%.",
        "Evaluations",
        "Hypervolume missing",
        _progress,
    ),
}


def _by_strategy(table: pd.DataFrame, problem: str) -> Iterator[tuple[str, pd.DataFrame]]:
    return iter(table[table["problem"] == problem].groupby("strategy", sort=False))


def _band(axes: Axes, x: Any, low: pd.Series, high: pd.Series, style: dict[str, Any], **options: Any) -> None:
    axes.fill_between(x, _gaps(low), _gaps(high), color=style["color"], alpha=0.16, linewidth=0, **options)


def _gaps(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """A missed deadline is a gap in the drawing."""
    return np.where(np.isfinite(values), values, np.nan)


def _highest(values: pd.DataFrame) -> float:
    return float(np.nan_to_num(_gaps(values)).max())


def _share_axis(axes: Axes, top: float) -> None:
    ticks = np.outer(10.0 ** np.arange(-3, 16), [1, 3] if top < 5 else [1]).ravel()
    axes.set_yscale("symlog", linthresh=_FINE, linscale=0.5)
    axes.set_ylim(-0.15 * _FINE, 1.4 * top)
    axes.yaxis.set_major_locator(FixedLocator([0, *ticks[ticks < 1.4 * top]]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:,.10g}%"))
    axes.yaxis.set_minor_locator(NullLocator())


def _count_axis(axes: Axes) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def _day_axis(axes: Axes, comparison: Comparison, problem: str) -> None:
    first, last = day_range(comparison, problem)
    margin = max(1, 0.03 * (last - first))
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _short(count: float) -> str:
    return f"{count / 1e6:g}M" if count >= 1e6 else f"{count / 1e3:g}k" if count >= 1e3 else f"{count:g}"


def _wrapped(label: str, width: int) -> str:
    return literal(textwrap.fill(label, width, max_lines=3, placeholder=" …"))
