"""The paper's figures of results, drawn from our runs. Counts are for the whole site."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wolbframe.problem import ReleaseProblem
from wolbframe.report.figures import INFECTED, INK, WILD, colours, figure
from wolbframe.results.portrait import portrait
from wolbframe.results.result import Result
from wolbframe.studies.paper.cells import Cell
from wolbframe.studies.paper.courses import under_control, under_plan

COLOURS = colours(["pontryagin", "impulse", "ga", "direct"])


def portrait_of(cell: Cell) -> Figure:
    """Figure 1: the phase portrait of a cell's model."""
    drawn = figure(height=4.6)
    axes = drawn.axes[0]
    edge = 1.15 * cell.problem.model.equilibria().wild.sum() * cell.problem.site.hectares
    plane = portrait(cell.problem, edge, edge)
    x, y = plane.separatrix.T
    axes.set_facecolor((INFECTED, 0.1))
    for colour in ("white", (WILD, 0.1)):
        axes.fill([0, *x, 2 * edge, 2 * edge], [0, *y, y[-1], 0], color=colour, linewidth=0, zorder=0)
    for number, line in enumerate([*plane.nullclines[0], *plane.nullclines[1]]):
        axes.plot(*line.T, "--", color=INK, linewidth=0.8, label=None if number else "nullclines")
    axes.plot(x, y, color="#117733", label="border of the basins")
    axes.plot(*plane.unstable.T, color="#882255", label="unstable manifold")
    for name, point, face in (("x", plane.wild, INK), ("u", plane.saddle, "white"), ("s", plane.infected, INK)):
        axes.plot(*point, "o", color=INK, markerfacecolor=face, clip_on=False, zorder=3)
        axes.annotate(f"$E_{name}$", tuple(point), xytext=(4, 8), textcoords="offset points")
    axes.set(xlim=(0, edge), ylim=(0, edge), xlabel="Wild mosquitoes, x", ylabel="Infected mosquitoes, y")
    axes.set_title(f"{cell.name}: phase portrait with no releases")
    axes.grid(False)
    _legend(drawn)
    return drawn


def control(cell: Cell, run: Result) -> Figure:
    """Figures 4 and 5: the optimal control, and the populations during it and after."""
    drawn, table, problem = figure(1, 2), run.tables["control"], cell.problem
    left, right = drawn.axes
    time = run.details["final_time"]
    left.plot(table["time"], table["control"], color=COLOURS["pontryagin"])
    left.axvline(time, color=INK, linestyle="--", linewidth=0.8)
    left.set(xlabel="Time (days)", ylabel="Mosquitoes released a day", xlim=(0, None), ylim=(0, None))
    left.set_title(f"{cell.name}: optimal control, T* = {time:.2f} days")

    _populations(right, problem, *under_control(problem, run), time)
    right.set_title("The populations, during it and after")
    _legend(drawn)
    return drawn


def schedules(strategy: str, plans: list[tuple[Cell, str, np.ndarray]]) -> Figure:
    """Figures 6 to 9: a row for each cell, note and plan, with the best plan known for as many days beside it."""
    drawn = figure(len(plans), 2, height=2.8)
    drawn.set_layout_engine("constrained", h_pad=0.08, w_pad=0.1)
    longest = max(len(plan) for _, _, plan in plans)
    for left, right, (cell, note, plan) in zip(drawn.axes[::2], drawn.axes[1::2], plans, strict=True):
        days = np.flatnonzero(plan)
        left.vlines(days + 1, 0, plan[days], color=COLOURS[strategy], linewidth=1)
        left.plot(days + 1, plan[days], "o", color=COLOURS[strategy], markersize=4, label=strategy)
        if (best := cell.best_known(len(plan))) is not None:
            days = np.flatnonzero(best)
            left.plot(days + 1, best[days], "x", color=COLOURS["direct"], markersize=5, label="best known")
        left.set(xlabel="Day", ylabel="Mosquitoes released", xlim=(0, longest + 1), ylim=(0, None))
        left.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        left.set_title(f"{cell.name}, {cell.frequency} ({note}): {plan.sum():,}")
        _populations(right, cell.problem, *under_plan(cell.problem, plan, 2 * longest), len(plan))
        right.set_title(f"The populations: in the target on day {len(plan)}")
    _legend(drawn)
    return drawn


def _populations(axes: Axes, problem: ReleaseProblem, times: np.ndarray, states: np.ndarray, arrival: float) -> None:
    saddle = np.array(problem.model.require_bistable().saddle) * problem.site.hectares
    for count, level, colour, name in zip(states.T, saddle, (WILD, INFECTED), ("wild", "infected"), strict=True):
        axes.plot(times, count, color=colour, label=name)
        axes.axhline(level, color=colour, linestyle=":", label=f"{name} at the saddle")
    axes.axvline(arrival, color=INK, linestyle="--", linewidth=0.8, label="arrival")
    axes.set(xlabel="Time (days)", ylabel="Mosquitoes", xlim=(-0.01 * times[-1], times[-1]), ylim=(0, None))


def _legend(drawn: Figure) -> None:
    """One legend below the panels, where it hides no curve."""
    entries: dict[str, Artist] = {}
    for axes in drawn.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
        axes.title.set_fontsize(11)
    drawn.legend(handles=entries.values(), loc="outside lower center", ncols=len(entries), frameon=False, fontsize=9)
