"""The figures of what a setting does to the plan."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wolbframe.report.effect_starts import draw_starts
from wolbframe.report.figures import DASHES, INK, distinct, figure, legend, literal, spans_decades, wrapped
from wolbframe.studies.comparison import Comparison
from wolbframe.studies.effects import amount, cell, varying
from wolbframe.studies.labels import natural

NAMES = ("effect", "effect-fronts")
_MARKS = {"fastest": ("#D55E00", "^"), "knee": ("#009E73", "s"), "cheapest": ("#0072B2", "o")}
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.88, 256)))  # Its last yellow is faint on white.
_MOST_KEYS = 8  # in a legend of shades; past that, a colour bar reads better
_MOST_NAMED = 24


def draw(comparison: Comparison) -> Iterator[tuple[str, str, str, Figure]]:
    """Each figure's name, title and caption, with the figure. There are none unless problems differ and have plans."""
    table, keys = comparison.effects, varying(comparison.effects)
    if len(table) < 2 or comparison.best_known.empty:
        return
    if len(comparison.starts):
        title = "When to start"
        caption = "Lower is better. A campaign's length includes any wait before its first release."
        yield NAMES[0], title, caption, _titled(draw_starts(comparison, spent_label(comparison)), title)
        return
    if len(keys) == 2 and not table[keys].map(cell).duplicated().any():
        title = f"The best-known plans, by {keys[0]} and {keys[1]}"
        yield (
            NAMES[0],
            title,
            "A dash marks values that gave no plan, or were not run.",
            _titled(_heat(comparison), title),
        )
    elif len(keys) == 1:
        title = f"The best-known plans, by {keys[0]}"
        yield (
            NAMES[0],
            title,
            "The knee is where waiting longer starts to save little.",
            _titled(_lines(comparison), title),
        )
    title = "The best-known front of each problem"
    yield NAMES[1], title, "Each dot is a plan. Lower and further left is better.", _titled(_fronts(comparison), title)


def spent_label(comparison: Comparison) -> str:
    """The second objective, as an axis names it."""
    return literal(comparison.objective.capitalize() + f" ({comparison.unit})" * bool(comparison.unit))


def _lines(comparison: Comparison) -> Figure:
    (key,) = varying(comparison.effects)
    numeric = _is_numeric(comparison.effects[key])
    table = comparison.effects.sort_values(key) if numeric else comparison.effects
    x = table[key].to_numpy(float) if numeric else np.arange(len(table))
    lacking = (table["status"] != "found").to_numpy()
    drawn = figure(1, 2, width=5, height=3.9)
    labels = spent_label(comparison), "Days to the target"
    for axes, measure, label in zip(drawn.axes, (comparison.objective, "days"), labels, strict=True):
        for mark, (colour, marker) in _MARKS.items():
            y = table[f"{mark}_{measure}"].to_numpy(float, na_value=np.nan)
            axes.plot(x, y, color=colour, marker=marker, markersize=5, linestyle="-" if numeric else "none")
        edge = axes.get_xaxis_transform()
        axes.plot(x[lacking], np.full(lacking.sum(), 0.04), "x", color=INK, transform=edge)
        axes.set(xlabel=literal(key), ylabel=label)
        _amount_axis(axes, table[[f"{mark}_{measure}" for mark in _MARKS]].to_numpy(float, na_value=np.nan))
        if not numeric:
            _name_ticks(axes, [cell(value) for value in table[key]])
            axes.set_xlim(-0.5, len(x) - 0.5)
        elif spans_decades(x):
            axes.set_xscale("log")
        elif (x == x.round()).all():
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    keys = {mark: Line2D([], [], color=colour, marker=marker) for mark, (colour, marker) in _MARKS.items()}
    if lacking.any():
        keys["no plan"] = Line2D([], [], color=INK, marker="x", linestyle="none")
    legend(drawn, keys, loc="outside lower center", ncols=4)
    return drawn


def _heat(comparison: Comparison) -> Figure:
    table = comparison.effects
    across, down = sorted(varying(table), key=lambda key: -table[key].nunique(dropna=False))
    columns, rows = _levels(table[across]), _levels(table[down])
    places = [rows.index(cell(each)) for each in table[down]], [columns.index(cell(each)) for each in table[across]]
    panels = {f"{mark}_{comparison.objective}": (f"The {mark} plan", spent_label(comparison)) for mark in _MARKS}
    panels["fastest_days"] = "The fastest plan's days", "Days to the target"
    drawn = figure(2, 2, width=5.4, height=float(np.clip(1.7 + 0.35 * len(rows), 2.7, 4.2)))
    for axes, (name, (title, label)) in zip(list(drawn.axes), panels.items(), strict=True):
        grid = np.full((len(rows), len(columns)), np.nan)
        grid[places] = table[name].to_numpy(float, na_value=np.nan)
        norm = LogNorm() if spans_decades(grid) else Normalize()
        mesh = axes.pcolormesh(np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5, grid, norm=norm)
        bar = drawn.colorbar(mesh, ax=axes, label=label, format=FuncFormatter(lambda value, _: amount(value)))
        if name.endswith("days") and not spans_decades(grid):
            bar.locator = MaxNLocator(5, integer=True, min_n_ticks=1)
        for (row, column), value in np.ndenumerate(grid) if len(columns) <= 8 and len(rows) <= 12 else ():
            words, ink = ("–", INK) if np.isnan(value) else (amount(value), "white" if norm(value) < 0.55 else "black")
            axes.text(column, row, words, color=ink, ha="center", va="center", size=9 if len(columns) < 6 else 7)
        _name_ticks(axes, columns)
        step = len(rows) // 13 + 1
        axes.set_yticks(range(0, len(rows), step), [wrapped(row, 16) for row in rows[::step]])
        axes.set(title=title, xlabel=literal(across), ylabel=literal(down))
        axes.grid(False)
    return drawn


def _fronts(comparison: Comparison) -> Figure:
    keys, table = varying(comparison.effects), comparison.effects[comparison.effects["status"] == "found"]
    drawn = figure(width=9, height=4.8)
    axes, fronts = drawn.axes[0], dict(list(comparison.best_known.groupby("problem")))
    numeric = [key for key in keys if _is_numeric(table[key])]
    if numeric and (len(keys) == 1 or len(table) > _MOST_NAMED):
        key = max(numeric, key=lambda key: table[key].nunique())
        table = table.sort_values(key)
        values = table[key].to_numpy(float)
        scale = ScalarMappable((LogNorm if spans_decades(values) else Normalize)(values[0], values[-1]), _SHADES)
        named = len(table) <= _MOST_KEYS
        shades = _SHADES(np.linspace(0, 1, len(table))) if named else scale.to_rgba(values)
        styles = [{"color": shade} for shade in shades]
        if not named:
            drawn.colorbar(scale, ax=axes, label=literal(key))
    else:
        styles, named = _crossed(table, keys) or distinct(len(table)), len(table) <= _MOST_NAMED
    lines = {}
    for (_, row), style in zip(table.iterrows(), styles, strict=True):
        front, label = fronts[row["problem"]], cell(row[keys[0]]) if len(keys) == 1 else row["problem"]
        (lines[wrapped(label, 40)],) = axes.plot(
            front["days"], front[comparison.objective], marker="o", ms=2.5, **style
        )
    if named:
        legend(
            drawn,
            lines,
            loc="outside right center",
            title=literal(keys[0]) if len(keys) == 1 else None,
            fontsize=9,
            handlelength=3,
        )
    axes.set(xlabel="Days to the target", ylabel=spent_label(comparison))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _amount_axis(axes, comparison.best_known[comparison.objective].to_numpy(float))
    return drawn


def _crossed(table: pd.DataFrame, keys: list[str]) -> list[dict[str, Any]]:
    """For two keys of few values, a colour for each value of one and a dash for each of the other."""
    levels = dict(sorted(((key, _levels(table[key])) for key in keys), key=lambda pair: -len(pair[1])))
    if len(keys) != 2 or any(len(each) > most for each, most in zip(levels.values(), (7, len(DASHES)), strict=True)):
        return []
    first, second = ([names.index(cell(each)) for each in table[key]] for key, names in levels.items())
    return [distinct(7)[colour] | {"linestyle": DASHES[dash]} for colour, dash in zip(first, second, strict=True)]


def _titled(drawn: Figure, title: str) -> Figure:
    drawn.suptitle(literal(textwrap.fill(title, 80)), fontsize=12, fontweight="bold")
    ConstrainedLayoutEngine(h_pad=0.09, w_pad=0.09).execute(drawn)  # once here, and not again for each format
    drawn.set_layout_engine(None)
    return drawn


def _is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and bool(values.notna().all())


def _levels(values: pd.Series) -> list[str]:
    names = map(cell, values.sort_values()) if _is_numeric(values) else sorted(map(cell, values), key=natural)
    return list(dict.fromkeys(names))


def _name_ticks(axes: Axes, names: list[str]) -> None:
    step = len(names) // 21 + 1
    slanted: dict[str, Any] = (
        {"rotation": 40, "ha": "right"} if sum(len(name) + 2 for name in names[::step]) > 44 else {}
    )
    axes.set_xticks(range(0, len(names), step), [wrapped(name, 24) for name in names[::step]], **slanted)


def _amount_axis(axes: Axes, values: np.ndarray) -> None:
    if spans_decades(values):
        axes.set_yscale("log")
    else:
        axes.set_ylim(0, 1.06 * np.nanmax(values) or 1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: amount(value)))
