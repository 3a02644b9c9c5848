"""A sweep's jobs: what each is, which folder it has, whether it is finished, and running it."""

import hashlib
import json
import re
import traceback
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from wolbframe.errors import Declined, InputError, describe
from wolbframe.models import MODELS
from wolbframe.options import build, convert, defaults, plain, saved
from wolbframe.plugins import PluginWarning
from wolbframe.problem import ReleaseProblem
from wolbframe.problem.config import SECTIONS, from_config
from wolbframe.results.files import make_folder, write_json, write_text
from wolbframe.results.result import Result
from wolbframe.results.run_config import ORIGINS, origin, run_config
from wolbframe.results.solve import attempt
from wolbframe.strategies import STRATEGIES, Strategy
from wolbframe.studies.labels import FlatConfig, distinctions, short, text
from wolbframe.targets import TARGETS

MOST_JOBS = 100_000
_TIMING = "timing.json"


@dataclass(frozen=True)
class Run:
    """The arguments of `solve`."""

    problem: ReleaseProblem
    strategy: Strategy
    seed: int
    budget: int | None

    @classmethod
    def build(cls, data: Mapping[str, Any]) -> Self:
        """From a run's keys, each checked for its type and its range."""
        problem = _problem(data)
        strategy = build("strategy", STRATEGIES.load(data["strategy"]["name"]), data["strategy"])
        run = cls(problem, strategy, convert("seed", data["seed"], int), convert("budget", data["budget"], int | None))
        run.config()
        return run

    def config(self) -> dict[str, Any]:
        """As `result.json` holds it."""
        return run_config(self.problem, self.strategy, self.seed, self.budget)


@dataclass(frozen=True)
class Job:
    """One run of a sweep. One that cannot be built has the error as its `run`, and its keys as they were typed."""

    config: dict[str, Any]
    run: Run | Exception

    @classmethod
    def build(cls, data: Mapping[str, Any]) -> Self:
        """From a run's keys. Parameters with no threshold to cross are a finding: that job is `Declined`."""
        try:
            run = Run.build(data)
        except Exception as error:
            if isinstance(error, InputError) and "not bistable" in str(error):
                with suppress(Exception):  # If its strategy is wrong as well, it has failed after all.
                    return cls(_without_problem(data), Declined(str(error)))
            return cls(plain(data, spell=True), error)
        return cls(run.config(), run)

    @cached_property
    def digest(self) -> str:
        """Of its settings alone. Its folder's name ends in this, so that a later sweep finds it again."""
        settings = {key: value for key, value in self.config.items() if key != ORIGINS}
        return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:10]

    @property
    def identity(self) -> tuple[str, str]:
        """Its settings and its code."""
        return self.digest, _code(self.config)

    def perform(self, folder: Path) -> Result:
        """Run it, in whichever process it was sent to. It records its own failure, so that the others go on."""
        try:
            if isinstance(run := self.run, Exception):
                raise run
            result, error = attempt(run.problem, run.strategy, run.seed, run.budget, progress=False)
        except (Exception, SystemExit) as early:
            result, error = Result.blank("failed", describe(early), self.config), early
        if isinstance(error, Declined):
            result = Result.blank("infeasible", str(error), self.config)
        result = replace(result, config=self.config)  # A class that was pickled may have another origin here.
        make_folder(folder)
        for stale in ("result.json", "traceback.txt", _TIMING):
            (folder / stale).unlink(missing_ok=True)
        if error and not isinstance(error, InputError | KeyboardInterrupt):
            write_text("".join(traceback.format_exception(error)), folder / "traceback.txt")
        if result.processor_seconds is not None:
            write_json({"processor_seconds": result.processor_seconds}, folder / _TIMING)
        result.write(folder)
        if isinstance(error, KeyboardInterrupt):
            raise error
        return result


@dataclass(frozen=True)
class Placed:
    """A job with its folder."""

    job: Job
    folder: Path
    finished: bool


def check_size(count: int) -> None:
    """Refuse a sweep of no jobs, or of too many."""
    if not 0 < count <= MOST_JOBS:
        raise InputError(f"This sweep has {'too many' if count else 'no'} jobs. It may have 1 to {MOST_JOBS:,}.")


def place(jobs: Iterable[Job], out: Path) -> list[Placed]:
    """Give each distinct job the folder in `out` that holds its result, else its unfinished one, else a new one.

    The results of a plugin's earlier code stay where they are.
    """
    distinct = list({job.identity: job for job in jobs}.values())
    folders = defaultdict(list)
    for folder in sorted(out.glob("*_*")):
        folders[folder.name.rpartition("_")[2]].append(folder)

    placed, taken, unrecorded = [], set(), set()
    for job, keys in zip(distinct, distinctions([job.config for job in distinct]), strict=True):
        held = {folder: finished(folder) for folder in folders[job.digest] if folder not in taken}
        codes = {_code(result.config): folder for folder, result in held.items() if result}
        done = codes.get(_code(job.config))
        if not done and "" in codes and (packages := _packages(job.config)):
            done = codes[""]
            unrecorded |= packages
        folder = done or next((folder for folder in held if not held[folder]), out / _name(job, keys))
        if not done and (folder in taken or held.get(folder)):
            folder = out / _name(job, keys | {"code": hashlib.sha256(_code(job.config).encode()).hexdigest()[:8]})
        taken.add(folder)
        placed.append(Placed(job, folder, bool(done)))
    if unrecorded:
        warnings.warn(
            f"Some finished jobs of {', '.join(sorted(unrecorded))} are too old to record their code. They are reused: "
            "if that code has changed since, give a new out.",
            PluginWarning,
            stacklevel=1,
        )
    return placed


def finished(folder: Path) -> Result | None:
    """The folder's result, if it is whole and its search ran to the end."""
    try:
        result = Result.load(folder)
    except InputError:
        return None
    return result if result.finished else None


def processor_seconds(folder: Path) -> float | None:
    """The processor time of a job's search, if it began one."""
    try:
        return float(json.loads((folder / _TIMING).read_bytes())["processor_seconds"])
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _problem(data: Mapping[str, Any]) -> ReleaseProblem:
    """As `from_config`, but an option that the default target lacks is met with the target that has it."""
    try:
        return from_config(data)
    except InputError as error:
        unknown = re.match(r"(target\.(\w+)=.*): there is no such key", str(error))
        if unknown and not data["target"].get("name"):
            for name in (name for name, kind in TARGETS.load_all().items() if unknown[2] in defaults(kind)):
                raise InputError(f"{unknown[1]} has no effect without target={name}. Add that.") from None
        raise


def _code(config: Mapping[str, Any]) -> str:
    return " ".join(f"{group}:{each['code']}" for group, each in sorted(config.get(ORIGINS, {}).items()))


def _packages(config: Mapping[str, Any]) -> set[str]:
    """The sources of a job's outside plugins if all are installed, as they had to be before code was recorded."""
    origins = config.get(ORIGINS, {}).values()
    installed = all(each["package"] and not each["source"].startswith("wolbframe.") for each in origins)
    return {each["source"] for each in origins} if installed else set()


def _name(job: Job, keys: FlatConfig) -> str:
    def words(*parts: Any) -> str:
        return re.sub(r"[^\w.-]", "", re.sub("[:,]", "-", "_".join(map(str, parts)))).lstrip(".")

    config = job.config
    apart = [
        f"{short(key)}{'' if isinstance(value, int | float) else '-'}{text(value)}"
        for key, value in sorted(keys.items(), key=lambda pair: pair[0] != "code")
        if key not in ("model", "release.period") and value is not None
    ]
    start = words(config["model"]["name"], f"p{config['release']['period']}")[:40]
    end = words(config["strategy"]["name"], f"seed{config['seed']}")[:50]
    return "_".join(filter(None, [start, words(*apart)[:60], end, job.digest]))


def _without_problem(data: Mapping[str, Any]) -> dict[str, Any]:
    """The config of a run whose problem cannot be built, and so stands as it was typed."""
    own = {key: data[key] for key in ("strategy", "seed", "budget")}
    config = Run.build(own).config() | plain({key: data[key] for key in data if key not in own}, spell=True)
    config |= {key: saved(build(key, kind, data[key])) for key, kind in SECTIONS.items()}  # spelled as the others' are
    if found := origin(MODELS, build("model", MODELS.load(data["model"]["name"]), data["model"])):
        config[ORIGINS] = config.get(ORIGINS, {}) | {"model": found}
    return config
