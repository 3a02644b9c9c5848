"""The report of a tuning study: the score against each option, the best trial, and the command that runs it."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from wolbframe.report.comparison_terminal import table as empty_table
from wolbframe.report.console import console
from wolbframe.report.figures import INFECTED, INK, WILD, embed, figure, legend, literal, save, spans_decades, wrapped
from wolbframe.report.page import write_page
from wolbframe.results.files import write_table
from wolbframe.studies.effects import cell
from wolbframe.studies.labels import natural
from wolbframe.studies.tuning import Trial, best, trial_table
from wolbframe.studies.verdicts import percent

_SHOWN = 5  # trials, in the terminal
_STYLES: dict[str, dict[str, Any]] = {
    "trial, with its worst to best seed": {"color": WILD, "marker": "o", "markersize": 4.5},
    "best": {"color": INFECTED, "marker": "*", "markersize": 14},
    "scored 0": {"color": INK, "marker": "x"},
}


def publish_tuning(trials: list[Trial], command: str, description: str, out: Path) -> None:
    """Write `trials.csv`, the figure and `report.html`, and print the gist. `command` runs the best trial."""
    table, winner = trial_table(trials), best(trials)
    keys = list(table.columns[1 : table.columns.get_loc("score")])
    ranked = table.sort_values("score", ascending=False, kind="stable").to_dict("records")
    write_table(table, out / "trials.csv")
    drawn = draw(table, keys) if winner else None
    if drawn:
        save(drawn, out / "figures" / "tuning")
    verdict, cautions = _verdict(trials), _cautions(trials)
    words = {"verdict": verdict, "cautions": cautions, "command": command, "description": description}
    values = {"keys": keys, "trials": ranked, "figure": drawn and embed(drawn), "share": percent, "cell": cell}
    write_page("tuning.html", out / "report.html", **words, **values)

    shown = empty_table(["Trial", *keys], ["Score", "Worst seed", "Best seed"])
    for row in ranked[:_SHOWN]:
        scores = (percent(row[name]) for name in ("score", "worst_seed", "best_seed"))
        shown.add_row(str(row["trial"]), *(cell(row[key]) for key in keys), *scores)
    console().print(shown)
    print("", verdict, *cautions, *[f"Run it with:\n  {command}"] * bool(command), sep="\n")
    print(f"\nReport: {out / 'report.html'}")


def draw(table: pd.DataFrame, keys: list[str]) -> Figure:
    """The score against each option, and against the trial's number."""
    panels = [*keys, "trial"]
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    drawn = figure(math.ceil(len(panels) / columns), columns, width=5 if columns < 3 else 3.7, height=3.7)
    for axes in drawn.axes[len(panels) :]:
        axes.remove()
    for axes, key in zip(drawn.axes, panels, strict=True):
        _scatter(axes, table, _positions(axes, table[key]))
        axes.set(xlabel="Trial" if key == "trial" else literal(key), ylabel="Score (hypervolume, of direct's)")
    shown = list(_STYLES)[: 2 + bool((table["score"] == 0).any())]
    handles = {name: Line2D([], [], linestyle="none", **_STYLES[name]) for name in shown}
    legend(drawn, handles, loc="outside lower center", ncols=3)
    drawn.suptitle("Each trial's score, against its options", fontsize=12, fontweight="bold")
    return drawn


def _positions(axes: Axes, values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "iuf":
        x = values.to_numpy(float, na_value=np.nan)
        if spans_decades(x) and values.name != "trial":
            axes.set_xscale("log")
        elif values.dtype.kind != "f":
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        return x
    names = sorted(set(map(cell, values)), key=natural)
    axes.set_xticks(range(len(names)), [wrapped(name, 14) for name in names], rotation=30 * (len(names) > 4))
    axes.set_xlim(-0.5, len(names) - 0.5)
    return np.array([names.index(cell(value)) for value in values]) + np.linspace(-0.15, 0.15, len(values))


def _scatter(axes: Axes, table: pd.DataFrame, x: np.ndarray) -> None:
    scores, (usual, top, none) = table["score"].to_numpy(), _STYLES.values()
    scored = scores > 0
    axes.vlines(x[scored], table["worst_seed"][scored], table["best_seed"][scored], color=WILD, alpha=0.35)
    axes.plot(x[scored], scores[scored], linestyle="none", **usual)
    axes.plot(x[scores.argmax()], scores.max(), linestyle="none", **top)
    # On the axis itself, since a scale that reached down to 0 would hide the differences between the others.
    edge: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "clip_on": False, "linestyle": "none"}
    if not scored.all():
        axes.plot(x[~scored], np.zeros((~scored).sum()), **edge, **none)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _verdict(trials: list[Trial]) -> str:
    if not (winner := best(trials)):
        return f"None of the {len(trials)} trials scored above 0."
    options = ", ".join(f"{key}={cell(value)}" for key, value in winner.options.items() if value is not None)
    seeds = f"the mean of {len(winner.scores)} seeds" if len(winner.scores) > 1 else "with one seed"
    middle = percent(float(np.median([trial.score for trial in trials])))
    score = f"Its hypervolume is {percent(winner.score)} of direct's ({seeds}), and the median trial's is {middle}."
    return f"The best of {len(trials)} trials is {options or 'the defaults'}. {score}"


def _cautions(trials: list[Trial]) -> list[str]:
    notes = []
    if failed := [trial for trial in trials if trial.status == "failed"]:
        notes.append(f"{len(failed)} of the trials failed, and scored 0. Trial {failed[0].number}: {failed[0].message}")
    if best(trials):
        notes.append("The best of many trials is partly luck. Check it with other seeds.")
    return notes
