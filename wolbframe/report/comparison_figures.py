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

from wolbframe.report.effect_figures import spent_label
from wolbframe.report.figures import DASHES, INK, colours, distinct, figure, legend, wrapped
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.effects import amount
from wolbframe.studies.indicators import points
from wolbframe.studies.labels import natural

PANELS = 12  # More would not be legible on a page, so further problems go into further figures.
MOST_COLOURS = 9  # With more strategies than this, the leaders keep a colour, and the ranking names the others.
_LEADERS = 5
_OTHER: dict[str, Any] = {"color": "#c4c4c4", "zorder": 1.4}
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
    y: str | None
    """By default, the second objective."""
    draw: Callable[[Axes, Comparison, str, Styles], None]
    keys: Styles = field(default_factory=dict)
    """What the legend shows besides the strategies."""


def draw(comparison: Comparison, name: str) -> Iterator[Figure]:
    """The figures of one of `KINDS`, for the problems that have a plan: one, unless there are over `PANELS`."""
    kind, styles = KINDS[name], _styles(comparison)
    problems = list(comparison.excess["problem"].unique())
    for first in range(0, len(problems), PANELS):
        yield _sheet(comparison, kind, problems[first : first + PANELS], styles)


def worded(text: str, comparison: Comparison) -> str:
    """A title that speaks of cost, where that is the second objective."""
    if comparison.objective != "cost":
        return text
    return text.replace("Mosquitoes released", "Cost").replace("The release with", "The cost at")


def ranking(comparison: Comparison) -> Figure:
    """A row for each strategy, with a dot for each of its runs. It stays readable where lines would not."""
    order, styles = _standing(comparison), _styles(comparison)
    drawn = figure(width=9, height=1.3 + 0.24 * len(order))
    axes, missing = drawn.axes[0], (1 - comparison.runs["hypervolume"]).groupby(comparison.runs["strategy"])
    for row, label in enumerate(order):
        shares, colour = (
            missing.get_group(label).dropna(),
            "#777777" if styles[label] is _OTHER else styles[label]["color"],
        )
        axes.plot(shares, np.full(len(shares), row), "o", color=colour, alpha=0.45, markersize=4, markeredgewidth=0)
        axes.plot(
            shares.median() if len(shares) else np.nan, row, "|", color=colour, markersize=12, markeredgewidth=2.5
        )
    axes.set_yticks(range(len(order)), [wrapped(label, 70) for label in order])
    axes.set(ylim=(len(order) - 0.4, -0.6), xlabel="Hypervolume missing (further left is better)")
    axes.tick_params(labelsize=9)
    _share_axis(axes, max(0.01, _highest(1 - comparison.runs[["hypervolume"]])), "x")
    drawn.suptitle("Every strategy, the best first", fontsize=12, fontweight="bold")
    return drawn


def day_range(comparison: Comparison, problem: str) -> tuple[int, int]:
    """The days of a problem's fastest and slowest plans. No later deadline shows anything new."""
    runs = comparison.runs.index[comparison.runs["problem"] == problem]
    days = np.concatenate([comparison.results[run].front["days"] for run in runs])
    return (days.min(), days.max()) if len(days) else (0, 0)


def _sheet(comparison: Comparison, kind: Kind, problems: list[str], styles: Styles) -> Figure:
    columns = 2 if len(problems) == 4 else min(len(problems), 3)
    rows, width = math.ceil(len(problems) / columns), (7.2, 4.8, 3.7)[columns - 1]
    shown = set(comparison.excess["strategy"][comparison.excess["problem"].isin(problems)])
    named = [label for label in styles if label in shown and styles[label] is not _OTHER]
    keys = {wrapped(label, 60): {"linewidth": 2, **styles[label]} for label in named}
    if len(shown) > len(named):
        keys[f"{len(shown) - len(named)} others"] = _OTHER
    keys |= kind.keys
    longest = max(len(line) for label in keys for line in label.split("\n"))
    across = len(keys) if sum(len(label) + 8 for label in keys) < 12 * width * columns else 0
    across = across or max(1, int(12 * width * columns / (longest + 8)))
    margins = 0.8 + 0.24 * math.ceil(len(keys) / across)
    drawn = figure(rows, columns, width=width, height=(3.9, 3.1, 2.6)[columns - 1] + margins / rows)

    y = kind.y or spent_label(comparison)
    for index, (axes, problem) in enumerate(itertools.zip_longest(drawn.axes, problems)):
        if problem is None:
            axes.remove()
            continue
        kind.draw(axes, comparison, problem, styles)
        axes.set_title(wrapped(problem, int(10 * width)), fontsize=10.5, y=1)
        axes.tick_params(labelsize=9)
        axes.set(xlabel=kind.x * (index + columns >= len(problems)), ylabel=y * (index % columns == 0))
    drawn.suptitle(
        textwrap.fill(worded(kind.title, comparison), int(8 * width * columns)), fontsize=12, fontweight="bold"
    )
    handles = {label: Line2D([], [], **style) for label, style in keys.items()}
    legend(drawn, handles, loc="outside lower center", ncols=across)

    # Laid out once here, and not again for each format.
    ConstrainedLayoutEngine(h_pad=0.07, w_pad=0.07).execute(drawn)
    drawn.set_layout_engine(None)
    return drawn


def _standing(comparison: Comparison) -> list[str]:
    """The strategies, by their mean hypervolume over the problems."""
    means = comparison.summary.groupby("strategy", sort=False)["hypervolume"].mean()
    return list(means.sort_values(ascending=False, kind="stable").index)


def _styles(comparison: Comparison) -> Styles:
    """A strategy keeps its colour, and its second setting is darker. Further settings take colours of their own."""
    if len(order := _standing(comparison)) > MOST_COLOURS:
        return dict(zip(order, distinct(_LEADERS) + [_OTHER] * (len(order) - _LEADERS), strict=True))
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
            "linestyle": DASHES[turn % len(DASHES)],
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
        axes.plot(*points(front, "days").T, marker="o", markersize=2.5, linewidth=0.9, **styles[label])
    best = comparison.best_known[comparison.best_known["problem"] == problem]
    axes.plot(best["days"], best[comparison.objective], marker="o" if len(best) == 1 else "", markersize=10, **_BEST)
    _count_axis(axes, comparison)
    _day_axis(axes, comparison, problem)


def _attainment(axes: Axes, comparison: Comparison, problem: str, styles: Styles) -> None:
    for label, rows in _by_strategy(comparison.attainment, problem):
        rows = pd.concat([rows, rows[-1:].assign(deadline=rows["deadline"].max() + 1)])  # The last step has a width.
        _band(axes, rows["deadline"], rows["best"], rows["worst"], styles[label], step="post")
        axes.step(rows["deadline"], _gaps(rows["median"]), where="post", linewidth=1.4, **styles[label])
    axes.step(rows["deadline"], rows["best_known"], where="post", **_BEST)
    _count_axis(axes, comparison)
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
        None,
        _fronts,
        {"best known": _BEST},
    ),
    "attainment": Kind(
        "The release with which half of the runs meet each deadline",
        "Lines are the median attainment surface. Bands run from the best run to the worst, at the deadlines that "
        "every run meets.",
        "Deadline (days)",
        None,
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
    if style is not _OTHER:
        axes.fill_between(x, _gaps(low), _gaps(high), color=style["color"], alpha=0.16, linewidth=0, **options)


def _gaps(values: pd.Series | pd.DataFrame) -> np.ndarray:
    """A missed deadline is a gap in the drawing."""
    return np.where(np.isfinite(values), values, np.nan)


def _highest(values: pd.DataFrame) -> float:
    return float(np.nan_to_num(_gaps(values)).max())


def _share_axis(axes: Axes, top: float, along: str = "y") -> None:
    ticks, axis = np.outer(10.0 ** np.arange(-3, 16), [1, 3] if top < 5 else [1]).ravel(), getattr(axes, f"{along}axis")
    getattr(axes, f"set_{along}scale")("symlog", linthresh=_FINE, linscale=0.5)
    axes.set(**{f"{along}lim": (-0.15 * _FINE, 1.4 * top)})
    axis.set_major_locator(FixedLocator([0, *ticks[ticks < 1.4 * top]]))
    axis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:,.10g}%"))
    axis.set_minor_locator(NullLocator())


def _count_axis(axes: Axes, comparison: Comparison) -> None:
    whole = comparison.objective == "released"
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))


def _day_axis(axes: Axes, comparison: Comparison, problem: str) -> None:
    first, last = day_range(comparison, problem)
    margin = max(1, 0.03 * (last - first))
    axes.set_xlim(first - margin, last + margin)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _short(count: float) -> str:
    return f"{count / 1e6:g}M" if count >= 1e6 else f"{count / 1e3:g}k" if count >= 1e3 else f"{count:g}"
