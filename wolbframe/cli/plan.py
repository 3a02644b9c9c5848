"""`wolbframe [key=value ...]`: one run, or the way in to a sweep."""

import sys
import traceback
from contextlib import chdir
from pathlib import Path

from hydra.core.utils import run_job
from hydra.types import RunMode
from omegaconf import DictConfig

from wolbframe.cli.command_line import CommandLine
from wolbframe.cli.config import Composer, composing
from wolbframe.cli.launching import hydra_context
from wolbframe.errors import InputError, describe
from wolbframe.results.files import claim, make_folder
from wolbframe.results.result import MAP_FILES, Result
from wolbframe.results.solve import attempt
from wolbframe.studies.jobs import Run

_FOR_SWEEPS = ("hydra/launcher", "hydra/sweeper", "hydra.launcher.", "hydra.sweeper.", "hydra.sweep.")


def main(arguments: list[str]) -> int:
    line = CommandLine.read(arguments)
    with composing(*line.search) as composer:
        hydra = composer.hydras(line.sweeps[0])
        asked = line.experiment.is_sweep or hydra.mode is RunMode.MULTIRUN
        is_sweep = "--multirun" in line.flags or (asked and "--run" not in line.flags)
        line = line.with_params(hydra) if is_sweep else line
        if line.flags.keys() & {"--cfg", "--info", "--hydra-help"}:
            from wolbframe.cli.showing import show

            return show(line, composer, is_sweep)
        if not is_sweep:
            return _single(line, composer)
        if "hydra.run.dir" in line.typed:
            raise InputError(
                f"hydra.run.dir={line.typed['hydra.run.dir']} has no effect on a sweep. Use hydra.sweep.dir."
            )
        if hydra.sweeper._target_.endswith(".BasicSweeper"):
            from wolbframe.cli.sweep import sweep

            return sweep(line, composer)
        from wolbframe.cli.tune import tune

        return tune(line, composer)


def _single(line: CommandLine, composer: Composer) -> int:
    for key in (key for key in line.typed if key.startswith(_FOR_SWEEPS)):
        advice = "Add -m for a sweep, or out=DIR for a folder."
        raise InputError(f"{key}={line.typed[key]} has no effect on one run. {advice}")
    settings = line.job(composer)
    run = Run.build(composer.data(settings))
    if not line.hydras and line.search == ([], None, "config"):
        return _plan(run, line.out)

    # The user has configured Hydra, so it sets up the job: its folder, environment, logging and callbacks.
    config, cwd, errors = composer.whole(settings), Path.cwd(), []
    out = make_folder(line.folder(config, "hydra.run.dir"))

    def task(_: DictConfig) -> int:
        try:
            with chdir(out if config.hydra.job.chdir else cwd):
                return _plan(run, out)
        except Exception as error:
            errors.append(error)
            raise

    with hydra_context(composer, config, out, RunMode.RUN) as context:
        context.callbacks.on_run_start(config=config, config_name=composer.name)
        outcome = run_job(task, config, "hydra.run.dir", None, context)
        context.callbacks.on_run_end(config=config, config_name=composer.name, job_return=outcome)
    if errors:  # Hydra would put words of its own before it.
        raise errors[0]
    return outcome.return_value


def _plan(run: Run, out: Path) -> int:
    from wolbframe.report.run import write_report
    from wolbframe.report.terminal import show_front
    from wolbframe.results.follow_on import FollowOn

    with claim(out, *MAP_FILES * bool(run.problem.site.map)):
        try:
            result, error = attempt(run.problem, run.strategy, run.seed, run.budget, progress=True)
        except InputError:
            raise
        except Exception as early:
            result, error = Result.blank("failed", describe(early), run.config()), early
        if isinstance(error, InputError):
            raise error
        if error and not isinstance(error, KeyboardInterrupt):
            traceback.print_exception(error)
        try:
            follow_on = None if result.front.empty else FollowOn(run.problem, result)
            write_report(result, follow_on, out / "report.html")
        finally:
            result.write(out)
    if follow_on:
        show_front(follow_on)
    else:
        print("".join(f"Note: {note}\n" for note in result.notes), end="")
    if result.status != "found":
        print(result.message, file=sys.stderr)
    print(f"Report: {out / 'report.html'}")
    if isinstance(error, KeyboardInterrupt):
        return 130
    return {"found": 0, "infeasible": 3, "failed": 1}[result.status]
