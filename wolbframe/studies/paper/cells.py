"""Sorts the runs of the paper's experiment into the cells of its tables: one for each strain and period."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wolbframe.models import MODELS
from wolbframe.problem import KnownProblem, Release, ReleaseProblem
from wolbframe.problem.config import KEYS, from_config, to_config
from wolbframe.results.result import Result
from wolbframe.studies.paper import printed


@dataclass(frozen=True)
class Cell:
    """The runs of one problem."""

    model: str
    period: int
    runs: list[Result] = field(default_factory=list)

    @cached_property
    def problem(self) -> ReleaseProblem:
        """What they all solve."""
        return from_config(self.runs[0].config)

    @property
    def name(self) -> str:
        """The strain, as the paper writes it."""
        return printed.STRAINS[self.model]

    @property
    def frequency(self) -> str:
        """The period in words."""
        return {1: "daily", 7: "weekly", 14: "fortnightly"}.get(self.period, f"every {self.period} days")

    @property
    def key(self) -> tuple[str, int]:
        """Of its printed values."""
        return printed.strain(self.model), self.period

    def of(self, strategy: str) -> list[Result]:
        """The runs of one strategy."""
        return [run for run in self.runs if run.strategy == strategy]

    def best_known(self, deadline: int) -> np.ndarray | None:
        """The cheapest plan of any run. Without a run of `direct` that would flatter the others, so there is none."""
        return cheapest(self.runs, deadline) if self.of("direct") else None

    def impulses(self) -> list[Result]:
        """A run for each way to convert the control: the paper's rule for this cell first, and by its daily rule."""
        rule = printed.IMPULSES.get(self.key, ("sum",))[0]
        ways = {
            (
                run.details["rule"] != rule,
                run.details["rule"] == "sum" and run.config["strategy"]["daily"] != "paper",
            ): run
            for run in self.of("impulse")
            if "total" in run.details
        }
        return [ways[way] for way in sorted(ways)]

    def genetic(self) -> tuple[int, list[Result]]:
        """The paper's deadline, or else the longest that `ga` tried, and a run for each seed, the best first."""
        tried = [(each["deadline"], run) for run in self.of("ga") for each in run.details.get("deadlines", [])]
        days = {day for day, _ in tried}
        wanted = printed.GA.get(self.key, (0,))[0]
        deadline = wanted if wanted in days else max(days, default=0)
        by_seed = {run.seed: run for day, run in tried if day == deadline}
        return deadline, sorted(by_seed.values(), key=lambda run: released(run, deadline))

    def changes(self) -> list[str]:
        """The settings in which this problem is not the paper's, as key=value."""
        usual = to_config(KnownProblem(MODELS.load(self.model)(), release=Release(self.period)))
        given, changed = self.runs[0].config, []
        for group, settings in usual.items():
            if isinstance(settings, dict):
                changed += [
                    f"{group}.{key}={given[group][key]}" for key in settings if given[group][key] != settings[key]
                ]
            elif given[group] != settings:
                changed.append(f"{group}={given[group]}")
        return changed


def sort(results: list[Result]) -> tuple[list[Cell], list[tuple[Result, str]]]:
    """The cells, in the paper's order, and each run that is missing from them or has no plan, with the reason."""
    cells: dict[tuple[str, int], Cell] = {}
    notes = []
    for run in results:
        if run.status == "failed" or not run.config.keys() >= set(KEYS):
            notes.append((run, run.message))
            continue
        key = run.config["model"]["name"], run.config["release"]["period"]
        if key[0] not in printed.STRAINS:
            notes.append((run, f"The paper has no results for model={key[0]}."))
            continue
        cell = cells.setdefault(key, Cell(*key))
        if cell.runs and any(run.config[group] != cell.runs[0].config[group] for group in KEYS):
            notes.append((run, "Its settings differ from those of the first run with this model and period."))
            continue
        cell.runs.append(run)
        # That one release, or a sum of impulses, is too little is a result, which the tables show.
        if run.status != "found" and run.strategy != "single" and "rule" not in run.details:
            notes.append((run, run.message))
    return sorted(cells.values(), key=lambda cell: (list(printed.STRAINS).index(cell.model), cell.period)), notes


def by_model(cells: list[Cell]) -> list[list[Cell]]:
    """The cells of each model in turn."""
    return [[cell for cell in cells if cell.model == model] for model in dict.fromkeys(cell.model for cell in cells)]


def control_run(cells: list[Cell]) -> Result | None:
    """A run among one model's cells that holds the optimal control, which no period changes."""
    return next((run for cell in cells for run in cell.of("pontryagin") if "control" in run.tables), None)


def released(run: Result, deadline: int) -> float:
    """What a run releases to meet a deadline; infinite if it does not."""
    return min(run.front["released"][run.front["days"] <= deadline], default=np.inf)


def cheapest(runs: list[Result], deadline: int) -> np.ndarray | None:
    """The cheapest plan of these runs that meets a deadline, if any does."""
    in_time = [run for run in runs if released(run, deadline) < np.inf]
    return min(in_time, key=lambda run: released(run, deadline)).plan(deadline) if in_time else None
