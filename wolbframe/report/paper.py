"""The report of `experiment=paper`: the paper's tables and figures, regenerated beside what it prints."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from wolbframe.report import paper_figures as figures
from wolbframe.report.figures import embed, save
from wolbframe.report.page import write_page
from wolbframe.results.result import Result
from wolbframe.studies.paper import tables
from wolbframe.studies.paper.cells import Cell, by_model, cheapest, control_run, sort


def write_paper_report(results: list[Result], folder: Path) -> None:
    """Write `report.html`, and each figure under `figures/`. What has no run is left out, and the page says so."""
    cells, notes = sort(results)
    folder.mkdir(parents=True, exist_ok=True)
    images: dict[str, list[tuple[str, str]]] = {"portrait": [], "control": [], "impulse": [], "ga": []}
    for kind, model, drawn in _figures(cells):
        save(drawn, folder / "figures" / f"{kind}_{model}")
        images[kind].append((drawn.axes[0].get_title(), embed(drawn)))
    write_page(
        "paper.html",
        folder / "report.html",
        runs=len(results),
        notes=Counter((run.strategy, reason) for run, reason in notes),
        changes=list(dict.fromkeys(change for cell in cells for change in cell.changes())),
        images=images,
        parameters=tables.parameters(cells),
        equilibria=tables.equilibria(cells),
        controls=tables.controls(cells),
        impulses=tables.impulses(cells),
        genetic_options=tables.genetic_options(cells),
        genetic=tables.genetic(cells),
        baselines=tables.baselines(cells),
    )


def _figures(cells: list[Cell]) -> Iterator[tuple[str, str, Figure]]:
    """Each figure's kind, its model and itself."""
    for group in by_model(cells):
        first = group[0]
        if run := control_run(group):
            yield "control", first.model, figures.control(first, run)
        if first.model == "wmelpop_printed" and any(cell.model == "wmelpop" for cell in cells):
            continue  # It is there to explain the printed control, and its other figures look like wMelPop's.
        yield "portrait", first.model, figures.portrait_of(first)

        impulses, genetic = [], []
        for cell in group:
            for run in cell.impulses()[:1]:
                if (plan := cheapest([run], cell.problem.max_days)) is not None:
                    impulses.append((cell, f"{run.details['rule']} rule", plan))
            deadline, runs = cell.genetic()
            if runs and (plan := cheapest([median := runs[len(runs) // 2]], deadline)) is not None:
                genetic.append((cell, f"seed {median.seed}", plan))
        for strategy, plans in {"impulse": impulses, "ga": genetic}.items():
            if plans:
                yield strategy, first.model, figures.schedules(strategy, plans)
