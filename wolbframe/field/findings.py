"""What evaluating and fitting both return: tables, figures, and the folder that holds them."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.field.reading import Records
from wolbframe.problem import ReleaseProblem, Site
from wolbframe.problem.config import to_config
from wolbframe.results.files import claim, write_json
from wolbframe.results.result import FORMAT, Result
from wolbframe.simulation import adaptive
from wolbframe.simulation.scenarios import Scenarios


@dataclass(frozen=True, eq=False, repr=False)
class Findings(ABC):
    """The answer to a question about a user's records."""

    command: ClassVar[str]
    files: ClassVar[tuple[str, ...]]
    """What it may write beside `result.json`."""

    problem: ReleaseProblem
    """As given, with `site.start_date` filled in from the records."""
    records: tuple[Records, ...]
    schedule: np.ndarray
    """The mosquitoes released on each day from day 1."""
    trajectory: pd.DataFrame
    """`day`, each state for the whole site and `infected_share` at the end of each day, and `date` if it is known."""
    status: str
    verdict: list[str]
    """In plain sentences, the main one first."""
    details: dict[str, Any]
    seconds: float
    evaluations: int

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.verdict[0]}>"

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the tables and `result.json`. A folder that already holds results is refused."""
        with claim(folder) as path:
            self.write(path)
        return path

    @classmethod
    def check_room(cls, folder: Path) -> None:
        """Refuse a folder in which one of the files would replace another, which may be the user's own."""
        if taken := [name for name in (*cls.files, "result.json") if os.path.lexists(folder / name)]:
            raise InputError(
                f"out={folder} already holds {' and '.join(taken)}, which `{cls.command}` would replace. "
                "Give another path."
            )

    def write(self, folder: Path) -> None:
        """Fill a folder that the caller has claimed. `result.json` comes last, so it vouches for the rest."""
        self.check_room(folder)
        self._write_files(folder)
        run = Result(self.status, self.verdict[0], self.command, 0, to_config(self.problem))
        keys = ("status", "finished", "message", "strategy", "seed", "config", "versions")
        summary = {key: getattr(run, key) for key in keys}
        figures = {"evaluations": self.evaluations, "seconds": self.seconds, "details": self.details}
        read = [records.describe() for records in self.records]
        write_json({"format": FORMAT, **summary, **figures, "read": read}, folder / "result.json")

    @abstractmethod
    def _write_files(self, folder: Path) -> None:
        """Write all but `result.json`."""


def follow(scenario: Scenarios, site: Site, schedule: np.ndarray) -> np.ndarray:
    """One scenario's states a hectare by the adaptive solver, shaped (days + 1, states). Row 0 is the start."""
    if landscape := scenario.landscape:
        from wolbframe.simulation.grid.adaptive import stretches

        states = chain([landscape.start], (each[0] for each in stretches(landscape, schedule[None])))
        return np.vstack([landscape.totals(each) for each in states]).clip(min=0) / site.hectares
    # A population that has died out may end a rounding error below 0.
    return adaptive.trajectories(scenario.ensemble, schedule[None])[0].clip(min=0)


def tabulate(problem: ReleaseProblem, states: np.ndarray) -> pd.DataFrame:
    """Such states as the findings' `trajectory`."""
    model, site, ends = problem.model, problem.site, states[1:].T
    columns = dict(zip(model.states, ends * site.hectares, strict=True))
    table = pd.DataFrame({"day": np.arange(1, len(states)), **columns, "infected_share": model.infected_share(ends)})
    if site.start_date:
        table["date"] = pd.date_range(site.date(1), periods=len(table), unit="s")
    return table
