"""Scores a strategy's options on one problem, on a scale that is fixed before any trial."""

import json
import secrets
import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from wolbframe.results.files import write_json
from wolbframe.results.result import Result
from wolbframe.studies.effects import key_columns
from wolbframe.studies.indicators import Yardstick, points


@dataclass(frozen=True)
class Trial:
    """One choice of the tuned options, run with every seed."""

    number: int
    options: dict[str, Any]
    typed: dict[str, str]
    """The same, as a command line has them."""
    scores: list[float]
    """Each seed's hypervolume, as a share of the scale's. A run with no plan, or that failed, has 0."""
    status: str
    message: str

    @classmethod
    def of(
        cls, number: int, options: dict[str, Any], typed: dict[str, str], runs: list[Result], scale: Yardstick
    ) -> Self:
        """From the run of each seed."""
        scores = [scale.hypervolume(points(run.front, "days")) * run.finished for run in runs]
        telling = min(runs, key=lambda run: ("failed", "found", "infeasible").index(run.status))
        return cls(number, options, typed, scores, telling.status, "" if telling.status == "found" else telling.message)

    @property
    def score(self) -> float:
        """The mean over the seeds; 0 if any of them crashed."""
        return 0.0 if self.status == "failed" else float(np.mean(self.scores))

    def record(self, folder: Path) -> None:
        """Leave it in a folder for `recorded`, from whichever process ran it."""
        write_json(asdict(self), folder / f"{time.time_ns()}_{secrets.token_hex(4)}.json")


def scale_from(reference: Result) -> Yardstick:
    """The scale on which a run's own front has a hypervolume of 1."""
    return Yardstick.pooled([points(reference.front, "days")], 0)


def recorded(folder: Path) -> list[Trial]:
    """The trials that have been left in a folder, in the order in which they were proposed."""
    trials = [Trial(**json.loads(path.read_bytes())) for path in sorted(folder.glob("[0-9]*.json"))]
    return sorted(trials, key=lambda trial: trial.number)


def best(trials: list[Trial]) -> Trial | None:
    """The first of the highest score, if any scored at all."""
    return max((trial for trial in trials if trial.score > 0), key=lambda trial: trial.score, default=None)


def trial_table(trials: list[Trial]) -> pd.DataFrame:
    """A row a trial: this is `trials.csv`."""
    keys = dict.fromkeys(key for trial in trials for key in trial.options)
    options = key_columns([{key: trial.options.get(key) for key in keys} for trial in trials])
    rows = [(each.number, each.score, min(each.scores), max(each.scores), each.status, each.message) for each in trials]
    table = pd.DataFrame(rows, columns=["trial", "score", "worst_seed", "best_seed", "status", "message"])
    return pd.concat([table[["trial"]], options, table.drop(columns="trial")], axis=1)
