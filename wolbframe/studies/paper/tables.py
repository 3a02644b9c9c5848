"""The paper's tables, as rows of text: the printed value, ours, and the best known."""

import math
from collections.abc import Iterable

import numpy as np

from wolbframe.studies.paper import printed
from wolbframe.studies.paper.cells import Cell, by_model, cheapest, control_run, released

Row = dict[str, str]
NONE = "–"


def parameters(cells: list[Cell]) -> list[Row]:
    """Table 1."""
    rows = {name: {"Parameter": name} for name in printed.PARAMETERS["wmel"]} if cells else {}
    for cell, *_ in by_model(cells):
        strain, ours = printed.strain(cell.model), cell.problem.model.parameters()
        for name, row in rows.items():
            row[f"{printed.STRAINS[strain]}: paper"] = f"{printed.PARAMETERS[strain][name]:.4g}"
            row[f"{cell.name}: ours"] = f"{ours[name]:.4g}"
    return list(rows.values())


def equilibria(cells: list[Cell]) -> list[Row]:
    """The steady states of one hectare."""
    rows = []
    for cell, *_ in by_model(cells):
        found, row = cell.problem.model.require_bistable(), {"Strain": cell.name}
        steady = {"Wild": found.wild, "Saddle": found.saddle, "Infected": found.infected}
        for (name, ours), theirs in zip(steady.items(), printed.EQUILIBRIA[cell.key[0]], strict=True):
            row |= {f"{name}: paper": _point(theirs), f"{name}: ours": _point(np.array(ours))}
        rows.append(row)
    return rows


def controls(cells: list[Cell]) -> list[Row]:
    """The figures of the paper's section 4.1."""
    rows = []
    for group in by_model(cells):
        if run := control_run(group):
            (time, quantity), ours = printed.CONTROL[group[0].key[0]], run.details
            rows.append(
                {
                    "Strain": group[0].name,
                    "P: paper": _count(printed.WEIGHT),
                    "P: ours": f"{run.config['strategy']['weight']:,.15g}",
                    "T*, days: paper": f"{time:.2f}",
                    "T*, days: ours": f"{ours['final_time']:.2f}",
                    "Released: paper": _count(quantity),
                    "Released: ours": _count(ours["released"]),
                    "Cost": _count(ours["cost"]),
                    "Largest residual": f"{max(ours['residuals'].values(), default=0):.0e}",
                }
            )
    return rows


def impulses(cells: list[Cell]) -> list[Row]:
    """Table 2, with a row for each way to convert the control."""
    rows = []
    for cell in cells:
        rule, releases, total = printed.IMPULSES.get(cell.key, (None, None, None))
        for run in cell.impulses():
            ours, day = run.details, max(run.front["days"], default=None)
            daily = {"paper": "printed daily rule", "integral": "daily integrals"}[run.config["strategy"]["daily"]]
            same = ours["rule"] == rule
            rows.append(
                {
                    "Strain": cell.name,
                    "Period": cell.frequency,
                    "Rule": "max" if ours["rule"] == "max" else f"sum, {daily}",
                    "Releases: paper": _count(releases if same else None),
                    "Releases: ours": _count(ours["releases"]),
                    "Total: paper": _count(total if same else None),
                    "Total: ours": _count(ours["total"]),
                    "Arrives on day": _count(day) if day else f"not by {cell.problem.max_days}",
                    "Best known by that day": _total(cell.best_known(day) if day else None),
                }
            )
    return rows


def genetic_options(cells: list[Cell]) -> list[Row]:
    """Table 3."""
    return [
        {
            "Strain": cell.name,
            "Period": cell.frequency,
            "N: paper": _count(printed.GA_POPULATION),
            "N: ours": _count(run.config["strategy"]["population"]),
            "G: paper": _count(printed.GA_GENERATIONS),
            "G: ours": _count(run.config["strategy"]["generations"]),
            "pL: paper": _count(cell.period * printed.CAPACITY[cell.key[0]]),
            "pL: ours": _count(cell.problem.rules.limit),
        }
        for cell in cells
        for run in cell.genetic()[1][:1]
    ]


def genetic(cells: list[Cell]) -> list[Row]:
    """Table 4. Ours is the median seed: of an even number, the worse of the middle two."""
    rows = []
    for cell in cells:
        deadline, runs = cell.genetic()
        if not runs:
            continue
        day, releases, total = printed.GA.get(cell.key, (0, 0, 0))
        totals, plan = [released(run, deadline) for run in runs], cheapest([runs[len(runs) // 2]], deadline)
        same, matched = day == deadline, sum(each <= total for each in totals)
        rows.append(
            {
                "Strain": cell.name,
                "Period": cell.frequency,
                "Deadline": _count(deadline),
                "Releases: paper": _count(releases if same else None),
                "Releases: ours": _count(None if plan is None else int(np.count_nonzero(plan))),
                "Total: paper": _count(total if same else None),
                "Total: ours": _total(plan),
                "Total: best known": _total(cell.best_known(deadline)),
                "Ours: best seed": _count(totals[0]),
                "Ours: worst seed": _count(totals[-1]),
                "Seeds at or below the paper": f"{matched} of {len(runs)}" if same else NONE,
            }
        )
    return rows


def baselines(cells: list[Cell]) -> list[Row]:
    """What the simple ways to release need, by the deadlines of Table 4."""
    return [
        {
            "Strain": cell.name,
            "Period": cell.frequency,
            "Deadline": _count(day),
            "One release": _total(cheapest(cell.of("single"), day)),
            "Equal releases": _total(cheapest(cell.of("constant"), day)),
            "Best known": _total(cell.best_known(day)),
        }
        for cell in cells
        if cell.of("single") and cell.of("constant") and cell.key in printed.GA
        for day in printed.GA[cell.key][:1]
    ]


def _count(number: float | None) -> str:
    return NONE if number is None or math.isinf(number) else f"{number:,.0f}"


def _total(plan: np.ndarray | None) -> str:
    return _count(None if plan is None else plan.sum())


def _point(state: Iterable[float]) -> str:
    return f"({'; '.join(map(_count, state))})"
