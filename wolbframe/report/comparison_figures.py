"""The figures of a comparison. Each has one panel a problem."""

import itertools
import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from wolbframe.report.figures import INK, colours, figure, literal
from wolbframe.results.comparison import Comparison
from wolbframe.results.labels import natural

PANELS = 12  # More would not be legible on a page, so further problems go into further figures.
_DASHES = ("solid", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)))
_BEST: dict[str, Any] = {"color": INK, "linewidth": 0.9, "zorder": 3}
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
    best_known: bool = False


def draw(comparison: Comparison, name: str) -> Iterator[Figure]:
    """The figures of one of `KINDS`, for the problems that have a plan: one, unless there are over `PANELS`."""
    kind, styles = KINDS[name], _styles(comparison)
    problems = list(comparison.excess["problem"].unique())
    for first in range(0, len(problems), PANELS):
        yield _sheet(comparison, kind, problems[first : first + PANELS], styles)


def _sheet(comparison: Comparison, kind: Kind, problems: list[str], styles: Styles) -> Figure:
    columns = 2 if len(problems) == 4 else min(len(problems), 3)
    rows, width = math.ceil(len(problems) / columns), (7.2, 4.8, 3.7)[columns - 1]
    shown = set(comparison.excess["strategy"][comparison.excess["problem"].isin(problems)])
    keys = {_wrapped(label, 60): {"linewidth": 2, **style} for label, style in styles.items() if label in shown}
    keys |= {"best known": _BEST} if kind.best_known else {}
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
    drawn.suptitle(kind.title, fontsize=12, fontweight="bold")
    handles = [Line2D([], [], **style) for style in keys.values()]
    legend = drawn.legend(handles, ["-"] * len(keys), loc="outside lower center", ncols=across, frameon=False)
    for text, label in zip(legend.get_texts(), keys, strict=True):
        text.set_text(label)  # Given at once, a label that starts with an underscore may be dropped.

    # Laid out once here, and not again for each format.
    if engine := drawn.get_layout_engine():
        engine.execute(drawn)
    drawn.set_layout_engine(None)
    return drawn


def _styles(comparison: Comparison) -> Styles:
    """A strategy keeps its colour, and its settings differ in shade and dashes."""
    names = dict(zip(comparison.runs["strategy"], (result.strategy for result in comparison.results), strict=True))
    settings = defaultdict(list)
    for label in sorted(names, key=natural):
        settings[names[label]].append(label)
    styles = {}
    for name, colour in colours(settings).items():
        for index, label in enumerate(settings[name]):
            shade = np.array(to_rgb(colour)) * (1 - 0.8 * index / len(settings[name]))
            styles[label] = {"color": tuple(shade), "linestyle": _DASHES[index % len(_DASHES)]}
    return styles


def _excess(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    top = 0.01
    for label, rows in _by_strategy(comparison.excess, problem):
        deadlines, median = rows["deadline"].to_numpy(), rows["median"].to_numpy()
        met = np.isfinite(median)
        _band(axes, deadlines, rows["q25"], rows["q75"], styles[label])
        axes.plot(deadlines[met], median[met], linewidth=1.6, marker="." if met.sum() == 1 else "", **styles[label])
        if met.any() and not met[0]:
            axes.plot(deadlines[met][0], median[met][0], "o", markersize=4.5, mfc="white", color=styles[label]["color"])
        top = max(top, _highest(rows[["median", "q75"]]))
    _share_axis(axes, top)
    _day_axis(axes, deadlines)


def _fronts(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, runs in _by_strategy(comparison.runs[comparison.runs["status"] == "found"], problem):
        middle = runs.sort_values(["hypervolume", "igd_plus"], ascending=[False, True]).index[(len(runs) - 1) // 2]
        front = comparison.results[middle].front
        axes.plot(front["days"], front["released"], marker="o", markersize=2.5, linewidth=0.9, **styles[label])
    best = comparison.best_known[comparison.best_known["problem"] == problem]
    axes.plot(best["days"], best["released"], marker="+" if len(best) == 1 else "", **_BEST)
    _count_axis(axes)
    _day_axis(axes, comparison.excess["deadline"][comparison.excess["problem"] == problem].to_numpy())


def _attainment(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, rows in _by_strategy(comparison.attainment, problem):
        rows = pd.concat([rows, rows[-1:].assign(deadline=rows["deadline"].max() + 1)])  # The last step has a width.
        _band(axes, rows["deadline"], rows["best"], rows["worst"], styles[label], step="post")
        axes.step(rows["deadline"], _gaps(rows["median"]), where="post", linewidth=1.4, **styles[label])
    axes.step(rows["deadline"], rows["best_known"], where="post", **_BEST)
    _count_axis(axes)
    _day_axis(axes, rows["deadline"].to_numpy())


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
        "Mosquitoes released beyond the best-known plan, by deadline",
        "Lines are the median over seeds, and bands the middle half. A line that starts with a ring misses the "
        "earlier deadlines. The axis is logarithmic above 0.1%.",
        "Deadline (days)",
        "Excess over the best known",
        _excess,
    ),
    "fronts": Kind(
        "Each strategy's front, over the best known",
        "Each dot is a plan. Of a strategy's runs that found a plan, the one with the median hypervolume is shown.",
        "Days to the target",
        "Released (mosquitoes)",
        _fronts,
        best_known=True,
    ),
    "attainment": Kind(
        "The release with which half of the runs meet each deadline",
        "Lines are the median attainment surface. Bands run from the best run to the worst, at the deadlines that "
        "every run meets.",
        "Deadline (days)",
        "Released (mosquitoes)",
        _attainment,
        best_known=True,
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
    axes.set_yscale("symlog", linthresh=_FINE, linscale=0.5)
    axes.set_ylim(-0.15 * _FINE, 1.4 * top)
    axes.yaxis.set_major_locator(FixedLocator([0, *10.0 ** np.arange(-3, math.log10(1.4 * top))]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:,.10g}%"))
    axes.yaxis.set_minor_locator(NullLocator())


def _count_axis(axes: Axes) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,.0f}")


def _day_axis(axes: Axes, deadlines: np.ndarray) -> None:
    margin = max(0.5, 0.03 * np.ptp(deadlines))
    axes.set_xlim(deadlines.min() - margin, deadlines.max() + margin)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _short(count: float) -> str:
    return f"{count / 1e6:g}M" if count >= 1e6 else f"{count / 1e3:g}k" if count >= 1e3 else f"{count:g}"


def _wrapped(label: str, width: int) -> str:
    return literal(textwrap.fill(label, width, max_lines=3, placeholder=" …"))
