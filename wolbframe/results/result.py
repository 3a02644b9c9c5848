"""What a run found, and the folder that holds it."""

import json
import platform
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from wolbframe.errors import InputError
from wolbframe.results.files import claim, read_table, text_columns, write_json, write_table

FORMAT = 1
MAP = "map.geojson"
MAP_FILES = (MAP, "zones.csv")
STATUSES = ("found", "infeasible", "failed")
MARKS = ("fastest", "knee", "cheapest")
COLUMNS = {
    "front": ["days", "released", "releases"],
    "schedules": ["days", "day", "count"],
    "history": ["evaluations", "days", "released"],
}
_SUMMARY: dict[str, Any] = {
    "status": str,
    "message": str,
    "strategy": str,
    "seed": int,
    "evaluations": int,
    "seconds": int | float,
    "config": dict,
    "versions": dict,
    "details": dict,
    "uncharged": int,
    "dies_out": list,
    "warnings": list,
    "notes": list,
}
_LATER = ("uncharged", "dies_out", "warnings", "notes")  # The first release's folders lack these.


def marks(days: np.ndarray, spent: np.ndarray) -> dict[str, int]:
    """The rows of a front's fastest plan, its knee and its cheapest. `spent` is each plan's cost, or its release.

    The knee lies furthest below the line between the other two: past it, a day of waiting saves less than average.
    """
    below = np.interp(days, days[[0, -1]], spent[[0, -1]]) - spent
    knee = int(below[1:-1].argmax()) + 1 if len(below) > 2 else 0
    return dict(zip(MARKS, (0, knee, len(days) - 1), strict=True))


@cache
def _versions() -> dict[str, str]:
    packages = ("wolbframe", "numpy", "scipy", "numba", "casadi", "pymoo", "deap")
    return {"python": platform.python_version()} | {package: version(package) for package in packages}


def _empty(name: str) -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS[name], dtype="int64")


@dataclass(frozen=True, eq=False)
class Result:
    """The verified outcome of one run."""

    status: str
    """`found`; `infeasible` if there is no plan; `failed` if the run crashed or was interrupted."""
    message: str
    strategy: str
    seed: int
    config: dict[str, Any] = field(repr=False)
    evaluations: int = 0
    seconds: float = 0.0
    """The time of the search alone."""
    front: pd.DataFrame = field(default_factory=lambda: _empty("front"))
    schedules: pd.DataFrame = field(default_factory=lambda: _empty("schedules"))
    history: pd.DataFrame = field(default_factory=lambda: _empty("history"))
    details: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=lambda: dict(_versions()))
    uncharged: int = 0
    """The schedules that the strategy simulated through `search.problem` and never charged to the budget."""
    dies_out: list[int] = field(default_factory=list)
    """The days of each plan that reaches the target, but whose infection dies out later."""
    warnings: list[str] = field(default_factory=list)
    """What a planner must know before she trusts these plans."""
    notes: list[str] = field(default_factory=list)
    """What was made of the map, and what the check on a finer grid changed."""
    zones: pd.DataFrame | None = None
    """With a map, each planned `zone` and its `hectares`, in the order of a plan's last axis."""
    map: dict[str, Any] | None = None
    """The map as GeoJSON."""
    processor_seconds: float | None = None
    """The search's processor time on all threads. It is not saved, except in a sweep's `timing.json`."""

    def __repr__(self) -> str:
        return f"<Result of {self.strategy}, {self.status}: {self.message}>"

    @classmethod
    def blank(cls, status: str, message: str, config: dict[str, Any]) -> Self:
        """The result of a run that never began. Its `config` may hold values as they were typed."""
        seed = config["seed"] if isinstance(config["seed"], int) else 0
        return cls(status, message, config["strategy"]["name"], seed, config)

    @property
    def finished(self) -> bool:
        """Whether the search ran to its end."""
        return self.status != "failed"

    def plan(self, deadline: int) -> np.ndarray:
        """The releases, from day 1 to its last day, of the cheapest plan that meets a deadline.

        Where the search chose among several zones, there is a last axis for them.
        """
        in_time = self.front["days"][self.front["days"] <= deadline]
        if in_time.empty:
            fastest = "" if self.front.empty else f" The fastest takes {self.front['days'].min()} days."
            raise InputError(f"No plan of this run arrives by day {deadline}.{fastest}")
        rows = self.schedules[self.schedules["days"] == in_time.max()]
        names = pd.Index([""] if self.zones is None else self.zones["zone"])
        plan = np.zeros((in_time.max(), len(names)), np.int64)
        plan[rows["day"].to_numpy() - 1, names.get_indexer(rows["zone"]) if "zone" in rows else 0] = rows["count"]
        return plan if len(names) > 1 and not self.config["release"].get("evenly") else plan.sum(axis=1)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write a run folder. One that already holds a run is refused."""
        with claim(folder, *MAP_FILES * bool(self.map)) as path:
            self.write(path)
        return path

    def write(self, folder: Path) -> None:
        """Fill a folder that the caller has claimed. `result.json` comes last, so it vouches for the rest."""
        tables = {**self.tables, **{name: getattr(self, name) for name in COLUMNS}}
        if self.zones is not None and self.map:
            tables["zones"] = self.zones
            write_json(self.map, folder / MAP, indent=None)
        for name, table in tables.items():
            write_table(table, folder / f"{name}.csv")
        summary = {key: getattr(self, key) for key in (*_SUMMARY, "finished")}
        rows = {name: len(getattr(self, name)) for name in COLUMNS}
        text = {name: columns for name, table in tables.items() if (columns := text_columns(table))}
        layout = {"rows": rows, "tables": list(self.tables), "text": text} | ({"map": MAP} if self.map else {})
        write_json({"format": FORMAT, **summary, **layout}, folder / "result.json")

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Read a run folder. A damaged one raises an `InputError` that says what is wrong with it."""
        path = Path(folder) / "result.json"
        try:
            saved = json.loads(path.read_text(encoding="utf-8-sig"))
            if saved["format"] != FORMAT:
                raise ValueError(f"it has format {saved['format']}, and this version reads format {FORMAT}")
            summary = {key: saved[key] for key in _SUMMARY if key in saved or key not in _LATER}
            wrong = [key for key, value in summary.items() if not isinstance(value, _SUMMARY[key])]
            if wrong or summary["status"] not in STATUSES:
                raise ValueError(f"its {(wrong or ['status'])[0]} is not valid")
            tables = {}
            for name in (*COLUMNS, *saved.get("tables", []), *["zones"] * ("map" in saved)):
                path = Path(folder) / f"{Path(name).name}.csv"
                table = read_table(path, saved.get("text", {}).get(name, {}))
                tables[name] = _checked(table, COLUMNS.get(name, []), saved.get("rows", {}).get(name))
            path = Path(folder) / "front.csv"
            _check_plans(tables["front"], tables["schedules"])
            if "map" in saved:
                path, summary["zones"] = Path(folder) / "zones.csv", tables.pop("zones")
                names = summary["zones"]["zone"]
                if not (names.is_unique and tables["schedules"]["zone"].isin(names).all()):
                    raise ValueError("its zones are not those of schedules.csv")
                path = Path(folder) / MAP
                summary["map"] = json.loads(path.read_text(encoding="utf-8-sig"))
        except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else getattr(error, "strerror", None) or error
            raise InputError(f"{path} cannot be read: {reason}") from error
        return cls(**summary, **{name: tables.pop(name) for name in COLUMNS}, tables=tables)


def _checked(table: pd.DataFrame, whole: list[str], rows: int | None) -> pd.DataFrame:
    if rows is not None and len(table) != rows:
        raise ValueError(f"it has {len(table)} rows, not the {rows} that were written")
    for name in whole:
        if len(table) and not (pd.api.types.is_integer_dtype(table[name]) and table[name].min() >= 0):
            raise ValueError(f"its column {name} must hold whole numbers")
    return table.astype(dict.fromkeys(whole, "int64"))


def _check_plans(front: pd.DataFrame, schedules: pd.DataFrame) -> None:
    totals = schedules.groupby("days")["count"].sum().reindex(front["days"], fill_value=0)
    if not np.array_equal(totals, front["released"]):
        raise ValueError("its totals are not those of schedules.csv")
