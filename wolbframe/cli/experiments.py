"""An experiment: settings and sweeps under a name."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from wolbframe.cli.arguments import CONF, Overrides, file_settings, lay, parse, read_mapping
from wolbframe.errors import InputError, check_choice, suggest

_OWN = ("description", "report", "sweeps")


@dataclass(frozen=True)
class Experiment:
    """Sweeps that go to one folder."""

    description: str
    sweeps: list[Overrides]
    report: str | None
    is_sweep: bool
    """Whether it lists sweeps. One that only sets keys is a single run, as in Hydra."""


def experiments(folders: Iterable[Path] = ()) -> dict[str, Path]:
    """The built-in experiments, and those in the user's folders of configs."""
    return {path.stem: path for folder in (*folders, CONF) for path in sorted(folder.glob("experiment/*.yaml"))}


def read_experiment(name: str, folders: Iterable[Path] = ()) -> Experiment:
    """The experiment of this name, or the one in this YAML file. Its other keys hold for each of its sweeps."""
    known = experiments(folders)
    path = known.get(name, Path(name))
    if path.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"experiment={name} is not known. {suggest(name, known)} Or give a .yaml file.")
    data = read_mapping(path, f"experiment={name}")
    lines = data.get("sweeps", [""])
    if not (isinstance(lines, list) and lines and all(isinstance(line, str) for line in lines)):
        raise InputError(f"experiment={name} needs `sweeps`: a list of lines such as `strategy=ga,nsga2 seed=0,1`.")
    if data.get("report") is not None:
        check_choice("report", data["report"], ["paper", "start_month", "suite"])
    shared = {key: text for key, text in file_settings(data, path).items() if key not in _OWN}
    try:
        sweeps = [lay(shared, parse(shlex.split(line))) for line in lines]
    except ValueError as error:
        raise InputError(f"experiment={name} has a line that cannot be read: {error}") from error
    return Experiment(str(data.get("description") or ""), sweeps, data.get("report"), "sweeps" in data)
