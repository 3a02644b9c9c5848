"""`wolbframe -m`: runs the jobs that are not yet finished through one of Hydra's launchers, then compares them."""

import hashlib
import io
import itertools
import json
import math
import re
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.global_hydra import GlobalHydra
from hydra.core.plugins import Plugins
from hydra.types import HydraContext
from omegaconf import DictConfig
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

from wolbframe.cli.arguments import CONF, MOST_JOBS, Overrides, choices, quote, read_settings
from wolbframe.cli.config import Run, compose, compose_many, composer, overrides, to_data, unknown_key, unknown_keys
from wolbframe.errors import Declined, InputError, describe
from wolbframe.options import plain
from wolbframe.results.files import comparison_page, make_folder, write_text
from wolbframe.results.result import Result
from wolbframe.results.solve import attempt


@dataclass(frozen=True)
class Job:
    """One run of a sweep. One that cannot be built has the error as its `run`, and its keys as they were typed."""

    config: dict[str, Any]
    run: Run | Exception

    @classmethod
    def build(cls, composed: DictConfig) -> "Job":
        data = to_data(composed)
        try:
            run = Run.build(data)
        except Exception as error:
            return cls(plain(data, spell=True), error)
        return cls(run.config(), run)

    @property
    def name(self) -> str:
        """Its folder, which depends on its settings alone, so that a later sweep finds it again."""
        config = self.config
        words = config["model"]["name"], f"p{config['release']['period']}", config["strategy"]["name"]
        digest = hashlib.sha256(json.dumps(config, sort_keys=True).encode()).hexdigest()[:10]
        return re.sub(r"[^\w-]", "", "_".join([*words, f"seed{config['seed']}"]))[:80] + f"_{digest}"


def sweep(sweeps: list[Overrides], out: Path, report: str | None) -> int:
    """Run every combination in each of `sweeps`, and return the exit code."""
    comparison_page(out)  # refuses before any job runs
    with composer():
        launcher = {key: value for each in sweeps for key, value in each.items() if key.startswith("hydra")}
        if (defaults := CONF / "launcher" / f"{launcher.get('hydra/launcher')}.yaml").is_file():
            launcher = read_settings(str(defaults)) | launcher
        master = compose(launcher | {"hydra.sweep.dir": quote(str(out / ".hydra"))})
        if "submitit" in master.hydra.launcher._target_ and "%" in str(out):
            raise InputError(f"out={out} holds a %, which Slurm reads as a pattern. Give another path.")
        jobs, settings, expanded = {}, {}, _expand(sweeps)
        for each, job in zip(expanded, map(Job.build, compose_many(expanded)), strict=True):
            jobs[job.name], settings[job.name] = job, each
        refusals = [job.run for job in jobs.values() if isinstance(job.run, InputError)]
        if len(refusals) == len(jobs):
            raise refusals[0]

        make_folder(out)
        pending = [name for name in jobs if not _is_finished(out / name)]
        done = f", of which {len(jobs) - len(pending)} are finished already" if len(pending) < len(jobs) else ""
        print(f"{len(jobs)} job{'s' * (len(jobs) > 1)} in {out}{done}.", flush=True)
        code, reason = 0, "Its launcher did not run it."
        try:
            with _progress_line([out / name / "result.json" for name in pending]):
                _launch(master, [overrides(settings[name]) for name in pending], out)
        except KeyboardInterrupt:
            code, reason = 130, "The sweep was interrupted."
        except Exception as error:  # A worker was killed, or the cluster refused the jobs.
            reason = f"The launcher stopped. {describe(error)}"

    unfinished = [name for name in pending if not _is_finished(out / name)]
    lost = [name for name in unfinished if not (out / name / "result.json").exists()]
    if report and len(unfinished) > len(lost):
        print(f"{len(unfinished) - len(lost)} jobs failed. The comparison has their messages.", file=sys.stderr)
    if lost:
        print(f"{reason}\nRun the same command with out={out} to do the {len(unfinished)} jobs left.", file=sys.stderr)
    _conclude(out, [] if code else [Result.blank("failed", reason, jobs[name].config) for name in lost], report)
    return code or int(bool(unfinished))


def run_job(out: Path, composed: DictConfig) -> None:
    """Run one job, in whichever process the launcher chose. It records its own failure, so the others go on."""
    job, error = Job.build(composed), None
    try:
        if isinstance(run := job.run, Exception):
            raise run
        result, error = attempt(run.problem, run.strategy, run.seed, run.budget, progress=False)
    except (Exception, SystemExit) as early:
        result, error = Result.blank("failed", describe(early), job.config), early
    if isinstance(error, Declined):
        result = Result.blank("infeasible", str(error), job.config)
    folder = make_folder(out / job.name)
    for stale in ("result.json", "traceback.txt"):
        (folder / stale).unlink(missing_ok=True)
    if error and not isinstance(error, InputError | KeyboardInterrupt):
        write_text("".join(traceback.format_exception(error)), folder / "traceback.txt")
    result.write(folder)
    if isinstance(error, KeyboardInterrupt):
        raise error


def _expand(sweeps: list[Overrides]) -> list[Overrides]:
    """Each job's settings. An option goes to those of the swept models and strategies that have it."""
    jobs: list[Overrides] = []
    used: set[str] = set()
    refused: dict[str, Overrides] = {}
    for settings in sweeps:
        values = {key: choices(key, value) for key, value in settings.items() if not key.startswith("hydra")}
        if not 0 < (count := math.prod(map(len, values.values()))) <= MOST_JOBS - len(jobs):
            raise InputError(f"This sweep has {'too many' if count else 'no'} jobs. It may have 1 to {MOST_JOBS:,}.")
        for combination in itertools.product(*values.values()):
            job = dict(zip(values, combination, strict=True))
            unknown = unknown_keys(job)
            refused |= dict.fromkeys(unknown, job)
            jobs.append({key: value for key, value in job.items() if key not in unknown})
            used |= jobs[-1].keys()
    for key in sorted(refused.keys() - used):
        raise unknown_key(key, refused[key])
    return jobs


def _is_finished(folder: Path) -> bool:
    try:
        return Result.load(folder).finished
    except InputError:
        return False


def _launch(master: DictConfig, jobs: list[list[str]], out: Path) -> None:
    if jobs:
        context = HydraContext(GlobalHydra.instance().config_loader(), Callbacks(master))
        launcher = Plugins.instance().instantiate_launcher(context, partial(run_job, out), master)
        for outcome in launcher.launch(jobs, initial_job_idx=0):
            _ = outcome.return_value  # raises what a job could not record, such as a full disk


@contextmanager
def _progress_line(results: list[Path]) -> Iterator[None]:
    """Count the results as they appear, which works wherever the jobs run."""

    def stamp(path: Path) -> int | None:
        try:
            return path.stat().st_mtime_ns
        except OSError:
            return None

    def watch(waiting: dict[Path, int | None]) -> None:
        while not over.wait(0.5):
            waiting = {path: before for path, before in waiting.items() if stamp(path) in (before, None)}
            line.update(task, completed=len(results) - len(waiting))

    columns = BarColumn(), MofNCompleteColumn(), "jobs", TimeElapsedColumn(), "gone,", TimeRemainingColumn(), "left"
    over, shown = threading.Event(), sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not shown) as line:
        task = line.add_task("", total=len(results))
        if shown:
            threading.Thread(target=watch, args=[{path: stamp(path) for path in results}], daemon=True).start()
        try:
            yield
        finally:
            over.set()


def _conclude(out: Path, lost: list[Result], report: str | None) -> None:
    from wolbframe.cli.compare import publish
    from wolbframe.studies.comparison import compare

    ran = any(out.glob("*/result.json"))
    if ran or lost:
        comparison = compare(*[out] * ran, *lost)
        if report == "paper":
            from wolbframe.report.paper import write_paper_report

            with redirect_stdout(io.StringIO()):  # The paper's own tables are what its reader came for.
                publish(comparison, out, "comparison.html")
            write_paper_report(comparison.results, out)
            print(f"Comparison of the methods: {out / 'comparison.html'}\nReport: {out / 'report.html'}")
        else:
            publish(comparison, out)
